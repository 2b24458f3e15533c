//! The delivery queue, and the record of how each delivery went.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::activities::ActivityKey;
use super::columns::{Name, Queries, RowExt, Time};
use super::posts::PostKey;
use super::servers::{self, Scheme};
use super::{Db, Result, Slice};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DeliveryState {
    Pending,
    Delivered,
    Failed,
}

/// The oldest waiting delivery of a server whose turn it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Due {
    pub key: i64,
    pub activity: ActivityKey,
    pub server: String,
    pub inbox: String,
    pub queued: Timestamp,
    pub scheme: Scheme,
    /// The server's failures in a row.
    pub failures: u32,
    pub failing_since: Option<Timestamp>,
}

/// One delivery, as the owner sees it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Delivery {
    #[serde(rename = "type")]
    pub type_name: String,
    pub object: Option<String>,
    /// The post's file, relative to the content folder.
    pub file: Option<String>,
    pub inbox: String,
    pub state: DeliveryState,
    pub attempts: u32,
    pub last_try: Option<Timestamp>,
    pub next_try: Option<Timestamp>,
    pub error: Option<String>,
}

/// How a set of deliveries stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Progress {
    /// Not tried yet, and about to be.
    pub waiting: u64,
    /// Tried in vain, or queued behind one that was.
    pub retrying: u64,
    pub delivered: u64,
    pub failed: u64,
}

impl Progress {
    pub fn total(&self) -> u64 {
        self.waiting + self.retrying + self.delivered + self.failed
    }
}

/// Which deliveries to list or retry. The default is all of them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Filter<'a> {
    pub post: Option<PostKey>,
    pub server: Option<&'a str>,
    /// Only those of later activities.
    pub after: ActivityKey,
}

const MATCHING: &str = "FROM deliveries
    JOIN activities ON activities.key = activity JOIN servers ON servers.name = server
    WHERE (?1 IS NULL OR activities.post = ?1) AND (?2 IS NULL OR server = ?2) AND activity > ?3";

/// Gives `false` when the activity has been queued for this inbox before.
pub fn enqueue(db: &Db, activity: ActivityKey, inbox: &str, now: Timestamp) -> Result<bool> {
    let server = servers::name_of(inbox);
    let sql =
        "INSERT OR IGNORE INTO deliveries (activity, server, inbox, queued) VALUES (?, ?, ?, ?)";
    if db.run(sql, (activity, &server, inbox, Time(now)))? == 0 {
        return Ok(false);
    }
    let sql = "INSERT INTO servers (name, due) VALUES (?1, ?2)
        ON CONFLICT DO UPDATE SET due = coalesce(due, max(?2, not_before))";
    db.run(sql, (server, Time(now)))?;
    Ok(true)
}

/// Lets an activity be queued again for the inboxes that it has been sent to.
pub fn forget_finished(db: &Db, uid: &str) -> Result<()> {
    let sql = "DELETE FROM deliveries WHERE activity = (SELECT key FROM activities WHERE uid = ?) AND state != 'pending'";
    db.run(sql, [uid]).map(drop)
}

/// Drops the deliveries that would still show a deleted post to someone.
pub fn cancel_post(db: &Db, post: PostKey) -> Result<()> {
    let sql = "DELETE FROM deliveries WHERE state != 'delivered' AND activity IN (
        SELECT key FROM activities WHERE post = ? AND type NOT IN ('Delete', 'Remove')
    ) RETURNING server";
    let idle = "UPDATE servers SET due = NULL WHERE name = ?1
        AND NOT EXISTS (SELECT 1 FROM deliveries WHERE server = ?1 AND state = 'pending')";
    db.column::<String>(sql, [post])?.iter().try_for_each(|name| db.run(idle, [name]).map(drop))
}

fn select_due(db: &Db, servers: &str, params: impl rusqlite::Params) -> Result<Vec<Due>> {
    let sql = format!(
        "SELECT key, activity, server, inbox, queued, scheme, failures, failing_since
        FROM (SELECT * FROM servers WHERE due <= ? {servers})
        CROSS JOIN deliveries ON key = (SELECT min(key) FROM deliveries WHERE server = name AND state = 'pending')"
    );
    db.all(&sql, params, |row| {
        Ok(Due {
            key: row.get(0)?,
            activity: row.get(1)?,
            server: row.get(2)?,
            inbox: row.get(3)?,
            queued: row.time(4)?,
            scheme: row.name(5)?,
            failures: row.get(6)?,
            failing_since: row.optional_time(7)?,
        })
    })
}

/// Healthy servers come first, so that dead ones cannot delay them.
pub fn due(db: &Db, now: Timestamp, limit: u32) -> Result<Vec<Due>> {
    select_due(db, "ORDER BY failures, due LIMIT ?", (Time(now), limit))
}

pub fn due_on(db: &Db, server: &str, now: Timestamp) -> Result<Option<Due>> {
    Ok(select_due(db, "AND name = ?", (Time(now), server))?.pop())
}

/// Where activities about `object` have gone lately, or are about to go.
pub fn inboxes_told_of(db: &Db, object: &str) -> Result<Vec<String>> {
    let sql =
        "SELECT DISTINCT inbox FROM activities CROSS JOIN deliveries ON activity = activities.key
        WHERE object = ? AND state != 'failed'";
    db.column(sql, [object])
}

