//! HTTP signatures in both schemes. What is signed is always rebuilt from the configured `url`,
//! never from a `Host` header, which a proxy may rewrite and anyone may forge.

mod cavage;
mod rfc9421;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod vectors;

use std::io;

use hyper::header::HeaderValue;
use hyper::{HeaderMap, Method};
use jiff::Timestamp;
use ring::digest;
use url::Url;

use super::Account;
use super::keys::{Keys, RsaMode, VerifyingKey};
use crate::config::SiteUrl;
use crate::store::servers::Scheme;

/// Mastodon's window: an hour of skew either way, around a life of 5 minutes or at most 12 hours.
const CLOCK_SKEW_SECONDS: i64 = 3600;
const DEFAULT_LIFE_SECONDS: i64 = 300;
const MAX_LIFE_SECONDS: i64 = 12 * 3600;
/// Real signatures cover under ten.
const MAX_COVERED_PARTS: usize = 32;

/// Why a request's signature is not believed. Each is fit for the sender to read.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum SignatureError {
    #[error("the request is not signed")]
    Unsigned,
    #[error("the signature is malformed: {0}")]
    Malformed(&'static str),
    #[error("the signature must cover {0}")]
    Uncovered(&'static str),
    #[error("the digest does not match the body")]
    Digest,
    #[error("the signature is too old or from the future; check the clock")]
    Clock,
    /// The cause is for the log alone: it would tell a stranger what our network reaches.
    #[error("the signing key cannot be fetched, or its owner does not list it")]
    Key(String),
    #[error("the signature does not match the request as addressed to {0}")]
    Mismatch(String),
}

impl SignatureError {
    pub fn private_cause(&self) -> Option<&str> {
        if let Self::Key(cause) = self { Some(cause) } else { None }
    }
}

/// A request that reached us.
#[derive(Clone, Copy, Debug)]
pub struct Incoming<'a> {
    pub method: &'a Method,
    /// The path and the query, as sent.
    pub target: &'a str,
    pub headers: &'a HeaderMap,
}

impl Incoming<'_> {
    /// Repeated headers are joined, as both schemes demand.
    fn header(&self, name: &str) -> Option<String> {
        let mut values = self.headers.get_all(name).iter().map(|value| value.to_str().ok());
        let first = values.next()??.trim().to_owned();
        values.try_fold(first, |joined, value| Some(format!("{joined}, {}", value?.trim())))
    }

    fn path(&self) -> &str {
        self.target.split_once('?').map_or(self.target, |(path, _)| path)
    }
}

/// A signature whose form, time and digest are good. Only its key remains to be checked.
#[derive(Clone, Debug)]
pub struct Claim {
    pub key_id: String,
    signature: Vec<u8>,
    mode: RsaMode,
    /// Each text that an honest sender may have signed.
    texts: Vec<String>,
}

impl Claim {
    /// `sites` are the addresses under which this server is known.
    pub fn read(
        request: Incoming,
        body: Option<&[u8]>,
        sites: &[&SiteUrl],
        now: Timestamp,
    ) -> Result<Self, SignatureError> {
        if request.headers.contains_key(rfc9421::INPUT_HEADER) {
            rfc9421::read(request, body, sites, now)
        } else {
            cavage::read(request, body, sites, now)
        }
    }

    pub(super) fn for_account(
        request: Incoming,
        body: Option<&[u8]>,
        account: &Account,
    ) -> Result<Self, SignatureError> {
        let sites: Vec<_> =
            [account.url()].into_iter().chain(&account.relocation.former_url).collect();
        Self::read(request, body, &sites, Timestamp::now())
    }

    pub fn is_by(&self, key: &VerifyingKey) -> bool {
        self.texts.iter().any(|text| key.verifies(text.as_bytes(), &self.signature, self.mode))
    }

    pub fn size(&self) -> usize {
        self.key_id.len() + self.signature.len() + self.texts.iter().map(String::len).sum::<usize>()
    }
}

