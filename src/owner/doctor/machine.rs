//! The checks that need the data folder.

use indicatif::HumanBytes;

use super::Finding;
use crate::owner::Owner;
use crate::store::deliveries::{self, DeliveryState};
use crate::store::{self, DataDir, files, snapshot};

/// Below this an ordinary publish, or a burst of replies, may not fit.
const MIN_FREE_BYTES: u64 = 32 * 1024 * 1024;
/// Room for the largest upload and its served copy.
const COMFORTABLE_FREE_BYTES: u64 = 2 * crate::owner::uploads::MAX_UPLOAD_BYTES;

pub fn damaged_database(cause: &dyn std::fmt::Display) -> Finding {
    let fix = "stop the server and run `fedipost restore FILE` with the newest backup; the damaged database is kept";
    Finding::failed("database", format!("the database is damaged: {cause}"), fix)
}

pub fn examine(owner: &Owner) -> Vec<Finding> {
    let data = owner.store.data();
    let of_database = owner.store.read(|db| {
        if let Some(fault) = snapshot::faults(db)?.first() {
            return Ok(vec![damaged_database(fault)]);
        }
        let used = files::used_blobs(db)?;
        let lost = used.iter().filter(|blob| !data.media().contains(blob)).count();
        Ok::<_, store::Error>(vec![
            Finding::ok("database", "it passes SQLite's integrity check"),
            media(used.len(), lost),
            queue(deliveries::count(db, DeliveryState::Failed)?),
        ])
    });
    let mut findings = of_database.unwrap_or_else(|error| vec![damaged_database(&error)]);
    let database_bytes = data.database().metadata().map_or(0, |file| file.len());
    findings.push(match free_bytes(data) {
        Some(free) => disk(free, database_bytes),
        None => Finding::new("disk", super::Outcome::Skipped, "the free space cannot be told here"),
    });
    findings
}

fn media(used: usize, lost: usize) -> Finding {
    if lost == 0 {
        return Finding::ok("media", "every served file is on disk");
    }
    let fix = "run `fedipost publish --repair`; what a client uploaded is only in a backup, from which `tar -xzf FILE media` in the data folder brings it back";
    Finding::failed("media", format!("{lost} of {used} served files are gone from the disk"), fix)
}

fn queue(failed: u64) -> Finding {
    match failed {
        0 => Finding::ok("deliveries", "none has been given up"),
        _ => Finding::warning(
            "deliveries",
            format!("{failed} given up"),
            "`fedipost deliveries` says why, and can retry them",
        ),
    }
}

#[cfg(unix)]
fn free_bytes(data: &DataDir) -> Option<u64> {
    rustix::fs::statvfs(data.path()).ok().map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize))
}

#[cfg(not(unix))]
fn free_bytes(_data: &DataDir) -> Option<u64> {
    None
}

fn disk(free_bytes: u64, database_bytes: u64) -> Finding {
    let message = format!("{} free", HumanBytes(free_bytes));
    let fix = "enlarge the disk or free some space; the data folder's `cache` may be deleted";
    if free_bytes < MIN_FREE_BYTES {
        Finding::failed("disk", format!("only {message}"), fix)
    } else if free_bytes < COMFORTABLE_FREE_BYTES.max(2 * database_bytes) {
        // A backup and an upgrade each start with a copy of the database.
        Finding::warning(
            "disk",
            format!("{message}, which a backup or a large upload may use up"),
            fix,
        )
    } else {
        Finding::ok("disk", message)
    }
}

#[cfg(test)]
mod tests {
    use super::super::Outcome;
    use super::*;

    #[test]
    fn a_disk_needs_room_for_copies_of_the_database() {
        const GIB: u64 = 1 << 30;
        assert_eq!(disk(GIB, 1000).outcome, Outcome::Ok);
        assert_eq!(disk(GIB, GIB).outcome, Outcome::Warning);
        assert_eq!(disk(1000, 1000).outcome, Outcome::Failed);
    }
}
