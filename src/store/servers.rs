//! What we remember of each server that we deliver to.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::columns::{Name, Queries, Time};
use super::followers::{self, FollowState};
use super::{Db, Result};
use crate::vocab::web_url;

/// A way of signing HTTP requests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scheme {
    /// draft-cavage-http-signatures, which every server knows.
    #[default]
    Cavage,
    Rfc9421,
}

impl Scheme {
    pub fn other(self) -> Self {
        match self {
            Self::Cavage => Self::Rfc9421,
            Self::Rfc9421 => Self::Cavage,
        }
    }
}

/// The host and port of a URL.
pub fn name_of(url: &str) -> String {
    web_url(url).map(|url| url.authority().to_owned()).unwrap_or_default()
}

pub fn scheme(db: &Db, server: &str) -> Result<Scheme> {
    let stored = db.value("SELECT scheme FROM servers WHERE name = ?", [server])?;
    Ok(stored.map(|Name(scheme)| scheme).unwrap_or_default())
}

/// The server took a delivery with a signature of this scheme, so its followers count again.
pub fn record_answer(db: &Db, server: &str, scheme: Scheme) -> Result<()> {
    revive(db, server)?;
    let sql = "UPDATE servers SET scheme = ?, failures = 0 WHERE name = ?";
    db.run(sql, (Name(scheme), server)).map(drop)
}

/// A try failed. `not_before` is the server's own wish.
pub fn record_failure(
    db: &Db,
    server: &str,
    not_before: Option<Timestamp>,
    now: Timestamp,
) -> Result<()> {
    let sql =
        "UPDATE servers SET failures = failures + 1, failing_since = coalesce(failing_since, ?),
        not_before = coalesce(?, not_before) WHERE name = ?";
    db.run(sql, (Time(now), not_before.map(Time), server)).map(drop)
}

/// Sets when to try the server's oldest delivery, if it has one.
pub fn schedule(db: &Db, server: &str, due: Timestamp) -> Result<()> {
    let sql = "UPDATE servers SET due = (
        SELECT max(?2, not_before) FROM deliveries WHERE server = ?1 AND state = 'pending' LIMIT 1
    ) WHERE name = ?1";
    db.run(sql, (server, Time(due))).map(drop)
}

/// Stops delivering to the followers on a server, or to those behind one of its inboxes.
pub fn give_up(db: &Db, server: &str, inbox: Option<&str>) -> Result<()> {
    db.run("INSERT INTO servers (name, is_abandoned) VALUES (?, 1) ON CONFLICT DO UPDATE SET is_abandoned = 1", [server])?;
    followers::change_state_on(db, server, inbox, FollowState::Accepted, FollowState::Unreachable)
}

/// The server is alive, so its followers count again and its time of failing starts afresh.
pub fn revive(db: &Db, server: &str) -> Result<()> {
    let sql = "UPDATE servers SET failing_since = NULL, is_abandoned = 0
        WHERE name = ? AND (is_abandoned OR failing_since IS NOT NULL)";
    if db.run(sql, [server])? == 0 {
        return Ok(());
    }
    followers::change_state_on(db, server, None, FollowState::Unreachable, FollowState::Accepted)
}
