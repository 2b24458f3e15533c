//! Other people's accounts, as last fetched.

use jiff::Timestamp;
use rusqlite::{Row, params};

use super::changes::{self, Topic};
use super::columns::{Json, Queries, RowExt, Time};
use super::{Db, Result, blocks, servers};
use crate::vocab::{RemoteActor, web_url};

/// An account with what we know of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Person {
    pub actor: RemoteActor,
    /// `user@host`, once WebFinger has led back to the actor.
    pub handle: Option<String>,
}

impl Person {
    /// The page for people.
    pub fn link(&self) -> &str {
        self.actor.url.as_deref().unwrap_or(&self.actor.id)
    }

    /// `@user@host` when that is proven, else the actor's id.
    pub fn address(&self) -> String {
        self.handle.as_ref().map_or_else(|| self.actor.id.clone(), |handle| format!("@{handle}"))
    }

    pub fn name(&self) -> String {
        self.actor.name.clone().unwrap_or_else(|| domain_of(&self.actor.id))
    }
}

/// Reads `handle, profile` from `index` on.
pub(super) fn person_at(row: &Row, index: usize) -> rusqlite::Result<Person> {
    Ok(Person { handle: row.get(index)?, actor: row.json(index + 1)? })
}

/// As [`person_at`], after an outer join.
pub(super) fn optional_person_at(row: &Row, index: usize) -> rusqlite::Result<Option<Person>> {
    let handle = row.get(index)?;
    Ok(row.optional_json(index + 1)?.map(|actor| Person { actor, handle }))
}

/// The host of a URL, without its port or a final dot.
pub fn domain_of(url: &str) -> String {
    let host = web_url(url).and_then(|url| Some(url.host_str()?.trim_end_matches('.').to_owned()));
    host.unwrap_or_default()
}

pub fn get(db: &Db, id: &str) -> Result<Option<Person>> {
    db.one("SELECT handle, profile FROM actors WHERE id = ?", [id], |row| person_at(row, 0))
}

/// By its id or by the address of its page, which is always on the same server.
pub fn by_url(db: &Db, url: &str) -> Result<Option<Person>> {
    let sql = "SELECT handle, profile FROM actors WHERE id = ?1 OR profile ->> 'url' = ?1 ORDER BY id != ?1";
    db.one(sql, [url], |row| person_at(row, 0))
}

pub fn by_handle(db: &Db, handle: &str) -> Result<Option<Person>> {
    let sql =
        "SELECT handle, profile FROM actors WHERE handle = ? COLLATE NOCASE ORDER BY fetched DESC";
    db.one(sql, [handle], |row| person_at(row, 0))
}

/// The blocked actors that claim a handle. A blocked one is never asked to prove it.
pub fn blocked_as(db: &Db, handle: &str) -> Result<Vec<String>> {
    db.column("SELECT id FROM actors WHERE is_blocked AND profile ->> 'claimed_handle' = ? COLLATE NOCASE", [handle])
}

/// The inboxes of everyone we know, and who so may have our key.
pub fn inboxes(db: &Db) -> Result<Vec<String>> {
    db.column("SELECT DISTINCT inbox FROM actors WHERE NOT is_blocked", [])
}

pub fn fetched_at(db: &Db, id: &str) -> Result<Option<Timestamp>> {
    db.optional_time("SELECT fetched FROM actors WHERE id = ?", [id])
}

/// Stores the actor. Gives `true` when it claims a handle that has not been checked.
pub fn save(db: &Db, actor: &RemoteActor, now: Timestamp) -> Result<bool> {
    let before = get(db, &actor.id)?;
    let is_same_claim =
        before.as_ref().is_some_and(|old| old.actor.claimed_handle == actor.claimed_handle);
    let handle = before.as_ref().and_then(|old| old.handle.as_ref()).filter(|_| is_same_claim);
    let sql = "INSERT INTO actors (id, domain, inbox, server, handle, is_blocked, is_suspended, has_moved, fetched, profile)
        VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)
        ON CONFLICT DO UPDATE SET inbox = ?3, server = ?4, handle = ?5, is_suspended = ?7, has_moved = ?8,
            fetched = ?9, profile = ?10";
    let inbox = actor.nearest_inbox();
    db.run(
        sql,
        params![
            actor.id,
            domain_of(&actor.id),
            inbox,
            servers::name_of(inbox),
            handle,
            blocks::covers(db, &actor.id)?,
            actor.suspended,
            actor.moved_to.is_some(),
            Time(now),
            Json(actor),
        ],
    )?;
    if before.as_ref().is_some_and(|old| old.actor != *actor) {
        changes::record_actor(db, &actor.id)?;
    }
    // A suspended follower is not counted.
    if before.as_ref().is_some_and(|old| old.actor.suspended != actor.suspended) {
        changes::record(db, Topic::Account)?;
    }
    Ok(handle.is_none() && actor.claimed_handle.is_some())
}

pub fn set_handle(db: &Db, id: &str, handle: &str) -> Result<()> {
    db.run("UPDATE actors SET handle = ? WHERE id = ?", [handle, id])?;
    changes::record_actor(db, id)
}

/// Whether `comments.show = "known"` lets the actor's replies through at once.
pub fn is_known(db: &Db, id: &str) -> Result<bool> {
    let sql = "SELECT 1 FROM actors WHERE id = ?1 AND is_trusted
        UNION ALL SELECT 1 FROM followers WHERE actor = ?1 AND state != 'pending'
        UNION ALL SELECT 1 FROM following WHERE actor = ?1";
    db.exists(sql, [id])
}

/// Remembers that the owner approved a comment of this actor's.
pub fn trust(db: &Db, id: &str) -> Result<()> {
    db.run("UPDATE actors SET is_trusted = 1 WHERE id = ?", [id]).map(drop)
}

/// Removes the account with its follow, comments, reactions and stored activities.
pub fn remove(db: &Db, id: &str) -> Result<()> {
    changes::record_actor(db, id)?;
    changes::record(db, Topic::Account)?;
    db.run("DELETE FROM received WHERE actor = ?", [id])?;
    db.run("DELETE FROM actors WHERE id = ?", [id]).map(drop)
}

/// The actors whose own inbox, or shared one, is `inbox`.
pub fn served_by(db: &Db, inbox: &str) -> Result<Vec<String>> {
    let sql =
        "SELECT id FROM actors WHERE server = ?1 AND (inbox = ?2 OR profile ->> 'inbox' = ?2)";
    db.column(sql, (servers::name_of(inbox), inbox))
}
