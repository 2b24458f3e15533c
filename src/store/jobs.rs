//! Work that needs the network and must outlast a restart.

use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::columns::{Json, Queries, RowExt, Time};
use super::{Db, Result};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Job<T> {
    pub key: i64,
    pub task: T,
    pub attempts: u32,
    /// How often it had been asked for when it was read.
    pub requests: u32,
}

/// The same task waits only once, for the earlier time.
pub fn add(db: &Db, task: &impl Serialize, server: &str, due: Timestamp) -> Result<()> {
    let sql = "INSERT INTO jobs (task, server, due) VALUES (?1, ?2, ?3)
        ON CONFLICT DO UPDATE SET due = min(due, ?3), requests = requests + 1";
    db.run(sql, (Json(task), server, Time(due))).map(drop)
}

/// The owner's own first, then the oldest, without those for the `busy` servers. `limit` is for each part.
pub fn due<T: DeserializeOwned>(
    db: &Db,
    now: Timestamp,
    busy: &[String],
    limit: u32,
) -> Result<Vec<Job<T>>> {
    let part = |whose| {
        format!(
            "SELECT * FROM (SELECT key, task, attempts, requests FROM jobs WHERE {whose} AND due <= ?1
                AND server NOT IN (SELECT value FROM json_each(?2)) ORDER BY due LIMIT ?3)"
        )
    };
    let sql = [part("server = ''"), part("server != ''")].join(" UNION ALL ");
    db.all(&sql, (Time(now), Json(busy), limit), |row| {
        Ok(Job {
            key: row.get(0)?,
            task: row.json(1)?,
            attempts: row.get(2)?,
            requests: row.get(3)?,
        })
    })
}

pub fn postpone(db: &Db, key: i64, due: Timestamp) -> Result<()> {
    db.run("UPDATE jobs SET attempts = attempts + 1, due = ? WHERE key = ?", (Time(due), key))
        .map(drop)
}

/// A job that was asked for again while it ran stays, since what it fetched may predate the request.
pub fn finish<T>(db: &Db, job: &Job<T>) -> Result<()> {
    db.run("DELETE FROM jobs WHERE key = ? AND requests = ?", (job.key, job.requests)).map(drop)
}
