//! The activities that we made, and the outbox that lists them beside the posts from files.

use jiff::Timestamp;
use rusqlite::{Row, params};
use serde::{Deserialize, Serialize};

use super::changes::{self, Topic};
use super::columns::{Json, Name, Queries, RowExt, Time};
use super::posts::PostKey;
use super::{Db, Result, Slice};
use crate::vocab::Visibility;

pub type ActivityKey = i64;

/// Whose signature an activity's deliveries carry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Signer {
    #[default]
    Current,
    /// For the Update that announces a new key, which others can check only with the old one.
    PreviousKey,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sent {
    pub uid: String,
    pub type_name: String,
    pub object: Option<String>,
    pub post: Option<PostKey>,
    pub visibility: Visibility,
    /// The actors who may fetch it when it is not open.
    pub recipients: Vec<String>,
    pub in_outbox: bool,
    pub is_undone: bool,
    pub signer: Signer,
    pub published: Timestamp,
    /// What it decides. A later activity with the same subject outdates it.
    pub subject: Option<String>,
    pub body: Vec<u8>,
}

const SELECT: &str =
    "SELECT uid, type, object, post, visibility, recipients, in_outbox, is_undone, signer,
    published, subject, body FROM activities";

fn from_row(row: &Row) -> rusqlite::Result<Sent> {
    Ok(Sent {
        uid: row.get(0)?,
        type_name: row.get(1)?,
        object: row.get(2)?,
        post: row.get(3)?,
        visibility: row.name(4)?,
        recipients: row.json(5)?,
        in_outbox: row.get(6)?,
        is_undone: row.get(7)?,
        signer: row.name(8)?,
        published: row.time(9)?,
        subject: row.get(10)?,
        body: row.get(11)?,
    })
}

pub fn by_uid(db: &Db, uid: &str) -> Result<Option<Sent>> {
    db.one(&format!("{SELECT} WHERE uid = ?"), [uid], from_row)
}

pub fn by_key(db: &Db, key: ActivityKey) -> Result<Option<Sent>> {
    db.one(&format!("{SELECT} WHERE key = ?"), [key], from_row)
}

/// Our activities on `object` that have not been undone, newest first.
pub fn on_object(db: &Db, object: &str) -> Result<Vec<Sent>> {
    db.all(
        &format!("{SELECT} WHERE object = ? AND NOT is_undone ORDER BY key DESC"),
        [object],
        from_row,
    )
}

/// Our activities of one type about a post that have not been undone.
pub fn about_post(db: &Db, post: PostKey, type_name: &str) -> Result<Vec<Sent>> {
    let sql = format!("{SELECT} WHERE post = ? AND type = ? AND NOT is_undone");
    db.all(&sql, (post, type_name), from_row)
}

/// Oldest first.
pub fn list(db: &Db, slice: Slice) -> Result<Vec<Sent>> {
    db.all(
        &format!("{SELECT} ORDER BY key LIMIT ? OFFSET ?"),
        [slice.limit, slice.offset],
        from_row,
    )
}

/// Stores the activity. One that is sent again under its id, as a Create can be, gets the new body.
pub fn save(db: &Db, sent: &Sent) -> Result<ActivityKey> {
    let sql =
        "INSERT INTO activities VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12)
        ON CONFLICT DO UPDATE SET object = ?3, recipients = ?6, body = ?12 RETURNING key";
    let row = params![
        sent.uid,
        sent.type_name,
        sent.object,
        sent.post,
        Name(sent.visibility),
        Json(&sent.recipients),
        sent.in_outbox,
        sent.is_undone,
        Name(sent.signer),
        Time(sent.published),
        sent.subject,
        sent.body,
    ];
    let key = db.prepare_cached(sql)?.query_row(row, |row| row.get(0))?;
    changes::record(db, Topic::Account)?;
    Ok(key)
}

pub fn list_in_outbox(db: &Db, uid: &str) -> Result<()> {
    db.run("UPDATE activities SET in_outbox = 1 WHERE uid = ?", [uid]).map(drop)
}

