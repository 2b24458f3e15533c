//! A folder as one gzipped tar stream, which is how backups and exports travel.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Component, Path, PathBuf};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

pub fn pack(folder: &Path, to: impl Write) -> io::Result<()> {
    // Most of the bytes are media, which no effort would shrink and level 1 would swell.
    let mut archive = tar::Builder::new(GzEncoder::new(to, Compression::new(2)));
    archive.sparse(false);
    archive.append_dir_all("", folder)?;
    archive.into_inner()?.finish()?.flush()
}

/// Writes plain files below `folder`, and fails at anything else or at any damage.
pub fn unpack(from: impl Read, folder: &Path) -> io::Result<()> {
    let mut archive = tar::Archive::new(GzDecoder::new(from));
    for entry in archive.entries()? {
        let mut entry = entry?;
        match entry.header().entry_type() {
            tar::EntryType::Directory => {}
            tar::EntryType::Regular => {
                let mut file = File::create_new(place(folder, &entry.path()?)?)?;
                io::copy(&mut entry, &mut file)?;
            }
            _ => return Err(io::Error::other("it holds a link or a device")),
        }
    }
    // The checksum of gzip comes after the end of the tar.
    io::copy(&mut archive.into_inner(), &mut io::sink()).map(drop)
}

/// Where the file `name` goes within `folder`, with the folders above it made.
pub(super) fn place(folder: &Path, name: &Path) -> io::Result<PathBuf> {
    if !name.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
        return Err(io::Error::other(format!(
            "the name {} leads out of the folder",
            name.display()
        )));
    }
    let path = folder.join(name);
    path.parent().map(fs::create_dir_all).transpose()?;
    Ok(path)
}

/// Holds on to a blob without using more disk. Only for a folder that nobody will edit.
pub(super) fn link(blob: &Path, to: &Path) -> io::Result<()> {
    fs::hard_link(blob, to).or_else(|_| fs::copy(blob, to).map(drop))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_leads_out_of_the_folder() {
        let folder = tempfile::tempdir().unwrap();
        for name in ["../a", "/a", "a/../../b"] {
            assert!(place(folder.path(), Path::new(name)).is_err(), "{name}");
        }
        assert_eq!(place(folder.path(), Path::new("a/b")).unwrap(), folder.path().join("a/b"));
    }
}
