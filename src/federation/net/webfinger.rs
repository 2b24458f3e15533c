//! From a handle to an actor, and back.

use hyper::StatusCode;
use serde_json::Value;
use url::Url;

use super::fetch::in_time;
use super::{FetchError, Fetcher, read_body};
use crate::vocab::{
    As2Type, Handle, MAX_DOCUMENT_BYTES, Node, RemoteActor, parse_document, web_url,
};

const ACCEPT_JRD: &str = "application/jrd+json, application/json";

/// Says which step failed.
#[derive(Debug, thiserror::Error)]
pub enum LookupError {
    #[error("the WebFinger look-up of @{0} failed: {1}")]
    WebFinger(Handle, FetchError),
    #[error("WebFinger for @{0} names no ActivityPub actor")]
    NoActor(Handle),
    #[error("fetching {0} failed: {1}")]
    Fetch(String, FetchError),
}

impl LookupError {
    pub fn is_passing(&self) -> bool {
        matches!(self, Self::WebFinger(_, cause) | Self::Fetch(_, cause) if cause.is_passing())
    }
}

fn encoded(text: &str) -> String {
    form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

fn link<'a>(descriptor: &'a Value, rel: &'a str) -> impl Iterator<Item = Node<'a>> {
    Node(descriptor).get("links").items().filter(move |link| link.get("rel").text() == Some(rel))
}

fn actor_in(descriptor: &Value) -> Option<String> {
    let is_actor = |link: &Node| link.get("type").text().and_then(As2Type::of_content).is_some();
    link(descriptor, "self").filter(is_actor).find_map(|link| link.get("href").web_id())
}

/// The `lrdd` template of a host-meta document.
fn lrdd_template(xml: &str) -> Option<String> {
    let element = xml.split('<').find(|element| element.contains("lrdd"))?;
    let value = element.split_once("template=")?.1;
    let template = value.get(1..)?.split(value.chars().next()?).next()?;
    Some(html_escape::decode_html_entities(template).into_owned())
}

impl Fetcher {
    async fn bytes(&self, address: &str, accept: &'static str) -> Result<bytes::Bytes, FetchError> {
        let url = web_url(address).ok_or(FetchError::Unusable("its host is not valid".into()))?;
        in_time(async {
            read_body(self.get(url, accept).await?.1.into_body(), MAX_DOCUMENT_BYTES).await
        })
        .await
    }

    async fn descriptor(&self, handle: &Handle) -> Result<Value, LookupError> {
        let base = format!("{}://{}/.well-known", self.account.network().scheme(), handle.host);
        let resource = encoded(&format!("acct:{handle}"));
        let look_up = async {
            let direct =
                self.bytes(&format!("{base}/webfinger?resource={resource}"), ACCEPT_JRD).await;
            if !matches!(direct, Err(FetchError::Status(StatusCode::NOT_FOUND))) {
                return Ok(parse_document(&direct?)?);
            }
            let host_meta = self.bytes(&format!("{base}/host-meta"), "application/xrd+xml").await;
            let template =
                host_meta.ok().and_then(|xml| lrdd_template(&String::from_utf8_lossy(&xml)));
            let template = template.ok_or(FetchError::Status(StatusCode::NOT_FOUND))?;
            Ok(parse_document(
                &self.bytes(&template.replace("{uri}", &resource), ACCEPT_JRD).await?,
            )?)
        };
        look_up.await.map_err(|cause| LookupError::WebFinger(handle.clone(), cause))
    }

    pub async fn actor_by_handle(&self, handle: &Handle) -> Result<RemoteActor, LookupError> {
        let id = actor_in(&self.descriptor(handle).await?);
        let id = id.ok_or_else(|| LookupError::NoActor(handle.clone()))?;
        self.actor(&id).await.map_err(|cause| LookupError::Fetch(id, cause))
    }

    /// The actor's handle, if the domain in that handle agrees. Anyone can claim any handle.
    pub async fn proven_handle(&self, actor: &RemoteActor) -> Result<Option<Handle>, LookupError> {
        let Some(mut handle) = actor.claimed_handle.clone() else { return Ok(None) };
        // The second round is for a server whose handles are on another domain.
        for _ in 0..2 {
            let descriptor = self.descriptor(&handle).await?;
            if actor_in(&descriptor).as_ref() != Some(&actor.id) {
                break;
            }
            match Node(&descriptor).get("subject").text().and_then(|text| text.parse().ok()) {
                Some(subject) if !handle.is_same(&subject) => handle = subject,
                _ => return Ok(Some(handle)),
            }
        }
        Ok(None)
    }

    /// The page on a visitor's own server where they can follow or answer `object` (FEP-3b86).
    pub async fn interaction_page(
        &self,
        visitor: &Handle,
        object: &str,
    ) -> Result<Option<Url>, LookupError> {
        let descriptor = self.descriptor(visitor).await?;
        let follow = (object == self.account.id).then_some("https://w3id.org/fep/3b86/Follow");
        let others =
            ["https://w3id.org/fep/3b86/Object", "http://ostatus.org/schema/1.0/subscribe"];
        let mut links = follow.into_iter().chain(others).flat_map(|rel| link(&descriptor, rel));
        Ok(links.find_map(|link| {
            let template = link.get("template").text().or_else(|| link.get("href").text())?;
            web_url(&fill_template(template, &encoded(object)))
        }))
    }
}

/// Placeholders that we have no value for become empty, as the FEP asks.
fn fill_template(template: &str, object: &str) -> String {
    let mut parts = template.split('{');
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |filled, part| match part.split_once('}') {
        Some(("object" | "uri", rest)) => filled + object + rest,
        Some((_, rest)) => filled + rest,
        None => filled + part,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_template_of_host_meta_is_found_in_either_quotes() {
        for quote in ['"', '\''] {
            let xml = format!(
                "<XRD><Link template={quote}https://a.example/wf?a=1&amp;r={{uri}}{quote} rel='lrdd'/></XRD>"
            );
            assert_eq!(lrdd_template(&xml).unwrap(), "https://a.example/wf?a=1&r={uri}");
        }
    }

    #[test]
    fn unknown_placeholders_are_left_empty() {
        assert_eq!(fill_template("/f?o={object}&s={on-success}", "X"), "/f?o=X&s=");
    }
}
