//! A post's HTML as other servers and feed readers can show it.

use std::borrow::Cow;

use url::Url;

use super::{Element, Token, push_escaped, tokens};

const URL_ATTRIBUTES: [&str; 4] = ["href", "src", "poster", "cite"];
/// These serve our own pages only.
const DROPPED_ATTRIBUTES: [&str; 6] =
    ["srcset", "sizes", "loading", "decoding", "tabindex", "style"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EmojiStyle {
    Image,
    Shortcode,
}

/// Post HTML for use away from the site, in ActivityStreams and feeds: links absolute (against `page_url`),
/// no heading anchors, highlighting spans, `srcset`, scripts or styles; math as its TeX source.
/// With [`EmojiStyle::Shortcode`], custom emoji are `:name:` again.
pub fn portable_html(html: &str, page_url: &str, emoji: EmojiStyle) -> String {
    let page = Url::parse(page_url).ok();
    let mut portable = String::with_capacity(html.len());
    let mut tokens = tokens(html);
    let mut in_highlight = false;
    while let Some((token, source)) = tokens.next() {
        match token {
            Token::Hidden => {}
            Token::Start(element) | Token::End(element) if element.is_any(&["script", "style"]) => {
            }
            Token::Start(_) if source.starts_with("<span class=\"hl-") => in_highlight = true,
            Token::End(_) if in_highlight => in_highlight = false,
            Token::Start(_) if source.starts_with("<a class=\"anchor\"") => drop(tokens.next()),
            Token::Start(element) if element.is("math") => {
                push_tex(element, &mut tokens, &mut portable)
            }
            Token::Start(element)
                if element.is("img")
                    && emoji == EmojiStyle::Shortcode
                    && element.has_class(|class| class == "emoji") =>
            {
                push_escaped(&mut portable, &element.attribute("alt").unwrap_or_default());
            }
            // Mastodon drops `<input>`, and a task list would lose its state.
            Token::Start(element)
                if element.is("input")
                    && element.attribute("type").is_some_and(|kind| kind == "checkbox") =>
            {
                portable.push(if element.attribute("checked").is_some() { '☑' } else { '☐' });
            }
            Token::Start(element) if source.contains('=') => {
                let attributes = element
                    .attributes()
                    .filter_map(|(name, value)| attribute(name, value, page.as_ref()));
                element.write_with(attributes, &mut portable);
            }
            _ => portable.push_str(source),
        }
    }
    portable
}

fn attribute<'a>(
    name: &'a str,
    value: Cow<'a, str>,
    page: Option<&Url>,
) -> Option<(&'a str, Cow<'a, str>)> {
    let is_among = |names: &[&str]| names.iter().any(|known| known.eq_ignore_ascii_case(name));
    let is_handler = name.get(..2).is_some_and(|start| start.eq_ignore_ascii_case("on"));
    if is_among(&DROPPED_ATTRIBUTES) || is_handler {
        return None;
    }
    if !is_among(&URL_ATTRIBUTES) || value.starts_with("https://") || value.starts_with("http://") {
        return Some((name, value));
    }
    let url = page?.join(&value).ok().filter(|url| url.scheme() != "javascript")?;
    Some((name, String::from(url).into()))
}

/// Consumes a formula and writes its source, or its bare text when it has none.
fn push_tex<'a>(
    math: Element,
    tokens: &mut impl Iterator<Item = (Token<'a>, &'a str)>,
    html: &mut String,
) {
    let mut text = String::new();
    for (token, source) in tokens {
        match token {
            Token::Start(element) if element.is("annotation") => text.clear(),
            Token::End(element) if element.is("math") => break,
            Token::Text => text.push_str(source),
            _ => {}
        }
    }
    let is_block = math.attribute("display").is_some_and(|display| display == "block");
    let dollars = if is_block { "$$" } else { "$" };
    html.extend([dollars, text.trim(), dollars]);
}