pub fn record_try(
    db: &Db,
    key: i64,
    state: DeliveryState,
    error: Option<&str>,
    now: Timestamp,
) -> Result<()> {
    let sql = "UPDATE deliveries SET state = ?, error = ?, last_try = ?, attempts = attempts + 1 WHERE key = ?";
    db.run(sql, (Name(state), error, Time(now), key)).map(drop)
}

pub fn count(db: &Db, state: DeliveryState) -> Result<u64> {
    let sql = match state {
        DeliveryState::Pending => "SELECT count(*) FROM deliveries WHERE state = 'pending'",
        DeliveryState::Failed => "SELECT count(*) FROM deliveries WHERE state = 'failed'",
        DeliveryState::Delivered => "SELECT count(*) FROM deliveries WHERE state = 'delivered'",
    };
    db.count(sql, [])
}

/// Whether the news of the present key still waits to reach `server`, or any.
pub fn awaits_new_key(db: &Db, server: Option<&str>) -> Result<bool> {
    let sql = "SELECT 1 FROM deliveries JOIN activities ON activities.key = activity
        WHERE state = 'pending' AND server = coalesce(?, server) AND signer = 'previous_key'";
    db.exists(sql, [server])
}

/// How many of the activities after `after` have somewhere to go.
pub fn count_activities(db: &Db, after: ActivityKey) -> Result<u64> {
    db.count("SELECT count(DISTINCT activity) FROM deliveries WHERE activity > ?", [after])
}

/// The live posts that have deliveries on record, the one with the latest activity first.
pub fn posts(db: &Db, slice: Slice) -> Result<Vec<PostKey>> {
    let sql = "SELECT post FROM activities JOIN posts ON posts.key = post
        WHERE state = 'live' AND EXISTS (SELECT 1 FROM deliveries WHERE activity = activities.key)
        GROUP BY post ORDER BY max(activities.key) DESC LIMIT ? OFFSET ?";
    db.column(sql, [slice.limit, slice.offset])
}

pub fn progress(db: &Db, filter: Filter, now: Timestamp) -> Result<Progress> {
    let is_delayed = "(attempts > 0 OR coalesce(due > ?4, 0))";
    let sql = format!(
        "SELECT count(*) FILTER (WHERE state = 'pending' AND NOT {is_delayed}),
            count(*) FILTER (WHERE state = 'pending' AND {is_delayed}),
            count(*) FILTER (WHERE state = 'delivered'), count(*) FILTER (WHERE state = 'failed') {MATCHING}"
    );
    let progress = db.one(&sql, (filter.post, filter.server, filter.after, Time(now)), |row| {
        Ok(Progress {
            waiting: row.count(0)?,
            retrying: row.count(1)?,
            delivered: row.count(2)?,
            failed: row.count(3)?,
        })
    })?;
    Ok(progress.unwrap_or_default())
}

/// Those that need attention first, then the newest.
pub fn list(db: &Db, filter: Filter, slice: Slice) -> Result<Vec<Delivery>> {
    let sql = format!(
        "SELECT type, object, (SELECT file FROM posts WHERE posts.key = post), inbox, state, attempts, last_try,
            iif(state = 'pending', due, NULL), error
        {MATCHING} ORDER BY state = 'delivered', activity DESC, inbox LIMIT ?4 OFFSET ?5"
    );
    db.all(&sql, (filter.post, filter.server, filter.after, slice.limit, slice.offset), |row| {
        Ok(Delivery {
            type_name: row.get(0)?,
            object: row.get(1)?,
            file: row.get(2)?,
            inbox: row.get(3)?,
            state: row.name(4)?,
            attempts: row.get(5)?,
            last_try: row.optional_time(6)?,
            next_try: row.optional_time(7)?,
            error: row.get(8)?,
        })
    })
}

/// Whether a failed delivery would take its server back in time. The news of a new key is
/// signed with the old one, so only something that did arrive makes it needless.
const IS_OUTDATED: &str = "(is_undone
    OR (type != 'Delete' AND EXISTS (
        SELECT 1 FROM activities AS later WHERE later.object = activities.object AND later.type = 'Delete'))
    OR EXISTS (
        SELECT 1 FROM activities AS later CROSS JOIN deliveries AS sent ON sent.activity = later.key
        WHERE later.subject = activities.subject AND later.key > activities.key
            AND sent.server = deliveries.server AND (activities.signer = 'current' OR sent.state = 'delivered')))";

/// Makes the waiting deliveries due now, and the failed ones that are not outdated. Gives their number.
pub fn retry(db: &Db, filter: Filter, now: Timestamp) -> Result<usize> {
    let sql = format!(
        "UPDATE deliveries SET queued = iif(state = 'failed', ?4, queued), state = 'pending', attempts = 0
        WHERE key IN (
            SELECT deliveries.key {MATCHING} AND (state = 'pending' OR (state = 'failed' AND NOT {IS_OUTDATED}))
        ) RETURNING server"
    );
    let servers: Vec<String> =
        db.column(&sql, (filter.post, filter.server, filter.after, Time(now)))?;
    for server in &servers {
        db.run("UPDATE servers SET due = ?, not_before = 0 WHERE name = ?", (Time(now), server))?;
    }
    Ok(servers.len())
}
