//! The folder that a build writes to. Only a file that an earlier build wrote there is ever removed.
//!
//! The marker file lists what builds wrote. It gets deployed with the rest, so it holds digests of
//! the names, which would give away unlisted posts.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use crate::content::{BUILD_MARKER, Digest};
use crate::owner::{Error, Result};

pub(super) struct Folder(PathBuf);

impl Folder {
    /// Makes the folder ready for files of these names, and gives how many of an earlier build it removed.
    pub fn prepare<'a>(path: &Path, names: impl Iterator<Item = &'a str>) -> Result<(Self, usize)> {
        let folder = Self(path.into());
        let earlier = folder.record()?;
        let wanted: HashSet<String> = names.map(mark).collect();
        let stale: HashSet<&str> = earlier.lines().filter(|mark| !wanted.contains(*mark)).collect();
        let removed = if stale.is_empty() { Ok(0) } else { remove_marked(path, "", &stale) };
        let removed = removed.map_err(cannot("tidy", path))?;
        // Before any other file, so that even a build that is cut off leaves nothing unrecorded.
        let mut marks = Vec::from_iter(wanted);
        marks.sort_unstable();
        folder.write(BUILD_MARKER, &(marks.join("\n") + "\n"))?;
        Ok((folder, removed))
    }

    /// Empty for a new folder. One that holds only `.git`, as a fresh branch for pages does, counts as new.
    fn record(&self) -> Result<String> {
        match fs::read_to_string(self.0.join(BUILD_MARKER)) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            record => return record.map_err(cannot("use", &self.0)),
        }
        fs::create_dir_all(&self.0).map_err(cannot("make", &self.0))?;
        let mut entries = fs::read_dir(&self.0).map_err(cannot("read", &self.0))?;
        if entries.all(|entry| entry.is_ok_and(|entry| entry.file_name() == ".git")) {
            return Ok(String::new());
        }
        Err(Error::Conflict(format!(
            "{} holds files that no build wrote; choose a new or empty folder with --out",
            self.0.display()
        )))
    }

    pub fn write(&self, name: &str, text: &str) -> Result<()> {
        self.fill(name, |file| file.write_all(text.as_bytes()))
    }

    pub fn copy(&self, name: &str, source: &Path) -> Result<()> {
        let mut source = File::open(source).map_err(cannot("read", source))?;
        self.fill(name, |file| io::copy(&mut source, file).map(drop))
    }

    fn fill(&self, name: &str, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        if !Path::new(name).components().all(|part| matches!(part, Component::Normal(_))) {
            return Err(Error::Invalid(format!(
                "the address /{name} cannot be a file in a folder"
            )));
        }
        let path = self.0.join(name);
        if let Some(own_folder) = path.parent().filter(|_| name.ends_with("/index.html")) {
            // Most pages need one. If this fails, so does the next step, which knows what to do.
            let _ = fs::create_dir(own_folder);
        }
        let file = match (File::create(&path), path.parent()) {
            (Err(error), Some(parent)) if error.kind() == ErrorKind::NotFound => {
                fs::create_dir_all(parent).and_then(|()| File::create(&path))
            }
            (file, _) => file,
        };
        file.and_then(|mut file| write(&mut file)).map_err(cannot("write", &path))
    }
}

fn mark(name: &str) -> String {
    Digest::of(name).short()
}

/// Removes the marked files below `folder`, whose names start with `prefix`, and the folders that this leaves empty.
fn remove_marked(folder: &Path, prefix: &str, marks: &HashSet<&str>) -> io::Result<usize> {
    let mut removed = 0;
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        // A link is not a folder here, so the walk stays inside.
        if entry.file_type()?.is_dir() {
            let inside = remove_marked(&entry.path(), &format!("{name}/"), marks)?;
            if inside > 0 && fs::read_dir(entry.path())?.next().is_none() {
                fs::remove_dir(entry.path())?;
            }
            removed += inside;
        } else if marks.contains(mark(&name).as_str()) {
            fs::remove_file(entry.path())?;
            removed += 1;
        }
    }
    Ok(removed)
}

fn cannot(verb: &str, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Conflict(format!("cannot {verb} {}: {cause}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_leads_out_of_the_folder() {
        let parent = tempfile::tempdir().unwrap();
        let (folder, _) = Folder::prepare(&parent.path().join("out"), std::iter::empty()).unwrap();
        let outside = parent.path().join("outside");
        for name in ["../outside", "a/../../outside", outside.to_str().unwrap()] {
            assert!(matches!(folder.write(name, ""), Err(Error::Invalid(_))), "{name}");
        }
        assert!(!outside.exists());
    }
}
