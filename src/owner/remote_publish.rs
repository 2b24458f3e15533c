//! A publish whose files are on another machine. That machine lists them by digest; the answer is
//! either what stands in the way, or the report of an ordinary publish.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::identity_record::IdentityRecord;
use super::{Endpoint, Error, Operation, Owner, Result, endpoint, uploads};
use crate::config::{Environment, Problem, Problems, SETTINGS_FILE, Settings, SiteUrl};
use crate::content::{Digest, SourceFile, Tree};
use crate::publish::{self, Mode, Options, Report, Sources};
use crate::store::sources::{self, Manifest, Revision};
use crate::store::state::{self, Edition, PublishedCommit};
use crate::store::{self, Db};

pub(super) const ENDPOINTS: &[Endpoint] = &[endpoint::<GetPublishedCommit>()];
pub const OPERATION: &str = "publish";

const URL_VARIABLE: &str = "FEDIPOST_URL";
const WEBHOOK_VARIABLE: &str = "FEDIPOST_WEBHOOK";
/// The variables that stand in for settings of the site. No other leaves the author's machine.
pub const SITE_VARIABLES: [&str; 2] = [URL_VARIABLE, WEBHOOK_VARIABLE];

#[derive(Serialize, Deserialize)]
pub struct GetPublishedCommit {}

impl Operation for GetPublishedCommit {
    const NAME: &'static str = "published-commit";
    type Output = Option<PublishedCommit>;

    fn run(self, owner: &Owner) -> Result<Self::Output> {
        Ok(owner.store.read(state::get)?)
    }
}

/// What a checkout knows of the server's history.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Provenance {
    /// The latest revision that its files are known to build on.
    pub seen: Option<Revision>,
    /// In git, a file that the server has and the checkout never saw is no deletion.
    pub is_in_git: bool,
    /// The commit that it is, when nothing is uncommitted.
    pub commit: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Submission {
    pub settings_text: String,
    pub variables: Environment,
    pub files: BTreeMap<String, Digest>,
    pub options: Options,
    /// What the author gave as `--remote`.
    pub addressed: SiteUrl,
    pub record: Option<IdentityRecord>,
    pub provenance: Provenance,
    /// Whether newer files on the server may be replaced.
    pub overwrites: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// The server has a newer version of these files, or of their absence.
    Behind(Vec<String>),
    /// These must be uploaded first.
    Missing(BTreeSet<Digest>),
    Done {
        report: Box<Report>,
        revision: Revision,
        record: Option<IdentityRecord>,
    },
}

/// Why the sources were not handed to the publish.
enum Halt {
    Verdict(Verdict),
    Error(Error),
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Error(error.into())
    }
}

impl Submission {
    /// `machine` holds the server's own variables.
    pub fn publish(&self, owner: &Owner, machine: &Environment) -> Result<Verdict> {
        let read = |published: &Manifest| self.sources(owner, machine, published);
        let report = match publish::publish(&owner.store, &owner.runtime, self.options, read) {
            Ok(report) => Box::new(report),
            Err(Halt::Verdict(verdict)) => return Ok(verdict),
            Err(Halt::Error(error)) => return Err(error),
        };
        let revision = owner.store.read(sources::revision)?;
        // The publish stands whether or not this bookkeeping works, and the next one tries again.
        let _ = uploads::sweep(&owner.store);
        if let Some(id) = self.provenance.commit.clone().filter(|_| report.is_published) {
            let _ = owner.store.write(|db| state::set(db, &PublishedCommit { id, revision }));
        }
        let record = if report.is_published { IdentityRecord::of(owner)? } else { None };
        Ok(Verdict::Done { report, revision, record })
    }

