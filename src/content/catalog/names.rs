//! Finds a file by its name alone, as wikilinks and Hugo's `ref` do.

use std::collections::{BTreeSet, HashMap};

use super::{Catalog, Found, LinkTarget};
use crate::content::files::{CONTENT, PostName, STATIC, file_name, is_markdown};

impl<'a> Catalog<'a> {
    pub(super) fn named(&self, asker: &str, name: &str, near: &str) -> Found<'a> {
        let wanted = comparable(name.trim_matches('/'));
        let ending = format!("/{wanted}");
        let matching: Vec<&str> = self
            .namesakes(&wanted)
            .iter()
            .copied()
            .filter(|other| comparable(other).ends_with(&ending))
            .collect();
        // The asker's own folder wins, then each folder above it.
        let near = format!("{CONTENT}{}/", near.to_lowercase());
        let mut places = near.rmatch_indices('/').map(|(end, _)| [&near[..end], &ending].concat());
        let closest =
            places.find_map(|place| matching.iter().find(|other| comparable(other) == place));
        let stem = |name: &'a str| file_name(name).rsplit_once('.').map_or(name, |(stem, _)| stem);
        let in_same_case: Vec<&str> =
            matching.iter().copied().filter(|other| stem(other) == file_name(name)).collect();
        let shown = |name: &'a str| name.strip_prefix(CONTENT).unwrap_or(name);
        match (closest, &if in_same_case.is_empty() { &matching } else { &in_same_case }[..]) {
            (Some(name), _) | (None, [name]) => self.file(asker, name),
            (None, [one, other, ..]) => Found::Ambiguous(shown(one), shown(other)),
            (None, []) => match self.titled(&wanted) {
                [] => Found::Nothing,
                [post] => Found::Post(*post),
                [one, other, ..] => Found::Ambiguous(one.file, other.file),
            },
        }
    }

    /// The files in any folder whose own name is like that of `name`.
    pub(super) fn namesakes(&self, name: &str) -> &[&'a str] {
        let key = |name: &str| file_name(&comparable(name)).to_owned();
        let index = self.by_name.get_or_init(|| {
            let mut index = HashMap::<_, Vec<_>>::new();
            for name in self
                .tree
                .files
                .keys()
                .filter(|name| name.starts_with(CONTENT) || name.starts_with(STATIC))
            {
                index.entry(key(name)).or_default().push(name.as_str());
            }
            index
        });
        index.get(&key(name)).map_or(&[], Vec::as_slice)
    }

    fn titled(&self, title: &str) -> &[LinkTarget<'a>] {
        let index = self.by_title.get_or_init(|| {
            let mut index = HashMap::<_, Vec<_>>::new();
            for post in &self.posts {
                let written =
                    post.meta.other_names.iter().chain(&post.meta.title).chain(&post.meta.slug);
                let undated = PostName::new(post.file, self.settings).undated();
                let names: BTreeSet<_> =
                    written.map(String::as_str).chain([undated]).map(str::to_lowercase).collect();
                names.into_iter().for_each(|name| index.entry(name).or_default().push(*post));
            }
            index
        });
        index.get(title).map_or(&[], Vec::as_slice)
    }
}

/// One spelling for `Tea`, `tea.md` and `tea/index.md`.
fn comparable(name: &str) -> String {
    let base = name.rsplit_once('.').filter(|_| is_markdown(name)).map_or(name, |(base, _)| base);
    base.strip_suffix("/index").or(base.strip_suffix("/_index")).unwrap_or(base).to_lowercase()
}
