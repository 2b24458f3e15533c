//! The files and templates of the last publish.

use std::collections::{BTreeMap, HashMap, HashSet};

use jiff::Timestamp;

use super::columns::{Queries, Time};
use super::{Db, Result};
use crate::content::{Digest, Tree};

/// Each file's name with its stamp and digest.
pub type Manifest = HashMap<String, (i64, Digest)>;

/// The author's templates by name.
pub type Templates = BTreeMap<String, String>;

pub fn manifest(db: &Db) -> Result<Manifest> {
    let sql = "SELECT name, stamp, digest FROM source_files";
    let rows = db.all(sql, [], |row| Ok((row.get(0)?, (row.get(1)?, row.get(2)?))))?;
    Ok(rows.into_iter().collect())
}

pub fn digests(db: &Db) -> Result<HashSet<Digest>> {
    Ok(db.column("SELECT digest FROM source_files", [])?.into_iter().collect())
}

/// Turns the stored manifest, `before`, into that of `tree`.
pub fn update_manifest(db: &Db, before: &Manifest, tree: &Tree) -> Result<()> {
    let mut kept = 0;
    for (name, file) in &tree.files {
        let stored = before.get(name);
        kept += usize::from(stored.is_some());
        let former = stored.map(|(_, digest)| *digest);
        if former != Some(file.digest) && !before.is_empty() {
            retire(db, name, former.unwrap_or_default())?;
        }
        if stored != Some(&(file.stamp, file.digest)) {
            let sql = "INSERT OR REPLACE INTO source_files VALUES (?, ?, ?)";
            db.run(sql, (name, file.digest, file.stamp))?;
        }
    }
    if kept < before.len() {
        for (name, (_, digest)) in before.iter().filter(|(name, _)| !tree.files.contains_key(*name))
        {
            retire(db, name, *digest)?;
            db.run("DELETE FROM source_files WHERE name = ?", [name])?;
        }
    }
    Ok(())
}

/// Orders the changes to the sources. It is a time, so that it still compares after a restore.
pub type Revision = i64;

/// The latest change since the first publish, or 0.
pub fn revision(db: &Db) -> Result<Revision> {
    Ok(db.value("SELECT coalesce(max(revision), 0) FROM former_sources", [])?.unwrap_or(0))
}

/// Records that the file `name` no longer has this content.
pub fn retire(db: &Db, name: &str, digest: Digest) -> Result<()> {
    let sql = "INSERT OR REPLACE INTO former_sources VALUES (?, ?, max(?, ? + 1))";
    db.run(sql, (name, digest, Time(Timestamp::now()), revision(db)?)).map(drop)
}

/// Whether the file `name` once had this content, and a publish replaced it.
pub fn is_retired(db: &Db, name: &str, digest: Digest) -> Result<bool> {
    db.exists("SELECT 1 FROM former_sources WHERE name = ? AND digest = ?", (name, digest))
}

/// The files that were added, edited or removed after `revision`.
pub fn changed_since(db: &Db, revision: Revision) -> Result<Vec<String>> {
    db.column("SELECT DISTINCT name FROM former_sources WHERE revision > ?", [revision])
}

pub fn templates(db: &Db) -> Result<Templates> {
    let rows = db.all("SELECT name, source FROM templates", [], |row| row.try_into())?;
    Ok(rows.into_iter().collect())
}

pub fn replace_templates(db: &Db, templates: &Templates) -> Result<()> {
    db.run("DELETE FROM templates", [])?;
    templates
        .iter()
        .try_for_each(|template| db.run("INSERT INTO templates VALUES (?, ?)", template).map(drop))
}
