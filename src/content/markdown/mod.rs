//! Passes over a post's parser events that need no other file.
//!
//! Each pass rewrites one kind of thing, mostly into ready HTML, and leaves the rest alone.

pub mod blocks;
pub mod excerpt;
pub mod footnotes;
pub mod headings;
mod marks;
pub mod math;
pub mod prose;
mod text;

use pulldown_cmark::{CowStr, Event, Options, Parser};

pub use text::{render_text, render_text_with};

/// Each event with the offset in the markdown at which it starts.
pub type Events<'t> = Vec<(Event<'t>, usize)>;

/// An offset in the markdown and what is wrong there.
pub type Warning = (usize, String);

pub const EXTENSIONS: Options = Options::ENABLE_TABLES
    .union(Options::ENABLE_FOOTNOTES)
    .union(Options::ENABLE_STRIKETHROUGH)
    .union(Options::ENABLE_TASKLISTS)
    .union(Options::ENABLE_HEADING_ATTRIBUTES);

/// Parses with runs of text, and the lines of an HTML block, joined into one event each.
pub fn parse(markdown: &str, options: Options) -> Events<'_> {
    let mut events = Events::with_capacity(markdown.len() / 32);
    let mut run = String::new();
    for (event, range) in Parser::new_ext(markdown, options).into_offset_iter() {
        match (events.last(), &event) {
            (Some((Event::Text(first), _)), Event::Text(next))
                if !is_escaped_mark(markdown, next, range.start) =>
            {
                extend_run(&mut run, first, next);
            }
            (Some((Event::Html(first), _)), Event::Html(next)) => extend_run(&mut run, first, next),
            _ => {
                if let Some((Event::Text(text) | Event::Html(text), _)) =
                    events.last_mut().filter(|_| !run.is_empty())
                {
                    *text = std::mem::take(&mut run).into();
                }
                events.push((event, range.start));
            }
        }
    }
    events
}

fn extend_run(run: &mut String, first: &str, next: &str) {
    if run.is_empty() {
        run.push_str(first);
    }
    run.push_str(next);
}

/// Whether `text` starts with a `#`, `@` or `:` that was written with a backslash or as an entity.
fn is_escaped_mark(markdown: &str, text: &str, offset: usize) -> bool {
    let (before, written) = markdown.as_bytes().split_at(offset);
    text.starts_with(['#', '@', ':'])
        && (before.ends_with(b"\\") || written.starts_with(b"&") || written.starts_with(b"\\"))
}

/// HTML of our own making, which later passes leave alone.
pub fn finished<'t>(html: impl Into<CowStr<'t>>) -> Event<'t> {
    Event::InlineHtml(html.into())
}

pub fn to_html(events: Events, html: &mut String) {
    pulldown_cmark::html::push_html(html, events.into_iter().map(|(event, _)| event));
}

/// The words of some inline events, without their markup.
pub fn text_of<'e, 't: 'e>(events: impl IntoIterator<Item = &'e (Event<'t>, usize)>) -> String {
    let mut text = String::new();
    for (event, _) in events {
        match event {
            Event::Text(words) | Event::Code(words) | Event::InlineMath(words) => {
                text.push_str(words)
            }
            Event::SoftBreak | Event::HardBreak => text.push(' '),
            _ => {}
        }
    }
    text
}

/// One line of markdown as HTML, for a caption.
pub fn inline_html(markdown: &str) -> String {
    let mut html = String::new();
    to_html(parse(&markdown.replace('\n', " "), Options::ENABLE_STRIKETHROUGH), &mut html);
    let html = html.trim_end();
    html.strip_prefix("<p>")
        .and_then(|inner| inner.strip_suffix("</p>"))
        .unwrap_or(html)
        .replace('\n', " ")
}
