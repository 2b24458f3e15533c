//! Cuts HTML into text and tags that borrow from it and, joined, give it back.
//!
//! Every post passes through here several times in a publish, so nothing is allocated or decoded
//! until it is asked for. This is no sanitizer.

use std::borrow::Cow;

use super::push_attribute;

const VOID_ELEMENTS: [&str; 13] = [
    "area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "source", "track",
    "wbr",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    /// With its entities still encoded.
    Text,
    Start(Element<'a>),
    End(Element<'a>),
    /// A comment, a doctype, or what a script or style holds.
    Hidden,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Element<'a> {
    pub name: &'a str,
    attributes: &'a str,
}

impl<'a> Element<'a> {
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub fn is_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.is(name))
    }

    /// Whether an end tag is to come.
    pub fn has_content(&self) -> bool {
        let closes_itself = self
            .attributes
            .strip_suffix('/')
            .is_some_and(|rest| rest.is_empty() || rest.ends_with([' ', '"', '\'']));
        !self.is_any(&VOID_ELEMENTS) && !closes_itself
    }

    /// Names and decoded values.
    pub fn attributes(&self) -> impl Iterator<Item = (&'a str, Cow<'a, str>)> + use<'a> {
        let mut rest = self.attributes;
        std::iter::from_fn(move || {
            rest =
                rest.trim_start_matches(|c: char| c.is_ascii_whitespace() || c == '/' || c == '=');
            let (name, after) =
                split_before(rest, |c| c.is_ascii_whitespace() || c == '/' || c == '=');
            let (value, after) =
                after.trim_start().strip_prefix('=').map_or(("", after), split_value);
            rest = after;
            (!name.is_empty()).then(|| (name, html_escape::decode_html_entities(value)))
        })
    }

    pub fn attribute(&self, wanted: &str) -> Option<Cow<'a, str>> {
        self.attributes()
            .find(|(name, _)| name.eq_ignore_ascii_case(wanted))
            .map(|(_, value)| value)
    }

    pub fn has_class(&self, is_wanted: impl Fn(&str) -> bool) -> bool {
        self.attribute("class").is_some_and(|classes| classes.split(' ').any(is_wanted))
    }

    /// Writes the start tag with other attributes.
    pub fn write_with<'b>(
        &self,
        attributes: impl IntoIterator<Item = (&'b str, Cow<'b, str>)>,
        html: &mut String,
    ) {
        html.extend(["<", self.name]);
        for (name, value) in attributes {
            push_attribute(html, name, &value);
        }
        html.push_str(if self.has_content() || self.is_any(&VOID_ELEMENTS) { ">" } else { "/>" });
    }
}

fn split_before(text: &str, is_end: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(is_end).unwrap_or(text.len()))
}

fn split_value(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    match text.split_at_checked(1) {
        Some((quote @ ("\"" | "'"), rest)) => rest.split_once(quote).unwrap_or((rest, "")),
        _ => split_before(text, |c| c.is_ascii_whitespace()),
    }
}

/// Each token with the HTML that it stands for.
pub fn tokens(mut html: &str) -> impl Iterator<Item = (Token<'_>, &str)> {
    let mut raw_text_of = None;
    std::iter::from_fn(move || {
        let (token, length) = match raw_text_of.take() {
            _ if html.is_empty() => return None,
            Some(name) => (Token::Hidden, end_tag_position(html, name)),
            None => next_token(html),
        };
        if let Token::Start(element) = token {
            raw_text_of = element.is_any(&["script", "style"]).then_some(element.name);
        }
        let source;
        (source, html) = html.split_at(length);
        Some((token, source))
    })
}

fn next_token(html: &str) -> (Token<'_>, usize) {
    let through = |end: &str| html.find(end).map_or(html.len(), |at| at + end.len());
    match html.as_bytes() {
        [b'<', b'!', b'-', b'-', ..] => (Token::Hidden, through("-->")),
        [b'<', b'!' | b'?', ..] => (Token::Hidden, through(">")),
        [b'<', b'/', first, ..] if first.is_ascii_alphabetic() => tag(html, 2, Token::End),
        [b'<', first, ..] if first.is_ascii_alphabetic() => tag(html, 1, Token::Start),
        bytes => (Token::Text, memchr::memchr(b'<', &bytes[1..]).map_or(bytes.len(), |at| at + 1)),
    }
}

fn tag<'a>(
    html: &'a str,
    name_start: usize,
    kind: fn(Element<'a>) -> Token<'a>,
) -> (Token<'a>, usize) {
    let bytes = html.as_bytes();
    let mut at = name_start;
    while let Some(distance) =
        bytes.get(at..).and_then(|rest| memchr::memchr3(b'>', b'"', b'\'', rest))
    {
        at += distance;
        if bytes[at] == b'>' {
            let (name, attributes) =
                split_before(&html[name_start..at], |c| c.is_ascii_whitespace() || c == '/');
            return (kind(Element { name, attributes }), at + 1);
        }
        if bytes[..at].trim_ascii_end().ends_with(b"=") {
            at += memchr::memchr(bytes[at], &bytes[at + 1..])
                .map_or(bytes.len(), |length| length + 1);
        }
        at += 1;
    }
    (Token::Hidden, html.len())
}

fn end_tag_position(html: &str, name: &str) -> usize {
    let is_named = |at: &usize| {
        html.get(at + 2..at + 2 + name.len()).is_some_and(|found| found.eq_ignore_ascii_case(name))
    };
    html.match_indices("</").map(|(at, _)| at).find(is_named).unwrap_or(html.len())
}