/// Takes the activity out of the outbox and out of `liked`.
pub fn mark_undone(db: &Db, uid: &str) -> Result<()> {
    db.run("UPDATE activities SET is_undone = 1, in_outbox = 0 WHERE uid = ?", [uid])?;
    changes::record(db, Topic::Account)
}

/// Takes the Create and the Updates of a deleted post out of the outbox.
pub fn unlist_post(db: &Db, post: PostKey) -> Result<()> {
    db.run("UPDATE activities SET in_outbox = 0 WHERE post = ?", [post]).map(drop)
}

/// Leaves only the id of a deleted post in the activities that carried it. None is sent again.
pub fn blank_post(db: &Db, post: PostKey) -> Result<()> {
    let sql = "UPDATE activities SET body = CAST(json_replace(
            json_remove(CAST(body AS TEXT), '$.proof'), '$.object', object, '$.instrument',
            coalesce(CAST(body AS TEXT) ->> '$.instrument.id', CAST(body AS TEXT) ->> '$.instrument')
        ) AS BLOB) WHERE post = ? AND type IN ('Create', 'Update', 'QuoteRequest')";
    db.run(sql, [post]).map(drop)
}

/// Removes our Accepts of one of `follower`'s Follows, but for those that still wait or that a client made.
pub fn forget_accepts(db: &Db, follow_id: &str, follower: &str) -> Result<()> {
    let sql = "DELETE FROM activities WHERE object = ? AND type = 'Accept' AND recipients ->> 0 = ? AND NOT in_outbox
        AND NOT EXISTS (SELECT 1 FROM deliveries WHERE activity = activities.key AND state = 'pending')";
    db.run(sql, [follow_id, follower]).map(drop)
}

/// The key of the latest activity, to find those that come after.
pub fn latest_key(db: &Db) -> Result<ActivityKey> {
    Ok(db.value("SELECT coalesce(max(key), 0) FROM activities", [])?.unwrap_or(0))
}

/// The ids of what we like, newest first.
pub fn liked(db: &Db, with_private: bool, slice: Slice) -> Result<Vec<String>> {
    let sql =
        "SELECT object FROM activities WHERE in_outbox AND type = 'Like' AND object IS NOT NULL
        AND (? OR visibility IN ('public', 'unlisted')) GROUP BY object ORDER BY max(key) DESC LIMIT ? OFFSET ?";
    db.column(sql, (with_private, slice.limit, slice.offset))
}

/// An entry of the outbox.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutboxEntry {
    /// The Create of a post from a file.
    Post(PostKey),
    Activity(ActivityKey),
}

/// What one reader may see of the outbox: these visibilities, and whatever is addressed to `actor`.
#[derive(Clone, Copy, Debug)]
pub struct Clearance<'a> {
    pub visibilities: &'a [Visibility],
    pub actor: Option<&'a str>,
}

const OUTBOX: &str = "
    SELECT published, key, 1 AS is_post FROM posts
    WHERE state = 'live' AND object_type IS NOT NULL AND file IS NOT NULL
        AND (visibility IN (SELECT value FROM json_each(?1))
            OR (?2 IS NOT NULL AND EXISTS (SELECT 1 FROM post_links WHERE post = posts.key AND actor = ?2 AND kind != 'quote')))
    UNION ALL
    SELECT published, key, 0 FROM activities
    WHERE in_outbox
        AND (visibility IN (SELECT value FROM json_each(?1)) OR ?2 IN (SELECT value FROM json_each(recipients)))";

pub fn outbox_size(db: &Db, clearance: Clearance) -> Result<u64> {
    db.count(
        &format!("SELECT count(*) FROM ({OUTBOX})"),
        (Json(clearance.visibilities), clearance.actor),
    )
}

/// Newest first.
pub fn outbox(db: &Db, clearance: Clearance, slice: Slice) -> Result<Vec<OutboxEntry>> {
    let sql = format!("{OUTBOX} ORDER BY 1 DESC, 2 DESC LIMIT ?3 OFFSET ?4");
    db.all(
        &sql,
        (Json(clearance.visibilities), clearance.actor, slice.limit, slice.offset),
        |row| {
            Ok(if row.get(2)? {
                OutboxEntry::Post(row.get(1)?)
            } else {
                OutboxEntry::Activity(row.get(1)?)
            })
        },
    )
}
