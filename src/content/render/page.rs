//! The state of one post while it is rendered, and the order of the passes.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use memchr::memmem;
use pulldown_cmark::Options;

use super::expand::{Expanded, expand};
use super::{Rendered, Renderer};
use crate::config::{Generator, Problem, Problems, Settings};
use crate::content::catalog::{Found, Lookup};
use crate::content::files::PostName;
use crate::content::markdown::prose::Prose;
use crate::content::markdown::{self, blocks, excerpt, footnotes, headings, math};
use crate::content::{Details, Digest, ServedFile, Source, display_name, plain_text};

/// Each costs a count of the lines above it, and nobody reads this many about one post.
const MAX_WARNINGS: usize = 200;

/// Where something was written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    /// An index into [`Page::notes`], or `None` for the post's own file.
    pub note: Option<usize>,
    /// In the whole decoded file.
    pub offset: usize,
}

pub struct Page<'r, 'a> {
    pub renderer: &'r Renderer<'a>,
    pub settings: &'a Settings,
    pub source: &'r Source,
    pub path: &'r str,
    pub has_math: bool,
    /// The other posts whose text this one shows.
    pub notes: Vec<Rc<Source>>,
    pub details: Details,
    pub embedded: Vec<Digest>,
    pub errors: Problems,
    files: BTreeMap<String, ServedFile>,
    lookups: BTreeSet<Lookup>,
    warnings: Vec<Problem>,
}

impl<'r, 'a> Page<'r, 'a> {
    pub fn new(renderer: &'r Renderer<'a>, source: &'r Source, path: &'r str) -> Self {
        let (notes, details, embedded, errors, files, lookups, warnings) = Default::default();
        // Several Hugo themes switch math on for a post that has this shortcode.
        let asks_for_math = || {
            ["{{< katex", "{{<katex"]
                .iter()
                .any(|tag| memmem::find(source.text.as_bytes(), tag.as_bytes()).is_some())
        };
        let has_math =
            source.meta.math.unwrap_or_else(|| renderer.settings.content.math || asks_for_math());
        Self {
            renderer,
            settings: renderer.settings,
            source,
            path,
            has_math,
            notes,
            details,
            embedded,
            errors,
            files,
            lookups,
            warnings,
        }
    }

    pub fn render(mut self) -> Result<Rendered, Problems> {
        let source = self.source;
        let expanded = expand(&mut self);
        let html = self.html_of(&expanded);
        self.add_cover();
        if PostName::new(&source.file, self.settings).is_index {
            self.find(Lookup::Bundle);
            for asset in self.renderer.catalog.bundle(&source.file) {
                if !self.files.contains_key(&asset.address) {
                    self.serve_file(&asset, Place::default());
                }
            }
        }
        self.with_prose(|prose| {
            source
                .meta
                .title
                .iter()
                .chain(&source.meta.content_warning)
                .chain(source.meta.poll.iter().flat_map(|poll| &poll.options))
                .for_each(|text| prose.note_emoji(text))
        });
        self.details
            .hashtags
            .retain(|tag| !source.meta.tags.iter().any(|listed| listed.slug == tag.slug));
        if let Some(summary) = &source.meta.summary {
            self.details.excerpt = excerpt::shortened(summary);
        } else if self.details.excerpt.is_empty() {
            self.details.excerpt = excerpt::shortened(&plain_text(&html));
        }
        self.finish(html)
    }

    pub fn finish(mut self, html: String) -> Result<Rendered, Problems> {
        self.warnings.sort();
        self.warnings.dedup();
        self.errors.or(Rendered {
            html,
            details: self.details,
            files: self.files.into_values().collect(),
            dependencies: self.renderer.catalog.dependencies(&self.source.file, self.lookups),
            embedded: Digest::of_parts(&self.embedded),
            warnings: self.warnings,
        })
    }

    fn html_of(&mut self, expanded: &Expanded) -> String {
        let text = &*expanded.text;
        let mut events = markdown::parse(text, self.options());
        let mut warnings = Vec::new();
        if let Some(title) = &self.source.meta.title {
            headings::drop_title(&mut events, title);
        }
        if self.is_from(Generator::Jekyll) {
            math::set_inline_among_text(&mut events);
        }
        self.details.excerpt = excerpt::opening(&events);
        self.details.words = excerpt::count_words(&events);
        if text.contains('}') {
            headings::restore_braces(&mut events, text);
        }
        self.resolve_raw_html(&mut events, expanded);
        self.details.headings = headings::add_anchors(&mut events, self.settings.content.generator);
        blocks::label_tasks(&mut events);
        blocks::title_callouts(&mut events);
        self.with_prose(|prose| prose.link(&mut events, text));
        self.resolve_links(&mut events, expanded);
        self.show_images(&mut events, expanded);
        if self.has_math {
            math::typeset(&mut events, &mut warnings);
        }
        if self.is_from(Generator::Obsidian) {
            blocks::keep_line_breaks(&mut events);
        }
        blocks::highlight_code(&mut events);
        blocks::wrap_tables(&mut events);
        footnotes::gather(&mut events, &mut warnings);
        warnings.into_iter().for_each(|(at, message)| self.warn(expanded.place(at), message));
        let mut html = String::with_capacity(text.len() * 3 / 2);
        markdown::to_html(events, &mut html);
        html
    }

    pub fn with_prose(&mut self, act: impl FnOnce(&mut Prose)) {
        let settings = self.settings;
        let mut details = std::mem::take(&mut self.details);
        act(&mut Prose {
            tag_base: settings.content.hashtags.then_some(settings.url.base_path()),
            tag_joiners: if self.is_from(Generator::Obsidian) { &['-', '/'] } else { &[] },
            find_emoji: &mut |name| self.emoji(name),
            details: &mut details,
        });
        self.details = details;
    }

    pub fn options(&self) -> Options {
        let mut options = markdown::EXTENSIONS;
        options.set(Options::ENABLE_MATH, self.has_math);
        options.set(Options::ENABLE_SMART_PUNCTUATION, self.settings.content.smart_punctuation);
        options.set(
            Options::ENABLE_DEFINITION_LIST,
            self.is_from(Generator::Hugo) || self.is_from(Generator::Jekyll),
        );
        options
    }

    pub fn is_from(&self, generator: Generator) -> bool {
        self.settings.content.generator == Some(generator)
    }

    pub fn is_private(&self) -> bool {
        !self.source.meta.visibility.is_open()
    }

    /// The only way to other files, so that every dependency is on record.
    pub fn find(&mut self, lookup: Lookup) -> Found<'a> {
        let found = self.renderer.catalog.find(&self.source.file, &lookup);
        self.lookups.insert(lookup);
        found
    }

    pub fn serve(&mut self, file: ServedFile) {
        self.files.insert(file.path.clone(), file);
    }

    pub fn source_at(&self, place: Place) -> &Source {
        place.note.and_then(|index| self.notes.get(index)).map_or(self.source, |note| note)
    }

    pub fn problem(&self, place: Place, message: String) -> Problem {
        let source = self.source_at(place);
        Problem::at(&display_name(self.settings, &source.file), &source.text, place.offset, message)
    }

    pub fn warn(&mut self, place: Place, message: String) {
        match self.warnings.len() {
            ..MAX_WARNINGS => self.warnings.push(self.problem(place, message)),
            MAX_WARNINGS => self.warnings.push(self.problem(
                place,
                "there are more warnings than these; mend them and run again".into(),
            )),
            _ => {}
        }
    }
}
