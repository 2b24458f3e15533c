//! What an ActivityPub client sends to a blog of ours. The caller adds its token, and does the sending.

use std::io;

use bytes::Bytes;
use hyper::header::{ACCEPT, CONTENT_TYPE, HeaderValue};
use hyper::{HeaderMap, Method};
use serde_json::{Value, json};

use crate::config::{Route, SiteUrl, random_token};
use crate::vocab::{As2Type, Node, with_context};

const AS2: &str = As2Type::LdJson.as_str();

pub struct ClientRequest {
    pub method: Method,
    pub address: String,
    pub headers: HeaderMap,
    pub body: Bytes,
}

/// The object that an uploaded file is to become.
pub fn upload_shell(description: Option<&str>) -> Value {
    with_context(json!({"name": description}))
}

impl ClientRequest {
    /// Asks for the `actor` that the other requests need. `server` is the address that the owner named.
    pub fn profile(server: &SiteUrl) -> Self {
        let headers = HeaderMap::from_iter([(ACCEPT, HeaderValue::from_static(AS2))]);
        Self { method: Method::GET, address: server.actor(), headers, body: Bytes::new() }
    }

    pub fn submit(server: &SiteUrl, actor: &Value, activity: &Value) -> io::Result<Self> {
        let address = endpoint(server, actor, Node(actor).get("outbox"))?;
        Self::post(address, AS2, activity.to_string().into_bytes())
    }

    pub fn upload(server: &SiteUrl, actor: &Value, shell: &Value, file: &[u8]) -> io::Result<Self> {
        let address = endpoint(server, actor, Node(actor).get("endpoints").get("uploadMedia"))?;
        let boundary = random_token()?;
        let media_type = format!("multipart/form-data; boundary={boundary}");
        Self::post(address, &media_type, multipart(&boundary, shell, file))
    }

    fn post(address: String, media_type: &str, body: Vec<u8>) -> io::Result<Self> {
        let media_type = HeaderValue::from_str(media_type).map_err(io::Error::other)?;
        let headers = [(ACCEPT, HeaderValue::from_static(AS2)), (CONTENT_TYPE, media_type)];
        Ok(Self {
            method: Method::POST,
            address,
            headers: HeaderMap::from_iter(headers),
            body: body.into(),
        })
    }
}

/// The address that the profile gives, on the host of `server`: that may be a tunnel or a second name.
fn endpoint(server: &SiteUrl, actor: &Value, place: Node) -> io::Result<String> {
    let address =
        place.web_id().ok_or_else(|| io::Error::other("the profile names no such endpoint"))?;
    let site = actor["id"].as_str().and_then(|id| id.strip_suffix(&Route::Actor.to_string()));
    let path =
        site.and_then(|site| address.strip_prefix(site)).filter(|path| path.starts_with('/'));
    Ok(path.map_or(address.clone(), |path| format!("{server}{path}")))
}

fn multipart(boundary: &str, object: &Value, file: &[u8]) -> Vec<u8> {
    let part = |name: &str, rest: &str| {
        format!("--{boundary}\r\nContent-Disposition: form-data; name=\"{name}\"{rest}\r\n\r\n")
    };
    let head = format!(
        "{}{object}\r\n{}",
        part("object", &format!("\r\nContent-Type: {AS2}")),
        part("file", "; filename=\"upload\"\r\nContent-Type: application/octet-stream"),
    );
    [head.as_bytes(), file, format!("\r\n--{boundary}--\r\n").as_bytes()].concat()
}
