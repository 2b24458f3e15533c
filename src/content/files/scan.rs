//! Walks a site's folders into a [`Tree`], reading only the files that may have changed.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::{self, DirEntry, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rayon::prelude::*;

use super::tree::{TEMPLATES, WELL_KNOWN, has_unusable_character};
use super::{
    CONTENT, EMOJI, OUTPUT_MARKERS, STATIC, SourceFile, Tree, is_ignored, is_markdown, matches_any,
    to_nfc,
};
use crate::config::{IDENTITY_FILE, Problem, Problems, SETTINGS_FILE, Settings};
use crate::content::Digest;

/// Deeper than any real site, and the end of a circle of symbolic links.
const MAX_FOLDER_DEPTH: usize = 32;

/// The coarsest file systems keep times to two seconds, within which a second edit would not show.
const TIME_RESOLUTION: Duration = Duration::from_secs(2);

impl Tree {
    /// Walks the site and hashes, in parallel, what `known` (name to stamp and digest) does not vouch for.
    /// A missing content folder is an error. `skip` is the data folder, which may lie anywhere.
    pub fn scan(
        site: &Path,
        settings: &Settings,
        skip: &Path,
        known: &HashMap<String, (i64, Digest)>,
        warnings: &mut Vec<Problem>,
    ) -> Result<Self, Problems> {
        let mut walk = Walk::new(site, settings, skip);
        walk.site();
        warnings.append(&mut walk.warnings);
        let now = SystemTime::now();
        let examined: Vec<_> = (std::mem::take(&mut walk.found).into_par_iter())
            .map(|(name, location)| match examine(&location, known.get(&name), now) {
                Ok((digest, size, stamp)) => {
                    Ok((name, SourceFile { digest, size, stamp, location }))
                }
                Err(error) => Err(walk.unreadable(&location, &error)),
            })
            .collect();
        let keep = |file: Result<_, _>| file.map_err(|problem| walk.errors.push(problem)).ok();
        let files = examined.into_iter().filter_map(keep).collect();
        walk.errors.or(Self { files })
    }
}

fn examine(
    location: &Path,
    known: Option<&(i64, Digest)>,
    now: SystemTime,
) -> io::Result<(Digest, u64, i64)> {
    let metadata = fs::metadata(location)?;
    let stamp = stamp(&metadata, now);
    let digest = match known {
        Some(&(known_stamp, digest)) if stamp != 0 && stamp == known_stamp => digest,
        _ => Digest::of_reader(File::open(location)?)?,
    };
    Ok((digest, metadata.len(), stamp))
}

fn stamp(metadata: &Metadata, now: SystemTime) -> i64 {
    let since_epoch =
        |time: SystemTime| time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    let modified = since_epoch(metadata.modified().unwrap_or(now));
    #[cfg(unix)]
    let (changed, inode) = {
        use std::os::unix::fs::MetadataExt;
        let seconds = Duration::from_secs(metadata.ctime().unsigned_abs());
        (seconds + Duration::from_nanos(metadata.ctime_nsec().unsigned_abs()), metadata.ino())
    };
    #[cfg(not(unix))]
    let (changed, inode) = (modified, 0);
    if since_epoch(now).saturating_sub(changed) < TIME_RESOLUTION {
        return 0;
    }
    let parts = [metadata.len(), modified.as_nanos() as u64, changed.as_nanos() as u64, inode];
    let digest = Digest::of(parts.map(u64::to_le_bytes).as_flattened());
    digest.0.first_chunk().map_or(0, |&start| i64::from_le_bytes(start))
}

struct Walk<'a> {
    settings: &'a Settings,
    site: PathBuf,
    data: PathBuf,
    /// Folders with a job of their own, which a content folder of `.` must not take in.
    set_apart: Vec<PathBuf>,
    found: Vec<(String, PathBuf)>,
    warnings: Vec<Problem>,
    errors: Problems,
}

impl<'a> Walk<'a> {
    fn new(site: &Path, settings: &'a Settings, data: &Path) -> Self {
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let content = &settings.content;
        let folders = [&content.content_dir, &content.templates_dir, &content.emoji_dir];
        let folders = folders.into_iter().chain(&content.static_dirs);
        let set_apart = folders.map(|folder| real(&site.join(folder))).collect();
        let (found, warnings, errors) = Default::default();
        Self { settings, site: real(site), data: real(data), set_apart, found, warnings, errors }
    }

