//! Values of which a site has exactly one.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::changes::{self, Topic};
use super::columns::{Json, Queries};
use super::{Db, Error, Result};
use crate::config::{Secret, Settings, SiteUrl};
use crate::content::{Digest, Profile};

/// A type that is stored once, under its key.
pub trait Singleton: Serialize + DeserializeOwned {
    const KEY: &'static str;
}

/// What the last publish left for the whole site.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Edition {
    pub settings: Settings,
    /// `fedipost.toml` as the author wrote it.
    pub settings_text: String,
    pub profile: Profile,
    /// Counts the publishes that changed something, from 1.
    pub number: u64,
    pub published: Timestamp,
    /// Over everything besides the files that decides a post's HTML.
    pub rendering: Digest,
    pub profile_updated: Option<Timestamp>,
    /// The actor's id behind each of `also_known_as` that has been looked up.
    pub alias_ids: BTreeMap<String, String>,
}

impl Edition {
    /// `now`, or a second after the last change: servers take only a later `updated`.
    pub fn next_profile_time(&self, now: Timestamp) -> Timestamp {
        let a_second_later = |at: Timestamp| at.checked_add(SignedDuration::from_secs(1)).ok();
        self.profile_updated.and_then(a_second_later).map_or(now, |earliest| earliest.max(now))
    }
}

/// What makes this account itself. It is made by the first publish and must never be lost.
#[derive(Clone, Serialize, Deserialize)]
pub struct Identity {
    pub created: Timestamp,
    pub secret: Secret,
    pub keys: PrivateKeys,
    /// Kept after a rotation, to sign the Update that announces the new ones.
    pub previous_keys: Option<PrivateKeys>,
    pub keys_rotated: Option<Timestamp>,
}

/// PKCS #8, in base64.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct PrivateKeys {
    pub rsa: String,
    pub ed25519: String,
}

/// Present once a real server knows the account. From then on `url` changes only through `move`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Federated {
    pub since: Timestamp,
}

/// Where the account went, or came from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Relocation {
    /// The actor that replaces this one.
    pub moved_to: Option<String>,
    /// Where this blog's pages now are, when it moved to another installation.
    pub redirect_to: Option<SiteUrl>,
    /// The `url` that this very installation had before.
    pub former_url: Option<SiteUrl>,
}

/// Present after a restore: the follower list may lack people, so no other server is told to trust it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Restored {
    pub at: Timestamp,
}

/// The last git commit that was published from afar with no uncommitted change beside it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PublishedCommit {
    pub id: String,
    pub revision: super::sources::Revision,
}

impl Singleton for PublishedCommit {
    const KEY: &'static str = "published_commit";
}

impl Singleton for Edition {
    const KEY: &'static str = "edition";
}

impl Singleton for Identity {
    const KEY: &'static str = "identity";
}

impl Singleton for Federated {
    const KEY: &'static str = "federated";
}

impl Singleton for Relocation {
    const KEY: &'static str = "relocation";
}

impl Singleton for Restored {
    const KEY: &'static str = "restored";
}

pub fn get<T: Singleton>(db: &Db) -> Result<Option<T>> {
    let stored = db.value("SELECT value FROM state WHERE key = ?", [T::KEY])?;
    Ok(stored.map(|Json(value)| value))
}

/// For the values that every published site has.
pub fn require<T: Singleton>(db: &Db) -> Result<T> {
    get(db)?.ok_or(Error::Unpublished)
}

pub fn set<T: Singleton>(db: &Db, value: &T) -> Result<()> {
    db.run("INSERT OR REPLACE INTO state VALUES (?, ?)", (T::KEY, Json(value)))?;
    changes::record(db, Topic::Site)
}

/// Records that a real server knows the account, unless this is a trial on loopback.
pub fn note_federation(db: &Db, url: &SiteUrl, now: Timestamp) -> Result<()> {
    if url.is_loopback() || db.exists("SELECT 1 FROM state WHERE key = ?", [Federated::KEY])? {
        return Ok(());
    }
    set(db, &Federated { since: now })
}
