//! The folder that holds all state, and the locks on it.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::{Error, Result};
use crate::content::Blobs;

/// `status` holds the server's lock for an instant to test it, so a starting server tries a few times.
const SERVER_LOCK_TRIES: u32 = 5;
const SERVER_LOCK_PAUSE: Duration = Duration::from_millis(20);

/// A scratch folder this old was left by a process that was killed.
const SCRATCH_LIFE: Duration = Duration::from_secs(24 * 3600);

const SERVER_LOCK: &str = "serve.lock";
const PUBLISH_LOCK: &str = "publish.lock";

#[derive(Clone, Debug)]
pub struct DataDir(PathBuf);

/// Held until dropped, or until the process ends in any way.
#[derive(Debug)]
pub struct Lock {
    _file: File,
}

impl DataDir {
    pub fn new(path: PathBuf) -> Self {
        Self(path)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn database(&self) -> PathBuf {
        self.0.join("fedipost.db")
    }

    pub fn has_database(&self) -> bool {
        self.database().is_file()
    }

    /// The files that the site serves.
    pub fn media(&self) -> Blobs {
        Blobs::new(self.0.join("media"))
    }

    /// The sources that remote publishes uploaded.
    pub fn uploads(&self) -> Blobs {
        Blobs::new(self.0.join("uploads"))
    }

    /// A folder for work that can be done again.
    pub fn cache(&self, name: &str) -> PathBuf {
        self.0.join("cache").join(name)
    }

    /// The certificates and the account that an ACME authority gave.
    pub fn certificates(&self) -> PathBuf {
        self.0.join("certificates")
    }

    /// A private folder on the same disk as the state, which is removed when dropped.
    pub fn scratch(&self) -> Result<tempfile::TempDir> {
        let make = || {
            let folder = self.cache("scratch");
            fs::create_dir_all(&folder)?;
            close_to_others(&self.0)?;
            close_to_others(&folder)?;
            for entry in fs::read_dir(&folder)?.flatten() {
                let age = entry.metadata().and_then(|it| it.modified()).map(|time| time.elapsed());
                if matches!(age, Ok(Ok(age)) if age > SCRATCH_LIFE) {
                    let _ = fs::remove_dir_all(entry.path());
                }
            }
            tempfile::tempdir_in(folder)
        };
        make().map_err(|cause| self.unwritable(&cause))
    }

    /// Makes the folder, for its owner's eyes only, and checks that it can be written.
    pub fn create(&self) -> Result<()> {
        let create = || {
            fs::create_dir_all(&self.0)?;
            close_to_others(&self.0)?;
            let mut options = File::options();
            #[cfg(unix)]
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
            // Closing a file drops every lock that SQLite holds on it, so an existing one is left alone.
            if !self.has_database() {
                options.create(true).append(true).open(self.database())?;
            }
            Ok(())
        };
        create().map_err(|cause| self.unwritable(&cause))
    }

    /// `None` when another server holds it.
    pub fn lock_for_server(&self) -> Result<Option<Lock>> {
        for _ in 0..SERVER_LOCK_TRIES {
            if let Some(lock) = self.try_lock(SERVER_LOCK)? {
                return Ok(Some(lock));
            }
            std::thread::sleep(SERVER_LOCK_PAUSE);
        }
        Ok(None)
    }

    pub fn has_running_server(&self) -> bool {
        let lock_file = File::open(self.0.join(SERVER_LOCK));
        lock_file.is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    /// Waits for its turn. Whatever changes posts from files, or sweeps media, holds this lock.
    pub fn lock_for_publish(&self) -> Result<Lock> {
        let file = self.lock_file(PUBLISH_LOCK)?;
        file.lock()?;
        Ok(Lock { _file: file })
    }

    pub fn try_lock_for_publish(&self) -> Result<Option<Lock>> {
        self.try_lock(PUBLISH_LOCK)
    }

    fn try_lock(&self, name: &str) -> Result<Option<Lock>> {
        let file = self.lock_file(name)?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Lock { _file: file })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error.into()),
        }
    }

    fn lock_file(&self, name: &str) -> Result<File> {
        let path = self.0.join(name);
        // Reading is enough to lock, and works on a file that a command run as root left behind.
        let opened = File::open(&path).or_else(|_| File::create(&path));
        opened.map_err(|cause| self.unwritable(&cause))
    }

    pub(super) fn unwritable(&self, cause: &io::Error) -> Error {
        if cause.kind() == io::ErrorKind::StorageFull {
            return Error::Full;
        }
        Error::Unwritable { path: self.0.display().to_string(), cause: cause.to_string() }
    }
}

#[cfg(unix)]
fn close_to_others(folder: &Path) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    let mode = fs::metadata(folder)?.permissions().mode();
    if mode & 0o077 == 0 {
        return Ok(());
    }
    // A mounted volume may belong to someone else; the database is then guarded by its own mode.
    match fs::set_permissions(folder, fs::Permissions::from_mode(mode & 0o700)) {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
        result => result,
    }
}

#[cfg(not(unix))]
fn close_to_others(_folder: &Path) -> io::Result<()> {
    Ok(())
}
