//! Whole databases: copying one while it is in use, checking one, and putting one in another's place.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::Timestamp;
use rusqlite::MAIN_DB;
use rusqlite::backup::{Backup, NO_PROGRESS};

use super::changes::{self, Topic};
use super::columns::Queries;
use super::state::{self, Identity, Restored};
use super::{DataDir, Db, Result, Store, migrate, tokens};

/// More would only repeat the bad news.
const MAX_FAULTS: u32 = 5;

/// Writes what the transaction of `db` sees to a new file. Writers carry on meanwhile.
pub fn copy(db: &Db, to: &Path) -> Result<()> {
    // Reading starts the snapshot, which whatever the caller reads next then shares.
    changes::latest(db)?;
    let mut copy = Db::open(to)?;
    // A server keeps the memory that it has once used.
    copy.execute_batch("PRAGMA cache_size = -128")?;
    Ok(Backup::new(db, &mut copy)?.run_to_completion(i32::MAX, Duration::ZERO, None)?)
}

/// What is wrong with its pages, its references or its format. Empty for a sound database.
pub fn faults(db: &Db) -> Result<Vec<String>> {
    let mut faults: Vec<String> =
        db.column(&format!("PRAGMA integrity_check({MAX_FAULTS})"), [])?;
    faults.retain(|fault| fault != "ok");
    let sql = "SELECT DISTINCT 'rows of ' || \"table\" || ' lack their parent' FROM pragma_foreign_key_check";
    faults.extend(db.column(sql, [])?);
    faults.extend(migrate::missing_columns(db)?.iter().map(|name| format!("it lacks {name}")));
    Ok(faults)
}

/// Marks `db` as having come from a backup. Its admin sessions end, since any may have been ended since.
pub fn mark_restored(db: &Db, now: Timestamp) -> Result<()> {
    db.run("DELETE FROM logins", [])?;
    state::set(db, &Restored { at: now })
}

/// Readies `db` to succeed `live`.
pub fn succeed(db: &Db, live: &Db) -> Result<()> {
    // Whoever may use this machine now still may afterwards, and no revoked token comes back.
    let present = tokens::list(live)?;
    // Only a machine that has had neither account nor token takes the backup's.
    if !present.is_empty() || state::get::<Identity>(live)?.is_some() {
        db.run("DELETE FROM tokens", [])?;
    }
    for (token, digest) in present {
        tokens::add(db, &token.name, digest, token.created)?;
    }
    // A running server drops what it has cached only when it sees a later change.
    db.run("UPDATE changes SET seq = seq + ?", [changes::latest(live)?])?;
    changes::record(db, Topic::Site)
}

/// Replaces the content of `live` in one transaction, under whoever has it open.
pub fn load(live: &Store, from: &Path) -> Result<()> {
    Ok(Db::open(live.data().database())?.restore(MAIN_DB, from, NO_PROGRESS)?)
}

/// Moves the database, which may be unreadable and must not be in use, into a folder beside it.
pub fn set_aside(data: &DataDir, now: Timestamp) -> Result<PathBuf> {
    let prefix = format!("before-restore-{}-", now.strftime("%Y%m%d"));
    let folder = tempfile::Builder::new().prefix(&prefix).tempdir_in(data.path())?.keep();
    let kept = DataDir::new(folder.clone()).database();
    for ending in ["db", "db-wal", "db-shm"] {
        let file = data.database().with_extension(ending);
        if file.exists() {
            fs::rename(file, kept.with_extension(ending))?;
        }
    }
    Ok(folder)
}
