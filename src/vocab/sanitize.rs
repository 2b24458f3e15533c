//! Makes text from other servers safe to show.

use std::collections::{HashMap, HashSet};
use std::sync::LazyLock;

use ammonia::{Builder, UrlRelative};

/// Holds the longest posts that large servers allow.
const MAX_HTML_BYTES: usize = 128 * 1024;
/// The parser's time grows with the square of the nesting, which cannot pass the number of tags.
const MAX_HTML_TAGS: usize = 2000;
/// Deeper markup than this is no longer prose, and browsers lay it out slowly.
const MAX_HTML_NESTING: usize = 100;

const TAGS: [&str; 24] = [
    "a",
    "b",
    "blockquote",
    "br",
    "code",
    "del",
    "em",
    "i",
    "li",
    "ol",
    "p",
    "pre",
    "rp",
    "rt",
    "ruby",
    "s",
    "span",
    "strong",
    "sub",
    "sup",
    "u",
    "ul",
    "small",
    "q",
];
/// Tags that need no end tag, and so add no depth.
const SELF_ENDING_TAGS: [&str; 5] = ["br", "hr", "img", "li", "p"];

static PROSE: LazyLock<Builder> = LazyLock::new(|| {
    let mut builder = Builder::empty();
    builder
        .tags(TAGS.into())
        .clean_content_tags(["script", "style"].into())
        .generic_attributes(HashSet::new())
        .tag_attributes([("a", ["href"].into()), ("ol", ["start"].into())].into())
        // Mastodon shortens long links with these.
        .allowed_classes(HashMap::from([("span", ["invisible", "ellipsis"].into())]))
        .url_schemes(["http", "https"].into())
        .url_relative(UrlRelative::Deny)
        .link_rel(Some("nofollow noopener noreferrer ugc"));
    builder
});

static NO_MARKUP: LazyLock<Builder> = LazyLock::new(|| {
    let mut builder = Builder::empty();
    builder.clean_content_tags(["script", "style"].into());
    builder
});

/// Keeps the markup of prose and http(s) links. What passes a bound is cut, and ends in `…`.
pub fn sanitize_html(html: &str) -> String {
    let kept = within_bounds(html);
    let mut clean = PROSE.clean(&blocks_as_paragraphs(kept)).to_string().replace("<p></p>", "");
    clean.retain(|c| !c.is_control() || matches!(c, '\n' | '\t'));
    if kept.len() < html.len() {
        clean.push('…');
    }
    clean
}

/// A remote heading or table would break the layout of our page, and without its tags its parts would
/// run together. Runs before the sanitizer, so a tag that it misreads does no harm.
fn blocks_as_paragraphs(html: &str) -> String {
    let mut parts = html.split('<');
    let mut plain = parts.next().unwrap_or_default().to_owned();
    let mut open_lists = 0_usize;
    for part in parts {
        let (name, is_end_tag) = read_tag(part);
        let stand_in = match (name.to_ascii_lowercase().as_str(), is_end_tag) {
            ("ul" | "ol", _) => {
                open_lists = open_lists.saturating_add_signed(if is_end_tag { -1 } else { 1 });
                None
            }
            ("li", _) if open_lists == 0 => Some(if is_end_tag { "</p>" } else { "<p>" }),
            ("h1" | "h2" | "h3" | "h4" | "h5" | "h6", false) => Some("<p><strong>"),
            ("h1" | "h2" | "h3" | "h4" | "h5" | "h6", true) => Some("</strong></p>"),
            ("div" | "tr" | "dt" | "dd" | "summary" | "figcaption", false) => Some("<p>"),
            ("div" | "tr" | "dt" | "dd" | "summary" | "figcaption", true) | ("hr", _) => {
                Some("</p>")
            }
            ("td" | "th", true) => Some(" "),
            ("table" | "thead" | "tbody" | "td" | "th", _) => Some(""),
            _ => None,
        };
        match stand_in.zip(part.split_once('>')) {
            Some((stand_in, (_, text))) => plain.extend([stand_in, text]),
            None => plain.extend(["<", part]),
        }
    }
    plain
}

/// The name in what follows a `<`, and whether it is that of an end tag.
fn read_tag(rest: &str) -> (&str, bool) {
    let mut names = rest.trim_start_matches('/').split(|c: char| !c.is_ascii_alphanumeric());
    (names.next().unwrap_or_default(), rest.starts_with('/'))
}

