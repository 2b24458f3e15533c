//! Our copies of commenters' avatars, emoji and images, so that readers contact nobody else.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use http_body_util::BodyExt;
use image::ImageFormat;
use parking_lot::Mutex;
use tokio::sync::Semaphore;

use super::net::{FetchError, REQUEST_DEADLINE};
use super::{Account, Federation, Turns};
use crate::content::Digest;
use crate::vocab::web_url;

/// Mastodon's limit for an avatar.
const MAX_IMAGE_BYTES: u64 = 8 * 1024 * 1024;
const MAX_CACHE_BYTES: u64 = 256 * 1024 * 1024;
/// Trimming reads the whole folder, so it frees this much each time.
const TRIM_STEP_BYTES: u64 = MAX_CACHE_BYTES / 8;
/// Counts against the cache for each file, so that tiny ones cannot use up the disk's inodes.
const BLOCK_BYTES: u64 = 4096;
const MAX_DOWNLOADS: usize = 32;
/// Without a pause, each reader of a page would wait in turn for the same dead server.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(300);
const MAX_REMEMBERED_FAILURES: usize = 1024;

pub struct RemoteImage {
    pub path: PathBuf,
    pub size: u64,
    pub media_type: &'static str,
}

pub struct MediaCache {
    folder: PathBuf,
    turns: Turns,
    downloads: Semaphore,
    /// When the download of each of these files last failed.
    failures: Mutex<HashMap<PathBuf, Instant>>,
    bytes_since_trim: AtomicU64,
}

impl MediaCache {
    pub fn new(folder: PathBuf) -> Self {
        Self {
            folder,
            turns: Turns::default(),
            downloads: Semaphore::new(MAX_DOWNLOADS),
            failures: Mutex::default(),
            // The first download trims what earlier runs left.
            bytes_since_trim: AtomicU64::new(TRIM_STEP_BYTES),
        }
    }

    fn has_just_failed(&self, path: &Path) -> bool {
        self.failures.lock().get(path).is_some_and(|at| at.elapsed() < PAUSE_AFTER_FAILURE)
    }

    fn record_failure(&self, path: &Path) {
        let mut failures = self.failures.lock();
        if failures.len() >= MAX_REMEMBERED_FAILURES {
            failures.clear();
        }
        failures.insert(path.into(), Instant::now());
    }
}

/// The type comes from the bytes: a remote server's word could make us serve HTML or SVG.
fn inspect(path: &Path) -> io::Result<Option<RemoteImage>> {
    let (file, mut start) = (File::open(path)?, Vec::new());
    (&file).take(32).read_to_end(&mut start)?;
    let shown = [
        ImageFormat::Png,
        ImageFormat::Jpeg,
        ImageFormat::Gif,
        ImageFormat::WebP,
        ImageFormat::Avif,
    ];
    let format = image::guess_format(&start).ok().filter(|format| shown.contains(format));
    let size = file.metadata()?.len();
    Ok(format.map(|format| RemoteImage {
        path: path.into(),
        size,
        media_type: format.to_mime_type(),
    }))
}

/// Removes the oldest files until the rest fit in `max_bytes`.
fn trim(folder: &Path, max_bytes: u64) -> io::Result<()> {
    let describe = |entry: fs::DirEntry| {
        let metadata = entry.metadata().ok()?;
        Some((metadata.modified().ok()?, metadata.len().max(BLOCK_BYTES), entry.path()))
    };
    let mut files: Vec<_> = fs::read_dir(folder)?.flatten().filter_map(describe).collect();
    files.sort();
    let mut kept = 0;
    for (_, size, path) in files.into_iter().rev() {
        kept += size;
        if kept > max_bytes {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}

impl Federation {
    /// The image at `url`, fetched on first use.
    pub async fn remote_image(
        &self,
        account: Arc<Account>,
        url: &str,
    ) -> Result<RemoteImage, FetchError> {
        let cache = &self.media;
        if account.shuns(url) {
            return Err(FetchError::Refused("its server is blocked".into()));
        }
        let path = cache.folder.join(Digest::of(url).short());
        let _turn = cache.turns.take(url).await;
        let stored = path.clone();
        if let Ok(Ok(Some(image))) = tokio::task::spawn_blocking(move || inspect(&stored)).await {
            return Ok(image);
        }
        if cache.has_just_failed(&path) {
            return Err(FetchError::Unreachable("it failed a moment ago".into()));
        }
        let download = tokio::time::timeout(REQUEST_DEADLINE, self.download(account, url, &path));
        let late = |_| Err(FetchError::Unreachable("it is too slow".into()));
        let image =
            download.await.unwrap_or_else(late).inspect_err(|_| cache.record_failure(&path))?;
        let size = image.size.max(BLOCK_BYTES);
        if cache.bytes_since_trim.fetch_add(size, Ordering::Relaxed) + size >= TRIM_STEP_BYTES {
            cache.bytes_since_trim.store(0, Ordering::Relaxed);
            let folder = cache.folder.clone();
            tokio::task::spawn_blocking(move || trim(&folder, MAX_CACHE_BYTES - TRIM_STEP_BYTES));
        }
        Ok(image)
    }

    async fn download(
        &self,
        account: Arc<Account>,
        url: &str,
        path: &Path,
    ) -> Result<RemoteImage, FetchError> {
        let unusable = |cause: &str| FetchError::Unusable(cause.into());
        let _slot = self.media.downloads.acquire().await;
        let url = web_url(url).ok_or_else(|| unusable("it is not an http(s) URL"))?;
        let mut body = self.fetcher(account).get(url, "image/*").await?.1.into_body();
        fs::create_dir_all(&self.media.folder)?;
        let (mut file, mut size) = (tempfile::NamedTempFile::new_in(&self.media.folder)?, 0);
        while let Some(frame) = body.frame().await {
            let frame = frame.map_err(|error| FetchError::Unreachable(error.to_string()))?;
            let Some(bytes) = frame.data_ref() else { continue };
            size += bytes.len() as u64;
            if size > MAX_IMAGE_BYTES {
                return Err(unusable("the image is larger than 8 MiB"));
            }
            file.write_all(bytes)?;
        }
        let image = inspect(file.path())?.ok_or_else(|| unusable("it is not an image"))?;
        file.persist(path).map_err(|error| error.error)?;
        Ok(RemoteImage { path: path.into(), ..image })
    }
}

#[cfg(test)]
mod tests {
    use std::time::UNIX_EPOCH;

    use super::*;

    #[test]
    fn trimming_keeps_the_newest_files() {
        let folder = tempfile::tempdir().unwrap();
        for age in 0..5 {
            let file = File::create(folder.path().join(age.to_string())).unwrap();
            file.set_modified(UNIX_EPOCH + Duration::from_secs(100 - age)).unwrap();
        }
        trim(folder.path(), 2 * BLOCK_BYTES).unwrap();
        let mut names: Vec<_> =
            fs::read_dir(&folder).unwrap().map(|e| e.unwrap().file_name()).collect();
        names.sort();
        assert_eq!(names, ["0", "1"]);
    }
}
