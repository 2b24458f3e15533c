//! Turns the author's files into blobs that are fit to serve.

mod image;
mod kind;
mod movie;
mod strip;
mod upload;

use std::collections::HashMap;
use std::fs;
use std::io;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::files::{extension, file_name};
use super::{Attachment, Blobs, Digest, ServedFile, SourceFile};
use crate::config::SiteUrl;
pub(super) use kind::media_type_of;
pub use upload::store_upload;

/// A site path below this one is derived from its file's content, so it can be cached for ever.
pub const MEDIA_FOLDER: &str = "/media/by-hash/";

/// Bump when the same file gives other blobs.
const CACHE_VERSION: u32 = 1;

/// Where media work goes.
#[derive(Clone, Copy, Debug)]
pub enum MediaMode<'a> {
    /// Write served files to `blobs`, and remember image work by content under `cache`.
    /// `secret` makes the paths of a private post's files unguessable.
    Store { blobs: &'a Blobs, cache: &'a Path, secret: &'a [u8] },
    /// Find the same problems but write nothing, for `check` and `--dry-run`.
    Inspect,
}

/// How much is done to a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Treatment {
    Verbatim,
    /// Turned upright, and without its metadata.
    Cleaned,
    /// Cleaned, with smaller variants and a blurhash.
    Shown,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Rendition {
    pub blob: Digest,
    pub size: u64,
    pub media_type: String,
    /// Width and height, as shown.
    pub dimensions: Option<(u32, u32)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Prepared {
    pub full: Rendition,
    /// From narrow to wide.
    pub variants: Vec<Rendition>,
    pub blurhash: Option<String>,
    /// Whether the author's own file says where it was made.
    pub had_location: bool,
    /// Continues a sentence that names the file.
    pub warning: Option<String>,
}

impl Rendition {
    pub fn served_at(&self, path: String) -> ServedFile {
        ServedFile { path, blob: self.blob, size: self.size, media_type: self.media_type.clone() }
    }
}

impl Prepared {
    fn plain(full: Rendition) -> Self {
        Self { full, variants: Vec::new(), blurhash: None, had_location: false, warning: None }
    }
}

/// A file and its variants at their content-derived paths.
pub(super) struct Placed {
    /// The variant that pages show by default and that other servers fetch.
    pub attachment: Attachment,
    /// Empty when there is only one size.
    pub srcset: String,
    pub files: Vec<ServedFile>,
}

type Outcome = Result<Prepared, String>;

/// Does the work for each file once, however many posts and threads ask for it.
pub(super) struct Library<'a> {
    mode: MediaMode<'a>,
    done: Mutex<HashMap<Digest, Arc<OnceLock<Outcome>>>>,
}

impl<'a> Library<'a> {
    pub fn new(mode: MediaMode<'a>) -> Self {
        Self { mode, done: Mutex::default() }
    }

    /// The error continues a sentence that names the file.
    pub fn prepare(&self, name: &str, file: &SourceFile, treatment: Treatment) -> Outcome {
        let media_type = media_type_of(name);
        if treatment == Treatment::Verbatim || !kind::may_hold_metadata(&media_type) {
            return self.copy(file, media_type).map(Prepared::plain).map_err(unreadable);
        }
        let key = Digest::of(format!("{CACHE_VERSION} {} {media_type} {treatment:?}", file.digest));
        let slot = self.done.lock().entry(key).or_default().clone();
        let work = || {
            let prepared = match media_type.starts_with("image/") {
                true => image::prepare(self, file, media_type, treatment)?,
                false => movie::prepare(self, file, media_type).map_err(unreadable)?,
            };
            self.remember(&key, &prepared);
            Ok(prepared)
        };
        slot.get_or_init(|| self.remembered(&key).map_or_else(work, Ok)).clone()
    }

