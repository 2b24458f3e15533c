//! The module from outside: files in a temporary folder go in, posts come out.

mod adoption;
mod corpus;
mod files;
mod links;
mod markdown;
mod media;
pub(super) mod properties;

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::Path;

use jiff::civil::date;
use rayon::prelude::*;
use tempfile::TempDir;

use super::render::Rendered;
use super::*;
use crate::config::{Environment, Problems, Settings};

struct Site {
    folder: TempDir,
    settings: Settings,
}

#[derive(Debug)]
struct Post {
    path: String,
    meta: Meta,
    rendered: Rendered,
}

/// The published posts, by file.
type Posts = BTreeMap<String, Post>;

impl Site {
    fn new(settings: &str, files: &[(&str, &str)]) -> Self {
        let site = Self { folder: TempDir::new().unwrap(), settings: Settings::example(settings) };
        for (name, text) in files {
            site.write(name, text);
        }
        site
    }

    /// A site with the settings that `init` would write.
    fn adopted(files: &[(&str, &str)]) -> Self {
        let mut site = Self::new("", files);
        site.settings = adopted_settings(site.folder.path());
        site
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    fn blobs(&self) -> Blobs {
        Blobs::new(self.folder.path().join(".data/blobs"))
    }

    fn with_renderer<T>(
        &self,
        act: impl FnOnce(&Renderer, &[(Source, String)]) -> T,
    ) -> Result<T, Problems> {
        let (blobs, cache) = (self.blobs(), self.folder.path().join(".data/cache"));
        let media = MediaMode::Store { blobs: &blobs, cache: &cache, secret: b"secret" };
        with_renderer(self.folder.path(), &self.settings, media, act)
    }

    fn try_posts(&self) -> Result<Posts, Problems> {
        self.with_renderer(render_all)?
    }

    fn posts(&self) -> Posts {
        self.try_posts().unwrap()
    }

    fn post(&self, file: &str) -> Post {
        self.posts().remove(file).unwrap()
    }
}

impl Post {
    fn warnings(&self) -> Vec<String> {
        self.rendered.warnings.iter().map(ToString::to_string).collect()
    }

    fn served(&self) -> Vec<&str> {
        self.rendered.files.iter().map(|file| file.path.as_str()).collect()
    }

    #[track_caller]
    fn assert_has(&self, html: &str) {
        assert!(self.rendered.html.contains(html), "{html} is not in {}", self.rendered.html);
    }
}

fn adopted_settings(site: &Path) -> Settings {
    Settings::parse(&adopt(site, None, None).unwrap().settings, &Environment::new()).unwrap()
}

/// Reads a site as a publish does, and hands over its sources with their paths.
fn with_renderer<T>(
    site: &Path,
    settings: &Settings,
    media: MediaMode,
    act: impl FnOnce(&Renderer, &[(Source, String)]) -> T,
) -> Result<T, Problems> {
    let tree = Tree::scan(site, settings, &site.join(".data"), &HashMap::new(), &mut Vec::new())?;
    let read = |(file, source)| {
        let source = Source::read(file, source, settings)?;
        let path = permalink(file, &source.meta, date(2026, 1, 1), settings);
        Ok((source, path))
    };
    let mut sources: Vec<(Source, String)> =
        tree.posts(settings).into_par_iter().map(read).collect::<Result<_, Problems>>()?;
    let sections = DraftSections::read(&tree, settings, &mut Problems::default());
    sources.retain(|(source, _)| {
        !source.meta.draft && !sections.holds_back(&source.file, &source.meta)
    });
    let targets = sources.iter().map(|(source, path)| LinkTarget {
        file: &source.file,
        path,
        meta: &source.meta,
        scheduled: None,
    });
    Ok(act(&Renderer::new(&tree, settings, targets.collect(), media), &sources))
}

fn render_all(renderer: &Renderer, sources: &[(Source, String)]) -> Result<Posts, Problems> {
    let render = |(source, path): &(Source, String)| {
        let post = Post {
            path: path.clone(),
            meta: source.meta.clone(),
            rendered: renderer.render(source, path)?,
        };
        Ok((source.file.clone(), post))
    };
    sources.par_iter().map(render).collect()
}

/// One post in an otherwise empty site.
fn render_alone(settings: &Settings, text: &str) -> Result<Post, Problems> {
    let source = Source::parse("a.md", text.as_bytes(), settings)?;
    let rendered = Renderer::new(&Tree::default(), settings, Vec::new(), MediaMode::Inspect)
        .render(&source, "/a/")?;
    Ok(Post { path: "/a/".into(), meta: source.meta, rendered })
}

fn alone(settings: &str, text: &str) -> Post {
    render_alone(&Settings::example(settings), text).unwrap()
}
