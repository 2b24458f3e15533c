//! The tokens that let the owner act from afar. Only their digests are stored.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::columns::{Queries, RowExt, Time};
use super::{Db, Result};
use crate::content::Digest;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Token {
    pub name: String,
    pub created: Timestamp,
    pub last_used: Option<Timestamp>,
}

pub fn list(db: &Db) -> Result<Vec<(Token, Digest)>> {
    db.all(
        "SELECT name, created, last_used, digest FROM tokens ORDER BY created, name",
        [],
        |row| {
            let token = Token {
                name: row.get(0)?,
                created: row.time(1)?,
                last_used: row.optional_time(2)?,
            };
            Ok((token, row.get(3)?))
        },
    )
}

/// Gives `false` when the name is taken.
pub fn add(db: &Db, name: &str, digest: Digest, now: Timestamp) -> Result<bool> {
    Ok(db.run("INSERT OR IGNORE INTO tokens VALUES (?, ?, ?, NULL)", (name, digest, Time(now)))?
        > 0)
}

pub fn record_use(db: &Db, name: &str, now: Timestamp) -> Result<()> {
    db.run("UPDATE tokens SET last_used = ? WHERE name = ?", (Time(now), name)).map(drop)
}

/// Gives `false` when there is no such token.
pub fn remove(db: &Db, name: &str) -> Result<bool> {
    Ok(db.run("DELETE FROM tokens WHERE name = ?", [name])? > 0)
}
