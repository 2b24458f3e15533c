//! Responses: made once, with their validators and compression, and sent many times.

use std::io::{self, Write};

use bytes::Bytes;
use flate2::Compression;
use flate2::write::GzEncoder;
use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{Either, Full};
use hyper::header::{self, HeaderName, HeaderValue};
use hyper::{HeaderMap, StatusCode};
use serde_json::Value;

use super::negotiate::Encoding;
use crate::content::Digest;
use crate::site::Page;

pub type Body = Either<Full<Bytes>, UnsyncBoxBody<Bytes, io::Error>>;
pub type Response = hyper::Response<Body>;

/// Browsers ask again each time and get a 304. A CDN may answer for a minute, which is what absorbs a crowd.
pub const SHARED: &str = "public, max-age=0, s-maxage=60";
pub const IMMUTABLE: &str = "public, max-age=31536000, immutable";
pub const UNSTORED: &str = "private, no-store";
pub const VARY: &str = "Accept, Accept-Encoding";
pub const TEXT: &str = "text/plain; charset=utf-8";

/// Below this, gzip's own header eats the gain.
const MIN_COMPRESSED_BYTES: usize = 256;

#[derive(Clone, Debug)]
pub struct Ready {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Ready {
    /// Stored by no cache, until [`cached`](Self::cached) says otherwise.
    pub fn new(status: StatusCode, media_type: &str, body: impl Into<Bytes>) -> Self {
        Self { status, headers: HeaderMap::new(), body: body.into() }
            .with(header::CONTENT_TYPE, media_type)
            .with_static(header::X_CONTENT_TYPE_OPTIONS, "nosniff")
            .cached(UNSTORED)
    }

    pub fn json(status: StatusCode, media_type: &str, value: &Value) -> Self {
        Self::new(status, media_type, value.to_string())
    }

    pub fn page(status: StatusCode, page: Page) -> Self {
        let caching = if page.is_immutable { IMMUTABLE } else { SHARED };
        let ready = Self::new(status, page.media_type, page.body);
        let ready = if status.is_success() { ready.cached(caching) } else { ready };
        match page.security_policy {
            Some(policy) => ready.with(header::CONTENT_SECURITY_POLICY, &policy),
            None => ready.for_any_origin(),
        }
    }

    /// Never stored, even when permanent: a slug that changes back would otherwise loop.
    pub fn redirect(status: StatusCode, location: &str) -> Self {
        Self::new(status, TEXT, format!("{location}\n")).with(header::LOCATION, location)
    }

    /// A value that cannot stand in a header is left out.
    pub fn with(mut self, name: HeaderName, value: &str) -> Self {
        if let Ok(value) = HeaderValue::from_str(value) {
            self.headers.insert(name, value);
        }
        self
    }

    pub fn with_static(mut self, name: HeaderName, value: &'static str) -> Self {
        self.headers.insert(name, HeaderValue::from_static(value));
        self
    }

    pub fn cached(self, policy: &'static str) -> Self {
        self.with_static(header::CACHE_CONTROL, policy)
    }

    /// Lets scripts on other sites read it, as WebFinger demands and web clients need.
    pub fn for_any_origin(self) -> Self {
        self.with_static(header::ACCESS_CONTROL_ALLOW_ORIGIN, "*")
    }

    /// Compresses it and gives it an ETag. This is work for a blocking thread.
    pub fn finish(mut self, encoding: Encoding) -> Self {
        let mut tag =
            Digest::of_parts([self.headers[header::CONTENT_TYPE].as_bytes(), &self.body]).short();
        let is_worth_it = encoding == Encoding::Gzip && self.body.len() >= MIN_COMPRESSED_BYTES;
        if let Some(Ok(compressed)) = is_worth_it.then(|| gzip(&self.body)) {
            self.body = compressed.into_boxed_slice().into();
            self = self.with_static(header::CONTENT_ENCODING, "gzip");
            tag += "-gzip";
        }
        self.headers.entry(header::VARY).or_insert(HeaderValue::from_static(VARY));
        if self.status == StatusCode::OK {
            self.with(header::ETAG, &format!("\"{tag}\""))
        } else {
            self
        }
    }

    /// The response to a request with these headers: a 304 when it already has this version.
    pub fn answer(&self, request: &HeaderMap) -> Response {
        if !is_unmodified(request, &self.headers) {
            return self.clone().into();
        }
        let mut headers = self.headers.clone();
        headers.remove(header::CONTENT_TYPE);
        headers.remove(header::CONTENT_ENCODING);
        Self { status: StatusCode::NOT_MODIFIED, headers, body: Bytes::new() }.into()
    }
}

impl From<Ready> for Response {
    fn from(ready: Ready) -> Self {
        let mut response = Self::new(Either::Left(Full::new(ready.body)));
        *response.status_mut() = ready.status;
        *response.headers_mut() = ready.headers;
        response
    }
}

fn gzip(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::with_capacity(bytes.len() / 3), Compression::default());
    encoder.write_all(bytes)?;
    encoder.finish()
}

/// A proxy that compresses makes a tag weak, so the comparison is the weak one.
pub fn is_unmodified(request: &HeaderMap, response: &HeaderMap) -> bool {
    let Some(known) = request.get(header::IF_NONE_MATCH).and_then(|value| value.to_str().ok())
    else {
        return false;
    };
    response.get(header::ETAG).is_some_and(|tag| {
        known
            .split(',')
            .map(str::trim)
            .any(|known| known == "*" || tag == known.trim_start_matches("W/"))
    })
}
