//! Names to path segments, in our way and in the ways of the generators whose URLs we keep.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::files::to_nfc;
use crate::config::SlugStyle;

/// Leaves room for a date and an extension within the 255 bytes of a file's name.
const MAX_SLUG_BYTES: usize = 200;

/// A file name or path segment for a title, in any script.
pub fn slugify(text: &str) -> String {
    let text = text.to_lowercase().replace(['\'', '’'], "");
    let mut slug = hyphenate(&to_nfc(&text), is_word_character);
    slug.truncate(slug.floor_char_boundary(MAX_SLUG_BYTES));
    slug.truncate(slug.trim_end_matches('-').len());
    slug
}

pub(super) fn slugify_as(style: SlugStyle, text: &str) -> String {
    match style {
        SlugStyle::Words => slugify(text),
        SlugStyle::Ascii => {
            let ascii: String =
                text.chars().map(|c| deunicode::deunicode_char(c).unwrap_or("-")).collect();
            hyphenate(&ascii.to_lowercase(), |c| c.is_ascii_alphanumeric())
        }
        SlugStyle::Hugo => hugo_path(text).to_lowercase(),
        SlugStyle::HugoCased => hugo_path(text),
        SlugStyle::HugoUnaccented => {
            let bare: String = text.nfd().filter(|&c| !is_combining_mark(c)).nfc().collect();
            hugo_path(&bare).to_lowercase()
        }
        SlugStyle::Jekyll => {
            hyphenate(text, |c| is_word_character(c) || "._~!$&'()+,;=@".contains(c))
        }
        SlugStyle::Verbatim => text
            .trim_end_matches([' ', '.'])
            .replace(['<', '>', ':', '"', '/', '\\', '|', '?', '*'], ""),
    }
}

/// Vowel signs of Indic scripts and Thai are marks, and a word without them is another word.
pub(super) fn is_word_character(c: char) -> bool {
    let is_variation_selector = ('\u{fe00}'..='\u{fe0f}').contains(&c);
    c.is_alphanumeric() || !c.is_ascii() && is_combining_mark(c) && !is_variation_selector
}

/// Joins the runs of kept characters with single hyphens.
pub(super) fn hyphenate(text: &str, keep: impl Fn(char) -> bool) -> String {
    let mut slug = String::with_capacity(text.len());
    for word in text.split(|c| !keep(c)).filter(|word| !word.is_empty()) {
        if !slug.is_empty() {
            slug.push('-');
        }
        slug.push_str(word);
    }
    slug
}

/// Hugo drops punctuation without a trace, and turns spaces into a hyphen unless one is there.
fn hugo_path(text: &str) -> String {
    let mut path = String::with_capacity(text.len());
    let mut owes_hyphen = false;
    for c in text.chars() {
        if is_word_character(c) || "./_#+~-@".contains(c) {
            if owes_hyphen && c != '-' {
                path.push('-');
            }
            owes_hyphen = false;
            path.push(c);
        } else if c.is_whitespace() && !path.is_empty() && !path.ends_with('-') {
            owes_hyphen = true;
        }
    }
    path
}
