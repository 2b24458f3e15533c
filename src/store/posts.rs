//! Our posts and pages, with their bodies, paths and tombstones.

use jiff::Timestamp;
use rusqlite::types::{Assign, FromSql, FromSqlResult, ValueRef};
use rusqlite::{Row, ToSql, params};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::columns::{Json, Name, Queries, RowExt, Time};
use super::{Db, Result};
use crate::config::{CommentPolicy, Settings};
use crate::content::{Dependencies, Details, Digest, Meta};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PostKey(pub(super) i64);

impl PostKey {
    /// The key of a post that has no row yet.
    pub const UNSAVED: Self = Self(0);
}

impl ToSql for PostKey {
    fn to_sql(&self, column: Assign) -> rusqlite::Result<()> {
        self.0.to_sql(column)
    }
}

impl FromSql for PostKey {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        value.as_i64().map(Self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PostState {
    Scheduled,
    Live,
    Deleted,
}

/// Who hears of a post's edits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Reach {
    /// Never pushed: only the servers that interacted with it.
    Archive,
    /// Its whole audience.
    Pushed,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Post {
    pub key: PostKey,
    pub uid: String,
    /// Relative to the content folder. `None` for a post made through the client API.
    pub file: Option<String>,
    pub path: String,
    pub state: PostState,
    /// Its ActivityStreams type, or `None` when it is not federated.
    pub object_type: Option<String>,
    pub reach: Reach,
    /// The date that pages show.
    pub date: Timestamp,
    /// Frozen once the post is live.
    pub published: Timestamp,
    /// When followers were last told of an edit.
    pub edited: Option<Timestamp>,
    pub meta: Meta,
}

impl Post {
    /// The one rule for pages, `build` and unsigned fetches: whether anyone may see it.
    pub fn is_open(&self) -> bool {
        self.state == PostState::Live && self.meta.visibility.is_open()
    }

    /// Whether it may be offered to someone who does not have its address.
    pub fn is_public(&self) -> bool {
        self.is_open() && self.meta.visibility == crate::vocab::Visibility::Public
    }

    /// The one rule for the home page, tags, feeds and search.
    pub fn is_listed(&self) -> bool {
        let is_client_reply = self.file.is_none() && self.meta.in_reply_to.is_some();
        self.is_public() && !self.meta.page && !is_client_reply && !self.is_collection()
    }

    /// Whether it is a collection that a client made, for Add and Remove to change.
    pub fn is_collection(&self) -> bool {
        matches!(self.object_type.as_deref(), Some("Collection" | "OrderedCollection"))
    }

    /// Whether it has an ActivityStreams object now.
    pub fn is_federated(&self) -> bool {
        self.state == PostState::Live && self.object_type.is_some()
    }

    pub fn comment_policy(&self, settings: &Settings) -> CommentPolicy {
        self.meta.comments.unwrap_or(settings.comments.show)
    }

    /// `now`, or a second after the last version: servers ignore an edit that is not later.
    pub fn next_edit_time(&self, now: Timestamp) -> Timestamp {
        let last = self.edited.unwrap_or(self.published).max(self.published);
        Timestamp::from_second(now.as_second().max(last.as_second() + 1)).unwrap_or(now)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Body {
    pub details: Details,
    /// The object as a client submitted it, for a post that has no file.
    pub document: Option<Value>,
    pub html: String,
}

/// What a post was made from, for the next publish to compare.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Provenance {
    /// Of the file's bytes.
    pub file: Digest,
    pub all: Digest,
    pub news: Digest,
    pub body: Digest,
    pub embedded: Digest,
    /// The version that made `embedded`. Only its own digests compare.
    pub renderer: u32,
    pub dependencies: Dependencies,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tombstone {
    pub former_type: String,
    pub deleted: Timestamp,
    pub was_open: bool,
}

/// What [`from_row`] reads; further columns start at [`COLUMN_COUNT`].
pub(super) const COLUMNS: &str = "posts.key, posts.uid, posts.file, posts.path, posts.state,
    posts.object_type, posts.reach, posts.date, posts.published, posts.edited, posts.meta";
pub(super) const COLUMN_COUNT: usize = 11;

pub(super) fn from_row(row: &Row) -> rusqlite::Result<Post> {
    Ok(Post {
        key: row.get(0)?,
        uid: row.get(1)?,
        file: row.get(2)?,
        path: row.get(3)?,
        state: row.name(4)?,
        object_type: row.get(5)?,
        reach: row.name(6)?,
        date: row.time(7)?,
        published: row.time(8)?,
        edited: row.optional_time(9)?,
        meta: row.json(10)?,
    })
}

fn select(db: &Db, condition: &str, params: impl rusqlite::Params) -> Result<Vec<Post>> {
    db.all(&format!("SELECT {COLUMNS} FROM posts WHERE {condition}"), params, from_row)
}

pub fn by_key(db: &Db, key: PostKey) -> Result<Option<Post>> {
    Ok(select(db, "key = ?", [key])?.pop())
}

pub fn by_uid(db: &Db, uid: &str) -> Result<Option<Post>> {
    Ok(select(db, "uid = ?", [uid])?.pop())
}

pub fn by_file(db: &Db, file: &str) -> Result<Option<Post>> {
    Ok(select(db, "file = ? AND state != 'deleted'", [file])?.pop())
}

/// The post that is, or once was, at `path`.
pub fn by_path(db: &Db, path: &str) -> Result<Option<Post>> {
    Ok(select(db, "key = (SELECT post FROM post_paths WHERE path = ?)", [path])?.pop())
}

/// The live posts that translate `file`.
pub fn translations(db: &Db, file: &str) -> Result<Vec<Post>> {
    select(db, "original = ? AND state = 'live' ORDER BY file", [file])
}

/// The pinned posts that anyone may see, newest first.
pub fn pinned(db: &Db) -> Result<Vec<Post>> {
    let mut posts = select(db, "is_pinned ORDER BY date DESC", [])?;
    posts.retain(Post::is_open);
    Ok(posts)
}

/// The scheduled posts whose time has come, oldest first.
pub fn due(db: &Db, now: Timestamp) -> Result<Vec<Post>> {
    select(db, "state = 'scheduled' AND date <= ? ORDER BY date", [Time(now)])
}

/// The key of every post and page that is not deleted, whatever its visibility.
pub fn keys(db: &Db) -> Result<Vec<PostKey>> {
    db.column("SELECT key FROM posts WHERE state != 'deleted' ORDER BY key", [])
}

/// Every post that came from a file and is not deleted.
pub fn ledger(db: &Db) -> Result<Vec<(Post, Provenance)>> {
    let sql = format!(
        "SELECT {COLUMNS}, provenance FROM posts WHERE file IS NOT NULL AND state != 'deleted'"
    );
    db.all(&sql, [], |row| Ok((from_row(row)?, row.json(COLUMN_COUNT)?)))
}

/// Counts posts: not pages, nor a client's replies, votes, uploads and messages.
pub fn count(db: &Db, state: PostState) -> Result<u64> {
    db.count("SELECT count(*) FROM posts WHERE state = ? AND NOT is_page AND (file IS NOT NULL OR is_listed)", [Name(state)])
}

/// Counts the posts that anyone may see.
pub fn count_open(db: &Db) -> Result<u64> {
    let sql = "SELECT count(*) FROM posts WHERE state = 'live' AND NOT is_page AND visibility IN ('public', 'unlisted')";
    db.count(sql, [])
}

/// Inserts or updates the post's row and claims its path. Its earlier paths go on to redirect.
/// Without `provenance` the stored one stays.
pub fn save(db: &Db, post: &mut Post, provenance: Option<&Provenance>) -> Result<()> {
    let is_new = post.key == PostKey::UNSAVED;
    let sql = if is_new {
        "INSERT INTO posts VALUES (nullif(?1, 0), ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16, ?17)"
    } else {
        "UPDATE posts SET uid = ?2, file = ?3, path = ?4, state = ?5, object_type = ?6, reach = ?7,
            date = ?8, published = ?9, edited = ?10, visibility = ?11, is_page = ?12, is_listed = ?13,
            is_pinned = ?14, original = ?15, meta = ?16, provenance = coalesce(?17, provenance)
        WHERE key = ?1"
    };
    let meta = &post.meta;
    db.run(
        sql,
        params![
            post.key,
            post.uid,
            post.file,
            post.path,
            Name(post.state),
            post.object_type,
            Name(post.reach),
            Time(post.date),
            Time(post.published),
            post.edited.map(Time),
            Name(meta.visibility),
            meta.page,
            post.is_listed(),
            meta.pinned,
            meta.translation_of,
            Json(meta),
            provenance.map(Json),
        ],
    )?;
    if is_new {
        post.key = PostKey(db.last_insert_rowid());
    }
    db.run("INSERT OR IGNORE INTO search_queue VALUES (?)", [post.key])?;
    match post.state {
        // A path that a scheduled post will take keeps its present answer until then.
        PostState::Scheduled | PostState::Deleted => Ok(()),
        PostState::Live => claim_paths(db, post),
    }
}

fn claim_paths(db: &Db, post: &Post) -> Result<()> {
    for path in std::iter::once(&post.path).chain(&post.meta.aliases) {
        if db.run("UPDATE post_paths SET post = ?2 WHERE path = ?1", (path, post.key))? == 0 {
            db.run("INSERT INTO post_paths VALUES (?, ?)", (path, post.key))?;
        }
    }
    Ok(())
}

/// Stores the body, and the tags that come with it. `source` is the markdown that it was made from.
pub fn save_body(db: &Db, post: &Post, body: &Body, source: &str) -> Result<()> {
    let row = (post.key, Json(&body.details), body.document.as_ref().map(Json), &body.html, source);
    db.run("DELETE FROM post_bodies WHERE post = ?", [post.key])?;
    db.run("INSERT INTO post_bodies VALUES (?, ?, ?, ?, ?)", row)?;
    db.run("DELETE FROM post_tags WHERE post = ?", [post.key])?;
    for tag in post.meta.tags.iter().chain(&body.details.hashtags) {
        db.run(
            "INSERT OR IGNORE INTO post_tags VALUES (?, ?, ?)",
            (post.key, &tag.slug, &tag.name),
        )?;
    }
    Ok(())
}

/// The body, with each mention that has been looked up linked to the real profile.
pub fn body(db: &Db, key: PostKey) -> Result<Body> {
    let sql = "SELECT details, document, html FROM post_bodies WHERE post = ?";
    let read = |row: &Row| {
        Ok(Body { details: row.json(0)?, document: row.optional_json(1)?, html: row.get(2)? })
    };
    let mut body = db.one(sql, [key], read)?.unwrap_or_default();
    if !body.details.mentions.is_empty() {
        body.html = super::links::link_mentions(db, key, body.html)?;
    }
    Ok(body)
}

pub fn source(db: &Db, key: PostKey) -> Result<String> {
    Ok(db.value("SELECT source FROM post_bodies WHERE post = ?", [key])?.unwrap_or_default())
}

/// Removes the content. The row stays, for its URLs to answer 410, and so do its comments.
pub fn mark_deleted(db: &Db, post: &mut Post) -> Result<()> {
    post.state = PostState::Deleted;
    post.meta = Meta { visibility: post.meta.visibility, page: post.meta.page, ..Meta::default() };
    save(db, post, None)?;
    for table in ["post_bodies", "post_tags", "files", "polls"] {
        db.run(&format!("DELETE FROM {table} WHERE post = ?"), [post.key])?;
    }
    Ok(())
}

/// Forgets a post that the public never saw.
pub fn remove(db: &Db, key: PostKey) -> Result<()> {
    db.run("DELETE FROM files WHERE post = ?", [key])?;
    db.run("DELETE FROM posts WHERE key = ?", [key]).map(drop)
}

/// Ends the post's present id for good.
pub fn bury(db: &Db, post: &Post, now: Timestamp) -> Result<()> {
    let Some(former_type) = &post.object_type else { return Ok(()) };
    let row = (&post.uid, former_type, Time(now), post.meta.visibility.is_open());
    db.run("INSERT OR IGNORE INTO tombstones VALUES (?, ?, ?, ?)", row).map(drop)
}

pub fn tombstone(db: &Db, uid: &str) -> Result<Option<Tombstone>> {
    db.one("SELECT former_type, deleted, was_open FROM tombstones WHERE uid = ?", [uid], |row| {
        Ok(Tombstone { former_type: row.get(0)?, deleted: row.time(1)?, was_open: row.get(2)? })
    })
}

/// Every path that redirects, with the path of the open post that it leads to.
pub fn redirects(db: &Db) -> Result<Vec<(String, String)>> {
    let sql = "SELECT post_paths.path, posts.path FROM post_paths JOIN posts ON posts.key = post
        WHERE post_paths.path != posts.path AND state = 'live' AND visibility IN ('public', 'unlisted')";
    db.all(sql, [], |row| row.try_into())
}
