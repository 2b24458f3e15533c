//! Client-to-server ActivityPub: POSTs to the outbox, to `uploadMedia` and to `proxyUrl`.

use std::time::Duration;

use http_body_util::BodyExt;
use hyper::body::{Body, Incoming};
use hyper::{Method, StatusCode, header};
use multer::{Constraints, Multipart, SizeLimit};
use serde_json::Value;
use tempfile::NamedTempFile;
use tokio::io::AsyncWriteExt;

use super::refusal::Refusal;
use super::request::{Call, read_body};
use super::response::{Ready, Response};
use crate::config::Route;
use crate::owner::Operation;
use crate::owner::talk::submit::{self, Proxy, Submit};
use crate::owner::uploads::MAX_UPLOAD_BYTES;
use crate::vocab::{As2Type, MAX_DOCUMENT_BYTES, parse_document, with_context};

/// The largest upload, over a slow line.
const UPLOAD_DEADLINE: Duration = Duration::from_secs(30 * 60);
const MAX_PROXY_FORM_BYTES: usize = 8 * 1024;
/// The file, its object, and the lines between them.
const MAX_MULTIPART_BYTES: u64 = MAX_UPLOAD_BYTES + 2 * MAX_DOCUMENT_BYTES as u64;

fn bad_request(reason: impl ToString) -> Refusal {
    Refusal::new(StatusCode::BAD_REQUEST, reason.to_string())
}

pub async fn answer(call: Call<'_>, route: Route<'_>, body: Incoming) -> Result<Response, Refusal> {
    call.require_owner().await?;
    if call.parts.method != Method::POST {
        return Err(Refusal::wrong_method("POST"));
    }
    let ready = match route {
        Route::UploadMedia => upload(call, body).await?,
        Route::ProxyUrl => proxy(call, body).await?,
        _ => post(call, body).await?,
    };
    Ok(ready.into())
}

fn created(location: &str, document: &Value) -> Ready {
    Ready::json(StatusCode::CREATED, As2Type::LdJson.as_str(), document)
        .with(header::LOCATION, location)
}

/// Any `Content-Type` will do: clients differ, and no form on another site can send the token.
async fn post(call: Call<'_>, body: Incoming) -> Result<Ready, Refusal> {
    let activity =
        parse_document(&read_body(body, MAX_DOCUMENT_BYTES).await?).map_err(bad_request)?;
    let submitted = call.as_owner(move |owner| Submit { activity }.run(owner)).await?;
    Ok(created(submitted.id(), &submitted.activity))
}

async fn proxy(call: Call<'_>, body: Incoming) -> Result<Ready, Refusal> {
    let form = read_body(body, MAX_PROXY_FORM_BYTES).await?;
    let id = form_urlencoded::parse(&form).find(|(key, _)| key == "id");
    let id = id.ok_or_else(|| bad_request("send a form with the `id` to fetch"))?.1.into_owned();
    let document = call.as_owner(move |owner| Proxy { id }.run(owner)).await?;
    Ok(Ready::json(StatusCode::OK, As2Type::LdJson.as_str(), &document))
}

fn too_large() -> Refusal {
    let reason =
        format!("a file may have {MAX_UPLOAD_BYTES} bytes, and its object {MAX_DOCUMENT_BYTES}");
    Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, reason)
}

impl From<multer::Error> for Refusal {
    fn from(error: multer::Error) -> Self {
        match error {
            multer::Error::FieldSizeExceeded { .. } | multer::Error::StreamSizeExceeded { .. } => {
                too_large()
            }
            error => bad_request(format!("the form cannot be read: {error}")),
        }
    }
}

async fn upload(call: Call<'_>, body: Incoming) -> Result<Ready, Refusal> {
    let boundary = multer::parse_boundary(call.header(header::CONTENT_TYPE).unwrap_or_default());
    let boundary = boundary.map_err(|_| {
        Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "send multipart/form-data")
    })?;
    if body.size_hint().lower() > MAX_MULTIPART_BYTES {
        return Err(too_large());
    }
    let limit =
        SizeLimit::new().whole_stream(MAX_MULTIPART_BYTES).per_field(MAX_DOCUMENT_BYTES as u64);
    let constraints = Constraints::new().size_limit(limit.for_field("file", MAX_UPLOAD_BYTES));
    let form = Multipart::with_constraints(body.into_data_stream(), boundary, constraints);

    let file = call.as_owner(|owner| Ok(owner.store.data().media().temporary()?)).await?;
    let late = |_| {
        Refusal::new(
            StatusCode::REQUEST_TIMEOUT,
            format!("the upload took over {UPLOAD_DEADLINE:?}"),
        )
    };
    let shell =
        tokio::time::timeout(UPLOAD_DEADLINE, receive(form, &file)).await.map_err(late)??;
    let submitted = call.as_owner(move |owner| submit::upload(owner, file.path(), shell)).await?;
    Ok(created(submitted.object_id(), &with_context(submitted.activity["object"].clone())))
}

/// Streams the part `file` to disk, and gives the part `object`.
async fn receive(mut form: Multipart<'_>, file: &NamedTempFile) -> Result<Value, Refusal> {
    let (mut shell, mut has_file) = (None, false);
    while let Some(mut field) = form.next_field().await? {
        match field.name() {
            Some("object") => {
                shell = Some(parse_document(&field.bytes().await?).map_err(bad_request)?)
            }
            Some("file") if has_file => return Err(bad_request("send one `file` at a time")),
            Some("file") => {
                let mut writer = tokio::fs::File::from_std(file.reopen()?);
                while let Some(chunk) = field.chunk().await? {
                    writer.write_all(&chunk).await?;
                }
                writer.flush().await?;
                has_file = true;
            }
            _ => {}
        }
    }
    shell
        .filter(|_| has_file)
        .ok_or_else(|| bad_request("the form needs the parts `file` and `object`"))
}
