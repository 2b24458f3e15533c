//! The activities that reached the inbox, and the ids that their senders took back.

use jiff::Timestamp;
use rusqlite::Row;

use super::columns::{Queries, Time};
use super::{Db, Result, Slice};

#[derive(Clone, Copy, Debug)]
pub struct Received<'a> {
    pub actor: &'a str,
    pub id: &'a str,
    pub object: Option<&'a str>,
    pub at: Timestamp,
    /// `None` keeps it for good.
    pub expires: Option<Timestamp>,
    pub body: &'a [u8],
}

pub fn insert(db: &Db, activity: &Received) -> Result<()> {
    let Received { actor, id, object, at, expires, body } = *activity;
    let row = (actor, id, object, Time(at), expires.map(Time), body);
    db.run("INSERT OR IGNORE INTO received VALUES (NULL, ?, ?, ?, ?, ?, ?)", row).map(drop)
}

/// Where the activity stands in the order of arrival, if it has arrived.
pub fn position(db: &Db, actor: &str, id: &str) -> Result<Option<i64>> {
    db.value("SELECT key FROM received WHERE actor = ? AND id = ?", [actor, id])
}

pub fn body(db: &Db, actor: &str, id: &str) -> Result<Option<Vec<u8>>> {
    db.value("SELECT body FROM received WHERE actor = ? AND id = ?", [actor, id])
}

pub fn remove(db: &Db, actor: &str, id: &str) -> Result<()> {
    db.run("DELETE FROM received WHERE actor = ? AND id = ?", [actor, id]).map(drop)
}

pub fn set_expiry(db: &Db, actor: &str, id: &str, expires: Option<Timestamp>) -> Result<()> {
    let sql = "UPDATE received SET expires = ? WHERE actor = ? AND id = ?";
    db.run(sql, (expires.map(Time), actor, id)).map(drop)
}

/// The latest activity in which `actor` sent `object`.
pub fn latest_about(db: &Db, actor: &str, object: &str) -> Result<Option<Vec<u8>>> {
    db.value(
        "SELECT body FROM received WHERE actor = ? AND object = ? ORDER BY key DESC",
        [actor, object],
    )
}

/// Removes the stored copies of something that its author deleted.
pub fn forget_object(db: &Db, actor: &str, object: &str) -> Result<()> {
    db.run("DELETE FROM received WHERE actor = ? AND object = ?", [actor, object]).map(drop)
}

pub fn count(db: &Db) -> Result<u64> {
    db.count("SELECT count(*) FROM received", [])
}

const NOT_BLOCKED: &str = "actor NOT IN (SELECT id FROM actors WHERE is_blocked)";

/// How many activities [`bodies`] lists.
pub fn count_unblocked(db: &Db) -> Result<u64> {
    db.count(&format!("SELECT count(*) FROM received WHERE {NOT_BLOCKED}"), [])
}

/// The activities as they came, newest first, without those of blocked actors.
pub fn bodies(db: &Db, slice: Slice) -> Result<Vec<Vec<u8>>> {
    let sql =
        format!("SELECT body FROM received WHERE {NOT_BLOCKED} ORDER BY key DESC LIMIT ? OFFSET ?");
    db.all(&sql, [slice.limit, slice.offset], |row: &Row| row.get(0))
}

/// Remembers that `actor` undid or deleted `id`, until `expires` or for good.
pub fn retract(db: &Db, actor: &str, id: &str, expires: Option<Timestamp>) -> Result<()> {
    let sql = "INSERT INTO retractions VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET expires = max(expires, ?3)";
    db.run(sql, (actor, id, expires.map(Time))).map(drop)
}

pub fn is_retracted(db: &Db, actor: &str, id: &str, now: Timestamp) -> Result<bool> {
    let sql =
        "SELECT 1 FROM retractions WHERE actor = ? AND id = ? AND (expires IS NULL OR expires > ?)";
    db.exists(sql, (actor, id, Time(now)))
}

pub fn lift_retraction(db: &Db, actor: &str, id: &str) -> Result<()> {
    db.run("DELETE FROM retractions WHERE actor = ? AND id = ?", [actor, id]).map(drop)
}
