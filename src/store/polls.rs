//! The votes in our polls, and when to tell others of them.

use std::collections::HashMap;

use jiff::Timestamp;

use super::changes::{self, Topic};
use super::columns::{Json, Queries, RowExt, Time};
use super::posts::PostKey;
use super::{Db, Result};
use crate::content::Poll;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tally {
    /// In the order of the poll's options.
    pub votes: Vec<u64>,
    pub voters: u64,
}

/// Follows an edit of the post. Other options start the vote afresh, as they do on Mastodon.
pub fn sync(db: &Db, post: PostKey, poll: Option<&Poll>, now: Timestamp) -> Result<()> {
    let choices = poll.map(|poll| Json((&poll.options, poll.multiple)));
    db.run("DELETE FROM polls WHERE post = ? AND choices IS NOT ?", (post, &choices))?;
    let Some(poll) = poll else { return Ok(()) };
    let sql = "INSERT INTO polls (post, choices, ends, is_closed) VALUES (?1, ?2, ?3, ?4)
        ON CONFLICT DO UPDATE SET ends = ?3, is_closed = is_closed AND ?4";
    let has_ended = poll.ends.is_some_and(|ends| ends <= now);
    db.run(sql, (post, choices, poll.ends.map(Time), has_ended)).map(drop)
}

pub fn has_voted(db: &Db, post: PostKey, actor: &str) -> Result<bool> {
    db.exists("SELECT 1 FROM votes WHERE post = ? AND actor = ?", (post, actor))
}

/// Counts the vote, once, and has a tally sent by `tally_due` at the latest.
pub fn vote(db: &Db, post: PostKey, actor: &str, choice: &str, tally_due: Timestamp) -> Result<()> {
    if db.run("INSERT OR IGNORE INTO votes VALUES (?, ?, ?)", (post, actor, choice))? == 0 {
        return Ok(());
    }
    db.run(
        "UPDATE polls SET tally_due = coalesce(tally_due, ?) WHERE post = ?",
        (Time(tally_due), post),
    )?;
    changes::record(db, Topic::Post(post))
}

pub fn tally(db: &Db, post: PostKey, poll: &Poll) -> Result<Tally> {
    let votes = "FROM votes JOIN actors ON actors.id = actor
        WHERE post = ? AND NOT (is_blocked OR is_suspended)";
    let sql = format!("SELECT choice, count(*) {votes} GROUP BY choice");
    let counts = db.all(&sql, [post], |row| Ok((row.get::<_, String>(0)?, row.count(1)?)))?;
    let counts: HashMap<_, _> = counts.into_iter().collect();
    Ok(Tally {
        votes: poll.options.iter().map(|option| counts.get(option).copied().unwrap_or(0)).collect(),
        voters: db.count(&format!("SELECT count(DISTINCT actor) {votes}"), [post])?,
    })
}

/// The polls that have new votes to tell, or have just ended.
pub fn due(db: &Db, now: Timestamp) -> Result<Vec<PostKey>> {
    db.column(
        "SELECT post FROM polls WHERE tally_due <= ?1 OR (ends <= ?1 AND NOT is_closed)",
        [Time(now)],
    )
}

pub fn mark_told(db: &Db, post: PostKey, now: Timestamp) -> Result<()> {
    let sql =
        "UPDATE polls SET tally_due = NULL, is_closed = coalesce(ends <= ?, 0) WHERE post = ?";
    db.run(sql, (Time(now), post))?;
    changes::record(db, Topic::Post(post))
}
