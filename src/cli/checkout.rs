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
    /// The commit that was checked out then, if any.
    pub head: Option<String>,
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

/// The commit that is checked out. A site may also lie within a repository that does not track it.
pub fn head(site: &Path) -> Option<String> {
    git(site, &["ls-files", "."]).filter(|files| !files.is_empty())?;
    git(site, &["rev-parse", "--verify", "HEAD"])
}

pub fn provenance(
    site: &Path,
    head: Option<&str>,
    last: &LastPublish,
    published: Option<PublishedCommit>,
) -> Provenance {
    let Some(head) = head else {
        return Provenance { seen: last.revision, ..Provenance::default() };
    };
    let precedes = |earlier: &str, later: &str| {
        // An id may come from the server, and must not pass for an option.
        earlier.chars().chain(later.chars()).all(|c| c.is_ascii_hexdigit())
            && git(site, &["merge-base", "--is-ancestor", earlier, later]).is_some()
    };
    // On an older commit or on another branch, the note is not about these files.
    let builds_on_note =
        last.head.as_deref().is_none_or(|then| then == head || precedes(then, head));
    let by_note = last.revision.filter(|_| builds_on_note);
    let by_history =
        published.filter(|commit| precedes(&commit.id, head)).map(|commit| commit.revision);
    let ours = [IDENTITY_FILE, DEFAULT_DATA_FOLDER].map(|name| format!(":(exclude){name}"));
    let changes = git(
        site,
        &["status", "--porcelain", "--untracked-files=normal", "--", ".", &ours[0], &ours[1]],
    );
    let is_clean = changes.is_some_and(|changes| changes.is_empty());
    Provenance {
        seen: by_note.max(by_history),
        is_in_git: true,
        commit: is_clean.then(|| head.into()),
    }
}
