//! The files of a site, by names that do not depend on where its folders are.

use std::collections::{BTreeMap, HashSet};
use std::ops::Bound;
use std::path::PathBuf;

use super::{PostName, folder_of, is_markdown, to_nfc};
use crate::config::{Generator, Settings};
use crate::content::Digest;

pub const CONTENT: &str = "content/";
pub const STATIC: &str = "static/";
pub const TEMPLATES: &str = "templates/";
pub const EMOJI: &str = "emoji/";

/// The one dotted folder that is served, since protocols ask for it by name.
pub(super) const WELL_KNOWN: &str = "static/.well-known";

pub const BUILD_MARKER: &str = ".fedipost-build";
pub const EXPORT_MARKER: &str = ".fedipost-export";
/// A folder that holds one of these is our own output, and no source.
pub const OUTPUT_MARKERS: [&str; 2] = [BUILD_MARKER, EXPORT_MARKER];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceFile {
    pub digest: Digest,
    pub size: u64,
    /// Mixes size, mtime, ctime and inode. While it stays the same the file is not hashed again.
    /// 0 (never trusted) for a file changed too recently to trust its times, and for an upload.
    pub stamp: i64,
    /// Where the bytes are: in the site folder, or a blob after a remote upload (so never trust its name).
    pub location: PathBuf,
}

/// Every file of a site that a publish may use, by a name that does not depend on the folder settings:
/// `content/…`, `static/…`, `templates/…` or `emoji/…`, with `/` and in NFC.
/// No dotfiles (but `static/.well-known`), litter or excluded files.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    pub files: BTreeMap<String, SourceFile>,
}

impl Tree {
    /// Whether `scan` could have produced this name. Uploads with any other name are refused.
    pub fn is_valid_name(name: &str) -> bool {
        let well_known = name.strip_prefix(WELL_KNOWN).and_then(|rest| rest.strip_prefix('/'));
        let below =
            || [CONTENT, STATIC, TEMPLATES, EMOJI].iter().find_map(|top| name.strip_prefix(top));
        let is_usable =
            |part: &str| !part.is_empty() && !is_ignored(part) && !has_unusable_character(part);
        well_known.or_else(below).is_some_and(|rest| rest.split('/').all(is_usable))
            && to_nfc(name) == name
    }

    /// The markdown files that are posts, pages or drafts (not section files), by name relative to the content folder.
    pub fn posts(&self, settings: &Settings) -> Vec<(&str, &SourceFile)> {
        let markdown = self.below(CONTENT).filter(|(file, _)| is_markdown(file));
        let mut posts: Vec<_> = markdown
            .filter(|(file, _)| !PostName::new(file, settings).is_section(settings))
            .collect();
        if settings.content.generator == Some(Generator::Hugo) {
            drop_bundle_resources(&mut posts, settings);
        }
        posts
    }

    /// The author's templates, by name relative to the templates folder.
    pub fn templates(&self) -> Vec<(&str, &SourceFile)> {
        self.below(TEMPLATES).collect()
    }

    /// The files whose names start with `prefix`, by the rest of their names.
    pub(in crate::content) fn below<'a>(
        &'a self,
        prefix: &str,
    ) -> impl Iterator<Item = (&'a str, &'a SourceFile)> {
        let from_prefix = self.files.range::<str, _>((Bound::Included(prefix), Bound::Unbounded));
        from_prefix.map_while(move |(name, file)| Some((name.strip_prefix(prefix)?, file)))
    }
}

/// To Hugo, any other markdown in the folder of an `index.md` is a part of that page and has no URL.
fn drop_bundle_resources(posts: &mut Vec<(&str, &SourceFile)>, settings: &Settings) {
    let is_index = |file: &str| PostName::new(file, settings).is_index;
    let bundles: HashSet<&str> =
        posts.iter().filter(|(file, _)| is_index(file)).map(|(file, _)| folder_of(file)).collect();
    posts.retain(|(file, _)| {
        let own = if is_index(file) { folder_of(file) } else { file };
        !own.match_indices('/').any(|(end, _)| bundles.contains(&own[..end]))
    });
}

/// Whether a file or folder of this name is hidden, or was left by an editor or an operating system.
pub fn is_ignored(name: &str) -> bool {
    const NAMES: [&str; 7] =
        ["thumbs.db", "ehthumbs.db", "desktop.ini", "__macosx", "$recycle.bin", "@eadir", "icon\r"];
    const ENDINGS: [&str; 8] =
        ["~", ".swp", ".swo", ".bak", ".orig", ".rej", ".tmp", ":Zone.Identifier"];
    name.starts_with('.')
        || name.starts_with("~$")
        || name.starts_with('#') && name.ends_with('#')
        || ENDINGS.iter().any(|ending| name.ends_with(ending))
        || NAMES.iter().any(|litter| litter.eq_ignore_ascii_case(name))
        || name.contains(".sync-conflict-")
        || name.contains("conflicted copy")
}

pub(super) fn has_unusable_character(name: &str) -> bool {
    name.contains(|c: char| c.is_control() || c == '\\')
}
