//! Other people's posts and our own replies: storing them, and their place in a thread.

use jiff::Timestamp;
use rusqlite::{Row, params};
use serde::{Deserialize, Serialize};

use super::actors::{Person, optional_person_at};
use super::changes::{self, Topic};
use super::columns::{Json, Name, Queries, RowExt, Time};
use super::posts::PostKey;
use super::{Db, Result};
use crate::config::CommentPolicy;
use crate::vocab::{RemoteNote, Visibility};

/// Also the number by which the owner names a comment.
pub type NoteKey = i64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Moderation {
    /// From a stranger.
    Unknown,
    /// From a follower, someone followed or someone once approved.
    Known,
    /// Holds a filtered word.
    Filtered,
    Approved,
    Hidden,
}

impl Moderation {
    /// The states in which an open reply is shown.
    pub fn shown_under(policy: CommentPolicy) -> &'static [Self] {
        match policy {
            CommentPolicy::All => &[Self::Approved, Self::Known, Self::Unknown],
            CommentPolicy::Known => &[Self::Approved, Self::Known],
            CommentPolicy::Approved => &[Self::Approved],
            CommentPolicy::None => &[],
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Note {
    pub key: NoteKey,
    /// `None` for the blog's own reply.
    pub author: Option<Person>,
    pub placement: Placement,
    pub content: RemoteNote,
}

/// What we make of a note, as opposed to what it says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placement {
    /// The post at the root of its thread.
    pub post: Option<PostKey>,
    pub quoted_post: Option<PostKey>,
    pub visibility: Visibility,
    pub moderation: Moderation,
    pub published: Timestamp,
    /// `None` keeps it for good.
    pub expires: Option<Timestamp>,
}

impl Placement {
    fn record_change(&self, db: &Db) -> Result<()> {
        let mut posts = self.post.into_iter().chain(self.quoted_post);
        posts.try_for_each(|post| changes::record(db, Topic::Post(post)))
    }
}

/// What [`from_row`] reads, from `open_notes` or from [`WITH_AUTHORS`].
pub(super) const COLUMNS: &str =
    "key, handle, profile, post, quoted_post, visibility, moderation, published, expires, content";
pub(super) const WITH_AUTHORS: &str = "notes LEFT JOIN actors ON actors.id = notes.actor";

pub(super) fn from_row(row: &Row) -> rusqlite::Result<Note> {
    let placement = Placement {
        post: row.get(3)?,
        quoted_post: row.get(4)?,
        visibility: row.name(5)?,
        moderation: row.name(6)?,
        published: row.time(7)?,
        expires: row.optional_time(8)?,
    };
    Ok(Note {
        key: row.get(0)?,
        author: optional_person_at(row, 1)?,
        placement,
        content: row.json(9)?,
    })
}

/// Whatever its visibility: for the owner and for handlers, never for a page.
pub fn by_id(db: &Db, id: &str) -> Result<Option<Note>> {
    db.one(&format!("SELECT {COLUMNS} FROM {WITH_AUTHORS} WHERE notes.id = ?"), [id], from_row)
}

pub fn by_key(db: &Db, key: NoteKey) -> Result<Option<Note>> {
    db.one(&format!("SELECT {COLUMNS} FROM {WITH_AUTHORS} WHERE key = ?"), [key], from_row)
}

/// By its id or by the address of its page.
pub fn by_url(db: &Db, url: &str) -> Result<Option<Note>> {
    let sql = format!("SELECT {COLUMNS} FROM {WITH_AUTHORS} WHERE content ->> 'url' = ?");
    if let Some(note) = by_id(db, url)? {
        return Ok(Some(note));
    }
    // Anyone can claim another's page as a note's `url`.
    let claims = db.all(&sql, [url], from_row)?;
    Ok(claims.into_iter().find(|note| crate::vocab::same_origin(&note.content.id, url)))
}

/// The post at the root of the note's thread.
pub fn root_of(db: &Db, id: &str) -> Result<Option<PostKey>> {
    db.value("SELECT post FROM notes WHERE id = ? AND post IS NOT NULL", [id])
}

/// Stores a note, or replaces the one with its id. `actor` is `None` for our own.
pub fn save(
    db: &Db,
    actor: Option<&str>,
    content: &RemoteNote,
    placement: &Placement,
) -> Result<NoteKey> {
    let known: Option<NoteKey> = db.value("SELECT key FROM notes WHERE id = ?", [&content.id])?;
    let sql = if known.is_none() {
        "INSERT INTO notes VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, NULL)"
    } else {
        "UPDATE notes SET actor = ?2, in_reply_to = ?3, post = ?4, quoted_post = ?5, visibility = ?6,
            moderation = ?7, published = ?8, expires = ?9, content = ?10 WHERE id = ?1"
    };
    let Placement { post, quoted_post, visibility, moderation, published, expires } = *placement;
    db.run(
        sql,
        params![
            content.id,
            actor,
            content.in_reply_to,
            post,
            quoted_post,
            Name(visibility),
            Name(moderation),
            Time(published),
            expires.map(Time),
            Json(content),
        ],
    )?;
    let key = known.unwrap_or_else(|| db.last_insert_rowid());
    placement.record_change(db)?;
    if let Some(post) = post {
        adopt_replies(db, &content.id, post)?;
    }
    Ok(key)
}

/// Moves the replies that came before their parent into its thread.
fn adopt_replies(db: &Db, parent: &str, post: PostKey) -> Result<()> {
    let mut parents = vec![parent.to_owned()];
    while let Some(parent) = parents.pop() {
        let orphans = db.column::<String>(
            "SELECT id FROM notes WHERE in_reply_to = ? AND post IS NULL",
            [&parent],
        )?;
        for orphan in &orphans {
            db.run("UPDATE notes SET post = ?, expires = NULL WHERE id = ?", (post, orphan))?;
        }
        parents.extend(orphans);
    }
    Ok(())
}

pub fn remove(db: &Db, note: &Note) -> Result<()> {
    db.run("DELETE FROM notes WHERE key = ?", [note.key])?;
    note.placement.record_change(db)
}

pub fn moderate(db: &Db, note: &Note, moderation: Moderation) -> Result<()> {
    let sql = "UPDATE notes SET former_moderation = moderation, moderation = ?1 WHERE key = ?2 AND moderation != ?1";
    db.run(sql, (Name(moderation), note.key))?;
    note.placement.record_change(db)
}

/// Gives a hidden note the state that it had before.
pub fn unhide(db: &Db, note: &Note) -> Result<()> {
    db.run(
        "UPDATE notes SET moderation = former_moderation WHERE key = ? AND moderation = 'hidden'",
        [note.key],
    )?;
    note.placement.record_change(db)
}

/// Takes the note away from under the post that it quotes.
pub fn unquote(db: &Db, note: &Note) -> Result<()> {
    db.run("UPDATE notes SET quoted_post = NULL WHERE key = ?", [note.key])?;
    note.placement.record_change(db)
}

/// Lets through what `actor` wrote while still a stranger.
pub fn mark_known(db: &Db, actor: &str) -> Result<()> {
    if db.run(
        "UPDATE notes SET moderation = 'known' WHERE actor = ? AND moderation = 'unknown'",
        [actor],
    )? > 0
    {
        changes::record_actor(db, actor)?;
    }
    Ok(())
}

/// The inboxes of everyone who replied to the post, quoted it, reacted to it or voted in it.
pub fn inboxes_of_participants(db: &Db, post: PostKey) -> Result<Vec<String>> {
    let sql = "SELECT DISTINCT inbox FROM actors WHERE NOT is_blocked AND id IN (
        SELECT actor FROM notes WHERE post = ?1
        UNION SELECT actor FROM notes WHERE quoted_post = ?1
        UNION SELECT actor FROM quote_stamps WHERE post = ?1
        UNION SELECT actor FROM reactions WHERE post = ?1
        UNION SELECT actor FROM votes WHERE post = ?1)";
    db.column(sql, [post])
}
