//! Keeps storage bounded. Followers, comments and reactions are never touched by age.

use jiff::{SignedDuration, Timestamp};

use super::changes::{self, Topic};
use super::columns::{Queries, Time};
use super::posts::{self, PostKey};
use super::{Db, Result};
use crate::config::{SiteUrl, is_loopback};
use crate::vocab::web_url;

/// How long we keep what concerns nothing of ours, the timeline, and the record of a finished delivery.
pub const RETENTION: SignedDuration = SignedDuration::from_hours(30 * 24);

/// For each of the [`HEAPS`], since strangers can send more in 30 days than a disk holds.
const MAX_HEAP_BYTES: i64 = 64 * 1024 * 1024;
/// What a row takes beyond its text, with its index entries.
const ROW_BYTES: i64 = 256;

/// Rows that anyone can add and that nothing of ours needs, as parts of SQL.
struct Heap {
    table: &'static str,
    key: &'static str,
    condition: &'static str,
    bytes: &'static str,
    time: &'static str,
}

const UNUSED_ACTOR: &str = "NOT is_trusted AND NOT is_blocked AND id NOT IN (
    SELECT actor FROM followers UNION SELECT actor FROM following UNION SELECT actor FROM reactions
    UNION SELECT actor FROM votes UNION SELECT actor FROM notices UNION SELECT actor FROM quote_stamps
    UNION SELECT actor FROM notes WHERE actor IS NOT NULL
    UNION SELECT actor FROM post_links WHERE actor IS NOT NULL
    UNION SELECT actor FROM relays WHERE actor IS NOT NULL)";
const EXPIRING: &str = "expires IS NOT NULL AND actor NOT IN (SELECT actor FROM following)";

/// A note keeps its author stored, so it counts with the profile, and actors come last.
const HEAPS: [Heap; 4] = [
    Heap {
        table: "received",
        key: "key",
        condition: EXPIRING,
        bytes: "octet_length(body) + 2 * octet_length(actor || id)",
        time: "expires",
    },
    Heap {
        table: "retractions",
        key: "actor, id",
        condition: EXPIRING,
        bytes: "octet_length(actor || id)",
        time: "expires",
    },
    Heap {
        table: "notes",
        key: "key",
        condition: "expires IS NOT NULL AND NOT EXISTS (SELECT 1 FROM notices WHERE note = notes.key)",
        bytes: "octet_length(content) + (SELECT octet_length(profile) FROM actors WHERE actors.id = actor)",
        time: "expires",
    },
    Heap {
        table: "actors",
        key: "id",
        condition: UNUSED_ACTOR,
        bytes: "octet_length(profile)",
        time: "fetched",
    },
];

/// Whether [`trim`] has work to do. It only reads, and so holds up no inbox request.
pub fn is_overfull(db: &Db) -> Result<bool> {
    for Heap { table, condition, bytes, .. } in HEAPS {
        let sql = format!("SELECT total({bytes} + {ROW_BYTES}) > ? FROM {table} WHERE {condition}");
        if db.value(&sql, [MAX_HEAP_BYTES])? == Some(true) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Removes the oldest of what strangers left, until the rest fits.
pub fn trim(db: &Db) -> Result<()> {
    HEAPS.iter().try_for_each(|Heap { table, key, condition, bytes, time }| {
        // Sizes are taken first, or the window would hold every row's text in memory.
        let sql = format!(
            "WITH sized AS MATERIALIZED (
                SELECT {key}, {time}, {bytes} + {ROW_BYTES} AS size FROM {table} WHERE {condition}
            ), summed AS (
                SELECT {key}, sum(size) OVER (ORDER BY {time} DESC ROWS UNBOUNDED PRECEDING) AS sum FROM sized
            ) DELETE FROM {table} WHERE ({key}) IN (SELECT {key} FROM summed WHERE sum > ?)"
        );
        db.run(&sql, [MAX_HEAP_BYTES]).map(drop)
    })
}

/// Removes what has expired.
pub fn expire(db: &Db, now: Timestamp) -> Result<()> {
    for table in ["received", "notes", "retractions", "logins"] {
        db.run(&format!("DELETE FROM {table} WHERE expires <= ?"), [Time(now)])?;
    }
    let long_ago = [Time(now.checked_sub(RETENTION).unwrap_or(now))];
    let statements = [
        "DELETE FROM deliveries WHERE state != 'pending' AND last_try <= ?",
        "DELETE FROM notices WHERE is_read AND at <= ? AND note IS NULL AND kind != 'report'",
        "DELETE FROM activities WHERE type = 'Forward' AND published <= ?
            AND NOT EXISTS (SELECT 1 FROM deliveries WHERE activity = activities.key)",
        // The answers to a standing follow, or to one that has just ended, are for `followers::has_left`.
        "DELETE FROM activities WHERE type IN ('Accept', 'Reject') AND NOT in_outbox AND published <= ?1
            AND NOT EXISTS (SELECT 1 FROM deliveries WHERE activity = activities.key)
            AND object NOT IN (SELECT follow_id FROM followers)
            AND object NOT IN (SELECT object FROM received WHERE at > ?1 AND object IS NOT NULL)",
        &format!("DELETE FROM actors WHERE fetched <= ? AND {UNUSED_ACTOR}"),
    ];
    statements.iter().try_for_each(|sql| db.run(sql, [&long_ago[0]]).map(drop))
}

/// Forgets everyone met in a trial on loopback, when the site gets its real address.
pub fn forget_trial(db: &Db, trial: &SiteUrl, site: &SiteUrl) -> Result<()> {
    let tables = [
        "deliveries",
        "servers",
        "jobs",
        "received",
        "retractions",
        "notes",
        "quote_stamps",
        "relays",
        "actors",
    ];
    tables.iter().try_for_each(|table| db.run(&format!("DELETE FROM {table}"), []).map(drop))?;
    db.run("UPDATE post_links SET actor = NULL, object = NULL, approval = NULL", [])?;
    forget_trial_replies(db)?;
    // The outbox lists a client's post by its Create.
    db.run(
        "DELETE FROM activities WHERE NOT (type = 'Create' AND in_outbox AND post IS NOT NULL)",
        [],
    )?;
    // Publish makes the posts from files anew, and those from a client have nothing to be made from.
    let statements = [
        "UPDATE post_bodies SET details = replace(details, ?1, ?2), document = replace(document, ?1, ?2),
            html = replace(html, ?1, ?2), source = replace(source, ?1, ?2)
        WHERE post IN (SELECT key FROM posts WHERE file IS NULL)",
        "UPDATE activities SET object = replace(object, ?1, ?2)",
        "UPDATE OR REPLACE collection_items SET collection = replace(collection, ?1, ?2), item = replace(item, ?1, ?2)",
    ];
    for sql in statements {
        db.run(sql, [trial.page("/"), site.page("/")])?;
    }
    changes::record(db, Topic::Site)
}

/// Removes the owner's replies and votes in the trial's threads.
fn forget_trial_replies(db: &Db) -> Result<()> {
    let sql = "SELECT post, target FROM post_links JOIN posts ON posts.key = post
        WHERE kind = 'reply' AND file IS NULL";
    let replies: Vec<(PostKey, String)> = db.all(sql, [], |row| row.try_into())?;
    let mut in_trial = replies
        .into_iter()
        .filter(|(_, parent)| web_url(parent).is_some_and(|url| is_loopback(&url)));
    in_trial.try_for_each(|(post, _)| posts::remove(db, post))
}
