//! Fetching other servers' documents, and deciding whether to believe them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use bytes::Bytes;
use http_body_util::Empty;
use hyper::body::Incoming;
use hyper::header::{ACCEPT, CONTENT_TYPE, HeaderValue};
use hyper::{HeaderMap, Method, Response, StatusCode};
use serde_json::Value;
use url::Url;

use super::{FetchError, REQUEST_DEADLINE, read_body, redirect_target, request, send};
use crate::federation::{Account, signature};
use crate::store::Store;
use crate::store::servers::{self, Scheme};
use crate::vocab::{
    As2Type, MAX_DOCUMENT_BYTES, Node, PublicKey, RemoteActor, RemoteNote, parse_document, web_url,
};

pub const MAX_REDIRECTS: usize = 3;
/// What one activity, or one command, may make us fetch.
const MAX_FETCHES: usize = 20;

const ACCEPT_AS2: &str = "application/ld+json; profile=\"https://www.w3.org/ns/activitystreams\", application/activity+json";

pub struct Fetcher {
    store: Store,
    pub(super) account: Arc<Account>,
    fetches: AtomicUsize,
}

fn unusable(cause: impl Into<String>) -> FetchError {
    FetchError::Unusable(cause.into())
}

fn without_fragment(text: &str) -> Result<Url, FetchError> {
    let mut url = web_url(text).ok_or_else(|| unusable("the address is not an http(s) URL"))?;
    url.set_fragment(None);
    Ok(url)
}

/// Fails `work` when it outlasts the deadline of one request.
pub(super) async fn in_time<T>(
    work: impl Future<Output = Result<T, FetchError>>,
) -> Result<T, FetchError> {
    let late = |_| FetchError::Unreachable(format!("no answer within {REQUEST_DEADLINE:?}"));
    tokio::time::timeout(REQUEST_DEADLINE, Box::pin(work)).await.map_err(late)?
}

impl Fetcher {
    pub fn new(store: Store, account: Arc<Account>) -> Self {
        Self { store, account, fetches: AtomicUsize::new(0) }
    }

