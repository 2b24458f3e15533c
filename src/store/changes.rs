//! Tells a server, in this process or another, which cached responses a commit outdated.

use std::time::Duration;

use super::columns::Queries;
use super::posts::PostKey;
use super::{Db, Result};

/// A server trusts its cache for this long between looks at the database. A command that waits this
/// long after its commit therefore knows that the next request sees the result.
pub const CACHE_LEASE: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topic {
    /// Everything: settings, templates, posts.
    Site,
    /// Followers, following and the outbox.
    Account,
    /// The comments, reactions and votes of one post.
    Post(PostKey),
}

impl Topic {
    fn number(self) -> i64 {
        match self {
            Self::Site => 0,
            Self::Account => -1,
            Self::Post(key) => key.0,
        }
    }

    fn from_number(number: i64) -> Self {
        match number {
            0 => Self::Site,
            -1 => Self::Account,
            key => Self::Post(PostKey(key)),
        }
    }
}

pub fn record(db: &Db, topic: Topic) -> Result<()> {
    let row = (topic.number(), latest(db)? + 1);
    if db.run("UPDATE changes SET seq = ?2 WHERE topic = ?1", row)? == 0 {
        db.run("INSERT INTO changes VALUES (?, ?)", row)?;
    }
    Ok(())
}

/// Records a change to every post on which `actor` appears.
pub(super) fn record_actor(db: &Db, actor: &str) -> Result<()> {
    let sql = "SELECT post FROM notes WHERE actor = ?1 AND post IS NOT NULL
        UNION SELECT quoted_post FROM notes WHERE actor = ?1 AND quoted_post IS NOT NULL
        UNION SELECT post FROM reactions WHERE actor = ?1
        UNION SELECT post FROM votes WHERE actor = ?1";
    db.column(sql, [actor])?.into_iter().try_for_each(|post| record(db, Topic::Post(post)))
}

pub fn latest(db: &Db) -> Result<i64> {
    Ok(db.value("SELECT coalesce(max(seq), 0) FROM changes", [])?.unwrap_or(0))
}

/// The number of the last change to `topic`.
pub fn latest_of(db: &Db, topic: Topic) -> Result<i64> {
    Ok(db.value("SELECT seq FROM changes WHERE topic = ?", [topic.number()])?.unwrap_or(0))
}

/// The topics that changed after `seq`.
pub fn since(db: &Db, seq: i64) -> Result<Vec<Topic>> {
    db.all("SELECT topic FROM changes WHERE seq > ?", [seq], |row| {
        row.get(0).map(Topic::from_number)
    })
}
