//! Media that comes from a client and not from the site folder.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::{Library, MediaMode, Treatment, kind};
use crate::config::SiteUrl;
use crate::content::{Attachment, Digest, ServedFile, SourceFile};

/// Checks by content that an uploaded file is an image, audio or video, and stores it like a post's own media.
pub fn store_upload(
    file: &Path,
    url: &SiteUrl,
    media: MediaMode,
) -> Result<(Attachment, Vec<ServedFile>), String> {
    let (start, source) =
        examine(file).map_err(|error| format!("the upload cannot be read: {error}"))?;
    let ending = kind::sniff(&start)
        .ok_or("the upload is not a JPEG, PNG, GIF or WebP image, audio or video")?;
    let (library, name) = (Library::new(media), format!("upload.{ending}"));
    let prepared = library.prepare(&name, &source, Treatment::Shown);
    let prepared =
        prepared.and_then(|mut prepared| prepared.warning.take().map_or(Ok(prepared), Err));
    let prepared = prepared.map_err(|cause| format!("the upload {cause}"))?;
    // Nothing says yet who may see the post that it is for.
    let placed = library.place(&name, &prepared, true, url);
    Ok((placed.attachment, placed.files))
}

fn examine(path: &Path) -> io::Result<(Vec<u8>, SourceFile)> {
    let mut start = Vec::new();
    File::open(path)?.take(16).read_to_end(&mut start)?;
    let (digest, size) = (Digest::of_reader(File::open(path)?)?, path.metadata()?.len());
    Ok((start, SourceFile { digest, size, stamp: 0, location: path.into() }))
}
