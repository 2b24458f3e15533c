//! A folder of files named by their digest: served media, and the sources of a remote publish.
//!
//! A blob is whole on disk before it has its name, so a name that exists can be trusted.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::NamedTempFile;

use super::Digest;

#[derive(Clone, Debug)]
pub struct Blobs {
    folder: PathBuf,
}

impl Blobs {
    /// The folder is made by the first write.
    pub fn new(folder: PathBuf) -> Self {
        Self { folder }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn path(&self, digest: &Digest) -> PathBuf {
        self.folder.join(digest.to_string())
    }

    pub fn contains(&self, digest: &Digest) -> bool {
        self.path(digest).is_file()
    }

    pub fn put(&self, bytes: &[u8]) -> io::Result<Digest> {
        let digest = Digest::of(bytes);
        if !self.contains(&digest) {
            let mut file = self.temporary()?;
            file.write_all(bytes)?;
            self.keep(file, &digest)?;
        }
        Ok(digest)
    }

    /// Copies `source` in, and fails if its content is no longer `digest`.
    pub fn copy(&self, source: &Path, digest: &Digest) -> io::Result<()> {
        if self.contains(digest) {
            return Ok(());
        }
        let mut file = self.temporary()?;
        io::copy(&mut File::open(source)?, &mut file)?;
        if Digest::of_reader(file.reopen()?)? != *digest {
            return Err(io::Error::other("it changed while it was being read; publish again"));
        }
        self.keep(file, digest)
    }

    /// A nameless file to fill and then [`keep`](Self::keep).
    pub fn temporary(&self) -> io::Result<NamedTempFile> {
        fs::create_dir_all(&self.folder)?;
        NamedTempFile::new_in(&self.folder)
    }

    /// Names a filled file. The caller vouches that `digest` is its content's.
    pub fn keep(&self, file: NamedTempFile, digest: &Digest) -> io::Result<()> {
        file.as_file().sync_all()?;
        file.persist(self.path(digest))?;
        Ok(())
    }

    /// Makes the names of new blobs durable. Call it before a commit that refers to them.
    pub fn sync(&self) -> io::Result<()> {
        if cfg!(unix) && self.folder.is_dir() {
            File::open(&self.folder)?.sync_all()
        } else {
            Ok(())
        }
    }

    /// Removes what is not in `used`, sparing files younger than `grace`: an upload may await its publish.
    pub fn sweep(&self, used: &HashSet<Digest>, grace: Duration) -> io::Result<()> {
        if !self.folder.is_dir() {
            return Ok(());
        }
        for entry in fs::read_dir(&self.folder)? {
            let entry = entry?;
            let digest = entry.file_name().to_str().and_then(|name| name.parse().ok());
            if digest.is_some_and(|digest| used.contains(&digest)) {
                continue;
            }
            if entry.metadata()?.modified()?.elapsed().is_ok_and(|age| age >= grace) {
                fs::remove_file(entry.path())?;
            }
        }
        Ok(())
    }
}
