//! Rewrites what is not markdown into markdown: shortcodes, Liquid, wikilinks and embeds.
//!
//! This happens before parsing, since a shortcode may stand for half a link or for a code fence.
//! Code is found by a first parse and copied as it is.

mod code;
mod dialects;
mod liquid;
mod shortcodes;
mod wikilinks;

use std::borrow::Cow;
use std::ops::Range;

use memchr::memmem;

use super::page::{Page, Place};
use crate::config::Generator;
use crate::content::Source;

pub struct Expanded<'t> {
    pub text: Cow<'t, str>,
    /// Sorted offsets in `text`, each with where the text from there on came from.
    origins: Vec<(usize, Place)>,
}

impl Expanded<'_> {
    pub fn place(&self, offset: usize) -> Place {
        let after = self.origins.partition_point(|&(start, _)| start <= offset);
        let (start, place) = self.origins[..after].last().copied().unwrap_or_default();
        Place { offset: place.offset + (offset - start), ..place }
    }
}

pub fn expand<'r>(page: &mut Page<'r, '_>) -> Expanded<'r> {
    let source = page.source;
    let marks = marks(page);
    let body = source.body();
    if !marks.iter().any(|mark| memmem::find(body.as_bytes(), mark.as_bytes()).is_some()) {
        return Expanded {
            text: body.into(),
            origins: vec![(0, Place { note: None, offset: source.body_start })],
        };
    }
    let mut expander = Expander {
        page,
        marks,
        text: String::with_capacity(body.len()),
        origins: Vec::new(),
        embedding: Vec::new(),
    };
    expander.expand(source, None, source.body_start..source.text.len());
    Expanded { text: expander.text.into(), origins: expander.origins }
}

/// What may start something to rewrite on this page.
fn marks(page: &Page) -> Vec<&'static str> {
    let mut marks = vec!["{{", "{%", "![[", "[["];
    if page.has_math {
        marks.extend([r"\(", r"\[", r"\\(", r"\\[", "$$\n"]);
    }
    match page.settings.content.generator {
        Some(Generator::Jekyll) => marks.push("{:"),
        Some(Generator::Obsidian) => marks.extend(["%%", "==", "^"]),
        _ => {}
    }
    marks
}

struct Expander<'p, 'r, 'a> {
    page: &'p mut Page<'r, 'a>,
    marks: Vec<&'static str>,
    text: String,
    origins: Vec<(usize, Place)>,
    /// The files whose embeds are being expanded, outermost first.
    embedding: Vec<String>,
}

/// The text from a mark onwards, which a rewrite consumes some of.
#[derive(Clone, Copy)]
struct Cursor<'t> {
    rest: &'t str,
    place: Place,
}

impl Expander<'_, '_, '_> {
    fn expand(&mut self, source: &Source, note: Option<usize>, part: Range<usize>) {
        let text = &source.text[part.clone()];
        let place = |at| Place { note, offset: part.start + at };
        let code = code::ranges(text, self.page.options());
        let (mut copied, mut at) = (0, 0);
        while let Some(distance) = text[at..].bytes().position(|byte| b"{[!\\%=^$".contains(&byte))
        {
            at += distance;
            let Some(&mark) = self.marks.iter().find(|mark| text[at..].starts_with(**mark)) else {
                // A backslash also escapes a mark.
                at += if text[at..].starts_with("\\\\") || text[at..].starts_with("\\[") {
                    2
                } else {
                    1
                };
                continue;
            };
            self.copy(&text[copied..at], place(copied));
            self.origins.push((self.text.len(), place(at)));
            let cursor = Cursor { rest: &text[at..], place: place(at) };
            let consumed = if code::holds(&code, at) {
                self.unescape_in_code(cursor)
            } else {
                self.rewrite(mark, cursor)
            };
            (copied, at) = consumed.map_or((at, at + 1), |length| (at + length, at + length));
        }
        self.copy(&text[copied..], place(copied));
    }

    /// Writes what stands for the start of the cursor's text and says how long that start is,
    /// or writes nothing.
    fn rewrite(&mut self, mark: &str, cursor: Cursor) -> Option<usize> {
        match mark {
            "{{" | "{%" => self.shortcode(cursor),
            "[[" | "![[" => self.wikilink(cursor),
            r"\(" | r"\[" | r"\\(" | r"\\[" => self.latex(mark, cursor),
            "$$\n" => self.displayed_formula(cursor),
            "{:" => self.kramdown_attributes(cursor),
            "%%" => self.obsidian_comment(cursor),
            "==" => self.obsidian_highlight(cursor),
            _ => self.obsidian_block_id(cursor),
        }
    }

    fn copy(&mut self, text: &str, place: Place) {
        self.origins.push((self.text.len(), place));
        self.text.push_str(text);
    }

    /// What has been written of the current line.
    fn line(&self) -> &str {
        self.text.rsplit('\n').next().unwrap_or_default()
    }

    /// The indent and quote marks of the current line, if it holds nothing else yet.
    fn line_prefix(&self) -> Option<String> {
        let start = self.text.trim_end_matches([' ', '\t', '>']);
        (start.is_empty() || start.ends_with('\n')).then(|| self.text[start.len()..].to_owned())
    }

    /// Writes HTML so that the markdown on the lines below it is still read as markdown.
    fn push_block(&mut self, html: &str) {
        let prefix = self.line_prefix();
        self.text.push_str(html);
        if let Some(prefix) = prefix {
            self.text.extend(["\n", &prefix, "\n", &prefix]);
        }
    }
}

/// `text` with nothing in it that markdown would act on.
fn literal(text: &str) -> String {
    let escaped = text
        .chars()
        .flat_map(|c| "\\`*_[]<>&|#@$~".contains(c).then_some('\\').into_iter().chain([c]));
    escaped.collect()
}
