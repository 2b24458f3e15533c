//! `[[note#heading|label]]`, and `![[embeds]]` of files and of other notes.

use std::ops::Range;
use std::rc::Rc;

use pulldown_cmark::{Event, Tag, TagEnd};

use super::dialects::enclosed;
use super::{Cursor, Expander, literal};
use crate::config::{Generator, encode_path};
use crate::content::catalog::{Found, Lookup};
use crate::content::files::{CONTENT, file_name, folder_of, join, to_nfc};
use crate::content::markdown::headings::heading_id;
use crate::content::markdown::{self, text_of};
use crate::content::render::page::Place;
use crate::content::{Digest, LinkTarget, Source};

/// Notes that embed one another many times over would otherwise grow without bound.
const MAX_EMBEDDED_NOTES: usize = 100;

struct Wikilink<'t> {
    name: &'t str,
    section: &'t str,
    label: Option<&'t str>,
}

impl<'t> Wikilink<'t> {
    fn parse(inner: &'t str) -> Self {
        let (target, label) = inner
            .split_once('|')
            .map_or((inner, None), |(target, label)| (target, Some(label.trim())));
        // In a table the bar is escaped.
        let target = target.trim_end_matches('\\');
        let (name, sections) = target.split_once('#').unwrap_or((target, ""));
        Self {
            name: name.trim(),
            section: sections.rsplit('#').next().unwrap_or_default().trim(),
            label,
        }
    }

    fn text(&self) -> String {
        let parts = [self.name, self.section]
            .into_iter()
            .filter(|part| !part.is_empty() && !part.starts_with('^'));
        self.label.map_or_else(|| literal(&parts.collect::<Vec<_>>().join(" › ")), Into::into)
    }
}

impl Expander<'_, '_, '_> {
    pub(super) fn wikilink(&mut self, cursor: Cursor) -> Option<usize> {
        let (is_embed, place) = (cursor.rest.starts_with('!'), cursor.place);
        let inner = enclosed(&cursor.rest[usize::from(is_embed)..], "]]")
            .filter(|inner| !inner.contains(['\n', '[', ']']))?;
        let length = inner.len() + 4 + usize::from(is_embed);
        // `[[1]](https://…)` is an ordinary link with brackets in its text.
        if cursor.rest[length..].starts_with('(') {
            return None;
        }
        let link = Wikilink::parse(inner);
        let near = folder_of(&self.page.source_at(place).file).to_owned();
        let name =
            if link.name.starts_with('.') { join(&near, link.name)? } else { link.name.into() };
        let found = (!name.is_empty())
            .then(|| self.page.find(Lookup::Name { name: to_nfc(&name).into(), near }));
        let address = match &found {
            Some(Found::File(asset)) if is_embed => {
                let file = asset
                    .name
                    .strip_prefix(CONTENT)
                    .map_or(asset.address.clone(), |file| format!("@/{file}"));
                let is_size =
                    |label: &str| label.bytes().all(|byte| byte.is_ascii_digit() || byte == b'x');
                let alt = link.label.map_or(String::new(), |label| {
                    if is_size(label) { format!("|{label}") } else { label.into() }
                });
                self.text.push_str(&format!(
                    "![{}](<{}>)",
                    literal(&alt.replace("\\|", "|")),
                    encode_path(&file)
                ));
                return Some(length);
            }
            Some(Found::Post(post))
                if is_embed && self.embed(post, link.section, place).is_some() =>
            {
                return Some(length);
            }
            Some(found) => self.page.link_to(found, place),
            None => Some(String::new()),
        };
        let Some(mut address) = address else {
            return self.unresolved(&link, &found?, cursor).then_some(length);
        };
        if !link.section.is_empty() {
            address = format!(
                "{address}#{}",
                heading_id(link.section, self.page.settings.content.generator)
            );
        }
        self.text.push_str(&format!("[{}](<{address}>)", link.text()));
        Some(length)
    }

    /// Whether the link was replaced by its text. Outside a vault, `[[bin]]` may be no link at all.
    fn unresolved(&mut self, link: &Wikilink, found: &Found, cursor: Cursor) -> bool {
        let generator = self.page.settings.content.generator;
        let is_meant = generator == Some(Generator::Obsidian) || !matches!(found, Found::Nothing);
        let may_be_meant = generator.is_none()
            && link.name.contains(char::is_alphabetic)
            && !self.text.ends_with('!');
        if is_meant || may_be_meant || cursor.rest.starts_with('!') {
            self.page.warn_unresolved(link.name, found, cursor.place);
        }
        if is_meant {
            self.text.push_str(&link.text());
        }
        is_meant
    }

    /// Writes another note's text, or warns and leaves it to become a link.
    fn embed(&mut self, post: &LinkTarget, section: &str, place: Place) -> Option<()> {
        let name = [CONTENT, post.file].concat();
        let file = self.page.renderer.tree.files.get(&name)?;
        self.page.find(Lookup::Text(name));
        let note = Source::read(post.file, file, self.page.settings).ok()?;
        let is_open = post.file == self.page.source.file
            || self.embedding.iter().any(|outer| outer == post.file);
        let is_early = self.page.renderer.catalog.comes_after(post, &self.page.source.file);
        let part = match part_of(&note, section) {
            _ if !post.meta.visibility.is_open() => Err("is private"),
            _ if is_early => Err("is scheduled"),
            _ if is_open => Err("would then hold itself"),
            _ if self.page.notes.len() >= MAX_EMBEDDED_NOTES => {
                Err("is one embedded note too many")
            }
            part => part.ok_or("has no such heading or block"),
        };
        let warn = |cause| {
            let fix = if is_early { "publish again once it is out" } else { "remove the `!`" };
            let name = file_name(post.file);
            self.page
                .warn(place, format!("{name:?} {cause}, so it is linked to and not shown; {fix}"))
        };
        let part = part.map_err(warn).ok()?;
        let note = Rc::new(note);
        self.page.embedded.push(Digest::of(note.text[part.clone()].trim()));
        self.page.notes.push(Rc::clone(&note));
        self.embedding.push(post.file.into());
        self.text.push_str("\n\n");
        self.expand(&note, Some(self.page.notes.len() - 1), part);
        self.text.push_str("\n\n");
        self.embedding.pop().map(drop)
    }
}

/// The whole body, the part under a heading, or the block that ends with `^id`.
fn part_of(note: &Source, section: &str) -> Option<Range<usize>> {
    let body = note.body();
    let (start, end) = if section.is_empty() || note.meta.title.as_deref() == Some(section) {
        (0, body.len())
    } else if section.starts_with('^') {
        let (end, _) = body.match_indices(section).find(|(at, _)| {
            matches!(body.as_bytes().get(at + section.len()), None | Some(b'\n'))
        })?;
        (body[..end].trim_end().rfind("\n\n").unwrap_or(0), end)
    } else {
        let events = markdown::parse(body, markdown::EXTENSIONS);
        let mut headings = events.iter().enumerate().filter_map(|(index, (event, at))| {
            let Event::Start(Tag::Heading { level, .. }) = event else { return None };
            let inside = events[index..]
                .iter()
                .take_while(|(event, _)| !matches!(event, Event::End(TagEnd::Heading(_))));
            Some((*level, *at, heading_id(&text_of(inside), None)))
        });
        let (level, start, _) = headings.find(|(_, _, id)| *id == heading_id(section, None))?;
        (start, headings.find(|(next, ..)| *next <= level).map_or(body.len(), |(_, at, _)| at))
    };
    Some(note.body_start + start..note.body_start + end)
}
