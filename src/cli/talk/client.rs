//! The way to the outbox: straight in on this machine, and with `--remote` as any ActivityPub client goes.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context as _, bail};
use bytes::Bytes;
use http_body_util::Full;
use hyper::header::{ACCEPT, CONTENT_TYPE, HeaderValue};
use hyper::{HeaderMap, Method};
use serde_json::{Value, json};

use crate::cli::context::Context;
use crate::cli::deliveries;
use crate::cli::remote::Remote;
use crate::config::{Route, random_token};
use crate::federation::net;
use crate::owner::deliveries::Selection;
use crate::owner::talk::compose::Composed;
use crate::owner::talk::submit::{self, Submit, Submitted};
use crate::owner::uploads::MAX_UPLOAD_BYTES;
use crate::owner::{Operation, Owner};
use crate::vocab::{As2Type, MAX_DOCUMENT_BYTES, Node, parse_document, with_context};

const AS2: &str = As2Type::LdJson.as_str();
/// Allows for a large upload over a slow line.
const REQUEST_DEADLINE: Duration = Duration::from_secs(30 * 60);

#[derive(clap::Args)]
pub struct Waiting {
    /// Do not wait for the first try of each delivery
    #[arg(long)]
    no_wait: bool,
}

pub enum Client<'a> {
    Local(&'a Owner),
    Remote { remote: Remote, actor: Value },
}

fn exchange(
    remote: &Remote,
    address: &str,
    content: Option<(&str, Vec<u8>)>,
) -> anyhow::Result<Value> {
    let mut headers = HeaderMap::from_iter([(ACCEPT, HeaderValue::from_static(AS2))]);
    let (mut method, mut body) = (Method::GET, Bytes::new());
    if let Some((media_type, bytes)) = content {
        headers.insert(CONTENT_TYPE, media_type.parse()?);
        (method, body) = (Method::POST, bytes.into());
    }
    let answer = remote.runtime.block_on(async {
        let request = async {
            let response = remote.send(method, address, headers, Full::new(body)).await?;
            anyhow::Ok(net::read_body(response.into_body(), MAX_DOCUMENT_BYTES).await?)
        };
        tokio::time::timeout(REQUEST_DEADLINE, request).await
    });
    let answer = answer.with_context(|| format!("{} did not answer", remote.url))??;
    parse_document(&answer)
        .with_context(|| format!("{address} did not answer with ActivityStreams"))
}

/// The address that the profile gives, on the host that `--remote` named: that may be a tunnel or a second name.
fn endpoint(remote: &Remote, actor: &Value, place: Node) -> anyhow::Result<String> {
    let address = place.web_id().context("the profile names no such endpoint")?;
    let site = actor["id"].as_str().and_then(|id| id.strip_suffix(&Route::Actor.to_string()));
    let path =
        site.and_then(|site| address.strip_prefix(site)).filter(|path| path.starts_with('/'));
    Ok(path.map_or(address.clone(), |path| format!("{}{path}", remote.url)))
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

impl<'a> Client<'a> {
    pub fn new(context: &'a Context) -> anyhow::Result<Self> {
        let Some(remote) = context.remote()? else { return Ok(Self::Local(context.owner()?)) };
        let actor = exchange(&remote, &remote.url.actor(), None)?;
        Ok(Self::Remote { remote, actor })
    }

    fn submit(&self, activity: Value) -> anyhow::Result<Submitted> {
        match self {
            Self::Local(owner) => Ok(Submit { activity }.run(owner)?),
            Self::Remote { remote, actor } => {
                let outbox = endpoint(remote, actor, Node(actor).get("outbox"))?;
                let content = (AS2, activity.to_string().into_bytes());
                Ok(Submitted { activity: exchange(remote, &outbox, Some(content))? })
            }
        }
    }

    /// Gives the id of the object that the file becomes.
    pub fn upload(&self, file: &Path, description: Option<&str>) -> anyhow::Result<String> {
        if file.metadata()?.len() > MAX_UPLOAD_BYTES {
            bail!("it is larger than {MAX_UPLOAD_BYTES} bytes");
        }
        let shell = with_context(json!({"name": description}));
        match self {
            Self::Local(owner) => Ok(submit::upload(owner, file, shell)?.object_id().to_owned()),
            Self::Remote { remote, actor } => {
                let address =
                    endpoint(remote, actor, Node(actor).get("endpoints").get("uploadMedia"))?;
                let boundary = random_token()?;
                let media_type = format!("multipart/form-data; boundary={boundary}");
                let content = (&*media_type, multipart(&boundary, &shell, &std::fs::read(file)?));
                let object = exchange(remote, &address, Some(content))?;
                Node(&object).web_id().context("the upload was given no id")
            }
        }
    }

    /// Submits each activity, prints the result, and follows the deliveries.
    pub fn send(
        &self,
        context: &Context,
        composed: Composed,
        waiting: &Waiting,
        for_people: impl Fn(&Submitted),
    ) -> anyhow::Result<()> {
        let submitted = composed.activities.into_iter().map(|activity| self.submit(activity));
        let submitted = submitted.collect::<anyhow::Result<Vec<_>>>()?;
        let activities: Vec<_> = submitted.iter().map(|it| &it.activity).collect();
        context
            .print(&json!({"activities": activities}), |_| submitted.iter().for_each(for_people));
        let selection =
            Selection { after_activity: composed.after_activity, ..Selection::default() };
        deliveries::watch(context, &selection, waiting.no_wait)
    }
}
