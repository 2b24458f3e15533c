//! The few sentences that stand for a post in lists, link previews and Mastodon's timelines.

use pulldown_cmark::{Event, Tag, TagEnd};

use super::Events;
use crate::content::model::MAX_EXCERPT_CHARS;

/// Once it has this much, an excerpt stops at the end of a paragraph.
const ENOUGH_CHARS: usize = 140;

/// A full stop after one of these does not end a sentence.
const ABBREVIATIONS: [&str; 12] =
    ["e.g", "i.e", "vs", "cf", "mr", "mrs", "ms", "dr", "prof", "st", "no", "fig"];

/// The prose before `<!--more-->`, else the first paragraphs. Empty if there is no prose.
pub fn opening(events: &Events) -> String {
    let marker = events.iter().position(|(event, _)| matches!(event, Event::Html(html) | Event::InlineHtml(html) if has_more_marker(html)));
    let chosen = marker
        .map(|end| prose(&events[..end], 1, MAX_EXCERPT_CHARS))
        .filter(|text| !text.is_empty());
    // Quotes and lists are used only when there is nothing else.
    let text =
        chosen.or_else(|| Some(prose(events, 1, ENOUGH_CHARS)).filter(|text| !text.is_empty()));
    shortened(&text.unwrap_or_else(|| prose(events, usize::MAX, ENOUGH_CHARS)))
}

fn has_more_marker(html: &str) -> bool {
    let comments = html.split("<!--").skip(1).filter_map(|rest| rest.split_once("-->"));
    comments.map(|(comment, _)| comment.trim()).any(|comment| comment.eq_ignore_ascii_case("more"))
}

/// The text of the blocks that nest at most `max_depth` deep, until there is `enough`.
fn prose(events: &[(Event, usize)], max_depth: usize, enough: usize) -> String {
    let (mut text, mut depth, mut muted, mut linked_only) = (String::new(), 0, 0, true);
    let (mut block_start, mut in_link) = (0, false);
    for (event, _) in events {
        match event {
            Event::Start(
                Tag::Image { .. }
                | Tag::CodeBlock(_)
                | Tag::Heading { .. }
                | Tag::Table(_)
                | Tag::FootnoteDefinition(_)
                | Tag::Strikethrough,
            ) => muted += 1,
            Event::End(
                TagEnd::Image
                | TagEnd::CodeBlock
                | TagEnd::Heading(_)
                | TagEnd::Table
                | TagEnd::FootnoteDefinition
                | TagEnd::Strikethrough,
            ) => muted -= 1,
            Event::Start(Tag::Paragraph | Tag::Item | Tag::BlockQuote(_)) => depth += 1,
            Event::End(TagEnd::Paragraph | TagEnd::Item | TagEnd::BlockQuote(_)) => {
                depth -= 1;
                // A paragraph of links alone is navigation or a row of badges.
                text.truncate(if linked_only && max_depth == 1 { block_start } else { text.len() });
                text.truncate(text.trim_end().len());
                // What a colon introduces is left out, so nothing after it would follow on.
                if text.chars().count() >= enough
                    || text.ends_with(':') && enough == ENOUGH_CHARS && max_depth == 1
                {
                    break;
                }
                text.push_str(if text.is_empty() {
                    ""
                } else if text.ends_with(char::is_alphanumeric) {
                    ". "
                } else {
                    " "
                });
                (block_start, linked_only) = (text.len(), true);
            }
            Event::Start(Tag::Link { .. }) | Event::End(TagEnd::Link) => {
                in_link = matches!(event, Event::Start(_))
            }
            _ if muted > 0 || depth > max_depth => {}
            Event::Start(Tag::List(_)) => text.push(' '),
            Event::Text(words) | Event::Code(words) | Event::InlineMath(words) if depth > 0 => {
                linked_only &= in_link || !words.contains(char::is_alphanumeric);
                text.push_str(words);
            }
            Event::SoftBreak | Event::HardBreak => text.push(' '),
            Event::InlineHtml(tag) if tag.starts_with("<br") => text.push(' '),
            _ => {}
        }
    }
    let text = text.trim_end();
    text.strip_suffix(':').map_or_else(|| text.into(), |start| format!("{start}…"))
}

/// `text` on one line and within [`MAX_EXCERPT_CHARS`]: cut after a sentence, else after a word.
pub fn shortened(text: &str) -> String {
    let text = text.split_ascii_whitespace().collect::<Vec<_>>().join(" ");
    if text.chars().nth(MAX_EXCERPT_CHARS).is_none() {
        return text;
    }
    let limit = text.char_indices().nth(MAX_EXCERPT_CHARS - 1).map_or(text.len(), |(at, _)| at);
    let ends = text[..limit].char_indices().rev().map(|(at, c)| at + c.len_utf8());
    if let Some(end) = ends
        .take_while(|&end| end > limit / 4)
        .find(|&end| ends_sentence(&text[..end], &text[end..]))
    {
        return text[..end].into();
    }
    let end = text[..limit].rfind(' ').filter(|&space| space > limit / 2).unwrap_or(limit);
    format!("{}…", text[..end].trim_end_matches([',', ';', ':', ' ']))
}

fn ends_sentence(before: &str, after: &str) -> bool {
    if before.ends_with(['。', '！', '？', '।', '؟']) {
        return true;
    }
    let Some(start) = before.trim_end_matches(['"', '”', '’', ')']).strip_suffix(['.', '!', '?'])
    else {
        return false;
    };
    let word = start.rsplit([' ', '(']).next().unwrap_or_default();
    let is_initial = word.len() == 1 && word.starts_with(char::is_uppercase);
    let is_abbreviation =
        is_initial || ABBREVIATIONS.iter().any(|known| known.eq_ignore_ascii_case(word));
    !is_abbreviation
        && after.strip_prefix(' ').is_some_and(|next| !next.starts_with(char::is_lowercase))
}

/// Chinese and Japanese have no spaces; two of their characters take about as long to read as a word.
pub fn count_words(events: &Events) -> usize {
    let count = |text: &str| {
        let is_ideograph =
            |c: &char| matches!(c, '\u{3040}'..='\u{30ff}' | '\u{3400}'..='\u{9fff}');
        let ideographs =
            if text.is_ascii() { 0 } else { text.chars().filter(is_ideograph).count() };
        text.split_ascii_whitespace().filter(|word| word.contains(char::is_alphanumeric)).count()
            + ideographs / 2
    };
    events
        .iter()
        .map(
            |(event, _)| {
                if let Event::Text(text) | Event::Code(text) = event { count(text) } else { 0 }
            },
        )
        .sum()
}
