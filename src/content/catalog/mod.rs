//! Answers what a post asks about other files, so that the same questions can later tell
//! whether it needs rendering again.
//!
//! Each index is built on first use: a publish of one edit among many rarely needs them all.

mod bundles;
mod names;

use std::collections::{BTreeSet, HashMap};
use std::sync::OnceLock;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::files::{CONTENT, EMOJI, PostName, STATIC, folder_of, is_markdown};
use super::{Digest, Meta, SourceFile, Tree};
use crate::config::Settings;

/// A post that other posts can link to. Drafts are not among them.
#[derive(Clone, Copy, Debug)]
pub struct LinkTarget<'a> {
    pub file: &'a str,
    pub path: &'a str,
    pub meta: &'a Meta,
    /// Its date, while it still waits for that.
    pub scheduled: Option<Timestamp>,
}

/// What a post's HTML took from other files. Opaque to the caller, which stores it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Dependencies {
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    lookups: BTreeSet<Lookup>,
    #[serde(skip_serializing_if = "Option::is_none")]
    answers: Option<Digest>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Lookup {
    /// A name in the [`Tree`].
    File(String),
    /// As `File`, by a post that shows the file's text.
    Text(String),
    /// A site path.
    Address(String),
    /// The end of a file's name, or a post's title, as seen from a folder.
    Name {
        name: String,
        near: String,
    },
    Emoji(String),
    /// The files that lie beside the asking post's `index.md`.
    Bundle,
}

#[derive(Clone, Debug)]
pub enum Found<'a> {
    Post(LinkTarget<'a>),
    File(Asset<'a>),
    /// A section file, which the home page stands in for.
    Section,
    /// A draft, or a file of a draft or of another post that is private or scheduled.
    Withheld,
    Ambiguous(&'a str, &'a str),
    Nothing,
}

/// A file that is not markdown.
#[derive(Clone, Debug)]
pub struct Asset<'a> {
    /// Its name in the [`Tree`].
    pub name: &'a str,
    pub file: &'a SourceFile,
    /// The site path that other generators give it.
    pub address: String,
}

pub struct Catalog<'a> {
    tree: &'a Tree,
    settings: &'a Settings,
    /// Sorted by file.
    posts: Vec<LinkTarget<'a>>,
    by_address: OnceLock<HashMap<&'a str, LinkTarget<'a>>>,
    by_name: OnceLock<HashMap<String, Vec<&'a str>>>,
    by_title: OnceLock<HashMap<String, Vec<LinkTarget<'a>>>>,
}

impl<'a> Catalog<'a> {
    pub fn new(tree: &'a Tree, settings: &'a Settings, mut posts: Vec<LinkTarget<'a>>) -> Self {
        posts.sort_unstable_by_key(|post| post.file);
        let (by_address, by_name, by_title) = Default::default();
        Self { tree, settings, posts, by_address, by_name, by_title }
    }

