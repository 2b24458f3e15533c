//! Languages that are made of lines or tags, where words mean nothing.

use super::{Class, push_highlighted, push_span};
use crate::content::html::{Token, tokens};

pub fn push_diff(html: &mut String, code: &str) {
    for line in code.split_inclusive('\n') {
        let is_header =
            ["+++ ", "--- ", "@@", "diff ", "index "].iter().any(|start| line.starts_with(start));
        let class = match line.as_bytes() {
            _ if is_header => Some(Class::Comment),
            [b'+', ..] => Some(Class::Inserted),
            [b'-', ..] => Some(Class::Deleted),
            _ => None,
        };
        push_span(html, class, line);
    }
}

/// Commands after a prompt, and their output.
pub fn push_session(html: &mut String, code: &str) {
    for line in code.split_inclusive('\n') {
        match line.split_at_checked(2) {
            Some((prompt @ ("$ " | "% " | "# " | "> "), command)) => {
                push_span(html, Some(Class::Comment), prompt);
                push_highlighted(html, "sh", command);
            }
            _ => push_span(html, None, line),
        }
    }
}

pub fn push_markup(html: &mut String, code: &str) {
    let mut inner_language = "";
    for (token, source) in tokens(code) {
        match token {
            Token::Start(element) | Token::End(element) => {
                let (bracket, rest) =
                    source.split_at(if token == Token::End(element) { 2 } else { 1 });
                push_span(html, None, bracket);
                push_span(html, Some(Class::Keyword), element.name);
                push_attributes(html, &rest[element.name.len()..]);
                inner_language = if element.is("script") { "js" } else { "css" };
            }
            Token::Hidden if source.starts_with('<') => {
                push_span(html, Some(Class::Comment), source)
            }
            Token::Hidden => push_highlighted(html, inner_language, source),
            Token::Text => push_span(html, None, source),
        }
    }
}

fn push_attributes(html: &mut String, mut rest: &str) {
    let is_separator = |c: char| c.is_whitespace() || "=/>".contains(c);
    while let Some(first) = rest.chars().next() {
        let (length, class) = match first {
            '"' | '\'' => (rest[1..].find(first).map(|end| end + 2), Some(Class::String)),
            _ if is_separator(first) => (rest.find(|c| !is_separator(c)), None),
            _ => (rest.find(is_separator), Some(Class::Attribute)),
        };
        let token;
        (token, rest) = rest.split_at(length.unwrap_or(rest.len()));
        push_span(html, class, token);
    }
}
