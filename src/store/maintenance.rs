//! Keeps storage bounded. Followers, comments and reactions are never touched by age.

use jiff::{SignedDuration, Timestamp};

use super::changes::{self, Topic};
use super::columns::{Queries, Time};
use super::{Db, Result};

/// How long we keep what concerns nothing of ours, the timeline, and the record of a finished delivery.
pub const RETENTION: SignedDuration = SignedDuration::from_hours(30 * 24);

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
        "DELETE FROM actors WHERE fetched <= ? AND NOT is_trusted AND NOT is_blocked AND id NOT IN (
            SELECT actor FROM followers UNION SELECT actor FROM following UNION SELECT actor FROM reactions
            UNION SELECT actor FROM votes UNION SELECT actor FROM notices UNION SELECT actor FROM quote_stamps
            UNION SELECT actor FROM notes WHERE actor IS NOT NULL
            UNION SELECT actor FROM post_links WHERE actor IS NOT NULL
            UNION SELECT actor FROM relays WHERE actor IS NOT NULL)",
    ];
    statements.iter().try_for_each(|sql| db.run(sql, [&long_ago[0]]).map(drop))
}

/// Forgets everyone met in a trial on loopback, when the site gets its real address.
pub fn forget_trial(db: &Db) -> Result<()> {
    let tables = [
        "activities",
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
    changes::record(db, Topic::Site)
}
