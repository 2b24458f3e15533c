//! Blocked actors and domains. A block hides and never deletes, so that lifting it restores.

use std::collections::HashSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::actors::domain_of;
use super::changes::{self, Topic};
use super::columns::{Name, Queries, RowExt, Time};
use super::{Db, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BlockKind {
    Actor,
    Domain,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Block {
    /// An actor's id, or a domain in lower-case ASCII.
    pub target: String,
    pub kind: BlockKind,
    pub comment: String,
    pub since: Timestamp,
}

/// A domain and each of its parents.
pub fn with_parents(domain: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(domain), |domain| Some(domain.split_once('.')?.1))
}

/// Whether `url` is a blocked actor, or is on a blocked domain or one of its subdomains.
pub fn covers(db: &Db, url: &str) -> Result<bool> {
    let domain = domain_of(url);
    for target in with_parents(&domain).chain([url]) {
        if db.exists("SELECT 1 FROM blocks WHERE target = ?", [target])? {
            return Ok(true);
        }
    }
    Ok(false)
}

pub fn targets(db: &Db) -> Result<HashSet<String>> {
    Ok(db.column("SELECT target FROM blocks", [])?.into_iter().collect())
}

pub fn list(db: &Db) -> Result<Vec<Block>> {
    db.all("SELECT target, kind, comment, since FROM blocks ORDER BY kind, target", [], |row| {
        Ok(Block {
            target: row.get(0)?,
            kind: row.name(1)?,
            comment: row.get(2)?,
            since: row.time(3)?,
        })
    })
}

/// Gives the number of blocks that are new.
pub fn add(db: &Db, blocks: &[Block]) -> Result<usize> {
    let mut added = 0;
    for block in blocks {
        let row = (&block.target, Name(block.kind), &block.comment, Time(block.since));
        added += db.run("INSERT OR IGNORE INTO blocks VALUES (?, ?, ?, ?)", row)?;
    }
    mark_actors(db)?;
    Ok(added)
}

/// Gives `false` when there was no such block.
pub fn remove(db: &Db, target: &str) -> Result<bool> {
    let removed = db.run("DELETE FROM blocks WHERE target = ?", [target])?;
    mark_actors(db)?;
    Ok(removed > 0)
}

fn mark_actors(db: &Db) -> Result<()> {
    let targets = targets(db)?;
    let sql = "SELECT id, domain, is_blocked FROM actors";
    for (id, domain, was_blocked) in
        db.all::<(String, String, bool)>(sql, [], |row| row.try_into())?
    {
        let is_blocked =
            with_parents(&domain).chain([id.as_str()]).any(|target| targets.contains(target));
        if is_blocked != was_blocked {
            db.run("UPDATE actors SET is_blocked = ? WHERE id = ?", (is_blocked, id))?;
        }
    }
    changes::record(db, Topic::Site)
}
