//! Whether a comment may go on the page at once, or waits for the owner.

use serde_json::Value;

use crate::content::plain_text;
use crate::federation::{Account, Outbox};
use crate::store::notes::{Moderation, Note};
use crate::store::{self, actors};
use crate::vocab::RemoteNote;

/// Properties that hold the protocol's own words, such as "public" and "security".
const NOT_SHOWN: [&str; 6] = ["@context", "type", "to", "cc", "signature", "proof"];

/// The state of a new note, or of an edit of `stored`. An edit keeps the owner's verdict, unless it
/// brings a filtered word into an approved comment.
pub(super) fn moderation(
    outbox: Outbox,
    note: &RemoteNote,
    stored: Option<&Note>,
) -> store::Result<Moderation> {
    let filters = &outbox.account.settings().comments.filters;
    let is_filtered =
        |note: &RemoteNote| !filters.is_empty() && holds_any(&words_of(note), filters);
    Ok(match stored.map(|old| (old.placement.moderation, &old.content)) {
        Some((Moderation::Hidden, _)) => Moderation::Hidden,
        Some((Moderation::Approved, old)) if is_filtered(old) || !is_filtered(note) => {
            Moderation::Approved
        }
        _ if is_filtered(note) => Moderation::Filtered,
        Some((Moderation::Known, _)) => Moderation::Known,
        _ if actors::is_known(outbox.db, &note.author)? => Moderation::Known,
        _ => Moderation::Unknown,
    })
}

/// Whether a filter matches any text or link in a document, of which other servers may show any part.
pub(super) fn has_filtered_word(account: &Account, value: &Value) -> bool {
    let filters = &account.settings().comments.filters;
    match value {
        _ if filters.is_empty() => false,
        Value::String(html) => {
            holds_any(&plain_text(html), filters)
                || links_in(html).any(|link| holds_any(link, filters))
        }
        Value::Array(items) => items.iter().any(|item| has_filtered_word(account, item)),
        Value::Object(map) => map.iter().any(|(key, item)| {
            !NOT_SHOWN.contains(&key.as_str()) && has_filtered_word(account, item)
        }),
        _ => false,
    }
}

fn holds_any(text: &str, filters: &[String]) -> bool {
    let text = comparable(text);
    filters.iter().any(|word| contains_word(&text, &comparable(word)))
}

fn links_in(html: &str) -> impl Iterator<Item = &str> {
    html.split("href=\"").skip(1).filter_map(|rest| rest.split('"').next())
}

/// All that the page would say for the note, and where its links lead.
fn words_of(note: &RemoteNote) -> String {
    let text = plain_text(&note.html);
    let links = links_in(&note.html);
    let options = note.poll.iter().flat_map(|poll| &poll.options).map(|(name, _)| name);
    let labels = (note.name.iter().chain(&note.content_warning).chain(options))
        .chain(note.attachments.iter().map(|attachment| &attachment.alt));
    labels.chain([&text]).map(String::as_str).chain(links).collect::<Vec<_>>().join(" ")
}

/// In lower case, with single spaces, and without the invisible characters that could split a word.
fn comparable(text: &str) -> String {
    let is_invisible =
        |c| matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    text.replace(is_invisible, "").to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Whole words only, where the script has words: "ass" must not hold "class".
fn contains_word(text: &str, word: &str) -> bool {
    let joins = |inside: Option<char>, outside: Option<char>| {
        [inside, outside].iter().all(|c| c.is_some_and(|c| c.is_alphanumeric() && c < '\u{0e00}'))
    };
    !word.is_empty()
        && text.match_indices(word).any(|(at, _)| {
            !joins(word.chars().next(), text[..at].chars().next_back())
                && !joins(word.chars().next_back(), text[at + word.len()..].chars().next())
        })
}

#[cfg(test)]
mod tests {
    use super::contains_word;

    #[test]
    fn a_filter_matches_whole_words_and_scripts_without_spaces() {
        assert!(contains_word("buy crypto!", "crypto") && contains_word("これは広告です", "広告"));
        assert!(!contains_word("cryptography", "crypto") && !contains_word("anything", ""));
    }
}
