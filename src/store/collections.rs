//! The collections that Add and Remove change: other people's, and those that a client made here.

use super::changes::{self, Topic};
use super::columns::Queries;
use super::{Db, Result, Slice};

/// `owner` is `None` for a collection of ours.
pub fn add(db: &Db, owner: Option<&str>, collection: &str, item: &str) -> Result<()> {
    db.run(
        "INSERT OR IGNORE INTO collection_items VALUES (NULL, ?, ?, ?)",
        (owner, collection, item),
    )?;
    record_change(db, owner)
}

pub fn remove(db: &Db, owner: Option<&str>, collection: &str, item: &str) -> Result<()> {
    let sql = "DELETE FROM collection_items WHERE actor IS ? AND collection = ? AND item = ?";
    db.run(sql, (owner, collection, item))?;
    record_change(db, owner)
}

fn record_change(db: &Db, owner: Option<&str>) -> Result<()> {
    if owner.is_none() { changes::record(db, Topic::Site) } else { Ok(()) }
}

/// Newest first.
pub fn items(db: &Db, collection: &str, slice: Slice) -> Result<Vec<String>> {
    let sql =
        "SELECT item FROM collection_items WHERE collection = ? ORDER BY key DESC LIMIT ? OFFSET ?";
    db.column(sql, (collection, slice.limit, slice.offset))
}

/// How many items `owner` has in all its collections.
pub fn count_owned(db: &Db, owner: &str) -> Result<u64> {
    db.count("SELECT count(*) FROM collection_items WHERE actor = ?", [owner])
}
