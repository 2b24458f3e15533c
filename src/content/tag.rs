//! A tag's two other names: the slug of its page and its hashtag.

use super::Tag;
use super::files::to_nfc;
use super::slug::{hyphenate, is_word_character, slugify};

impl Tag {
    /// `None` when nothing is left of the name.
    pub fn new(name: &str) -> Option<Self> {
        let name = to_nfc(name.trim().trim_start_matches(['#', '＃']));
        let name = with_single_spaces(&name);
        let mut slug = slugify(&spell_out_signs(&name, "-sharp-", "-plus-"));
        if slug.is_empty() {
            slug = hyphenate(&name, |c| !c.is_ascii() && !c.is_whitespace() && c != '\u{fe0f}');
        }
        (!slug.is_empty()).then_some(Self { name, slug })
    }

    /// The name as Mastodon can keep it, without the `#`: `open source` gives `OpenSource`, `C#` gives `CSharp`.
    /// `None` for digits alone or emoji.
    pub fn hashtag(&self) -> Option<String> {
        let spelled = spell_out_signs(&self.name, " Sharp ", " Plus ").replace(['\'', '’'], "");
        let words = spelled.split(|c| !is_word_character(c) && c != '_');
        let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
        let hashtag = match words[..] {
            [only] => only.to_owned(),
            _ => words.into_iter().flat_map(capitalized).collect(),
        };
        hashtag.contains(char::is_alphabetic).then_some(hashtag)
    }
}

fn with_single_spaces(name: &str) -> String {
    let words = name.split(|c: char| c.is_whitespace() || c.is_control());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// Keeps `C`, `C#` and `C++` apart.
fn spell_out_signs(name: &str, sharp: &str, plus: &str) -> String {
    name.replace('#', sharp).replace('+', plus)
}

fn capitalized(word: &str) -> impl Iterator<Item = char> {
    let mut letters = word.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters)
}
