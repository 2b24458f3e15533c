//! Our approvals of other people's quotes (FEP-044f).

use rusqlite::Row;

use super::changes::{self, Topic};
use super::columns::Queries;
use super::posts::PostKey;
use super::{Db, Result};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct QuoteStamp {
    pub uid: String,
    pub post: PostKey,
    pub actor: String,
    /// The id of the post that quotes ours.
    pub quote_id: String,
    pub is_revoked: bool,
}

fn from_row(row: &Row) -> rusqlite::Result<QuoteStamp> {
    Ok(QuoteStamp {
        uid: row.get(0)?,
        post: row.get(1)?,
        actor: row.get(2)?,
        quote_id: row.get(3)?,
        is_revoked: row.get(4)?,
    })
}

pub fn by_uid(db: &Db, uid: &str) -> Result<Option<QuoteStamp>> {
    db.one("SELECT * FROM quote_stamps WHERE uid = ?", [uid], from_row)
}

/// The latest, when an edit has made the quote point at another of our posts.
pub fn by_quote(db: &Db, quote_id: &str) -> Result<Option<QuoteStamp>> {
    let sql = "SELECT * FROM quote_stamps WHERE quote_id = ? ORDER BY rowid DESC";
    db.one(sql, [quote_id], from_row)
}

pub fn of_quote_of(db: &Db, quote_id: &str, post: PostKey) -> Result<Option<QuoteStamp>> {
    db.one("SELECT * FROM quote_stamps WHERE quote_id = ? AND post = ?", (quote_id, post), from_row)
}

pub fn save(db: &Db, stamp: &QuoteStamp) -> Result<()> {
    let row = (&stamp.uid, stamp.post, &stamp.actor, &stamp.quote_id, stamp.is_revoked);
    db.run("INSERT OR REPLACE INTO quote_stamps VALUES (?, ?, ?, ?, ?)", row)?;
    changes::record(db, Topic::Post(stamp.post))
}
