//! Which blob is served at which path.

use std::collections::HashSet;

use rusqlite::Row;

use super::columns::{Queries, RowExt};
use super::posts::PostKey;
use super::{Db, Result};
use crate::content::{Digest, ServedFile};

/// Stands in the `post` column of the files that belong to no post.
const SITE: PostKey = PostKey(0);

const COLUMNS: &str = "files.path, blob, size, media_type";

fn from_row(row: &Row) -> rusqlite::Result<ServedFile> {
    Ok(ServedFile {
        path: row.get(0)?,
        blob: row.get(1)?,
        size: row.count(2)?,
        media_type: row.get(3)?,
    })
}

/// The file at `path`, unless only a scheduled post has it. A private post's files have secret paths.
pub fn at(db: &Db, path: &str) -> Result<Option<ServedFile>> {
    let sql = format!(
        "SELECT {COLUMNS} FROM files LEFT JOIN posts ON posts.key = post
        WHERE files.path = ? AND (post = 0 OR state = 'live') ORDER BY post"
    );
    db.one(&sql, [path], from_row)
}

/// The files that anyone may see, each path once.
pub fn open(db: &Db) -> Result<Vec<ServedFile>> {
    let sql = format!(
        "SELECT {COLUMNS}, min(post) FROM files LEFT JOIN posts ON posts.key = post
        WHERE post = 0 OR (state = 'live' AND visibility IN ('public', 'unlisted')) GROUP BY files.path"
    );
    db.all(&sql, [], from_row)
}

pub fn of_post(db: &Db, post: PostKey) -> Result<Vec<ServedFile>> {
    db.all(&format!("SELECT {COLUMNS} FROM files WHERE post = ? ORDER BY path"), [post], from_row)
}

/// The posts for which `path` is served.
pub fn holders(db: &Db, path: &str) -> Result<Vec<PostKey>> {
    db.column("SELECT post FROM files WHERE path = ?", [path])
}

/// The files that belong to no post, by path.
pub fn of_site(db: &Db) -> Result<Vec<ServedFile>> {
    of_post(db, SITE)
}

pub fn replace_for_post(db: &Db, post: PostKey, files: &[ServedFile]) -> Result<()> {
    db.run("DELETE FROM files WHERE post = ?", [post])?;
    for file in files {
        let row = (&file.path, post, file.blob, file.size.cast_signed(), &file.media_type);
        db.run("INSERT OR IGNORE INTO files VALUES (?, ?, ?, ?, ?)", row)?;
    }
    Ok(())
}

pub fn replace_for_site(db: &Db, files: &[ServedFile]) -> Result<()> {
    replace_for_post(db, SITE, files)
}

pub fn used_blobs(db: &Db) -> Result<HashSet<Digest>> {
    Ok(db.column("SELECT blob FROM files", [])?.into_iter().collect())
}
