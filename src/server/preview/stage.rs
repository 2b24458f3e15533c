//! Keeps the preview's throwaway store in step with the working files.

use std::path::PathBuf;

use super::Outcome;
use crate::config::{Environment, Problem, Problems, SETTINGS_FILE};
use crate::content::Digest;
use crate::owner::{self, Owner};
use crate::publish::{self, Consent, Options, Sources};
use crate::store::sources::Manifest;
use crate::store::{self, Db, posts};

/// Where the working files are.
pub struct Workspace {
    pub site: PathBuf,
    /// The site's real state, which a preview neither reads nor writes.
    pub data: PathBuf,
    pub environment: Environment,
}

pub(super) struct Stage {
    workspace: Workspace,
    owner: Owner,
    /// The files of the last scan, so that the next one opens only those that were touched.
    known: Manifest,
    /// Over all that the last scan found.
    seen: Option<Result<Digest, Problems>>,
    /// A publish warns only of the files that it read, so the warnings of the others are kept.
    warnings: Vec<Problem>,
}

impl Stage {
    pub fn new(workspace: Workspace, owner: Owner) -> Self {
        Self { workspace, owner, known: Manifest::new(), seen: None, warnings: Vec::new() }
    }

    /// The working files, unless they are as the last scan found them.
    pub fn scan(&mut self) -> Option<Result<Sources, Problems>> {
        let Workspace { site, data, environment } = &self.workspace;
        let sources = Sources::read(site, data, environment, &self.known);
        let seen = Some(sources.as_ref().map_err(Problems::clone).map(|sources| {
            let files = sources.tree.files.iter();
            self.known =
                files.clone().map(|(name, it)| (name.clone(), (it.stamp, it.digest))).collect();
            let parts = files.flat_map(|(name, file)| [name.as_bytes(), file.digest.as_ref()]);
            Digest::of_parts(parts.chain([sources.settings_text.as_bytes()]))
        }));
        (std::mem::replace(&mut self.seen, seen) != self.seen).then_some(sources)
    }

    pub fn show(&mut self, sources: Result<Sources, Problems>) -> Outcome {
        let mut outcome = Outcome::new();
        let published =
            sources.map_err(owner::Error::from).and_then(|it| self.publish(it, &mut outcome));
        outcome.errors = match published {
            Ok(()) => Vec::new(),
            Err(owner::Error::Problems(Problems(problems))) => problems,
            Err(error) => {
                vec![Problem::new(SETTINGS_FILE, 1, format!("cannot be previewed: {error}"))]
            }
        };
        outcome
    }

    fn publish(&mut self, sources: Sources, outcome: &mut Outcome) -> owner::Result<()> {
        let Owner { store, runtime, .. } = &self.owner;
        let unchanged = store.write(|db| forget_changed(db, &sources))?;
        self.warnings.retain(|warning| unchanged.binary_search(&warning.file).is_ok());
        let (settings, tree) = (sources.settings.clone(), sources.tree.clone());
        // Silent posts are archive, whose mentions are not looked up.
        let options = Options { consent: Consent::Anything, silent: true, ..Options::default() };
        let report = publish::publish(store, runtime, options, |_| Ok::<_, owner::Error>(sources))?;
        self.warnings.extend(report.warnings);
        outcome.withheld = store
            .write(|db| publish::reveal(db, store.data(), &tree, &settings, &mut self.warnings))?;
        self.warnings.sort();
        self.warnings.dedup();
        outcome.warnings.clone_from(&self.warnings);
        Ok(())
    }
}

/// Removes each post whose file changed, so that no past holds it to a type, a redirect or a 410.
/// Gives the files of the others, sorted and named as in problems.
fn forget_changed(db: &Db, sources: &Sources) -> store::Result<Vec<String>> {
    let mut unchanged = Vec::new();
    for (post, made_from) in posts::ledger(db)? {
        let file = post.file.unwrap_or_default();
        match sources.tree.files.get(&format!("content/{file}")) {
            Some(source) if source.digest == made_from.file => {
                unchanged.push(crate::content::display_name(&sources.settings, &file));
            }
            _ => posts::remove(db, post.key)?,
        }
    }
    unchanged.sort();
    Ok(unchanged)
}
