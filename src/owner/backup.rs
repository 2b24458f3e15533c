//! One file that holds the whole account: the database, with its keys, and the media that it serves.
//!
//! Inside, it is a data folder and a label, so `tar` alone can also bring it back.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::PathBuf;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use super::status::{GetStatus, Status};
use super::{Error, Operation, Owner, Result, archive};
use crate::content::Digest;
use crate::federation::Account;
use crate::store::changes::CACHE_LEASE;
use crate::store::state::{self, Identity};
use crate::store::{self, DataDir, Store, files, snapshot};

pub const OPERATION: &str = "backup";
pub const RESTORE_OPERATION: &str = "restore";
const LABEL_FILE: &str = "backup.json";

/// What a backup says of itself.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Label {
    pub made: Timestamp,
    pub version: String,
    pub status: Status,
    database: Digest,
    media: BTreeSet<Digest>,
    /// Media that was already lost or damaged. The keys matter more, so the backup goes ahead without it.
    pub lost_media: u64,
}

fn digest_of(path: PathBuf) -> io::Result<Digest> {
    Digest::of_reader(File::open(path)?)
}

/// A folder with one consistent moment of the state, for [`archive::pack`].
pub fn gather(owner: &Owner) -> Result<TempDir> {
    owner.account()?;
    let (live, folder) = (owner.store.data(), owner.store.data().scratch()?);
    let copy = DataDir::new(folder.path().into());
    copy.create()?;
    fs::create_dir(copy.media().folder())?;
    // No publish may sweep a file away between the snapshot and the link to it.
    let lock = live.lock_for_publish()?;
    let status = (GetStatus {}).run(owner)?;
    let used = owner
        .store
        .read(|db| snapshot::copy(db, &copy.database()).and_then(|()| files::used_blobs(db)))?;
    for blob in used.iter().filter(|blob| live.media().contains(blob)) {
        archive::link(&live.media().path(blob), &copy.media().path(blob))?;
    }
    drop(lock);
    let is_sound =
        |blob: &Digest| digest_of(copy.media().path(blob)).is_ok_and(|found| found == *blob);
    let media: BTreeSet<Digest> = used.iter().copied().filter(is_sound).collect();
    let label = Label {
        made: Timestamp::now(),
        version: env!("CARGO_PKG_VERSION").into(),
        status,
        database: digest_of(copy.database())?,
        lost_media: (used.len() - media.len()) as u64,
        media,
    };
    fs::write(
        folder.path().join(LABEL_FILE),
        serde_json::to_vec_pretty(&label).map_err(io::Error::from)?,
    )?;
    Ok(folder)
}

/// A backup that has been unpacked, and found whole and usable by this version.
pub struct Verified {
    pub label: Label,
    store: Store,
    folder: TempDir,
}

impl Verified {
    /// Unpacks into a scratch folder of `data`, and touches nothing else.
    pub fn unpack(data: &DataDir, file: impl Read) -> Result<Self> {
        let damaged = |cause: &dyn std::fmt::Display| {
            Error::Invalid(format!(
                "this is not a whole Fedipost backup ({cause}); nothing was changed"
            ))
        };
        let unreadable = |cause: io::Error| match cause.kind() {
            io::ErrorKind::StorageFull => cause.into(),
            _ => damaged(&cause),
        };
        let folder = data.scratch()?;
        archive::unpack(file, folder.path()).map_err(unreadable)?;
        let label =
            fs::read(folder.path().join(LABEL_FILE)).map_err(|_| damaged(&"it has no label"))?;
        let label: Label = serde_json::from_slice(&label).map_err(|cause| damaged(&cause))?;
        let copy = DataDir::new(folder.path().into());
        let media = label.media.iter().map(|blob| (copy.media().path(blob), *blob));
        for (path, digest) in media.chain([(copy.database(), label.database)]) {
            if digest_of(path).map_err(unreadable)? != digest {
                return Err(damaged(&"a file in it has changed"));
            }
        }
        let store = Store::open(&copy)?;
        if let Some(fault) = store.read(snapshot::faults)?.first() {
            return Err(damaged(&format!("its database is damaged: {fault}")));
        }
        store.read(Account::load)?;
        Ok(Self { label, store, folder })
    }

    /// For a running server, which must have no account to lose.
    pub fn load_into(self, owner: &Owner) -> Result<Label> {
        let _lock = owner.store.data().lock_for_publish()?;
        if owner.store.read(state::get::<Identity>)?.is_some() {
            return Err(Error::Conflict(
                "the running server already has an account; stop it and restore on its machine, or start it on an empty data folder".into(),
            ));
        }
        owner.store.read(|live| self.store.write(|db| snapshot::succeed(db, live)))?;
        let database = self.prepare(owner.store.data())?;
        snapshot::load(&owner.store, &database)?;
        std::thread::sleep(CACHE_LEASE);
        Ok(self.label)
    }

    /// For a data folder whose server lock the caller holds. Gives where the earlier database went.
    pub fn replace(self, data: &DataDir) -> Result<Option<PathBuf>> {
        let _lock = data.lock_for_publish()?;
        let had_state = holds_account(data);
        if data.has_database()
            && let Ok(live) = Store::open(data)
        {
            // Damage is the usual reason to be here, and then the backup's own tokens must do.
            let _ = live.read(|live| self.store.write(|db| snapshot::succeed(db, live)));
        }
        let database = self.prepare(data)?;
        let aside = snapshot::set_aside(data, Timestamp::now())?;
        fs::rename(database, data.database())?;
        if !had_state {
            fs::remove_dir_all(&aside)?;
        }
        Ok(had_state.then_some(aside))
    }

    /// Moves the media into `data`, and gives a database file that is ready to follow.
    fn prepare(&self, data: &DataDir) -> Result<PathBuf> {
        fs::create_dir_all(data.media().folder())?;
        for blob in &self.label.media {
            let unpacked = self.store.data().media().path(blob);
            File::options().write(true).open(&unpacked)?.sync_all()?;
            fs::rename(unpacked, data.media().path(blob))?;
        }
        data.media().sync()?;
        self.store.write(|db| snapshot::mark_restored(db, Timestamp::now()))?;
        let ready = DataDir::new(self.folder.path().join("ready"));
        ready.create()?;
        self.store.read(|db| snapshot::copy(db, &ready.database()))?;
        Ok(ready.database())
    }
}

/// Whether restoring into `data` would replace something. What cannot be read counts as something.
pub fn holds_account(data: &DataDir) -> bool {
    let identity = || -> store::Result<Option<Identity>> { Store::open(data)?.read(state::get) };
    data.has_database() && !matches!(identity(), Ok(None))
}
