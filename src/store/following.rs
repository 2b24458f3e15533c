//! The accounts that the blog follows, or has asked to.

use rusqlite::Row;

use super::actors::{Person, person_at};
use super::changes::{self, Topic};
use super::columns::Queries;
use super::{Db, Result, Slice};

#[derive(Clone, Debug, PartialEq)]
pub struct Followed {
    pub person: Person,
    /// The id of our Follow.
    pub follow_id: String,
    pub is_accepted: bool,
}

const FROM: &str = "FROM following JOIN actors ON actors.id = actor";

fn from_row(row: &Row) -> rusqlite::Result<Followed> {
    Ok(Followed { person: person_at(row, 0)?, follow_id: row.get(2)?, is_accepted: row.get(3)? })
}

pub fn get(db: &Db, actor: &str) -> Result<Option<Followed>> {
    db.one(
        &format!("SELECT handle, profile, follow_id, is_accepted {FROM} WHERE actor = ?"),
        [actor],
        from_row,
    )
}

pub fn list(db: &Db) -> Result<Vec<Followed>> {
    db.all(
        &format!("SELECT handle, profile, follow_id, is_accepted {FROM} ORDER BY key DESC"),
        [],
        from_row,
    )
}

/// Records our Follow. Following someone again keeps their earlier Accept.
pub fn request(db: &Db, actor: &str, follow_id: &str) -> Result<()> {
    let sql =
        "INSERT INTO following VALUES (NULL, ?1, ?2, 0) ON CONFLICT DO UPDATE SET follow_id = ?2";
    db.run(sql, [actor, follow_id]).map(drop)
}

pub fn accept(db: &Db, actor: &str) -> Result<()> {
    db.run("UPDATE following SET is_accepted = 1 WHERE actor = ?", [actor])?;
    changes::record(db, Topic::Account)
}

pub fn remove(db: &Db, actor: &str) -> Result<()> {
    db.run("DELETE FROM following WHERE actor = ?", [actor])?;
    changes::record(db, Topic::Account)
}

/// Also while our Follow waits: a first post may overtake the Accept.
pub fn includes(db: &Db, actor: &str) -> Result<bool> {
    db.exists("SELECT 1 FROM following WHERE actor = ?", [actor])
}

pub fn count(db: &Db) -> Result<u64> {
    db.count(&format!("SELECT count(*) {FROM} WHERE is_accepted AND NOT is_blocked"), [])
}

/// The accepted ones, newest first.
pub fn ids(db: &Db, slice: Slice) -> Result<Vec<String>> {
    let sql = format!(
        "SELECT actor {FROM} WHERE is_accepted AND NOT is_blocked ORDER BY key DESC LIMIT ? OFFSET ?"
    );
    db.column(&sql, [slice.limit, slice.offset])
}
