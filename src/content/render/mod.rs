//! A [`Source`] to HTML, with everything that takes another file: links, embeds and media.

mod expand;
mod links;
mod page;
mod pictures;
mod raw_html;
mod site_files;

use super::catalog::Catalog;
use super::files::matches_any;
use super::media::{Library, MediaMode, Treatment};
use super::{Dependencies, Details, Digest, LinkTarget, ServedFile, Source, Tree};
use crate::config::{Problem, Problems, Settings};
use page::Page;

/// Bump when the same source renders differently; stored posts are then rendered again, and nothing is sent.
pub const RENDERER_VERSION: u32 = 1;

#[derive(Clone, Debug, Default)]
pub struct Rendered {
    /// Links to our own pages and files start at the host's root, so they work on any page.
    pub html: String,
    pub details: Details,
    /// Served for as long as this post is: what it refers to, its bundle's files, image variants.
    pub files: Vec<ServedFile>,
    pub dependencies: Dependencies,
    /// Over the source bytes of the media and notes that the post shows: replacing one is an edit.
    pub embedded: Digest,
    pub warnings: Vec<Problem>,
}

/// Renders the posts of one publish. Shared between rayon threads, and cheap to make for 100,000 posts.
pub struct Renderer<'a> {
    tree: &'a Tree,
    settings: &'a Settings,
    catalog: Catalog<'a>,
    library: Library<'a>,
}

impl<'a> Renderer<'a> {
    pub fn new(
        tree: &'a Tree,
        settings: &'a Settings,
        posts: Vec<LinkTarget<'a>>,
        media: MediaMode<'a>,
    ) -> Self {
        Self {
            tree,
            settings,
            catalog: Catalog::new(tree, settings, posts),
            library: Library::new(media),
        }
    }

    /// `path` is the post's own site path. The warnings of `source` are not repeated.
    pub fn render(&self, source: &Source, path: &str) -> Result<Rendered, Problems> {
        Page::new(self, source, path).render()
    }

    /// Whether rendering the unchanged `file` again, with the same settings, would give what it gave before.
    pub fn is_current(&self, file: &str, dependencies: &Dependencies) -> bool {
        self.catalog.is_current(file, dependencies)
    }

    /// `wanted`, unless the author has asked that the file of this name in the tree keeps its metadata.
    fn treatment(&self, name: &str, wanted: Treatment) -> Treatment {
        let own = name.split_once('/').map_or(name, |(_, own)| own);
        if matches_any(&self.settings.content.keep_metadata, own) {
            Treatment::Verbatim
        } else {
            wanted
        }
    }
}
