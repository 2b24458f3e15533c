//! Text into HTML and out of it.

use super::{Token, tokens};

const BLOCKS: [&str; 27] = [
    "p",
    "br",
    "li",
    "div",
    "pre",
    "h1",
    "h2",
    "h3",
    "h4",
    "h5",
    "h6",
    "ul",
    "ol",
    "dl",
    "dt",
    "dd",
    "tr",
    "hr",
    "table",
    "blockquote",
    "figure",
    "figcaption",
    "section",
    "article",
    "aside",
    "details",
    "summary",
];

/// Escapes `& < > "` for HTML text or a quoted attribute.
pub fn escape_html(text: &str) -> String {
    let mut html = String::with_capacity(text.len());
    push_escaped(&mut html, text);
    html
}

pub fn push_escaped(html: &mut String, text: &str) {
    html_escape::encode_double_quoted_attribute_to_string(text, html);
}

pub fn push_attribute(html: &mut String, name: &str, value: &str) {
    html.extend([" ", name, "=\""]);
    push_escaped(html, value);
    html.push('"');
}

/// The text of any HTML, entities decoded, with a line break between blocks. Linear in its input.
pub fn plain_text(html: &str) -> String {
    let mut text = String::with_capacity(html.len());
    let mut in_annotation = false;
    for (token, source) in tokens(html) {
        let at_line_start = text.is_empty() || text.ends_with('\n');
        match token {
            Token::Text if in_annotation || at_line_start && source.trim_ascii().is_empty() => {}
            Token::Text if memchr::memchr(b'&', source.as_bytes()).is_none() => {
                text.push_str(source)
            }
            Token::Text => text.push_str(&html_escape::decode_html_entities(source)),
            Token::Start(element) | Token::End(element) if element.is("annotation") => {
                in_annotation = matches!(token, Token::Start(_));
            }
            Token::Start(element)
                if element.is("img") && element.has_class(|class| class == "emoji") =>
            {
                text.push_str(&element.attribute("alt").unwrap_or_default());
            }
            _ if at_line_start => {}
            Token::Start(element) if element.is_any(&["td", "th"]) => text.push(' '),
            Token::Start(element) | Token::End(element) if element.is_any(&BLOCKS) => {
                text.push('\n')
            }
            _ => {}
        }
    }
    text.truncate(text.trim_end().len());
    text
}

/// The longest start of `html` that has whole top-level blocks only and at most `max_bytes`. May be empty.
pub fn leading_blocks(html: &str, max_bytes: usize) -> &str {
    if html.len() <= max_bytes {
        return html;
    }
    // Only tags of the block's own name are counted, since `<li>` and `<p>` may lack their ends.
    let (mut block, mut depth) = ("", 0);
    let (mut offset, mut whole) = (0, 0);
    for (token, source) in tokens(html) {
        offset += source.len();
        if offset > max_bytes {
            break;
        }
        match token {
            Token::Start(element) if element.has_content() && (depth == 0 || element.is(block)) => {
                (block, depth) = (element.name, depth + 1);
            }
            Token::End(element) if depth > 0 && element.is(block) => depth -= 1,
            _ => {}
        }
        if depth == 0 && matches!(token, Token::Start(_) | Token::End(_)) {
            whole = offset;
        }
    }
    &html[..whole]
}
