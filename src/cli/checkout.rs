//! How recent the files in this folder are, compared with a server's.
//!
//! Two things can tell: a note of this folder's own last publish there, and git, which also works
//! in a fresh clone. Neither is needed; with neither, the server judges by content.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::context::{Context, DEFAULT_DATA_FOLDER};
use crate::config::{IDENTITY_FILE, SiteUrl};
use crate::content::Digest;
use crate::owner::remote_publish::Provenance;
use crate::store::sources::{Manifest, Revision};
use crate::store::state::PublishedCommit;

/// This folder's last publish to one server.
#[derive(Default, Serialize, Deserialize)]
pub struct LastPublish {
    pub revision: Option<Revision>,
    /// Spares the next publish from hashing files that have not changed.
    pub files: Manifest,
}

impl LastPublish {
    fn path(context: &Context, server: &SiteUrl) -> PathBuf {
        context.data.path().join(format!("remote-{}.json", Digest::of(server.as_str()).short()))
    }

    pub fn read(context: &Context, server: &SiteUrl) -> Self {
        let json = fs::read(Self::path(context, server)).unwrap_or_default();
        serde_json::from_slice(&json).unwrap_or_default()
    }

    pub fn write(&self, context: &Context, server: &SiteUrl) -> io::Result<()> {
        fs::create_dir_all(context.data.path())?;
        fs::write(Self::path(context, server), serde_json::to_vec(self)?)
    }
}

/// What git printed, if it is installed and succeeded.
fn git(site: &Path, args: &[&str]) -> Option<String> {
    let mut command = Command::new("git");
    command.arg("--no-optional-locks").arg("-C").arg(site).args(args).stdin(Stdio::null());
    let output = command.output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

pub fn provenance(
    site: &Path,
    own: Option<Revision>,
    published: Option<PublishedCommit>,
) -> Provenance {
    // A site may lie within a repository that does not track it.
    let is_tracked = git(site, &["ls-files", "."]).is_some_and(|files| !files.is_empty());
    let Some(head) = is_tracked.then(|| git(site, &["rev-parse", "--verify", "HEAD"])).flatten()
    else {
        return Provenance { seen: own, ..Provenance::default() };
    };
    let descends =
        |from: &str, to: &str| git(site, &["merge-base", "--is-ancestor", from, to]).is_some();
    // The id comes from the server, and must not pass for an option.
    let seen = match published.filter(|commit| commit.id.chars().all(|c| c.is_ascii_hexdigit())) {
        Some(commit) if descends(&commit.id, &head) => own.max(Some(commit.revision)),
        // An older commit is checked out, so the note is not about these files.
        Some(commit) if descends(&head, &commit.id) => None,
        _ => own,
    };
    let ours = [IDENTITY_FILE, DEFAULT_DATA_FOLDER].map(|name| format!(":(exclude){name}"));
    let changes = git(
        site,
        &["status", "--porcelain", "--untracked-files=normal", "--", ".", &ours[0], &ours[1]],
    );
    let is_clean = changes.is_some_and(|changes| changes.is_empty());
    Provenance { seen, is_in_git: true, commit: is_clean.then_some(head) }
}
