//! A folder that has no settings of ours yet.

use std::fs;
use std::path::Path;

use crate::config::{Problem, Problems};
use crate::content::decode;
use crate::content::files::{OUTPUT_MARKERS, extension, is_ignored, is_markdown, to_nfc};
use crate::content::front_matter::{Value, parse_toml, parse_yaml, split};

/// Deeper than any real site.
const MAX_DEPTH: usize = 16;

/// What tools put in a site folder, which holds markdown that is not the author's.
pub const TOOL_FOLDERS: [&str; 5] = ["node_modules", "vendor", "themes", "target", "_site"];

pub struct Folder<'a> {
    root: &'a Path,
    /// Every markdown file, sorted, relative to the root.
    markdown: Vec<String>,
    /// The generator's main configuration file, for warnings.
    pub config_name: String,
    pub warnings: Vec<Problem>,
}

impl<'a> Folder<'a> {
    pub fn new(root: &'a Path) -> Self {
        let mut folder =
            Self { root, markdown: Vec::new(), config_name: String::new(), warnings: Vec::new() };
        folder.find_markdown("", 0);
        folder.markdown.sort();
        folder
    }

    fn find_markdown(&mut self, prefix: &str, depth: usize) {
        for name in self.names_in(prefix) {
            let path = [prefix, &name].concat();
            if is_markdown(&name) {
                self.markdown.push(path);
            } else if depth < MAX_DEPTH
                && !(depth == 0 && TOOL_FOLDERS.contains(&&*name))
                && self.has_folder(&path)
                && !OUTPUT_MARKERS.iter().any(|marker| self.has(&format!("{path}/{marker}")))
            {
                self.find_markdown(&format!("{path}/"), depth + 1);
            }
        }
    }

    /// Sorted, without hidden files and litter. Empty for a folder that is not there.
    pub fn names_in(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.root.join(folder)).into_iter().flatten().flatten();
        let names =
            entries.filter_map(|entry| Some(to_nfc(entry.file_name().to_str()?).into_owned()));
        let mut names: Vec<String> = names.filter(|name| !is_ignored(name)).collect();
        names.sort();
        names
    }

    pub fn has_folder(&self, path: &str) -> bool {
        self.root.join(path).symlink_metadata().is_ok_and(|found| found.is_dir())
    }

    /// A blog is often one folder of a larger Obsidian vault.
    pub fn is_in_vault(&self) -> bool {
        let root = self.root.canonicalize().unwrap_or_default();
        root.ancestors().any(|folder| folder.join(".obsidian").is_dir())
    }

    pub fn has(&self, path: &str) -> bool {
        self.root.join(path).exists()
    }

    /// Relative to `folder`, which may be `.`.
    pub fn markdown_below<'s>(&'s self, folder: &'s str) -> impl Iterator<Item = &'s str> {
        self.markdown.iter().filter_map(move |file| {
            if folder == "." {
                Some(file.as_str())
            } else {
                file.strip_prefix(folder)?.strip_prefix('/')
            }
        })
    }

    /// `None` for a file that is missing or is not text.
    pub fn text(&self, path: &str) -> Option<String> {
        decode(path, &fs::read(self.root.join(path)).ok()?, &mut Vec::new()).ok()
    }

    /// `None` for a file without any. What is wrong with a post is left for `check` to say.
    pub fn front_matter(&self, path: &str) -> Option<Value> {
        match split(&self.text(path)?) {
            Ok(found) => (found.body_start > 0).then_some(Value::Map(found.entries)),
            Err(_) => Some(Value::Null),
        }
    }

    /// A file of TOML, YAML or JSON; null if it is missing.
    pub fn config(&self, path: &str) -> Result<Value, Problems> {
        let Some(text) = self.text(path) else { return Ok(Value::Null) };
        let parsed =
            if extension(path) == "toml" { parse_toml(&text, 1) } else { parse_yaml(&text, 1) };
        parsed.map_err(|fault| Problem::new(path, fault.line, fault.message).into())
    }

    pub fn warn(&mut self, message: String) {
        self.warnings.push(Problem::new(&self.config_name, 1, message));
    }
}