    /// `asker` is the file of the post that wants to know.
    pub fn find(&self, asker: &str, lookup: &Lookup) -> Found<'a> {
        match lookup {
            Lookup::File(name) | Lookup::Text(name) => self.file(asker, name),
            Lookup::Address(path) => self.address(asker, path),
            Lookup::Name { name, near } => self.named(asker, name, near),
            Lookup::Emoji(name) => {
                let file = |ending| self.exact(asker, &format!("{EMOJI}{name}.{ending}"));
                ["png", "gif", "webp", "jpg"].into_iter().find_map(file).unwrap_or(Found::Nothing)
            }
            Lookup::Bundle => Found::Nothing,
        }
    }

    pub fn dependencies(&self, asker: &str, lookups: BTreeSet<Lookup>) -> Dependencies {
        Dependencies { answers: self.answers(asker, &lookups), lookups }
    }

    pub fn is_current(&self, asker: &str, dependencies: &Dependencies) -> bool {
        self.answers(asker, &dependencies.lookups) == dependencies.answers
    }

    fn answers(&self, asker: &str, lookups: &BTreeSet<Lookup>) -> Option<Digest> {
        let of_asset =
            |asset: &Asset| format!("{} {} {}", asset.name, asset.file.digest, asset.address);
        let answer = |lookup: &Lookup| match (lookup, self.find(asker, lookup)) {
            (Lookup::Bundle, _) => self.bundle(asker).iter().map(of_asset).collect(),
            (Lookup::Text(name), _) => {
                format!("{:?}", self.tree.files.get(name).map(|file| file.digest))
            }
            (_, Found::Post(post)) => {
                let mark = if self.comes_after(&post, asker) { " later" } else { "" };
                format!("{} {} {:?}{mark}", post.file, post.path, post.meta.visibility)
            }
            (_, Found::File(asset)) => of_asset(&asset),
            (_, other) => format!("{other:?}"),
        };
        (!lookups.is_empty()).then(|| Digest::of_parts(lookups.iter().map(answer)))
    }

    /// Whether `post` is still under embargo when `asker` is out.
    pub fn comes_after(&self, post: &LinkTarget, asker: &str) -> bool {
        post.scheduled.is_some() && post.scheduled > self.post(asker).and_then(|own| own.scheduled)
    }

    fn post(&self, file: &str) -> Option<LinkTarget<'a>> {
        self.posts.binary_search_by_key(&file, |post| post.file).ok().map(|index| self.posts[index])
    }

    pub fn post_at(&self, path: &str) -> Option<LinkTarget<'a>> {
        let index = self.by_address.get_or_init(|| {
            let aliases = self
                .posts
                .iter()
                .flat_map(|post| post.meta.aliases.iter().map(move |alias| (alias.as_str(), post)));
            let paths = self.posts.iter().map(|post| (post.path, post));
            aliases.chain(paths).map(|(path, post)| (without_ending(path), *post)).collect()
        });
        index.get(without_ending(path)).copied()
    }

    /// A link written on macOS or Windows may differ from the file in case.
    fn file(&self, asker: &str, name: &str) -> Found<'a> {
        let in_other_case = || {
            let wanted = name.to_lowercase();
            let found = self.namesakes(name).iter().find(|other| other.to_lowercase() == wanted)?;
            self.exact(asker, found)
        };
        self.exact(asker, name).or_else(in_other_case).unwrap_or(Found::Nothing)
    }

    fn exact(&self, asker: &str, name: &str) -> Option<Found<'a>> {
        let (name, file) = self.tree.files.get_key_value(name)?;
        let Some(own) = name.strip_prefix(CONTENT) else {
            let address = name[name.find('/')?..].to_owned();
            return Some(Found::File(Asset { name, file, address }));
        };
        let parsed = PostName::new(own, self.settings);
        Some(match self.post(own) {
            Some(post) => Found::Post(post),
            None if is_markdown(own) && parsed.is_section(self.settings) => Found::Section,
            None if is_markdown(own)
                || parsed.is_draft() && !PostName::new(asker, self.settings).is_draft() =>
            {
                Found::Withheld
            }
            None => self
                .asset_address(asker, own)
                .map_or(Found::Withheld, |address| Found::File(Asset { name, file, address })),
        })
    }

    fn address(&self, asker: &str, path: &str) -> Found<'a> {
        let file = path.trim_matches('/');
        let in_bundle = || {
            path.rmatch_indices('/').find_map(|(end, _)| {
                let post = self
                    .post_at(&path[..end])
                    .filter(|post| PostName::new(post.file, self.settings).is_index)?;
                self.exact(asker, &format!("{CONTENT}{}{}", folder_of(post.file), &path[end..]))
            })
        };
        let in_tree = || {
            let names = [
                format!("{STATIC}{file}"),
                format!("{STATIC}{file}/index.html"),
                format!("{CONTENT}{file}"),
            ];
            names
                .iter()
                .map(|name| self.file(asker, name))
                .find(|found| !matches!(found, Found::Nothing))
        };
        // Jekyll's usual hosts add a missing `.html`.
        let post = self.post_at(path).or_else(|| self.post_at(&format!("/{file}.html")));
        post.map(Found::Post).or_else(in_bundle).or_else(in_tree).unwrap_or(Found::Nothing)
    }
}

/// One spelling for `/tea`, `/tea/` and `/tea/index.html`.
fn without_ending(path: &str) -> &str {
    path.strip_suffix("/index.html").unwrap_or(path).trim_end_matches('/')
}
