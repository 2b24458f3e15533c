//! What a publish leaves for the site as a whole, and the changes that it must refuse.

use serde_json::json;

use super::Run;
use super::plan::Known;
use crate::config::{Problem, Problems, Settings};
use crate::content::{Digest, Profile, RENDERER_VERSION};
use crate::store::state::{self, Edition, Federated, Identity};
use crate::store::{self, Db, followers, posts};

/// The last publish. Empty before the first.
pub struct Last {
    pub edition: Option<Edition>,
    pub identity: Option<Identity>,
    pub ledger: Vec<Known>,
    pub has_federated: bool,
    pub has_followers: bool,
}

impl Last {
    pub fn load(db: &Db) -> store::Result<Self> {
        Ok(Self {
            edition: state::get(db)?,
            identity: state::get(db)?,
            ledger: posts::ledger(db)?,
            has_federated: state::get::<Federated>(db)?.is_some(),
            has_followers: followers::any(db)?,
        })
    }

    pub fn next_number(&self) -> u64 {
        self.edition.as_ref().map_or(1, |edition| edition.number + 1)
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

fn profile_digest(run: Run) -> Digest {
    let (settings, files) = (&run.sources.settings, &run.sources.tree.files);
    let author = &settings.author;
    let image = |written: &Option<String>| {
        let name = written.as_deref()?.trim_start_matches("./").trim_start_matches('/');
        let file =
            ["content/", "static/", ""].iter().find_map(|top| files.get(&format!("{top}{name}")));
        file.map(|file| file.digest)
    };
    let description = author.bio.is_empty().then_some(&settings.description);
    let is_locked = settings.federation.approve_followers;
    let images = [image(&author.avatar), image(&author.header)];
    Digest::of(json!([author, settings.display_name(), description, is_locked, images]).to_string())
}

pub fn next(run: Run, last: &Last, profile: Profile) -> Edition {
    let profile_source = profile_digest(run);
    let profile_updated = last.edition.as_ref().and_then(|old| {
        if old.profile_source == profile_source {
            return old.profile_updated;
        }
        let a_second_later = old
            .profile_updated
            .and_then(|at| at.checked_add(jiff::SignedDuration::from_secs(1)).ok());
        a_second_later.max(Some(run.now))
    });
    Edition {
        settings: run.sources.settings.clone(),
        settings_text: run.sources.settings_text.clone(),
        number: last.next_number(),
        published: run.now,
        rendering: rendering_digest(&run.sources.settings),
        profile,
        profile_source,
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
