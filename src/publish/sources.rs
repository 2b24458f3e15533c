//! What the author wrote: settings, templates and posts.

use std::collections::HashMap;
use std::path::Path;
use std::{fs, io};

use rayon::prelude::*;

use super::plan::{Input, Known};
use crate::config::{Environment, Problem, Problems, SETTINGS_FILE, Settings};
use crate::content::{DraftSections, Source, Tree, decode};
use crate::store::posts::PostState;
use crate::store::sources::{Manifest, Templates};

pub struct Sources {
    pub settings: Settings,
    pub settings_text: String,
    pub tree: Tree,
    pub warnings: Vec<Problem>,
}

/// The text of `fedipost.toml`; `None` when the folder has none.
pub fn read_settings(site: &Path, warnings: &mut Vec<Problem>) -> Result<Option<String>, Problems> {
    match fs::read(site.join(SETTINGS_FILE)) {
        Ok(bytes) => Ok(Some(decode(SETTINGS_FILE, &bytes, warnings)?)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => {
            Err(Problem::new(SETTINGS_FILE, 1, format!("cannot be read: {error}")).into())
        }
    }
}

/// Names a folder that has no settings, and says what to do about that.
pub fn place_without_site(folder: &Path) -> String {
    let place = folder
        .canonicalize()
        .or_else(|_| std::path::absolute(folder))
        .unwrap_or_else(|_| folder.into());
    let fix = match place.ancestors().find(|above| above.join(SETTINGS_FILE).is_file()) {
        Some(site) => {
            format!("the site is {0}, so run the command there, or add --site {0}", site.display())
        }
        None => "run `fedipost init` there, or name the site with --site".into(),
    };
    format!("{}; {fix}", place.display())
}

impl Sources {
    /// Reads a site folder. Files that `known` vouches for are not opened.
    pub fn read(
        site: &Path,
        data: &Path,
        environment: &Environment,
        known: &Manifest,
    ) -> Result<Self, Problems> {
        let mut warnings = Vec::new();
        let settings_text = read_settings(site, &mut warnings)?.ok_or_else(|| {
            Problem::new(SETTINGS_FILE, 1, format!("is not in {}", place_without_site(site)))
        })?;
        let settings = Settings::parse(&settings_text, environment)?;
        let tree = Tree::scan(site, &settings, data, known, &mut warnings)?;
        Ok(Self { settings, settings_text, tree, warnings })
    }

    pub fn templates(&self, problems: &mut Problems, warnings: &mut Vec<Problem>) -> Templates {
        let mut templates = Templates::new();
        for (name, file) in self.tree.templates() {
            let shown = format!("{}/{name}", self.settings.content.templates_dir);
            let bytes = fs::read(&file.location);
            let bytes =
                bytes.map_err(|error| Problem::new(&shown, 1, format!("cannot be read: {error}")));
            match bytes.and_then(|bytes| decode(&shown, &bytes, warnings)) {
                Ok(text) => drop(templates.insert(name.to_owned(), text)),
                Err(problem) => problems.push(problem),
            }
        }
        templates
    }

    /// Reads one post, by its name in the content folder.
    pub(super) fn post(&self, file: &str) -> Result<Source, Problems> {
        let missing = || Problem::new(file, 1, "is not among the site's files");
        Source::read(
            file,
            self.tree.files.get(&format!("content/{file}")).ok_or_else(missing)?,
            &self.settings,
        )
    }

    /// The line of a setting, for a problem that only a publish can see.
    pub(super) fn setting_problem(&self, key: &str, message: String) -> Problem {
        let sets_key = |line: &str| line.split('=').next().is_some_and(|name| name.trim() == key);
        let line = self.settings_text.lines().position(sets_key).unwrap_or(0);
        Problem::new(SETTINGS_FILE, line + 1, message)
    }
}

/// Every post that is not a draft. Only those that may have changed are read.
pub(super) fn read_posts(
    sources: &Sources,
    ledger: &[Known],
    rereads_all: bool,
    problems: &mut Problems,
) -> Vec<Input> {
    let by_file: HashMap<&str, usize> = ledger
        .iter()
        .enumerate()
        .filter_map(|(at, (post, _))| Some((post.file.as_deref()?, at)))
        .collect();
    let sections = DraftSections::read(&sources.tree, &sources.settings, problems);
    let files = sources.tree.posts(&sources.settings);
    let read = files.into_par_iter().map(|(file, stored)| {
        // A scheduled post may have come due.
        let is_same = |at: &usize| {
            ledger[*at].1.file == stored.digest && ledger[*at].0.state == PostState::Live
        };
        match by_file.get(file).copied().filter(|at| !rereads_all && is_same(at)) {
            Some(known) => Ok(Input::Same(known)),
            None => Ok(Input::Read(
                Box::new(Source::read(file, stored, &sources.settings)?),
                stored.digest,
            )),
        }
    });
    let read: Vec<Result<Input, Problems>> = read.collect();
    let inputs =
        read.into_iter().filter_map(|input| input.map_err(|more| problems.extend(more)).ok());
    let is_draft = |input: &Input| {
        let (file, meta) = match input {
            Input::Same(at) => {
                (ledger[*at].0.file.as_deref().unwrap_or_default(), &ledger[*at].0.meta)
            }
            Input::Read(source, _) => (&*source.file, &source.meta),
        };
        meta.draft || sections.holds_back(file, meta)
    };
    inputs.filter(|input| !is_draft(input)).collect()
}