    pub fn account(&self) -> &Arc<Account> {
        &self.account
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    pub fn is_spent(&self) -> bool {
        self.fetches.load(Ordering::Relaxed) >= MAX_FETCHES
    }

    /// A successful GET, with the URL that gave it. Each hop is vetted, and signed when it asks for ActivityStreams.
    pub async fn get(
        &self,
        mut url: Url,
        accept: &'static str,
    ) -> Result<(Url, Response<Incoming>), FetchError> {
        if self.fetches.fetch_add(1, Ordering::Relaxed) >= MAX_FETCHES {
            return Err(unusable(format!("it would take more than {MAX_FETCHES} fetches")));
        }
        for _ in 0..=MAX_REDIRECTS {
            if self.account.shuns(url.as_str()) {
                return Err(FetchError::Refused(format!("{} is blocked", url.authority())));
            }
            let response = match accept {
                ACCEPT_AS2 => self.get_signed(&url).await?,
                _ => self.get_once(&url, accept, HeaderMap::new()).await?,
            };
            match redirect_target(&url, &response) {
                Some(next) => url = without_fragment(next.as_str())?,
                None if response.status().is_success() => return Ok((url, response)),
                None => return Err(FetchError::Status(response.status())),
            }
        }
        Err(unusable(format!("it redirects more than {MAX_REDIRECTS} times")))
    }

    async fn get_signed(&self, url: &Url) -> Result<Response<Incoming>, FetchError> {
        self.account.network().check_url(url).map_err(FetchError::Refused)?;
        let server = url.authority().to_owned();
        let scheme = self.store.read_async(move |db| servers::scheme(db, &server)).await?;
        let attempt = async |scheme: Scheme| {
            let (account, target) = (self.account.clone(), url.clone());
            let headers = super::super::delivery::on_a_core(move || {
                signature::sign(&account, &target, None, scheme)
            });
            self.get_once(url, ACCEPT_AS2, headers.await?).await
        };
        match attempt(scheme).await? {
            refusal if refusal.status() == StatusCode::UNAUTHORIZED => {
                attempt(scheme.other()).await
            }
            response => Ok(response),
        }
    }

    async fn get_once(
        &self,
        url: &Url,
        accept: &'static str,
        mut headers: HeaderMap,
    ) -> Result<Response<Incoming>, FetchError> {
        headers.insert(ACCEPT, HeaderValue::from_static(accept));
        send(&self.account.network(), url, request(Method::GET, headers, Empty::<Bytes>::new()))
            .await
    }

    /// An ActivityStreams document and the URL that served it. Its `id` is not yet checked.
    async fn unchecked(&self, url: Url) -> Result<(Url, Value), FetchError> {
        in_time(async {
            let (url, response) = self.get(url, ACCEPT_AS2).await?;
            let media_type =
                response.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
            // A file that someone uploaded to a server must not pass for that server's word.
            if media_type.and_then(As2Type::of_content).is_none() {
                return Err(unusable("the answer is not ActivityStreams"));
            }
            let body = read_body(response.into_body(), MAX_DOCUMENT_BYTES).await?;
            Ok((url, parse_document(&body)?))
        })
        .await
    }

    /// The document at `address`, as served at its own `id`. A Tombstone counts as a 410.
    pub async fn document(&self, address: &str) -> Result<Value, FetchError> {
        let mut url = without_fragment(address)?;
        // The second round is for a page's address, or a redirect, that leads to the object.
        for _ in 0..2 {
            let (served_at, document) = self.unchecked(url).await?;
            url = without_fragment(Node(&document).id().ok_or_else(|| unusable("it has no id"))?)?;
            if url == served_at && Node(&document).is_a("Tombstone") {
                return Err(FetchError::Status(StatusCode::GONE));
            } else if url == served_at {
                return Ok(document);
            }
        }
        Err(unusable("its id is not the address that serves it"))
    }

    /// A collection or one of its pages, whose `id` servers often give loosely. What it lists proves nothing.
    pub async fn listing(&self, address: &str) -> Result<Value, FetchError> {
        Ok(self.unchecked(without_fragment(address)?).await?.1)
    }

    /// The ids in a collection, over at most `max_pages` fetches.
    pub async fn items(&self, address: &str, max_pages: usize) -> Result<Vec<String>, FetchError> {
        let (mut ids, mut next) = (Vec::new(), Some(address.to_owned()));
        for _ in 0..max_pages {
            let Some(address) = next.take() else { break };
            let listing = self.listing(&address).await?;
            let (top, first) = (Node(&listing), Node(&listing).get("first"));
            let is_inline = first.is_embedded() || first.collection_items().next().is_some();
            let pages = [top].into_iter().chain(is_inline.then_some(first));
            ids.extend(pages.flat_map(Node::collection_items).filter_map(Node::web_id));
            let onward = if is_inline { first.get("next").web_id() } else { first.web_id() };
            next = top.get("next").web_id().or(onward).filter(|next| *next != address);
        }
        Ok(ids)
    }

    pub async fn actor(&self, address: &str) -> Result<RemoteActor, FetchError> {
        let actor = RemoteActor::read(Node(&self.document(address).await?))?;
        self.check_foreign(&actor.id)?;
        Ok(actor)
    }

    pub async fn note(&self, address: &str) -> Result<RemoteNote, FetchError> {
        let document = self.document(address).await?;
        if !RemoteNote::is_one(Node(&document)) {
            return Err(unusable("it is not a post"));
        }
        let read = tokio::task::spawn_blocking(move || RemoteNote::read(Node(&document), None));
        let note = read.await.map_err(std::io::Error::from)??;
        self.check_foreign(&note.author)?;
        Ok(note)
    }

    fn check_foreign(&self, actor: &str) -> Result<(), FetchError> {
        if actor == self.account.id { Err(unusable("it is this blog's own")) } else { Ok(()) }
    }

    /// The actor that lists the key, with the key's material filled in.
    pub async fn key_owner(&self, key_id: &str) -> Result<RemoteActor, FetchError> {
        let (served_at, document) = self.unchecked(without_fragment(key_id)?).await?;
        let node = Node(&document);
        let is_at_own_id = node.id().and_then(web_url).is_some_and(|id| id == served_at);
        let read = RemoteActor::read(node).ok().filter(|_| is_at_own_id);
        let owner = PublicKey::claimed_owner(node)
            .or_else(|| PublicKey::claimed_owner(node.get("publicKey")))
            .or_else(|| node.web_id());
        let fetched = [node, node.get("publicKey")].into_iter().filter_map(PublicKey::read);
        let material = fetched.filter(|key| key.id == key_id).find_map(|key| key.material);
        // A stranger chose its size, so it must not wait in memory through a second fetch.
        drop(document);
        let mut actor = match read {
            Some(actor) => actor,
            // A key's own document, or GoToSocial's stub of the actor, which has no inbox.
            None => self.actor(&owner.ok_or_else(|| unusable("the key names no owner"))?).await?,
        };
        let listed = actor.keys.iter_mut().find(|key| key.id == key_id);
        let listed = listed.ok_or_else(|| unusable("its owner does not list it"))?;
        listed.material = listed.material.take().or(material);
        Ok(actor)
    }
}
