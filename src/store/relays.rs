//! The relays that the blog subscribes to (FEP-ae0c).

use serde::{Deserialize, Serialize};

use super::columns::{Name, Queries, RowExt};
use super::{Db, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RelayStyle {
    /// Joined through its inbox, with a Follow of the public collection.
    Mastodon,
    /// Joined by following its actor.
    Litepub,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RelayState {
    Pending,
    Accepted,
    Rejected,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Relay {
    pub inbox: String,
    pub actor: Option<String>,
    pub follow_id: String,
    pub style: RelayStyle,
    pub state: RelayState,
}

pub fn list(db: &Db) -> Result<Vec<Relay>> {
    db.all("SELECT inbox, actor, follow_id, style, state FROM relays ORDER BY inbox", [], |row| {
        Ok(Relay {
            inbox: row.get(0)?,
            actor: row.get(1)?,
            follow_id: row.get(2)?,
            style: row.name(3)?,
            state: row.name(4)?,
        })
    })
}

pub fn save(db: &Db, relay: &Relay) -> Result<()> {
    let row = (&relay.inbox, &relay.actor, &relay.follow_id, Name(relay.style), Name(relay.state));
    db.run("INSERT OR REPLACE INTO relays VALUES (?, ?, ?, ?, ?)", row).map(drop)
}

pub fn remove(db: &Db, inbox: &str) -> Result<()> {
    db.run("DELETE FROM relays WHERE inbox = ?", [inbox]).map(drop)
}

pub fn is_relay(db: &Db, actor: &str) -> Result<bool> {
    db.exists("SELECT 1 FROM relays WHERE actor = ?", [actor])
}
