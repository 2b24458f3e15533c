//! The replies and quotes under a post. Everything here reads `open_notes`, so nothing private can come out.

use super::columns::{Json, Queries};
use super::notes::{COLUMNS, Moderation, Note, NoteKey, from_row};
use super::posts::PostKey;
use super::{Db, Result, Slice};
use crate::config::CommentPolicy;

/// A reply's place in its thread.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Branch {
    pub key: NoteKey,
    pub id: String,
    pub in_reply_to: Option<String>,
}

/// Takes the shown states, as JSON, in `?2`.
const IS_SHOWN: &str = "moderation IN (SELECT value FROM json_each(?2))";

fn shown(policy: CommentPolicy) -> Json<&'static [Moderation]> {
    Json(Moderation::shown_under(policy))
}

/// Every shown reply in the post's thread, oldest first.
pub fn branches(db: &Db, post: PostKey, policy: CommentPolicy) -> Result<Vec<Branch>> {
    let sql = format!(
        "SELECT key, id, in_reply_to FROM open_notes WHERE post = ?1 AND {IS_SHOWN} ORDER BY published, key"
    );
    db.all(&sql, (post, shown(policy)), |row| {
        Ok(Branch { key: row.get(0)?, id: row.get(1)?, in_reply_to: row.get(2)? })
    })
}

/// The note behind one of the [`branches`].
pub fn note(db: &Db, key: NoteKey) -> Result<Option<Note>> {
    db.one(&format!("SELECT {COLUMNS} FROM open_notes WHERE key = ?"), [key], from_row)
}

/// The shown quotes of a post, newest first.
pub fn quotes(db: &Db, post: PostKey, policy: CommentPolicy, slice: Slice) -> Result<Vec<Note>> {
    let sql = format!(
        "SELECT {COLUMNS} FROM open_notes WHERE quoted_post = ?1 AND {IS_SHOWN}
        ORDER BY published DESC LIMIT ?3 OFFSET ?4"
    );
    db.all(&sql, (post, shown(policy), slice.limit, slice.offset), from_row)
}

/// Other people's open replies and quotes, shown or not, that are older than `before`; newest first.
pub fn comments(
    db: &Db,
    post: Option<PostKey>,
    before: NoteKey,
    slice: Slice,
) -> Result<Vec<Note>> {
    let sql = format!(
        "SELECT {COLUMNS} FROM open_notes WHERE key < ?2 AND actor IS NOT NULL
        AND coalesce(post, quoted_post) = coalesce(?1, post, quoted_post) ORDER BY key DESC LIMIT ?3 OFFSET ?4"
    );
    db.all(&sql, (post, before, slice.limit, slice.offset), from_row)
}