fn within_bounds(html: &str) -> &str {
    let html = &html[..html.floor_char_boundary(MAX_HTML_BYTES)];
    let mut depth = 0_usize;
    for (count, (start, _)) in html.match_indices('<').enumerate() {
        let (name, is_end_tag) = read_tag(&html[start + 1..]);
        if !name.is_empty() && !SELF_ENDING_TAGS.iter().any(|tag| tag.eq_ignore_ascii_case(name)) {
            depth = if is_end_tag { depth.saturating_sub(1) } else { depth + 1 };
        }
        if count >= MAX_HTML_TAGS || depth > MAX_HTML_NESTING {
            return &html[..start];
        }
    }
    html
}

/// The text of a short piece of HTML.
pub(super) fn strip_tags(html: &str) -> String {
    let escaped = NO_MARKUP.clean(within_bounds(html)).to_string();
    let entities = [("&lt;", "<"), ("&gt;", ">"), ("&nbsp;", " "), ("&amp;", "&")];
    entities.iter().fold(escaped, |text, (entity, character)| text.replace(entity, character))
}

pub(super) fn markdown_to_html(markdown: &str) -> String {
    let bounded = &markdown[..markdown.floor_char_boundary(MAX_HTML_BYTES)];
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, pulldown_cmark::Parser::new(bounded));
    html
}

pub(super) fn escaped_paragraphs(text: &str) -> String {
    let escaped = text.trim().replace('&', "&amp;").replace('<', "&lt;");
    sanitize_html(&format!("<p>{}</p>", escaped.replace("\n\n", "</p><p>").replace('\n', "<br>")))
}

/// Text on one line, with nothing that could steer a terminal or reorder the text around it.
pub fn single_line(text: &str, max_chars: usize) -> String {
    let is_printable = text.bytes().all(|byte| matches!(byte, b' '..=b'~'));
    if is_printable && text.len() <= max_chars && !text.contains("  ") {
        return text.trim().to_owned();
    }
    let overrides_direction =
        |c: &char| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let words =
        text.split(|c: char| c.is_control() || c.is_whitespace()).filter(|word| !word.is_empty());
    let spaced = words.flat_map(|word| std::iter::once(' ').chain(word.chars())).skip(1);
    let mut visible = spaced.filter(|c| !overrides_direction(c));
    let mut line: String = visible.by_ref().take(max_chars).collect();
    if visible.next().is_some() {
        line.pop();
        line.push('…');
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_prose_and_web_links_survive() {
        let html = r#"<p onclick="x()" style="a:b">Hi<script>x()</script><img src=//a.example/t>
<a href="javascript:x()">a</a><a href="/admin">b</a><svg><a href="https://a.example">c</a></svg></p>"#;
        let clean = sanitize_html(html);
        for trace in ["onclick", "style", "script", "img", "x()", "/admin", "svg"] {
            assert!(!clean.contains(trace), "{clean}");
        }
        assert!(clean.starts_with("<p>Hi"), "{clean}");
    }

    #[test]
    fn blocks_that_we_do_not_keep_stay_apart() {
        let html = r#"<H2 id="a">Tea</H2><div><div>one</div><div>two</div></div><table><tr><td>a</td><td>b</td></tr></table>"#;
        assert_eq!(
            sanitize_html(html),
            "<p><strong>Tea</strong></p><p>one</p><p>two</p><p>a b </p>"
        );
    }

    #[test]
    fn deep_or_long_markup_is_cut_and_keeps_its_start() {
        let deep = sanitize_html(&format!("Start{}", "<b>".repeat(200_000)));
        assert_eq!(deep.matches("<b>").count(), MAX_HTML_NESTING);
        assert!(deep.starts_with("Start") && deep.ends_with('…'));
        assert_eq!(
            sanitize_html(&"é".repeat(MAX_HTML_BYTES)).len(),
            MAX_HTML_BYTES + '…'.len_utf8()
        );
    }

    #[test]
    fn a_line_holds_no_escapes_and_no_overrides() {
        assert_eq!(single_line(" a\u{1b}[2J\n b\u{202e}c ", 20), "a [2J bc");
        assert_eq!(single_line("abcdef", 4), "abc…");
        assert_eq!([" a b ", "a  b", "a\x7fb"].map(|text| single_line(text, 5)), ["a b"; 3]);
    }
}
