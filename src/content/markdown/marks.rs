//! Finds mentions, hashtags, emoji names and bare web addresses in a run of text.

use std::ops::Range;

use crate::content::slug::is_word_character;
use crate::vocab::Handle;

/// Words that happen to be hexadecimal. Any other run of 3, 4, 6 or 8 such digits is a colour.
const HEX_WORDS: [&str; 20] = [
    "ace", "ada", "add", "bad", "bbc", "bed", "bee", "cad", "dad", "fab", "fed", "b2b", "beef",
    "cafe", "dead", "deaf", "face", "feed", "decade", "facade",
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mark<'t> {
    Mention(Handle),
    Hashtag(&'t str),
    Emoji(&'t str),
    Address(&'t str),
}

/// The first mark at or after `from`. `previous` is the character before `text`.
/// `tag_joiners` may stand inside a hashtag.
pub fn next_mark<'t>(
    text: &'t str,
    from: usize,
    previous: char,
    tag_joiners: &[char],
) -> Option<(Range<usize>, Mark<'t>)> {
    memchr::memchr3_iter(b'@', b'#', b':', &text.as_bytes()[from..]).find_map(|distance| {
        let at = from + distance;
        let before = |at: usize| text[..at].chars().next_back().unwrap_or(previous);
        let rest = &text[at + 1..];
        let (length, mark) = match text.as_bytes()[at] {
            b':' if rest.starts_with("//") => {
                let scheme = ["https", "http"]
                    .into_iter()
                    .find(|scheme| text[from..at].ends_with(scheme))?;
                let start = Some(at - scheme.len())
                    .filter(|&start| !before(start).is_ascii_alphanumeric())?;
                let address = address(&text[start..])?;
                return Some((start..start + address.len(), Mark::Address(address)));
            }
            b':' if !before(at).is_ascii_alphanumeric() => emoji(rest)?,
            b'@' if may_start_mark(before(at)) || is_ideographic(before(at)) => mention(rest)?,
            b'#' if may_start_mark(before(at)) => hashtag(rest, tag_joiners)?,
            _ => return None,
        };
        Some((at..at + 1 + length, mark))
    })
}

fn may_start_mark(previous: char) -> bool {
    !is_word_character(previous) && !"/=&_#@)]}\\.:?+$`".contains(previous)
}

/// Scripts that put no spaces between words.
fn is_ideographic(c: char) -> bool {
    matches!(c, '\u{3000}'..='\u{9fff}' | '\u{ff00}'..='\u{ffef}')
}

fn run_of(text: &str, accepts: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !accepts(c)).unwrap_or(text.len())]
}

fn mention(text: &str) -> Option<(usize, Mark<'_>)> {
    let user = run_of(text, |c| c.is_alphanumeric() || "_.-".contains(c));
    let rest = text[user.len()..].strip_prefix('@')?;
    let host = run_of(rest, |c| c.is_alphanumeric() && !is_ideographic(c) || ".-".contains(c))
        .trim_end_matches(['.', '-']);
    let port = rest[host.len()..]
        .strip_prefix(':')
        .map_or("", |port| run_of(port, |c| c.is_ascii_digit()));
    let length = user.len() + 1 + host.len() + if port.is_empty() { 0 } else { 1 + port.len() };
    // `@scope@1.2` is a package at a version.
    let has_domain =
        host.rsplit_once('.').is_some_and(|(_, top)| top.starts_with(char::is_alphabetic));
    let is_host = has_domain || host == "localhost" || host.parse::<std::net::Ipv4Addr>().is_ok();
    is_host.then_some((length, Mark::Mention(text[..length].parse().ok()?)))
}

fn hashtag<'t>(text: &'t str, joiners: &[char]) -> Option<(usize, Mark<'t>)> {
    let name =
        run_of(text, |c| is_word_character(c) || "_\u{200c}".contains(c) || joiners.contains(&c));
    let name = name.trim_end_matches(joiners);
    let is_colour = matches!(name.len(), 3 | 4 | 6 | 8)
        && name.bytes().all(|byte| byte.is_ascii_hexdigit())
        && !HEX_WORDS.iter().any(|word| word.eq_ignore_ascii_case(name));
    (name.contains(char::is_alphabetic) && !is_colour && !name.starts_with(joiners))
        .then_some((name.len(), Mark::Hashtag(name)))
}

fn emoji(text: &str) -> Option<(usize, Mark<'_>)> {
    let name = run_of(text, |c| c.is_ascii_alphanumeric() || c == '_');
    let after = text[name.len()..].strip_prefix(':')?;
    (name.len() >= 2 && !after.starts_with(|c: char| c.is_ascii_alphanumeric()))
        .then_some((name.len() + 1, Mark::Emoji(name)))
}

/// The address that starts `text`, without the punctuation of the sentence around it.
fn address(text: &str) -> Option<&str> {
    let mut address =
        run_of(text, |c| !c.is_whitespace() && !"<>\"“”、。，（）「」！？".contains(c));
    let unopened =
        |open, close| address.matches(close).count().saturating_sub(address.matches(open).count());
    let (mut round, mut square) = (unopened('(', ')'), unopened('[', ']'));
    while let Some(last) = address.chars().next_back() {
        match last {
            ')' if round > 0 => round -= 1,
            ']' if square > 0 => square -= 1,
            '.' | ',' | ';' | ':' | '!' | '?' | '\'' | '’' | '*' | '…' => {}
            _ => break,
        }
        address = &address[..address.len() - last.len_utf8()];
    }
    let (_, host) = address.split_once("://")?;
    host.starts_with(|c: char| c.is_alphanumeric() || c == '[').then_some(address)
}
