//! The one thing that a section file, `_index.md`, decides here: whether the posts below it are drafts.

use std::fs;

use super::files::{CONTENT, PostName, file_name, is_markdown};
use super::front_matter::{Value, split};
use super::source::check_size;
use super::{Meta, SourceFile, Tree, decode, display_name};
use crate::config::{Generator, Problem, Problems, Settings};

/// How a section holds back the posts below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Hold {
    /// Zola's `draft = true`.
    All,
    /// Hugo's `cascade`, which a post overrides with `draft: false`.
    ByDefault,
}

impl Hold {
    fn of(front_matter: &Value, generator: Option<Generator>) -> Option<Self> {
        let is_draft = |value: &Value| value.get("draft").flag() == Some(true);
        // Hugo publishes the pages of a section that is itself a draft.
        if generator != Some(Generator::Hugo) && is_draft(front_matter) {
            return Some(Self::All);
        }
        front_matter.get("cascade").items().iter().any(is_draft).then_some(Self::ByDefault)
    }
}

struct Section<'a> {
    /// Empty, or with a slash at its end.
    folder: &'a str,
    /// Set when it speaks for one translation only.
    language: Option<&'a str>,
    hold: Hold,
}

pub struct DraftSections<'a> {
    sections: Vec<Section<'a>>,
    settings: &'a Settings,
}

impl<'a> DraftSections<'a> {
    pub fn read(tree: &'a Tree, settings: &'a Settings, problems: &mut Problems) -> Self {
        let is_section = |file: &str| file_name(file).starts_with("_index.") && is_markdown(file);
        let mut sections = Vec::new();
        for (file, stored) in tree.below(CONTENT).filter(|(file, _)| is_section(file)) {
            let folder = &file[..file.len() - file_name(file).len()];
            let language = PostName::new(file, settings).foreign_language(settings);
            match front_matter(&display_name(settings, file), stored) {
                Ok(found) => {
                    let hold = Hold::of(&found, settings.content.generator);
                    sections.extend(hold.map(|hold| Section { folder, language, hold }));
                }
                // It may be the very line that hides the section.
                Err(problem) => problems.push(problem),
            }
        }
        Self { sections, settings }
    }

    pub fn holds_back(&self, file: &str, meta: &Meta) -> bool {
        let language = || PostName::new(file, self.settings).foreign_language(self.settings);
        self.sections.iter().any(|section| {
            file.starts_with(section.folder)
                && (section.language.is_none() || section.language == language())
                && (section.hold == Hold::All || !meta.denies_draft)
        })
    }
}

fn front_matter(shown: &str, file: &SourceFile) -> Result<Value, Problem> {
    let problem = |message| Problem::new(shown, 1, message);
    check_size(file.size).map_err(problem)?;
    let bytes =
        fs::read(&file.location).map_err(|error| problem(format!("cannot be read: {error}")))?;
    let text = decode(shown, &bytes, &mut Vec::new())?;
    let parts = split(&text).map_err(|fault| Problem::new(shown, fault.line, fault.message))?;
    Ok(Value::Map(parts.entries))
}
