//! One request, and the bounded reading of its body.

use std::borrow::Cow;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::body::{Body, Incoming};
use hyper::header::{AsHeaderName, HOST};
use hyper::http::request::Parts;
use hyper::{Method, StatusCode};
use tokio::sync::{Semaphore, SemaphorePermit};

use super::Server;
use super::refusal::Refusal;
use crate::federation;
use crate::owner::{self, Owner};

/// For the whole of a body that is read into memory.
const BODY_DEADLINE: Duration = Duration::from_secs(20);
/// Nearly every activity is smaller, and so is never refused for lack of room.
const FREE_BODY_BYTES: usize = 16 * 1024;
/// What all larger bodies, and what is parsed from them, may take together.
static BODY_BYTES: Semaphore = Semaphore::const_new(24 * 1024 * 1024);

#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub server: &'a Arc<Server>,
    pub parts: &'a Parts,
    /// The other end of the connection, which may be a proxy.
    pub peer: IpAddr,
}

impl<'a> Call<'a> {
    pub fn header(self, name: impl AsHeaderName) -> Option<&'a str> {
        self.parts.headers.get(name)?.to_str().ok()
    }

    pub fn host(self) -> Option<&'a str> {
        self.header(HOST).or_else(|| Some(self.parts.uri.authority()?.as_str()))
    }

    pub fn query(self, name: &str) -> Option<Cow<'a, str>> {
        let mut pairs = form_urlencoded::parse(self.parts.uri.query()?.as_bytes());
        pairs.find(|(key, _)| key == name).map(|(_, value)| value)
    }

    /// A page number from the query. One that is not a number names no page.
    pub fn page(self, name: &str) -> Option<u32> {
        // Mastodon's own first page is `?page=true`, and some clients assume it of everyone.
        self.query(name).map(|text| if text == "true" { 1 } else { text.parse().unwrap_or(0) })
    }

    pub fn is_read(self) -> bool {
        matches!(self.parts.method, Method::GET | Method::HEAD)
    }

    /// The request as its signature sees it.
    pub fn signed(self) -> federation::Incoming<'a> {
        let target = self.parts.uri.path_and_query().map_or("/", |target| target.as_str());
        federation::Incoming { method: &self.parts.method, target, headers: &self.parts.headers }
    }

    /// Does the owner's work on a thread where it may block.
    pub async fn as_owner<T: Send + 'static>(
        self,
        work: impl FnOnce(&Owner) -> owner::Result<T> + Send + 'static,
    ) -> Result<T, Refusal> {
        let owner = self.server.owner.clone();
        Ok(tokio::task::spawn_blocking(move || work(&owner))
            .await
            .map_err(std::io::Error::from)??)
    }
}

/// Takes a share of the memory for requests, until the permit is dropped.
pub fn take_room(bytes: usize) -> Result<SemaphorePermit<'static>, Refusal> {
    let taken = BODY_BYTES.try_acquire_many(bytes.try_into().unwrap_or(u32::MAX));
    taken.map_err(|_| Refusal::unavailable("too many large requests at once"))
}

/// A body that holds its room for as long as anyone holds its bytes.
struct HeldBody {
    bytes: Vec<u8>,
    _room: SemaphorePermit<'static>,
}

impl AsRef<[u8]> for HeldBody {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// Reads a whole body. One that announces more than `max_bytes` is refused unread.
pub async fn read_body(mut body: Incoming, max_bytes: usize) -> Result<Bytes, Refusal> {
    let too_large = || {
        Refusal::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("the body is larger than {max_bytes} bytes"),
        )
    };
    if body.size_hint().lower() > max_bytes as u64 {
        return Err(too_large());
    }
    let read = async {
        let (mut bytes, mut room) = (Vec::new(), take_room(0)?);
        while let Some(frame) = body.frame().await {
            let frame =
                frame.map_err(|_| Refusal::new(StatusCode::BAD_REQUEST, "the body broke off"))?;
            let Some(data) = frame.data_ref() else { continue };
            if bytes.len() + data.len() > max_bytes {
                return Err(too_large());
            } else if bytes.len() + data.len() > FREE_BODY_BYTES {
                room.merge(take_room(data.len())?);
            }
            bytes.extend_from_slice(data);
        }
        Ok(Bytes::from_owner(HeldBody { bytes, _room: room }))
    };
    let late = |_| {
        Refusal::new(StatusCode::REQUEST_TIMEOUT, format!("the body took over {BODY_DEADLINE:?}"))
    };
    tokio::time::timeout(BODY_DEADLINE, read).await.map_err(late)?
}
