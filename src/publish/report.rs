//! What a publish did, or would do. This is the JSON of `publish --json`.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::plan::Item;
use crate::config::Problem;
use crate::content::Digest;
use crate::federation::Account;
use crate::store::activities::ActivityKey;
use crate::store::posts::{Post, PostState, Reach};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Change {
    Created,
    Updated,
    Deleted,
    Scheduled,
}

/// What belongs to no post.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SitePart {
    Settings,
    Templates,
    /// Static files, and the profile's images.
    Files,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    /// Relative to the content folder.
    pub file: String,
    pub url: String,
    /// `None` for what is not federated.
    pub id: Option<String>,
    pub title: Option<String>,
    pub published: Timestamp,
    pub change: Change,
    /// Served, but not pushed.
    #[serde(rename = "archive")]
    pub is_archive: bool,
    #[serde(skip)]
    pub(super) is_scheduled: bool,
}

impl Entry {
    pub fn new(account: &Account, post: &Post, change: Change) -> Self {
        Self {
            file: post.file.clone().unwrap_or_default(),
            url: account.url().page(&post.path),
            id: post.object_type.as_ref().map(|_| account.url().post_id(&post.uid)),
            title: post.meta.title.clone(),
            published: post.published,
            change,
            is_archive: post.reach == Reach::Archive && post.object_type.is_some(),
            is_scheduled: post.state == PostState::Scheduled,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Report {
    pub created: Vec<Entry>,
    pub updated: Vec<Entry>,
    pub deleted: Vec<Entry>,
    /// Every post that waits for its date.
    pub scheduled: Vec<Entry>,
    pub unchanged: usize,
    pub warnings: Vec<Problem>,
    /// Ids that end although their page stays. Each of these posts is also in `updated`.
    pub withdrawn: Vec<Entry>,
    /// The pages that changed. They are in no other list or count.
    pub pages: Vec<Entry>,
    /// What else changed. Empty at the first publish.
    pub site: Vec<SitePart>,
    pub profile_updated: bool,
    /// The `url` leaves loopback, so everyone met there is forgotten.
    pub trial_ended: bool,
    /// The site's `url` before a move.
    pub moved_from: Option<String>,
    pub url: String,
    pub handle: String,
    /// Those that have somewhere to go, and the requests that this takes.
    pub activities: u64,
    pub deliveries: u64,
    /// False after a dry run, and while a yes is needed.
    #[serde(rename = "committed")]
    pub is_published: bool,
    pub needs_confirmation: bool,
    /// Names this very plan, for [`Consent::Plan`](super::Consent::Plan).
    pub plan: Digest,
    /// Counts the publishes that changed something.
    pub edition: u64,
    /// This publish's activities are those with a greater key.
    pub after_activity: ActivityKey,
}

impl Report {
    pub(super) fn new(account: &Account, after_activity: ActivityKey) -> Self {
        Self {
            url: account.url().page("/"),
            handle: account.settings().handle(),
            after_activity,
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, account: &Account, item: &Item) {
        match item.post.state {
            PostState::Scheduled => self.push(account, &item.post, Change::Scheduled),
            _ if item.is_new() => self.push(account, &item.post, Change::Created),
            _ if item.is_edited => self.push(account, &item.post, Change::Updated),
            _ => self.unchanged += usize::from(!item.post.meta.page),
        }
    }

    pub(super) fn add_deleted(&mut self, account: &Account, post: &Post) {
        self.push(account, post, Change::Deleted);
    }

    fn push(&mut self, account: &Account, post: &Post, change: Change) {
        let list = match change {
            _ if post.meta.page => &mut self.pages,
            Change::Created => &mut self.created,
            Change::Updated => &mut self.updated,
            Change::Deleted => &mut self.deleted,
            Change::Scheduled => &mut self.scheduled,
        };
        list.push(Entry::new(account, post, change));
    }
}
