//! What the owner is told: notifications, private messages and the timeline.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::actors::{Person, person_at};
use super::columns::{Json, Name, Queries, RowExt, Time};
use super::notes::NoteKey;
use super::posts::PostKey;
use super::{Db, Result, Slice};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum NoticeKind {
    Follow,
    FollowRequest,
    Reply,
    Mention,
    /// A reply or a mention that is not public.
    Private,
    Quote,
    Like,
    Boost,
    Report,
    Move,
    /// A post of someone whom the blog follows.
    Post,
    /// A post that someone whom the blog follows has boosted.
    Shared,
}

/// What happened. `actor` is whoever did it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    pub kind: NoticeKind,
    pub note: Option<NoteKey>,
    pub post: Option<PostKey>,
    /// The activity whose Undo takes the notice back.
    pub activity_id: Option<String>,
    /// Plain text: a report's reason, a reaction's emoji, the target of a move.
    pub text: String,
}

impl Event {
    pub fn new(kind: NoticeKind) -> Self {
        Self { kind, note: None, post: None, activity_id: None, text: String::new() }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Notice {
    pub key: i64,
    pub person: Person,
    pub event: Event,
    pub at: Timestamp,
    pub is_read: bool,
}

const FROM: &str = "FROM notices JOIN actors ON actors.id = actor WHERE NOT is_blocked";

pub fn add(db: &Db, actor: &str, event: &Event, now: Timestamp) -> Result<i64> {
    let row = (
        Name(event.kind),
        actor,
        event.note,
        event.post,
        &event.activity_id,
        &event.text,
        Time(now),
    );
    db.run("INSERT INTO notices VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, 0)", row)?;
    Ok(db.last_insert_rowid())
}

pub fn take_back(db: &Db, actor: &str, activity_id: &str) -> Result<()> {
    db.run("DELETE FROM notices WHERE actor = ? AND activity_id = ?", [actor, activity_id])
        .map(drop)
}

pub fn has_shared(db: &Db, actor: &str, note: NoteKey) -> Result<bool> {
    db.exists(
        "SELECT 1 FROM notices WHERE note = ? AND actor = ? AND kind = 'shared'",
        (note, actor),
    )
}

pub fn get(db: &Db, key: i64) -> Result<Option<Notice>> {
    Ok(select(db, "key = ?", [key])?.pop())
}

/// The notices of these kinds: unread first, then newest first.
pub fn list(db: &Db, kinds: &[NoticeKind], slice: Slice) -> Result<Vec<Notice>> {
    let rest =
        "kind IN (SELECT value FROM json_each(?)) ORDER BY is_read, key DESC LIMIT ? OFFSET ?";
    select(db, rest, (Json(kinds), slice.limit, slice.offset))
}

fn select(db: &Db, rest: &str, params: impl rusqlite::Params) -> Result<Vec<Notice>> {
    let sql = format!(
        "SELECT key, handle, profile, kind, note, post, activity_id, text, at, is_read {FROM} AND {rest}"
    );
    db.all(&sql, params, |row| {
        let event = Event {
            kind: row.name(3)?,
            note: row.get(4)?,
            post: row.get(5)?,
            activity_id: row.get(6)?,
            text: row.get(7)?,
        };
        Ok(Notice {
            key: row.get(0)?,
            person: person_at(row, 1)?,
            event,
            at: row.time(8)?,
            is_read: row.get(9)?,
        })
    })
}

pub fn count_unread(db: &Db) -> Result<u64> {
    db.count(&format!("SELECT count(*) {FROM} AND NOT is_read"), [])
}

pub fn mark_read(db: &Db, keys: &[i64]) -> Result<()> {
    db.run(
        "UPDATE notices SET is_read = 1 WHERE key IN (SELECT value FROM json_each(?))",
        [Json(keys)],
    )
    .map(drop)
}