    fn sources(
        &self,
        owner: &Owner,
        machine: &Environment,
        published: &Manifest,
    ) -> Result<Sources, Halt> {
        if let Some(name) = self.files.keys().find(|name| !Tree::is_valid_name(name)) {
            return Err(
                Error::Invalid(format!("{name:?} cannot be the name of a site's file")).into()
            );
        }
        let last: Option<Edition> = owner.store.read(state::get)?;
        let mut warnings = Vec::new();
        let settings = self.settings(machine, last.as_ref(), &mut warnings)?;
        if let Some(record) = self.record.as_ref().filter(|_| self.options.mode == Mode::Publish) {
            record.check(owner, &settings)?;
        }
        if let Some(last) = last.filter(|_| !self.overwrites) {
            let newer = owner.store.read(|db| self.newer_on_server(db, published, &last))?;
            if !newer.is_empty() {
                return Err(Halt::Verdict(Verdict::Behind(newer)));
            }
        }
        let (blobs, mut tree, mut missing) =
            (owner.store.data().uploads(), Tree::default(), BTreeSet::new());
        for (name, &digest) in &self.files {
            let location = blobs.path(&digest);
            match location.metadata() {
                Ok(found) => drop(tree.files.insert(
                    name.clone(),
                    SourceFile { digest, size: found.len(), stamp: 0, location },
                )),
                Err(_) => drop(missing.insert(digest)),
            }
        }
        if !missing.is_empty() {
            return Err(Halt::Verdict(Verdict::Missing(missing)));
        }
        Ok(Sources { settings, settings_text: self.settings_text.clone(), tree, warnings })
    }

    /// The author's settings, with a `url` that this server can stand behind.
    fn settings(
        &self,
        machine: &Environment,
        last: Option<&Edition>,
        warnings: &mut Vec<Problem>,
    ) -> Result<Settings, Problems> {
        let mut variables = self.variables.clone();
        variables.retain(|name, _| SITE_VARIABLES.contains(&name.as_str()));
        variables.extend(
            machine.get(WEBHOOK_VARIABLE).map(|hook| (WEBHOOK_VARIABLE.into(), hook.clone())),
        );
        let settings = Settings::parse(&self.settings_text, &variables)?;
        let (url, problem) = (&settings.url, |message| Problem::new(SETTINGS_FILE, 1, message));
        let is_settled =
            self.options.relocate || last.is_some_and(|last| last.settings.url == *url);
        match machine.get(URL_VARIABLE).and_then(|own| SiteUrl::try_from(own.clone()).ok()) {
            None if url.is_loopback() && !self.addressed.is_loopback() => Err(problem(format!(
                "`url` is {url}, which no reader can reach; set it to the blog's address, such as \"{}\"",
                self.addressed
            )).into()),
            Some(own) if own != *url && is_settled => {
                warnings.push(problem(format!("`url` is {url}, but the server's {URL_VARIABLE} is {own}; make them agree")));
                Ok(settings)
            }
            Some(own) if own != *url && url.is_loopback() => {
                warnings.push(problem(format!("`url` is {url}, so the server's {URL_VARIABLE} is used instead; set `url` to \"{own}\"")));
                variables.insert(URL_VARIABLE.into(), own.to_string());
                Settings::parse(&self.settings_text, &variables)
            }
            Some(own) if own != *url => Err(problem(format!(
                "`url` is {url}, but the server's {URL_VARIABLE} is {own}; change one of them, or choose another server with --remote"
            )).into()),
            _ => Ok(settings),
        }
    }

    /// The files in which this publish would undo another that the checkout has not seen.
    fn newer_on_server(
        &self,
        db: &Db,
        published: &Manifest,
        last: &Edition,
    ) -> store::Result<Vec<String>> {
        let versions = |name: &str| match name {
            SETTINGS_FILE => {
                (Some(Digest::of(&self.settings_text)), Some(Digest::of(&last.settings_text)))
            }
            _ => (self.files.get(name).copied(), published.get(name).map(|(_, digest)| *digest)),
        };
        let suspects: BTreeSet<String> = match self.provenance.seen {
            Some(seen) => sources::changed_since(db, seen)?.into_iter().collect(),
            None => self
                .files
                .keys()
                .chain(published.keys())
                .cloned()
                .chain([SETTINGS_FILE.into()])
                .collect(),
        };
        let mut newer = Vec::new();
        for name in suspects {
            let is_undone = match versions(&name) {
                (offered, present) if offered == present => false,
                _ if self.provenance.seen.is_some() => true,
                // With nothing known of the checkout, only its content can give it away.
                (Some(offered), _) => sources::is_retired(db, &name, offered)?,
                (None, _) => self.provenance.is_in_git,
            };
            newer.extend(is_undone.then_some(name));
        }
        Ok(newer)
    }
}
