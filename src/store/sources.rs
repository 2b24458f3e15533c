//! The files and templates of the last publish.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::columns::Queries;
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
        if stored != Some(&(file.stamp, file.digest)) {
            let sql = "INSERT OR REPLACE INTO source_files VALUES (?, ?, ?)";
            db.run(sql, (name, file.digest, file.stamp))?;
        }
    }
    if kept < before.len() {
        for name in before.keys().filter(|name| !tree.files.contains_key(*name)) {
            db.run("DELETE FROM source_files WHERE name = ?", [name])?;
        }
    }
    Ok(())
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