    /// The folder, with a slash at its end, for a blob. Without the secret, a private one cannot be
    /// guessed even from a copy of the file.
    pub fn folder_for(&self, blob: &Digest, is_private: bool) -> String {
        let name = match self.mode {
            MediaMode::Store { secret, .. } if is_private => Digest::of_parts([secret, &blob.0]),
            _ => *blob,
        };
        format!("{MEDIA_FOLDER}{}/", name.short())
    }

    pub fn place(
        &self,
        name: &str,
        prepared: &Prepared,
        is_private: bool,
        url: &SiteUrl,
    ) -> Placed {
        let name = file_name(name);
        let stem = name.strip_suffix(extension(name)).unwrap_or(name).trim_end_matches('.');
        let renditions: Vec<&Rendition> =
            prepared.variants.iter().chain([&prepared.full]).collect();
        let serve = |rendition: &&Rendition| {
            let ending = kind::extension_of(&rendition.media_type).unwrap_or(extension(name));
            let folder = self.folder_for(&rendition.blob, is_private);
            // Commas separate the addresses of a `srcset`.
            rendition.served_at(format!("{folder}{}.{ending}", stem.replace(',', "-")))
        };
        let files: Vec<ServedFile> = renditions.iter().map(serve).collect();
        let fits = |rendition: &&Rendition| {
            rendition.dimensions.is_none_or(|(width, _)| width <= image::MAX_SHOWN_WIDTH)
        };
        let shown = renditions.iter().rposition(fits).unwrap_or(0);
        let candidates = renditions.iter().zip(&files).take(shown + 1);
        let candidates: Vec<String> = candidates
            .filter_map(|(rendition, file)| {
                Some(format!("{} {}w", url.link(&file.path), rendition.dimensions?.0))
            })
            .collect();
        let (width, height) = renditions[shown].dimensions.unzip();
        let attachment = Attachment {
            url: url.link(&files[shown].path),
            media_type: files[shown].media_type.clone(),
            width,
            height,
            blurhash: prepared.blurhash.clone(),
            ..Attachment::default()
        };
        Placed {
            attachment,
            srcset: if shown > 0 { candidates.join(", ") } else { String::new() },
            files,
        }
    }

    fn blobs(&self) -> Option<&'a Blobs> {
        if let MediaMode::Store { blobs, .. } = self.mode { Some(blobs) } else { None }
    }

    fn copy(&self, file: &SourceFile, media_type: String) -> io::Result<Rendition> {
        if let Some(blobs) = self.blobs() {
            blobs.copy(&file.location, &file.digest)?;
        }
        Ok(Rendition { blob: file.digest, size: file.size, media_type, dimensions: None })
    }

    fn put(
        &self,
        bytes: &[u8],
        media_type: &str,
        dimensions: Option<(u32, u32)>,
    ) -> Result<Rendition, String> {
        let blob = self.blobs().map_or_else(|| Ok(Digest::of(bytes)), |blobs| blobs.put(bytes));
        Ok(Rendition {
            blob: blob.map_err(unreadable)?,
            size: bytes.len() as u64,
            media_type: media_type.into(),
            dimensions,
        })
    }

    /// Earlier work, unless its blobs have been swept since.
    fn remembered(&self, key: &Digest) -> Option<Prepared> {
        let MediaMode::Store { blobs, cache, .. } = self.mode else { return None };
        let prepared: Prepared =
            serde_json::from_slice(&fs::read(cache.join(key.short())).ok()?).ok()?;
        let is_whole = prepared
            .variants
            .iter()
            .chain([&prepared.full])
            .all(|rendition| blobs.contains(&rendition.blob));
        is_whole.then_some(prepared)
    }

    /// A record that is lost or torn only costs the work again.
    fn remember(&self, key: &Digest, prepared: &Prepared) {
        if let (MediaMode::Store { cache, .. }, Ok(json)) =
            (self.mode, serde_json::to_vec(prepared))
        {
            fs::create_dir_all(cache).and_then(|()| fs::write(cache.join(key.short()), json)).ok();
        }
    }
}

fn unreadable(error: io::Error) -> String {
    format!("cannot be copied to the data folder: {error}")
}
