//! The files that a remote publish sends ahead: a tar stream in which each is named by its digest.
//!
//! No name that a client chooses reaches the disk, and nothing is public until a publish uses it.

use std::fs::File;
use std::io::{self, Read, Write};
use std::time::Duration;

use super::{Error, Result};
use crate::content::{Digest, SourceFile};
use crate::store::{DataDir, Store, sources};

pub const OPERATION: &str = "upload";
pub const MAX_UPLOAD_BYTES: u64 = 200 * 1024 * 1024;
/// An upload that no publish uses is kept this long, so that an interrupted one can be taken up again.
const UNUSED_GRACE: Duration = Duration::from_secs(24 * 3600);

pub fn pack(files: &[&SourceFile], to: impl Write) -> io::Result<()> {
    let mut stream = tar::Builder::new(to);
    for file in files {
        let content = File::open(&file.location)?;
        let mut header = tar::Header::new_gnu();
        header.set_size(content.metadata()?.len());
        stream.append_data(&mut header, file.digest.to_string(), content)?;
    }
    stream.into_inner()?.flush()
}

/// Keeps each file that arrives whole, and gives their number.
pub fn receive(data: &DataDir, stream: &mut dyn Read) -> Result<u64> {
    let broken = |cause: io::Error| match cause.kind() {
        io::ErrorKind::StorageFull => Error::from(cause),
        _ => Error::Invalid(format!("the upload broke off ({cause}); publish again")),
    };
    let (blobs, mut stream, mut count) = (data.uploads(), tar::Archive::new(stream), 0);
    // Raw, so that no extension header is gathered in memory.
    for entry in stream.entries().map_err(broken)?.raw(true) {
        let mut entry = entry.map_err(broken)?;
        let digest = String::from_utf8_lossy(&entry.path_bytes()).parse::<Digest>();
        let digest =
            digest.map_err(|_| Error::Invalid("an upload must be named by its SHA-256".into()))?;
        if entry.size() > MAX_UPLOAD_BYTES {
            return Err(Error::Invalid(format!(
                "a file is larger than {} MiB",
                MAX_UPLOAD_BYTES >> 20
            )));
        }
        let mut file = blobs.temporary()?;
        io::copy(&mut entry, &mut file).map_err(broken)?;
        if Digest::of_reader(file.reopen()?)? != digest {
            return Err(Error::Invalid(
                "a file was cut short, or changed while it was sent; publish again".into(),
            ));
        }
        blobs.keep(file, &digest)?;
        count += 1;
    }
    blobs.sync()?;
    Ok(count)
}

pub(super) fn sweep(store: &Store) -> Result<()> {
    Ok(store.data().uploads().sweep(&store.read(sources::digests)?, UNUSED_GRACE)?)
}