/// The key that a request names, unchecked. Enough to refuse someone, never to admit them.
pub fn claimed_key_id(headers: &HeaderMap) -> Option<&str> {
    let (header, label) = match headers.get(rfc9421::INPUT_HEADER) {
        Some(input) => (input, "keyid=\""),
        None => (headers.get("signature")?, "keyId=\""),
    };
    header.to_str().ok()?.split_once(label)?.1.split('"').next()
}

fn check_clock(created: i64, expires: Option<i64>, now: Timestamp) -> Result<(), SignatureError> {
    let life = expires.map_or(DEFAULT_LIFE_SECONDS, |end| end.saturating_sub(created));
    let age = now.as_second().saturating_sub(created);
    let window =
        -CLOCK_SKEW_SECONDS..=life.min(MAX_LIFE_SECONDS).saturating_add(CLOCK_SKEW_SECONDS);
    if window.contains(&age) { Ok(()) } else { Err(SignatureError::Clock) }
}

/// Passes when at least one digest is of a kind that we know, and all of those match.
fn check_digests<'a>(
    stated: impl Iterator<Item = (&'a str, Vec<u8>)>,
    body: &[u8],
) -> Result<(), SignatureError> {
    let kinds = [("sha-256", &digest::SHA256), ("sha-512", &digest::SHA512)];
    let mut checked = 0;
    for (label, stated) in stated {
        let Some((_, kind)) = kinds.iter().find(|(name, _)| name.eq_ignore_ascii_case(label))
        else {
            continue;
        };
        checked += 1;
        // Hash the bytes as received: JSON that we parse and write again would not match.
        if checked > kinds.len() || digest::digest(kind, body).as_ref() != stated {
            return Err(SignatureError::Digest);
        }
    }
    if checked > 0 { Ok(()) } else { Err(SignatureError::Digest) }
}

/// A request that we are about to send.
pub struct Outgoing<'a> {
    pub method: &'a Method,
    pub url: &'a Url,
    /// The path and the query as they are signed.
    pub target: &'a str,
    pub body: Option<&'a [u8]>,
    pub now: Timestamp,
}

/// Adds `Host`, `Date`, the digest and the signature, which also covers the `headers` already there.
pub(super) fn sign_with(
    request: &Outgoing,
    headers: &mut HeaderMap,
    scheme: Scheme,
    keys: &Keys,
    key_id: &str,
) -> io::Result<()> {
    set(headers, "host", request.url.authority())?;
    set(headers, "date", &request.now.strftime("%a, %d %b %Y %H:%M:%S GMT").to_string())?;
    match scheme {
        Scheme::Cavage => cavage::sign(request, headers, keys, key_id),
        Scheme::Rfc9421 => rfc9421::sign(request, headers, keys, key_id),
    }
}

/// The headers that sign a request as the account: a POST when it has a body, else a GET.
pub fn sign(
    account: &Account,
    url: &Url,
    body: Option<&[u8]>,
    scheme: Scheme,
) -> io::Result<HeaderMap> {
    let method = if body.is_some() { &Method::POST } else { &Method::GET };
    let target = &url[url::Position::BeforePath..url::Position::AfterQuery];
    let request = Outgoing { method, url, target, body, now: Timestamp::now() };
    let mut headers = HeaderMap::new();
    sign_with(&request, &mut headers, scheme, &account.keys, &account.key_id())?;
    Ok(headers)
}

fn set(headers: &mut HeaderMap, name: &'static str, value: &str) -> io::Result<()> {
    headers.insert(name, HeaderValue::from_str(value).map_err(io::Error::other)?);
    Ok(())
}

fn header_pairs(headers: &HeaderMap) -> impl Iterator<Item = (&str, &str)> {
    headers.iter().map(|(name, value)| (name.as_str(), value.to_str().unwrap_or_default()))
}
