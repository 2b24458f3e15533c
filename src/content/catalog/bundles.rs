//! A bundle is a folder with an `index.md`, whose other files belong to that post.

use std::collections::BTreeSet;

use super::{Asset, Catalog, Found, LinkTarget, without_ending};
use crate::config::Generator;
use crate::content::files::{CONTENT, folder_of, is_markdown};

impl<'a> Catalog<'a> {
    /// The files that are served with `asker` whether or not it refers to them.
    pub fn bundle(&self, asker: &str) -> Vec<Asset<'a>> {
        let prefix = format!("{CONTENT}{}/", folder_of(asker));
        let files: Vec<&str> = self.tree.below(&prefix).map(|(file, _)| file).collect();
        // Outside Hugo, other markdown is another post, perhaps a draft, and the files near it may be its own.
        let is_hugo = self.settings.content.generator == Some(Generator::Hugo);
        let is_other_post = |file: &&&str| {
            is_markdown(file) && !is_hugo && !file.to_lowercase().starts_with("index.")
        };
        let shared: BTreeSet<&str> =
            files.iter().filter(is_other_post).map(|file| folder_of(file)).collect();
        let is_shared = |file: &str| {
            shared.contains("")
                || file.match_indices('/').any(|(end, _)| shared.contains(&file[..end]))
        };
        let asset = |file: &str| match self.exact(asker, &[&prefix, file].concat())? {
            Found::File(asset) => Some(asset),
            _ => None,
        };
        files.iter().copied().filter(|file| !is_shared(file)).filter_map(asset).collect()
    }

    /// A bundle's file lies below its post's address, and is as private as the post.
    pub(super) fn asset_address(&self, asker: &str, file: &str) -> Option<String> {
        for (end, _) in file.rmatch_indices('/') {
            let (folder, rest) = file.split_at(end + 1);
            let indexes = self.indexes_of(folder);
            let is_open = |post: &LinkTarget| {
                post.meta.visibility.is_open() && !self.comes_after(post, asker)
            };
            let asking = indexes.iter().filter(|index| *index == asker);
            match asking.chain(&indexes).filter_map(|index| self.post(index)).find(is_open) {
                Some(post) => {
                    return Some(format!(
                        "{}/{rest}",
                        without_ending(post.path).trim_end_matches(".html")
                    ));
                }
                None if indexes.is_empty() => {}
                None if asker.starts_with(folder) => break,
                None => return None,
            }
        }
        Some(format!("/{file}"))
    }

    /// The `index.md` of a folder, which ends with a slash, and its translations.
    fn indexes_of(&self, folder: &str) -> Vec<String> {
        let starts =
            ["index.", "Index.", "INDEX."].map(|start| format!("{CONTENT}{folder}{start}"));
        let files = starts.iter().flat_map(|start| {
            self.tree.below(start).map(move |(rest, _)| [&start[CONTENT.len()..], rest].concat())
        });
        files.filter(|file| is_markdown(file) && folder_of(file).len() < folder.len()).collect()
    }
}
