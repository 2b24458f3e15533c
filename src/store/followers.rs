//! The people who follow the blog, or have asked to.

use jiff::Timestamp;
use rusqlite::Row;
use serde::{Deserialize, Serialize};

use super::actors::{Person, person_at};
use super::changes::{self, Topic};
use super::columns::{Name, Queries, RowExt, Time};
use super::{Db, Result, Slice};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FollowState {
    /// Waits for the owner.
    Pending,
    Accepted,
    /// Their server has been dead for months. They count again when it calls.
    Unreachable,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Follower {
    pub person: Person,
    /// The id of their latest Follow, which an Accept or a Reject must name.
    pub follow_id: String,
    pub state: FollowState,
    pub since: Timestamp,
}

const SELECT: &str = "SELECT handle, profile, follow_id, state, since FROM followers JOIN actors ON actors.id = actor";

fn from_row(row: &Row) -> rusqlite::Result<Follower> {
    Ok(Follower {
        person: person_at(row, 0)?,
        follow_id: row.get(2)?,
        state: row.name(3)?,
        since: row.time(4)?,
    })
}

pub fn get(db: &Db, actor: &str) -> Result<Option<Follower>> {
    db.one(&format!("{SELECT} WHERE actor = ?"), [actor], from_row)
}

/// Those in `state`, or all of them; newest first, and none that is blocked.
pub fn list(db: &Db, state: Option<FollowState>, slice: Slice) -> Result<Vec<Follower>> {
    let sql = format!(
        "{SELECT} WHERE state = coalesce(?, state) AND NOT is_blocked ORDER BY key DESC LIMIT ? OFFSET ?"
    );
    db.all(&sql, (state.map(Name), slice.limit, slice.offset), from_row)
}

pub fn save(
    db: &Db,
    actor: &str,
    follow_id: &str,
    state: FollowState,
    now: Timestamp,
) -> Result<()> {
    let sql = "INSERT INTO followers VALUES (NULL, ?1, ?2, ?3, ?4)
        ON CONFLICT DO UPDATE SET follow_id = ?2, state = ?3";
    db.run(sql, (actor, follow_id, Name(state), Time(now)))?;
    changes::record(db, Topic::Account)
}

pub fn remove(db: &Db, actor: &str) -> Result<()> {
    db.run("DELETE FROM followers WHERE actor = ?", [actor])?;
    changes::record(db, Topic::Account)
}

pub fn is_active(db: &Db, actor: &str) -> Result<bool> {
    db.exists("SELECT 1 FROM active_followers WHERE id = ?", [actor])
}

/// Whether `actor` has, since a time, taken back a Follow that `accepter` had accepted and not rejected.
pub fn has_left(db: &Db, actor: &str, accepter: &str, since: Timestamp) -> Result<bool> {
    let sql = "SELECT 1 FROM received CROSS JOIN activities ON activities.object = received.object
        WHERE received.actor = ? AND at >= ? AND type = 'Accept'
            AND CAST(activities.body AS TEXT) ->> 'actor' = ?
            AND NOT EXISTS (SELECT 1 FROM activities WHERE object = received.object AND type = 'Reject')";
    db.exists(sql, (actor, Time(since), accepter))
}

pub fn any(db: &Db) -> Result<bool> {
    db.exists("SELECT 1 FROM active_followers", [])
}

pub fn count(db: &Db) -> Result<u64> {
    db.count("SELECT count(*) FROM active_followers", [])
}

pub fn count_pending(db: &Db) -> Result<u64> {
    let sql = "SELECT count(*) FROM followers JOIN actors ON actors.id = actor WHERE state = 'pending' AND NOT is_blocked";
    db.count(sql, [])
}

/// Newest first.
pub fn ids(db: &Db, slice: Slice) -> Result<Vec<String>> {
    db.column(
        "SELECT id FROM active_followers ORDER BY key DESC LIMIT ? OFFSET ?",
        [slice.limit, slice.offset],
    )
}

/// The followers whose inbox is on `server`, with those who are suspended or unreachable for now.
pub fn ids_on(db: &Db, server: &str) -> Result<Vec<String>> {
    let sql = "SELECT id FROM followers JOIN actors ON actors.id = actor
        WHERE server = ? AND state != 'pending' AND NOT is_blocked ORDER BY id";
    db.column(sql, [server])
}

/// One inbox for each shared inbox, and one for each follower who has none.
pub fn inboxes(db: &Db) -> Result<Vec<String>> {
    db.column("SELECT DISTINCT inbox FROM active_followers WHERE NOT has_moved", [])
}

/// Moves every follower on `server`, or only those behind `inbox`, who is in the state `from`.
pub(super) fn change_state_on(
    db: &Db,
    server: &str,
    inbox: Option<&str>,
    from: FollowState,
    to: FollowState,
) -> Result<()> {
    let sql = "UPDATE followers SET state = ? WHERE state = ? 
        AND actor IN (SELECT id FROM actors WHERE server = ? AND inbox = coalesce(?, inbox))";
    if db.run(sql, (Name(to), Name(from), server, inbox))? > 0 {
        changes::record(db, Topic::Account)?;
    }
    Ok(())
}
