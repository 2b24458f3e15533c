//! Gives each heading an id and a link to itself.

use std::collections::HashMap;

use pulldown_cmark::{Event, HeadingLevel, Tag, TagEnd};

use super::{Events, finished, text_of};
use crate::config::{Generator, SlugStyle};
use crate::content::Heading;
use crate::content::html::push_attribute;
use crate::content::slug::{is_word_character, slugify_as};

/// Parts of the page around the post, which a heading could be named like.
const THEME_IDS: [&str; 4] = ["follow", "main-content", "quoted-by", "replies"];

/// The id that the site's generator gave a heading, so that old links to it still work.
pub fn heading_id(text: &str, generator: Option<Generator>) -> String {
    if generator == Some(Generator::Zola) {
        return slugify_as(SlugStyle::Ascii, text);
    }
    let kept = text.trim().chars().filter(|&c| is_word_character(c) || "-_ ".contains(c));
    kept.map(|c| if c == ' ' { '-' } else { c }).flat_map(char::to_lowercase).collect()
}

/// The parser takes any braces that end a heading for attributes, but `## fn main() {}` has none.
pub fn restore_braces(events: &mut Events, markdown: &str) {
    let mut braces = None;
    for (event, at) in std::mem::take(events) {
        match &event {
            Event::Start(Tag::Heading { id: None, classes, attrs, .. })
                if classes.is_empty() && attrs.iter().all(|(_, value)| value.is_none()) =>
            {
                let line = markdown[at..].lines().next().unwrap_or_default().trim_end();
                let open = line.rfind('{').filter(|&open| {
                    line[open..].find(['}', '<', '>', '\\']) == Some(line.len() - open - 1)
                        && line.ends_with('}')
                });
                braces = open.map(|open| line[line[..open].trim_end().len()..].to_owned());
            }
            Event::End(TagEnd::Heading(_)) => {
                events.extend(braces.take().map(|text| (Event::Text(text.into()), at)))
            }
            _ => {}
        }
        events.push((event, at));
    }
}

/// Returns the headings, in order.
pub fn add_anchors(events: &mut Events, generator: Option<Generator>) -> Vec<Heading> {
    let (mut headings, mut start) = (Vec::new(), 0);
    let mut uses = HashMap::from(THEME_IDS.map(|id| (id.to_owned(), 0)));
    for end in 0..events.len() {
        match events[end].0 {
            Event::Start(Tag::Heading { .. }) => start = end,
            Event::End(TagEnd::Heading(_)) => {
                let Event::Start(Tag::Heading { level, id, classes, .. }) = &events[start].0 else {
                    continue;
                };
                let (level, text) = (*level, text_of(&events[start..end]).trim().to_owned());
                let id = id.as_deref().map_or_else(|| heading_id(&text, generator), Into::into);
                let id = unused(if id.is_empty() { "section".into() } else { id }, &mut uses);
                let mut opening = format!("<{level}");
                push_attribute(&mut opening, "id", &id);
                if !classes.is_empty() {
                    push_attribute(&mut opening, "class", &classes.join(" "));
                }
                let mut closing = String::from("<a class=\"anchor\"");
                push_attribute(&mut closing, "href", &format!("#{id}"));
                push_attribute(&mut closing, "aria-label", &format!("Link to {text}"));
                events[start].0 = finished(opening + ">");
                events[end].0 = finished(format!("{closing}></a></{level}>\n"));
                headings.push(Heading { level: level as u8, id, text });
            }
            _ => {}
        }
    }
    headings
}

/// `tea`, then `tea-1`, `tea-2` and so on.
fn unused(wanted: String, uses: &mut HashMap<String, usize>) -> String {
    let mut id = wanted.clone();
    while uses.contains_key(&id) {
        let count = uses.entry(wanted.clone()).or_default();
        *count += 1;
        id = format!("{wanted}-{count}");
    }
    uses.insert(id.clone(), 0);
    id
}

/// Drops a first heading that only repeats the title, as `# {{ page.title }}` does once expanded.
pub fn drop_title(events: &mut Events, title: &str) {
    let is_end = |(event, _): &(Event, usize)| matches!(event, Event::End(TagEnd::Heading(_)));
    // Smart punctuation has been at the heading, but not at the title.
    let letters = |text: &str| text.replace(|c: char| !c.is_alphanumeric(), "");
    if let Some((Event::Start(Tag::Heading { level: HeadingLevel::H1, .. }), _)) = events.first()
        && let Some(end) = events.iter().position(is_end)
        && letters(&text_of(&events[..end])) == letters(title)
    {
        events.drain(..=end);
    }
}
