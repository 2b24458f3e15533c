//! One markdown file, decoded and with its front matter read.

use std::borrow::Cow;
use std::fs;

use jiff::civil::Date;
use pulldown_cmark::{Event, HeadingLevel, Options, Parser, Tag, TagEnd};

use super::files::{PostName, to_nfc};
use super::front_matter::{Fault, FrontMatter, read_meta, same_key, split};
use super::permalink::objection_to;
use super::{Digest, Fingerprint, Meta, SourceFile, decode, display_name, permalink};
use crate::config::{Generator, Problem, Problems, Settings};

/// Several novels long. The parser's worst cases grow faster than its input.
pub const MAX_MARKDOWN_BYTES: u64 = 10 * 1024 * 1024;

/// A markdown file with its front matter read.
#[derive(Clone, Debug, Default)]
pub struct Source {
    /// Relative to the content folder.
    pub file: String,
    /// The whole decoded file.
    pub text: String,
    pub meta: Meta,
    pub fingerprint: Fingerprint,
    pub warnings: Vec<Problem>,
    /// Where the markdown starts, after the front matter and a heading that gave the title.
    pub(super) body_start: usize,
    key_lines: Vec<(String, usize)>,
}

impl Source {
    pub fn read(file: &str, source: &SourceFile, settings: &Settings) -> Result<Self, Problems> {
        let problem = |message: String| Problem::new(display_name(settings, file), 1, message);
        check_size(source.size).map_err(problem)?;
        let bytes = fs::read(&source.location);
        let bytes = bytes
            .map_err(|error| problem(format!("cannot be read: {error}; check its permissions")))?;
        if Digest::of(&bytes) != source.digest {
            return Err(problem("it changed while it was being read; try again".into()).into());
        }
        Self::parse(file, &bytes, settings)
    }

    /// As `read`, from bytes.
    pub fn parse(file: &str, bytes: &[u8], settings: &Settings) -> Result<Self, Problems> {
        let shown = display_name(settings, file);
        let problem = |fault: Fault| Problem::new(&shown, fault.line, fault.message);
        check_size(bytes.len() as u64).map_err(|message| Problem::new(&shown, 1, message))?;
        let mut warnings = Vec::new();
        let text = decode(&shown, bytes, &mut warnings)?;
        let FrontMatter { entries, body_start } = split(&text).map_err(problem)?;
        let key_lines = entries.iter().map(|entry| (entry.key.clone(), entry.line)).collect();
        let name = PostName::new(file, settings);
        let (meta, faults) = read_meta(entries, &name, settings)
            .map_err(|faults| Problems(faults.into_iter().map(problem).collect()))?;
        warnings.extend(faults.into_iter().map(problem));
        let fingerprint = Fingerprint::default();
        let mut source =
            Self { file: file.into(), text, meta, fingerprint, warnings, body_start, key_lines };
        source.find_title(&name, settings);
        if source.text.trim().is_empty() {
            source.meta.draft = true;
            source.warnings.push(Problem::new(
                &shown,
                1,
                "the file is empty, so it counts as a draft",
            ));
        }
        let path = permalink(file, &source.meta, Date::ZERO, settings);
        if let Some(objection) = objection_to(&path) {
            let message = format!(
                "the post's address {path:?} {objection}; give it another `slug` or `path`"
            );
            return Err(Problem::new(&shown, source.line_of(&["slug"]), message).into());
        }
        source.meta.aliases.retain(|alias| *alias != path);
        source.fingerprint = fingerprint_of(&source.meta, source.body());
        Ok(source)
    }

    /// The line of the first of these front matter keys that is there, else 1.
    pub fn line_of(&self, keys: &[&str]) -> usize {
        let find = |key: &&str| self.key_lines.iter().find(|(written, _)| same_key(written, key));
        keys.iter().find_map(find).map_or(1, |&(_, line)| line)
    }

    /// The markdown below the front matter and the title.
    pub fn body(&self) -> &str {
        &self.text[self.body_start..]
    }