    fn site(&mut self) {
        let content = &self.settings.content;
        match self.top(&content.content_dir).filter(|folder| folder.is_dir()) {
            Some(folder) => self.folder(&folder, CONTENT),
            None => {
                let cause = "the content folder is missing, or is a link out of the site folder";
                let message = format!("{cause}; create it, or set `content_dir` to where it is");
                self.errors.push(Problem::new(&content.content_dir, 1, message));
            }
        }
        let others = [(&content.templates_dir, TEMPLATES), (&content.emoji_dir, EMOJI)];
        for (folder, prefix) in
            others.into_iter().chain(content.static_dirs.iter().map(|dir| (dir, STATIC)))
        {
            if let Some(folder) = self.top(folder).filter(|folder| folder.is_dir()) {
                self.folder(&folder, prefix);
            }
        }
        for path in &content.static_paths {
            let name = format!("{STATIC}{}", to_nfc(path));
            let (start, top_length) = (self.found.len(), name.len());
            match self.top(path) {
                Some(folder) if folder.is_dir() => self.folder(&folder, &format!("{name}/")),
                Some(file) => self.found.push((name, file)),
                None => {}
            }
            // These folders may lie among the content, whose markdown and `_drafts` are never served.
            let is_unfit = |(name, _): &mut (String, _)| {
                is_markdown(name) || name[top_length..].contains("/_") || !Tree::is_valid_name(name)
            };
            self.found.extract_if(start.., is_unfit).for_each(drop);
        }
    }

    /// Where a path of the settings really is.
    fn top(&mut self, written: &str) -> Option<PathBuf> {
        let path = self.site.join(written);
        if path.is_symlink() { self.follow(&path) } else { path.canonicalize().ok() }
    }

    fn folder(&mut self, folder: &Path, prefix: &str) {
        if prefix.matches('/').count() > MAX_FOLDER_DEPTH {
            let cause = format!("folders nest more than {MAX_FOLDER_DEPTH} deep here");
            let problem = self.problem(folder, &format!("{cause}; look for a circle of links"));
            return self.errors.push(problem);
        }
        let named = |entry: io::Result<DirEntry>| entry.map(|entry| (entry.file_name(), entry));
        let entries = fs::read_dir(folder).and_then(|entries| entries.map(named).collect());
        let walked = entries.and_then(|entries: Vec<_>| {
            let is_marked =
                entries.iter().any(|(name, _)| OUTPUT_MARKERS.iter().any(|it| name == it));
            // Passing over the content folder itself would delete every post.
            if is_marked && prefix != CONTENT {
                return Ok(());
            }
            entries.iter().try_for_each(|(name, entry)| self.entry(name, entry, prefix))
        });
        if let Err(error) = walked {
            self.errors.push(self.unreadable(folder, &error));
        }
    }

    fn entry(&mut self, own_name: &OsStr, entry: &DirEntry, prefix: &str) -> io::Result<()> {
        let text = own_name.to_string_lossy();
        let name = [prefix, &to_nfc(&text)].concat();
        if is_ignored(&text) && name != WELL_KNOWN || self.is_excluded(&name) {
            return Ok(());
        }
        let (mut path, mut kind) = (entry.path(), entry.file_type()?);
        if own_name.to_str().is_none_or(has_unusable_character) {
            let message = "skipped: its name is not UTF-8 or holds a control character; rename it";
            self.warnings.push(self.problem(&path, message));
            return Ok(());
        }
        if kind.is_symlink() {
            let Some(target) = self.follow(&path) else { return Ok(()) };
            kind = fs::metadata(&target)?.file_type();
            path = target;
        }
        if kind.is_file() {
            self.found.push((name, path));
        } else if kind.is_dir() && path != self.data && !self.set_apart.contains(&path) {
            self.folder(&path, &format!("{name}/"));
        }
        Ok(())
    }

    fn is_excluded(&self, name: &str) -> bool {
        let in_content = name.strip_prefix(CONTENT);
        let is_tooling = |path: &str| {
            [SETTINGS_FILE, IDENTITY_FILE].contains(&path) || path.ends_with("node_modules")
        };
        let is_listed = |path| matches_any(&self.settings.content.exclude, path);
        in_content.is_some_and(is_tooling)
            || in_content.or(name.strip_prefix(STATIC)).is_some_and(is_listed)
    }

    /// The target of a symbolic link, if it is among the site's own visible files.
    fn follow(&mut self, link: &Path) -> Option<PathBuf> {
        let is_visible = |inside: &Path| {
            inside != Path::new(SETTINGS_FILE)
                && !inside.iter().any(|name| is_ignored(&name.to_string_lossy()))
        };
        let target = link.canonicalize().ok().filter(|target| {
            target.strip_prefix(&self.site).is_ok_and(is_visible)
                && !target.starts_with(&self.data)
                && !link.starts_with(target)
        });
        if target.is_none() {
            let cause = "this link is broken or leads away from the site's own files";
            self.warnings
                .push(self.problem(link, &format!("skipped: {cause}; copy the file here")));
        }
        target
    }

    fn unreadable(&self, path: &Path, error: &io::Error) -> Problem {
        self.problem(path, &format!("cannot be read: {error}; check its permissions"))
    }

    fn problem(&self, path: &Path, message: &str) -> Problem {
        Problem::new(path.strip_prefix(&self.site).unwrap_or(path).to_string_lossy(), 1, message)
    }
}
