//! Full-text search over the listed posts, on FTS5.
//!
//! Chinese, Japanese and Thai put no spaces between words. Each of their characters is therefore
//! indexed as a word of its own, and a query asks for its characters as a phrase.

use unicode_normalization::UnicodeNormalization;

use super::columns::Queries;
use super::posts::{self, PostKey};
use super::{Db, Result, Slice};
use crate::content::plain_text;

/// Each term costs a pass over its part of the index.
const MAX_TERMS: usize = 12;
pub const MAX_QUERY_CHARS: usize = 200;

/// Words and "quoted phrases", all of which a post must hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Query {
    terms: Vec<String>,
    /// The last word may be unfinished, so it also matches as a prefix.
    ends_open: bool,
}

impl Query {
    /// Nothing in `text` is FTS5 syntax. `None` when it holds no letter or digit.
    pub fn parse(text: &str) -> Option<Self> {
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let text: String = text.chars().take(MAX_QUERY_CHARS).map(printable).nfkc().collect();
        let mut terms = Vec::new();
        for (index, part) in text.split(['"', '“', '”']).enumerate() {
            if index % 2 == 1 {
                terms.push(part.trim().to_owned());
            } else {
                terms.extend(part.split_whitespace().map(String::from));
            }
        }
        terms.retain(|term| term.chars().any(char::is_alphanumeric));
        terms.truncate(MAX_TERMS);
        // A prefix of one or two letters would match most of the index.
        let is_long = terms.last()?.chars().rev().take_while(|c| c.is_alphanumeric()).count() > 2;
        Some(Self { terms, ends_open: is_long && text.trim_end().ends_with(char::is_alphanumeric) })
    }

    pub fn terms(&self) -> &[String] {
        &self.terms
    }

    fn expression(&self) -> String {
        let phrases: Vec<_> =
            self.terms.iter().map(|term| format!("\"{}\"", words(term))).collect();
        phrases.join(" ") + if self.ends_open { "*" } else { "" }
    }
}

/// Whether `c` belongs to a script whose words no space sets apart. Korean joins particles to its words.
fn runs_together(c: char) -> bool {
    matches!(c,
        '\u{0e00}'..='\u{0eff}' // Thai and Lao
        | '\u{1000}'..='\u{109f}' // Burmese
        | '\u{1780}'..='\u{17ff}' // Khmer
        | '\u{3005}'..='\u{3007}' | '\u{3040}'..='\u{31ff}' // kana and bopomofo
        | '\u{3400}'..='\u{9fff}' | '\u{f900}'..='\u{faff}' | '\u{20000}'..='\u{3ffff}' // Han
        | '\u{ac00}'..='\u{d7af}' // Hangul
    )
}

/// The text as the tokenizer should see it.
fn words(text: &str) -> String {
    if text.is_ascii() {
        return text.to_owned();
    }
    let mut spaced = String::with_capacity(text.len() * 2);
    for c in text.nfkc() {
        if runs_together(c) {
            spaced.extend([' ', c, ' ']);
        } else {
            spaced.push(c);
        }
    }
    spaced
}

/// The index may lag behind a post that turned private, so each match is checked again.
const MATCHES: &str =
    "FROM search CROSS JOIN posts ON posts.key = search.rowid WHERE search MATCH ? AND is_listed";

pub fn count(db: &Db, query: &Query) -> Result<u64> {
    db.count(&format!("SELECT count(*) {MATCHES}"), [query.expression()])
}

/// The best matches first. A word in the title counts as ten in the body.
pub fn find(db: &Db, query: &Query, slice: Slice) -> Result<Vec<PostKey>> {
    let sql = format!(
        "SELECT key {MATCHES} ORDER BY bm25(search, 10.0, 1.0), date DESC, key LIMIT ? OFFSET ?"
    );
    db.column(&sql, (query.expression(), slice.limit, slice.offset))
}

/// Whether any post waits in `search_queue`.
pub fn is_behind(db: &Db) -> Result<bool> {
    db.exists("SELECT 1 FROM search_queue", [])
}

/// Indexes up to `limit` queued posts, and drops those that are no longer listed. Gives `true` when more wait.
pub fn catch_up(db: &Db, limit: u32) -> Result<bool> {
    let queued = db.column("SELECT post FROM search_queue ORDER BY post LIMIT ?", [limit])?;
    for key in queued {
        index(db, key)?;
        db.run("DELETE FROM search_queue WHERE post = ?", [key])?;
    }
    is_behind(db)
}

fn index(db: &Db, key: PostKey) -> Result<()> {
    db.run("DELETE FROM search WHERE rowid = ?", [key])?;
    let Some(post) = posts::by_key(db, key)?.filter(posts::Post::is_listed) else { return Ok(()) };
    let mut text = plain_text(&posts::body(db, key)?.html);
    let meta = &post.meta;
    let labels = meta.summary.iter().chain(&meta.content_warning);
    for label in labels.chain(meta.tags.iter().map(|tag| &tag.name)) {
        text.extend(["\n", label]);
    }
    let row = (key, words(meta.title.as_deref().unwrap_or_default()), words(&text));
    db.run("INSERT INTO search (rowid, title, body) VALUES (?, ?, ?)", row).map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn expression(text: &str) -> Option<String> {
        Query::parse(text).map(|query| query.expression())
    }

    #[test]
    fn words_and_phrases_are_quoted_and_the_last_word_may_be_unfinished() {
        assert_eq!(expression("\"green tea\" NOT ket").unwrap(), r#""green tea" "NOT" "ket"*"#);
        assert_eq!(expression("title:a C#").unwrap(), r#""title:a" "C#""#);
        assert_eq!(expression("Ｒｕｓｔ “a b”").unwrap(), r#""Rust" "a b""#);
    }

    #[test]
    fn punctuation_alone_is_no_query() {
        assert_eq!(expression(" \"\" * ( \0 "), None);
    }

    #[test]
    fn unspaced_scripts_become_phrases_of_characters() {
        assert_eq!(expression("緑茶").unwrap(), "\" 緑  茶 \"");
    }
}
