//! A signed delivery from the blog to its own inbox, which shows what a proxy does to one.

use std::collections::BTreeMap;
use std::io;

use serde::{Deserialize, Serialize};
use serde_json::json;
use url::Url;

use super::keys::VerifyingKey;
use super::signature::{Claim, SignatureError};
use super::{Account, Incoming, sign};
use crate::config::Route;
use crate::store::servers::Scheme;
use crate::vocab::{KeyMaterial, with_context};

/// Asks the inbox to describe the request, and to store nothing.
pub const PROBE_HEADER: &str = "fedipost-probe";

/// A request that is ready to send. Whoever holds it can do no more than send it again.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Probe {
    pub url: Url,
    pub headers: BTreeMap<String, String>,
    pub body: String,
}

impl Probe {
    pub fn new(account: &Account) -> io::Result<Self> {
        let url = Url::parse(&account.url().to(Route::Inbox)).map_err(io::Error::other)?;
        let body = with_context(json!({"type": "View", "actor": account.id, "object": account.id}));
        let body = body.to_string();
        let signed = sign(account, &url, Some(body.as_bytes()), Scheme::Cavage)?;
        let signed =
            signed.iter().filter_map(|(name, value)| Some((name.as_str(), value.to_str().ok()?)));
        let more = [(PROBE_HEADER, "1"), ("content-type", "application/activity+json")];
        let headers =
            more.into_iter().chain(signed).map(|(name, value)| (name.into(), value.into()));
        Ok(Self { url, headers: headers.collect(), body })
    }

    /// Passes when the request arrived as the account signed it.
    pub fn verify(account: &Account, request: Incoming, body: &[u8]) -> Result<(), SignatureError> {
        let claim = Claim::for_account(request, Some(body), account)?;
        let key = VerifyingKey::read(&KeyMaterial::Pem(account.public_key_pem().into()));
        if key.is_some_and(|key| claim.is_by(&key)) {
            return Ok(());
        }
        Err(SignatureError::Mismatch(account.url().authority().into()))
    }
}
