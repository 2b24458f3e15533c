//! One-time links to the admin page, and the browser sessions that they open. Only digests are stored.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::columns::{Name, Queries, RowExt, Time};
use super::{Db, Result};
use crate::content::Digest;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LoginKind {
    Link,
    Session,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Login {
    pub number: i64,
    pub kind: LoginKind,
    /// Which browser it is.
    pub label: String,
    pub created: Timestamp,
    pub expires: Timestamp,
}

pub fn add(
    db: &Db,
    kind: LoginKind,
    digest: Digest,
    label: &str,
    valid: std::ops::Range<Timestamp>,
) -> Result<()> {
    let row = (Name(kind), digest, label, Time(valid.start), Time(valid.end));
    db.run("INSERT INTO logins VALUES (NULL, ?, ?, ?, ?, ?)", row).map(drop)
}

/// The number of the login with this secret, while it is valid.
pub fn find(db: &Db, kind: LoginKind, digest: Digest, now: Timestamp) -> Result<Option<i64>> {
    db.value(
        "SELECT key FROM logins WHERE kind = ? AND digest = ? AND expires > ?",
        (Name(kind), digest, Time(now)),
    )
}

/// The valid ones, newest first.
pub fn list(db: &Db, now: Timestamp) -> Result<Vec<Login>> {
    let sql =
        "SELECT key, kind, label, created, expires FROM logins WHERE expires > ? ORDER BY key DESC";
    db.all(sql, [Time(now)], |row| {
        Ok(Login {
            number: row.get(0)?,
            kind: row.name(1)?,
            label: row.get(2)?,
            created: row.time(3)?,
            expires: row.time(4)?,
        })
    })
}

/// Removes one, or with `None` all. Gives how many there were.
pub fn remove(db: &Db, number: Option<i64>) -> Result<usize> {
    db.run("DELETE FROM logins WHERE key = coalesce(?, key)", [number])
}
