//! The few sentences that stand for a post in lists, link previews and Mastodon's timelines.

use pulldown_cmark::{Event, Tag, TagEnd};

use super::Events;
use crate::content::model::MAX_EXCERPT_CHARS;

/// Once it has this much, an excerpt stops at the end of a paragraph.
const ENOUGH_CHARS: usize = 140;

const COLONS: [char; 2] = [':', '：'];

/// A full stop after one of these does not end a sentence.
const ABBREVIATIONS: [&str; 12] =
    ["e.g", "i.e", "vs", "cf", "mr", "mrs", "ms", "dr", "prof", "st", "no", "fig"];

/// The prose before `<!--more-->`, else the first paragraphs. Empty if there is no prose.
pub fn opening(events: &Events) -> String {
    let marker = events.iter().position(|(event, _)| matches!(event, Event::Html(html) | Event::InlineHtml(html) if has_more_marker(html)));

    let choices: [&dyn Fn() -> String; 3] = [
        &|| joined(blocks(&events[..marker.unwrap_or(0)]), MAX_EXCERPT_CHARS),
        &|| joined(main_thread(blocks(events)), ENOUGH_CHARS),
        &|| joined(blocks(events), ENOUGH_CHARS),
    ];
    shortened(
        &choices.iter().map(|choice| choice()).find(|text| !text.is_empty()).unwrap_or_default(),
    )
}

fn has_more_marker(html: &str) -> bool {
    let comments = html.split("<!--").skip(1).filter_map(|rest| rest.split_once("-->"));
    comments.map(|(comment, _)| comment.trim()).any(|comment| comment.eq_ignore_ascii_case("more"))
}

/// A paragraph or a list item.
#[derive(Default)]
struct Block {
    text: String,
    /// Inside a quote or a list.
    is_nested: bool,
    /// A paragraph of links alone is navigation or a row of badges.
    has_own_words: bool,
    /// Code, a table or the like stands between this block and the one before.
    follows_gap: bool,
}

/// The blocks of running text, in order.
fn blocks<'e>(events: &'e [(Event, usize)]) -> impl Iterator<Item = Block> + 'e {
    let (mut block, mut depth, mut muted, mut in_link) = (Block::default(), 0, 0, false);
    events.iter().filter_map(move |(event, _)| {
        match event {
            Event::Start(tag) if is_not_prose(tag.to_end()) => {
                muted += 1;
                block.follows_gap |= block.text.is_empty();
            }
            Event::End(tag) if is_not_prose(*tag) => muted -= 1,
            Event::Start(Tag::BlockQuote(_) | Tag::Item) => depth += 1,
            Event::End(TagEnd::BlockQuote(_) | TagEnd::Item) => depth -= 1,
            Event::Start(Tag::Link { .. }) => in_link = true,
            Event::End(TagEnd::Link) => in_link = false,
            _ if muted > 0 => {}
            Event::Text(words) | Event::Code(words) => {
                block.has_own_words |= !in_link && words.contains(char::is_alphanumeric);
                block.is_nested = depth > 0;
                block.text.push_str(words);
            }
            Event::InlineMath(tex) | Event::DisplayMath(tex) => {
                block.text.extend(["$", tex.trim(), "$"])
            }
            Event::SoftBreak | Event::HardBreak => block.text.push(' '),
            Event::InlineHtml(tag) if tag.starts_with("<br") => block.text.push(' '),
            _ => {}
        }
        let is_end = matches!(
            event,
            Event::End(TagEnd::Paragraph | TagEnd::Item) | Event::Start(Tag::List(_))
        );
        (is_end && !block.text.trim().is_empty()).then(|| std::mem::take(&mut block))
    })
}

fn is_not_prose(tag: TagEnd) -> bool {
    use TagEnd::*;
    matches!(tag, Image | CodeBlock | Heading(_) | Table | FootnoteDefinition | Strikethrough)
}

/// The author's own paragraphs, and the lists and quotes that they introduce.
fn main_thread(blocks: impl Iterator<Item = Block>) -> impl Iterator<Item = Block> {
    let mut is_introduced = false;
    blocks.filter(move |block| {
        if block.is_nested {
            return is_introduced;
        }
        is_introduced = block.text.trim_end().ends_with(COLONS);
        block.has_own_words
    })
}

/// Joins blocks until there are `enough` characters.
fn joined(blocks: impl Iterator<Item = Block>, enough: usize) -> String {
    let mut text = String::new();
    for block in blocks {
        // When what a colon introduces is left out, nothing after it would follow on.
        if text.chars().count() >= enough || text.ends_with(COLONS) && block.follows_gap {
            break;
        } else if text.ends_with(char::is_alphanumeric) {
            text.push_str(if block.is_nested { "; " } else { ". " });
        } else if !text.is_empty() {
            text.push(' ');
        }
        text.push_str(block.text.trim());
    }
    text.strip_suffix(COLONS).map(|start| format!("{start}…")).unwrap_or(text)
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
        if text.is_ascii() {
            let class = |byte: u8| (byte.is_ascii_alphanumeric(), byte.is_ascii_whitespace());
            return count_runs(text.bytes().map(class));
        }
        let is_ideograph =
            |c: &char| matches!(c, '\u{3040}'..='\u{30ff}' | '\u{3400}'..='\u{9fff}');
        count_runs(text.chars().map(|c| (c.is_alphanumeric(), c.is_ascii_whitespace())))
            + text.chars().filter(is_ideograph).count() / 2
    };
    let words = events.iter().map(|(event, _)| match event {
        Event::Text(text) | Event::Code(text) => count(text),
        _ => 0,
    });
    words.sum()
}

/// How many runs between spaces hold a letter. It has no branch at a word's end, which would be mispredicted.
fn count_runs(characters: impl Iterator<Item = (bool, bool)>) -> usize {
    let (mut runs, mut is_counted) = (0, false);
    for (is_letter, is_space) in characters {
        runs += usize::from(is_letter & !is_counted);
        is_counted = (is_counted | is_letter) & !is_space;
    }
    runs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_has_a_letter_or_a_digit_and_two_ideographs_make_one() {
        let count =
            |text| count_words(&super::super::parse(text, pulldown_cmark::Options::empty()));
        assert_eq!(["It's 5 — or so; ¿qué? ...", "a-b\tc", "日本語です"].map(count), [5, 2, 3]);
    }
}