    /// A leading heading is the title, and leaves the body so that the page shows it once.
    fn find_title(&mut self, name: &PostName, settings: &Settings) {
        let is_title = |(heading, _): &(String, usize)| {
            self.meta.title.as_ref().is_none_or(|title| title == heading)
        };
        if let Some((heading, length)) = leading_heading(self.body()).filter(is_title) {
            self.meta.title = Some(heading);
            self.body_start += length;
        }
        // Obsidian shows the file's name as the title. A daily note is named by its date alone.
        let is_daily_note = name.dated().is_some_and(|(_, rest)| rest.is_empty());
        if settings.content.generator == Some(Generator::Obsidian) && !is_daily_note {
            self.meta.title.get_or_insert_with(|| name.undated().into());
        }
    }
}

pub(super) fn check_size(bytes: u64) -> Result<(), String> {
    if bytes <= MAX_MARKDOWN_BYTES {
        return Ok(());
    }
    Err(format!("a markdown file may have at most {} MiB; split it", MAX_MARKDOWN_BYTES >> 20))
}

/// The text of a first-level heading that starts `body`, and where it ends.
fn leading_heading(body: &str) -> Option<(String, usize)> {
    let start = body.len() - body.trim_start().len();
    let mut lines = body[start..].split_inclusive('\n');
    let (first, second) = (lines.next()?, lines.next().unwrap_or_default());
    let underline = if second.trim_start().starts_with('=') { second.len() } else { 0 };
    if !first.starts_with('#') && underline == 0 {
        return None;
    }
    let head = &body[..start + first.len() + underline];
    let mut events = Parser::new_ext(head, Options::ENABLE_HEADING_ATTRIBUTES).into_offset_iter();
    let (Event::Start(Tag::Heading { level: HeadingLevel::H1, .. }), range) = events.next()? else {
        return None;
    };
    let mut title = String::new();
    for (event, _) in events {
        match event {
            Event::Text(text) | Event::Code(text) => title.push_str(&text),
            // `Vec<T>` reads as a tag, but no HTML element is written with a capital.
            Event::InlineHtml(tag) if tag.chars().nth(1).is_some_and(char::is_uppercase) => {
                title.push_str(&tag)
            }
            Event::End(TagEnd::Heading(_)) => break,
            _ => {}
        }
    }
    Some((to_nfc(title.trim()).into_owned(), range.end)).filter(|(title, _)| !title.is_empty())
}

fn fingerprint_of(meta: &Meta, body: &str) -> Fingerprint {
    let exact = body.trim_start_matches('\n').trim_end();
    let tidy = without_invisible_differences(exact);
    let body = Digest::of(&*tidy);
    let exact = if tidy == exact { body } else { Digest::of(exact) };
    let with_body = |json: serde_json::Result<Vec<u8>>, body: Digest| {
        Digest::of_parts([&json.unwrap_or_default()[..], &body.0])
    };
    let tags: Vec<&str> = meta.tags.iter().map(|tag| tag.name.as_str()).collect();
    let words =
        (&meta.title, &meta.summary, tags, &meta.lang, &meta.image, &meta.image_alt, meta.updated);
    let audience = (meta.federate, meta.visibility, &meta.content_warning, meta.sensitive);
    let news = (words, audience, &meta.in_reply_to, &meta.quote, &meta.poll);
    Fingerprint {
        all: with_body(serde_json::to_vec(meta), exact),
        news: with_body(serde_json::to_vec(&news), body),
        body,
    }
}

/// Editors compose accents and trim lines on saving, and that is no news. Two spaces are a line break.
fn without_invisible_differences(body: &str) -> Cow<'_, str> {
    let body = to_nfc(body);
    let mut line_ends = memchr::memchr_iter(b'\n', body.as_bytes());
    if !line_ends.any(|end| body[..end].ends_with([' ', '\t'])) {
        return body;
    }
    let (mut tidy, mut lines) = (String::with_capacity(body.len()), body.lines().peekable());
    while let Some(line) = lines.next() {
        let has_next = lines.peek().is_some_and(|next| !next.trim().is_empty());
        let is_break = line.ends_with("  ") && !line.trim().is_empty() && has_next;
        tidy.extend([line.trim_end_matches([' ', '\t']), if is_break { "  \n" } else { "\n" }]);
    }
    tidy.pop();
    tidy.into()
}
