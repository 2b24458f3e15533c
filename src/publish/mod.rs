//! The one moment at which content becomes public.
//!
//! A publish reads what changed, plans, renders and looks people up, all without writing. Then one
//! transaction stores the result with the deliveries that it owes. A dry run, and a publish that
//! still needs a yes, run that same transaction and roll it back, so the plan shown is the real one.

mod commit;
mod edition;
mod lookups;
mod matching;
mod paths;
mod plan;
mod rendering;
mod report;
mod schedule;
mod sources;
mod translations;
mod withheld;

use std::collections::HashMap;
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub use report::{Change, Entry, Report, SitePart};
pub use schedule::{announce, release_due};
pub use sources::{Sources, place_without_site, read_settings};
pub use withheld::reveal;

use self::edition::Last;
use crate::config::{Problems, Secret};
use crate::content::{Digest, MediaMode, Renderer};
use crate::federation::{Account, generate_keys};
use crate::site::{self, Site};
use crate::store::changes::CACHE_LEASE;
use crate::store::state::Identity;
use crate::store::{self, Store, files};

/// Pushing more activities than this needs a yes; adding more posts while nobody follows makes them an archive.
pub const MAX_QUIET_ACTIVITIES: usize = 10;
/// Media that no post uses is kept this long: a reader may be fetching it, or a client about to attach it.
const UNUSED_MEDIA_GRACE: Duration = Duration::from_secs(3600);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Problems(#[from] Problems),
    #[error(transparent)]
    Store(#[from] store::Error),
}

impl From<site::Error> for Error {
    fn from(error: site::Error) -> Self {
        match error {
            site::Error::Store(error) => error.into(),
            site::Error::Template(problems) => problems.into(),
        }
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Store(error.into())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    #[default]
    Publish,
    DryRun,
    /// A dry run that reads every file again, and so gives every warning.
    Check,
}

/// What the author has agreed to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Consent {
    #[default]
    None,
    /// The plan with this [`Report::plan`], and no other.
    Plan(Digest),
    Anything,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Options {
    pub mode: Mode,
    pub consent: Consent,
    /// New posts become archive.
    pub silent: bool,
    /// Lets `url` change on a site that has federated, and moves its followers along.
    pub relocate: bool,
    /// Renders every post again, which brings back the media that the data folder has lost.
    pub repair: bool,
}

/// Publishes what `read_sources` gives. It is called with the publish lock held, and with the files of the last publish.
pub fn publish<E: From<Error>>(
    store: &Store,
    runtime: &tokio::runtime::Handle,
    options: Options,
    read_sources: impl FnOnce(&store::sources::Manifest) -> Result<Sources, E>,
) -> Result<Report, E> {
    let _lock = store.data().lock_for_publish().map_err(Error::from)?;
    let manifest = store.read(store::sources::manifest).map_err(Error::from)?;
    let (sources, last) = std::thread::scope(|scope| {
        let last = scope.spawn(|| store.read(Last::load));
        (
            read_sources(&manifest),
            last.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        )
    });
    let (sources, last) = (sources?, last.map_err(Error::from)?);
    let run = Run {
        store,
        runtime,
        options,
        sources: &sources,
        manifest: &manifest,
        now: whole_second_now(),
    };
    let report = run.go(last)?;
    if report.is_published {
        std::thread::sleep(CACHE_LEASE);
    }
    Ok(report)
}

/// Other servers are told times in whole seconds.
fn whole_second_now() -> Timestamp {
    let now = Timestamp::now();
    Timestamp::from_second(now.as_second()).unwrap_or(now)
}

/// What stays the same through one publish.
#[derive(Clone, Copy)]
struct Run<'a> {
    store: &'a Store,
    runtime: &'a tokio::runtime::Handle,
    options: Options,
    sources: &'a Sources,
    manifest: &'a store::sources::Manifest,
    now: Timestamp,
}

impl Run<'_> {
    fn go(self, mut last: Last) -> Result<Report, Error> {
        let (settings, tree) = (&self.sources.settings, &self.sources.tree);
        // The first publish makes its keys while it renders.
        let new_keys = last.identity.is_none().then(|| std::thread::spawn(generate_keys));
        let secret = last
            .identity
            .as_ref()
            .map_or_else(Secret::generate, |known| Ok(known.secret.clone()))?;
        let (mut problems, mut warnings) = (Problems::default(), self.sources.warnings.clone());
        edition::check_identity(self, &last, &mut problems, &mut warnings);
        let templates = self.sources.templates(&mut problems, &mut warnings);

        let rereads_all =
            self.options.mode == Mode::Check || self.options.repair || !last.renders_like(settings);
        let occasion = last.occasion();
        let ledger = std::mem::take(&mut last.ledger);
        let inputs = sources::read_posts(self.sources, &ledger, rereads_all, &mut problems);
        let mint = |file: &str| secret.uid(&format!("post {occasion} {file}"));
        let rules = plan::Rules {
            settings,
            now: self.now,
            silent: self.options.silent,
            has_followers: last.has_followers,
        };
        let mut plan = plan::make(ledger, inputs, rules, mint);
        paths::check(&plan, self.sources, &mut problems);
        translations::check(&plan, self.sources, &mut problems, &mut warnings);

        let (blobs, cache) = (self.store.data().media(), self.store.data().cache("images"));
        let media = match self.options.mode {
            Mode::Publish => {
                MediaMode::Store { blobs: &blobs, cache: &cache, secret: secret.as_bytes() }
            }
            Mode::DryRun | Mode::Check => MediaMode::Inspect,
        };
        let renderer = Renderer::new(tree, settings, plan.link_targets(), media);
        let spool = rendering::Spool::new(self.store.data())?;
        let rendered = rendering::render(&plan, &renderer, self.sources, &spool, &mut problems)?;
        let site_files =
            renderer.site_files().map_err(|more| problems.extend(more)).unwrap_or_default();
        drop(renderer);
        let edition = edition::next(self, &last, site_files.profile);
        let site = Site::new(edition.clone(), secret.clone(), templates.clone());
        let site = site.map_err(|more| problems.extend(more));
        let (Ok(site), true) = (site, problems.0.is_empty()) else {
            return Err(problems.or(()).err().unwrap_or_default().into());
        };
        plan.take_rendered(rendered, settings, &mut warnings);
        warnings.extend(site_files.warnings);
        lookups::check_addressees(self, &plan, &mut warnings);

        let identity = match (last.identity.clone(), new_keys) {
            (Some(identity), _) => identity,
            (None, making) => {
                let keys =
                    making.and_then(|thread| thread.join().ok()).unwrap_or_else(generate_keys)?;
                Identity {
                    created: self.now,
                    secret: secret.clone(),
                    keys,
                    previous_keys: None,
                    keys_rotated: None,
                }
            }
        };
        let mut account = self.store.read(|db| Account::with(db, edition, identity))?;
        let found = match self.options.mode {
            Mode::Publish => {
                lookups::look_up_aliases(self, &mut account, &mut warnings);
                lookups::look_up_all(self, &account, &plan, &mut warnings)?
            }
            Mode::DryRun | Mode::Check => HashMap::new(),
        };
        blobs.sync()?;
        let commit = commit::Commit {
            run: self,
            last: &last,
            account: &account,
            site: &site,
            templates: &templates,
            site_files: &site_files.files,
            spool: &spool,
            found: &found,
        };
        let mut report =
            self.store.write_if(|db| commit.apply(db, plan), |report| report.is_published)?;
        warnings.sort();
        warnings.dedup();
        report.warnings = warnings;
        if report.is_published && report.edition != last.next_number() - 1 {
            // The publish stands whether or not tidying up works, and the next one tries again.
            let _ = self
                .store
                .read(files::used_blobs)
                .map(|used| blobs.sweep(&used, UNUSED_MEDIA_GRACE));
        }
        Ok(report)
    }
}
