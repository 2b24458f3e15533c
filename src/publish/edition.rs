//! What a publish leaves for the site as a whole, and the changes that it must refuse.

use serde_json::json;

use super::Run;
use super::plan::Known;
use crate::config::{Author, Problem, Problems, Settings};
use crate::content::{Digest, Profile, RENDERER_VERSION};
use crate::store::state::{self, Edition, Federated, Identity, Restored};
use crate::store::{self, Db, followers, posts};

/// The last publish. Empty before the first.
pub struct Last {
    pub edition: Option<Edition>,
    pub identity: Option<Identity>,
    pub ledger: Vec<Known>,
    pub has_federated: bool,
    pub has_followers: bool,
    restored: Option<Restored>,
}

impl Last {
    pub fn load(db: &Db) -> store::Result<Self> {
        Ok(Self {
            edition: state::get(db)?,
            identity: state::get(db)?,
            ledger: posts::ledger(db)?,
            has_federated: state::get::<Federated>(db)?.is_some(),
            has_followers: followers::any(db)?,
            restored: state::get(db)?,
        })
    }

    pub fn next_number(&self) -> u64 {
        self.edition.as_ref().map_or(1, |edition| edition.number + 1)
    }

    /// Sets the next publish apart from every other, and is the same in its dry run.
    pub fn occasion(&self) -> String {
        // A restore turns the number back, to ids that may have been deleted since.
        let restore = self.restored.as_ref().map(|restored| format!(" {}", restored.at));
        format!("{}{}", self.next_number(), restore.unwrap_or_default())
    }

    /// Whether an unchanged file would still give the post that is stored.
    pub fn renders_like(&self, settings: &Settings) -> bool {
        self.edition.as_ref().is_some_and(|edition| edition.rendering == rendering_digest(settings))
    }
}

fn rendering_digest(settings: &Settings) -> Digest {
    Digest::of(
        json!([RENDERER_VERSION, settings.url, settings.language, settings.content]).to_string(),
    )
}

/// What the author wrote for the profile. It is compared by value, so that a new version's fields are no edit.
#[derive(PartialEq)]
struct ProfileSource<'a> {
    author: &'a Author,
    name: &'a str,
    description: Option<&'a String>,
    is_locked: bool,
    images: [Option<Digest>; 2],
}

impl<'a> ProfileSource<'a> {
    fn new(settings: &'a Settings, digest_of: impl Fn(&str) -> Option<Digest>) -> Self {
        let author = &settings.author;
        let image = |written: &Option<String>| {
            let name = written.as_deref()?.trim_start_matches("./").trim_start_matches('/');
            ["content/", "static/", ""].iter().find_map(|top| digest_of(&format!("{top}{name}")))
        };
        Self {
            author,
            name: settings.display_name(),
            description: author.bio.is_empty().then_some(&settings.description),
            is_locked: settings.federation.approve_followers,
            images: [image(&author.avatar), image(&author.header)],
        }
    }
}

pub fn next(run: Run, last: &Last, profile: Profile) -> Edition {
    let files = &run.sources.tree.files;
    let written = ProfileSource::new(&run.sources.settings, |name| Some(files.get(name)?.digest));
    let profile_updated = last.edition.as_ref().and_then(|old| {
        let before = ProfileSource::new(&old.settings, |name| Some(run.manifest.get(name)?.1));
        if before == written { old.profile_updated } else { Some(old.next_profile_time(run.now)) }
    });
    Edition {
        settings: run.sources.settings.clone(),
        settings_text: run.sources.settings_text.clone(),
        number: last.next_number(),
        published: run.now,
        rendering: rendering_digest(&run.sources.settings),
        profile,
        profile_updated,
        alias_ids: last.edition.as_ref().map(|old| old.alias_ids.clone()).unwrap_or_default(),
    }
}

/// Other servers know the account by its `url` and its handle.
pub fn check_identity(run: Run, last: &Last, problems: &mut Problems, warnings: &mut Vec<Problem>) {
    let Some(old) =
        last.edition.as_ref().map(|edition| &edition.settings).filter(|_| last.has_federated)
    else {
        return;
    };
    let (sources, new) = (run.sources, &run.sources.settings);
    if old.url != new.url && !run.options.relocate {
        let message = format!(
            "other servers know this blog as {}, and a new `url` would cut off every follower; set it back, or take them along with `fedipost move {}`",
            old.url, new.url
        );
        problems.push(sources.setting_problem("url", message));
    } else if old.url == new.url && !old.handle().eq_ignore_ascii_case(&new.handle()) {
        let message = format!(
            "most servers cannot follow a change of handle and will go on showing @{}; set it back unless you mean it",
            old.handle()
        );
        warnings.push(sources.setting_problem("username", message));
    }
}
