//! The page of search results, each with the passage that matched.

use minijinja::{Value, context};

use super::layout::Head;
use super::pager::Pager;
use super::{Page, Result, Site};
use crate::config::Route;
use crate::content::{escape_html, plain_text};
use crate::store::listing::{self, Summary};
use crate::store::search::{self, MAX_QUERY_CHARS, Query};
use crate::store::{Db, Slice, posts};

const RESULTS_PER_PAGE: u32 = 20;
/// A match further into a post than this is listed with the post's excerpt instead.
const MAX_SCANNED_BYTES: usize = 128 * 1024;
const CHARS_BEFORE_MATCH: usize = 60;
const PASSAGE_CHARS: usize = 220;
/// How far a passage's end may move to fall between words.
const MAX_WORD_CHARS: usize = 20;

impl Site {
    /// The results for `/search?q=…&page=N`, from the index as it stands. A page past the last gives the first.
    pub fn search(&self, db: &Db, query: &str, page: u32) -> Result<Page> {
        let text: String = query.trim().chars().take(MAX_QUERY_CHARS).collect();
        let query = Query::parse(&text);
        let total = query.as_ref().map_or(Ok(0), |query| search::count(db, query))? as usize;
        let size = RESULTS_PER_PAGE as usize;
        let pager = Pager::new(total, size, page).unwrap_or(Pager::first(total, size));
        let mut results = Vec::new();
        if let Some(query) = &query {
            let keys = search::find(db, query, Slice::page(pager.number, RESULTS_PER_PAGE))?;
            for summary in listing::summaries(db, &keys)? {
                results.push(self.search_result(db, &summary, query)?);
            }
        }
        let pager = pager.to_value(|number| {
            let mut query = form_urlencoded::Serializer::new(String::new());
            let query = query.append_pair("q", &text).finish();
            format!("{}{}?{query}&page={number}", self.url().base_path(), Route::Search)
        });
        let head = Head::unindexed(self.theme.words.get("search"));
        self.render(
            db,
            "search.html",
            head,
            context! { query => &text, posts => results, total, pager },
        )
    }

    fn search_result(
        &self,
        db: &Db,
        Summary { post, details }: &Summary,
        query: &Query,
    ) -> Result<Value> {
        let mut found = None;
        if post.meta.content_warning.is_none() {
            let html = posts::body(db, post.key)?.html;
            let text = plain_text(&html[..html.floor_char_boundary(MAX_SCANNED_BYTES)]);
            found = passage(&text, query.terms()).map(Value::from_safe_string);
        }
        Ok(context! { passage => found, ..self.entry(post, details, None) })
    }
}

/// The text around the first of `terms`, as HTML with each of them marked.
fn passage(text: &str, terms: &[String]) -> Option<String> {
    // One character for one, so that positions hold in both forms.
    let fold = |text: &str| -> Vec<char> {
        let base = |c: char| {
            let mut first = None;
            unicode_normalization::char::decompose_canonical(c, |part| {
                _ = first.get_or_insert(part)
            });
            first.filter(char::is_ascii).unwrap_or(c)
        };
        text.chars().map(|c| base(c).to_lowercase().next().unwrap_or(c)).collect()
    };
    let (written, folded): (Vec<char>, _) = (text.chars().collect(), fold(text));
    let terms: Vec<_> = terms.iter().map(|term| fold(term)).collect();
    let match_at = |index: usize| {
        let is_inside_word =
            index > 0 && folded[index - 1..=index].iter().all(char::is_ascii_alphanumeric);
        let matching =
            terms.iter().filter(|term| !is_inside_word && folded[index..].starts_with(term));
        matching.map(Vec::len).max().filter(|length| *length > 0)
    };
    let between_words = |index: usize| {
        let space = written.iter().skip(index).take(MAX_WORD_CHARS).position(|c| c.is_whitespace());
        (index + space.unwrap_or(0)).min(written.len())
    };

    let first = (0..folded.len()).find(|&index| match_at(index).is_some())?;
    let start = first.checked_sub(CHARS_BEFORE_MATCH).map_or(0, between_words);
    let end = between_words(start + PASSAGE_CHARS);
    let mut html = String::from(if start > 0 { "…" } else { "" });
    let mut index = start;
    while index < end {
        let length = match_at(index);
        let next = index + length.unwrap_or(1);
        let part = escape_html(&written[index..next].iter().collect::<String>());
        html += &if length.is_some() { format!("<mark>{part}</mark>") } else { part };
        index = next;
    }
    Some(html + if index < written.len() { "…" } else { "" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_are_marked_whatever_their_case_or_accents_and_the_rest_is_text() {
        let found = passage("<Thé> bathe 緑茶です", &["the".into(), "緑茶".into()]);
        assert_eq!(found.unwrap(), "&lt;<mark>Thé</mark>&gt; bathe <mark>緑茶</mark>です");
    }

    #[test]
    fn a_passage_is_cut_between_words() {
        let text = format!("{0}kettle {0}", "water ".repeat(100));
        let found = passage(&text, &["kettle".into()]).unwrap();
        assert!(found.starts_with("… water") && found.ends_with("water…"), "{found}");
        assert!(found.contains("<mark>kettle</mark>") && found.len() < 300);
        assert_eq!(passage(&text, &["tea".into()]), None);
    }
}
