//! A one-pass lexer, driven by a short description of each language.

use std::collections::HashMap;

use super::{Class, push_span};

/// What sets a language apart, beyond its words and delimiters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trait {
    /// A capitalized word is a type.
    CapitalTypes,
    IgnoresCase,
    /// `@word` is an annotation.
    Annotations,
    /// `$word` is a variable.
    Variables,
    /// `#word` is a directive.
    Preprocessor,
    /// Lifetimes, raw strings, attributes and macros.
    Rust,
    /// Bare text is common: words hold hyphens, and comments and strings start only between words.
    BareText,
    /// A word or string before this character is a key.
    Keys(u8),
    /// A line that starts with `[` is a header.
    Headers,
    /// Any string may span lines.
    LongStrings,
}

/// Lists are words between spaces.
#[derive(Clone, Copy, Debug)]
pub struct Syntax {
    pub names: &'static str,
    pub line_comments: &'static [&'static str],
    pub block_comment: Option<(&'static str, &'static str)>,
    /// Longer delimiters come first. A tripled one or a backtick may span lines.
    pub quotes: &'static [&'static str],
    pub keywords: &'static str,
    pub types: &'static str,
    pub builtins: &'static str,
    pub traits: &'static [Trait],
}

const CONSTANTS: &str = "true false null nil True False None NULL nullptr undefined NaN";

pub struct Lexer {
    syntax: Syntax,
    words: HashMap<&'static str, Class>,
    key_mark: Option<u8>,
}

impl Lexer {
    pub fn new(syntax: Syntax) -> Self {
        let lists = [
            (CONSTANTS, Class::Number),
            (syntax.builtins, Class::Function),
            (syntax.types, Class::Type),
            (syntax.keywords, Class::Keyword),
        ];
        let words = lists
            .into_iter()
            .flat_map(|(list, class)| list.split_whitespace().map(move |word| (word, class)));
        let key_mark = syntax
            .traits
            .iter()
            .find_map(|found| if let Trait::Keys(mark) = found { Some(*mark) } else { None });
        Self { syntax, words: words.collect(), key_mark }
    }

    pub fn push(&self, html: &mut String, code: &str) {
        let (mut plain_from, mut at) = (0, 0);
        while at < code.len() {
            let (before, rest) = code.split_at(at);
            let (length, class) = self.token(before, rest);
            let end = code.ceil_char_boundary(at + length.max(1));
            if class.is_some() {
                push_span(html, None, &code[plain_from..at]);
                push_span(html, class, &code[at..end]);
                plain_from = end;
            }
            at = end;
        }
        push_span(html, None, &code[plain_from..]);
    }

    fn has(&self, wanted: Trait) -> bool {
        self.syntax.traits.contains(&wanted)
    }

    /// The length and class of the token that starts `rest`, which is not empty.
    fn token(&self, before: &str, rest: &str) -> (usize, Option<Class>) {
        match rest.as_bytes()[0] {
            b' ' | b'\n' | b'\t' | b',' | b')' | b'.' => (1, None),
            b'0'..=b'9' => self.number(rest),
            first if is_word_byte(first) => self.word(rest),
            _ => {
                self.marked(before, rest).map_or((1, None), |(length, class)| (length, Some(class)))
            }
        }
    }

    fn word_length(&self, text: &str) -> usize {
        let joins = |byte: u8| self.has(Trait::BareText) && b"-./".contains(&byte);
        text.bytes().position(|byte| !is_word_byte(byte) && !joins(byte)).unwrap_or(text.len())
    }

    fn number(&self, rest: &str) -> (usize, Option<Class>) {
        let bytes = rest.as_bytes();
        let continues = |at: usize| {
            let has_digit_next = bytes.get(at + 1).is_some_and(u8::is_ascii_digit);
            let is_exponent_sign = b"+-".contains(&bytes[at]) && b"eE".contains(&bytes[at - 1]);
            is_word_byte(bytes[at]) || has_digit_next && (bytes[at] == b'.' || is_exponent_sign)
        };
        let length = (1..bytes.len()).find(|&at| !continues(at)).unwrap_or(bytes.len());
        let word = self.word_length(rest);
        if word > length { (word, None) } else { (length, Some(Class::Number)) }
    }

    fn word(&self, rest: &str) -> (usize, Option<Class>) {
        let (word, after) = rest.split_at(self.word_length(rest));
        if self.has(Trait::Rust) {
            if let Some(length) =
                raw_string_length(after).filter(|_| matches!(word, "r" | "br" | "cr"))
            {
                return (word.len() + length, Some(Class::String));
            } else if after.starts_with('!') && !after.starts_with("!=") {
                return (word.len() + 1, Some(Class::Function));
            }
        }
        let known = match self.has(Trait::IgnoresCase) {
            true => self.words.get(word.to_ascii_lowercase().as_str()),
            false => self.words.get(word),
        };
        let is_type = || {
            word.starts_with(char::is_uppercase)
                && (word.len() == 1 || word.contains(char::is_lowercase))
        };
        let class = match known {
            _ if self.is_key(after) => Some(Class::Attribute),
            Some(&class) => Some(class),
            None if self.has(Trait::CapitalTypes) && is_type() => Some(Class::Type),
            None => after.starts_with('(').then_some(Class::Function),
        };
        (word.len(), class)
    }

    fn is_key(&self, after: &str) -> bool {
        self.key_mark.is_some_and(|mark| {
            let mut next = after.trim_start_matches(' ').bytes();
            next.next() == Some(mark) && next.next() != Some(b'/')
        })
    }

    /// A token that starts with punctuation.
    fn marked(&self, before: &str, rest: &str) -> Option<(usize, Class)> {
        let line = || rest.find('\n').unwrap_or(rest.len());
        let is_bare = self.has(Trait::BareText);
        let is_comment = self.syntax.line_comments.iter().any(|mark| rest.starts_with(mark));
        if let Some((open, close)) =
            self.syntax.block_comment.filter(|(open, _)| rest.starts_with(open))
        {
            let end = rest[open.len()..].find(close).map(|end| open.len() + end + close.len());
            return Some((end.unwrap_or(rest.len()), Class::Comment));
        } else if is_comment && !(is_bare && before.ends_with(|c: char| !c.is_whitespace())) {
            return Some((line(), Class::Comment));
        } else if let Some(quote) =
            self.syntax.quotes.iter().find(|quote| rest.starts_with(**quote))
        {
            let is_apostrophe = is_bare && before.ends_with(char::is_alphanumeric);
            let length = self.string_length(quote, rest).filter(|_| !is_apostrophe)?;
            return Some((
                length,
                if self.is_key(&rest[length..]) { Class::Attribute } else { Class::String },
            ));
        }
        let name = 1 + rest[1..].bytes().take_while(|&byte| is_word_byte(byte)).count();
        let length = match rest.as_bytes() {
            [b'\'', b'\\', ..] if self.has(Trait::Rust) => {
                return Some((self.string_length("'", rest)?, Class::String));
            }
            [b'\'', ..] if self.has(Trait::Rust) => match rest.char_indices().nth(2) {
                Some((end, '\'')) => return Some((end + 1, Class::String)),
                _ => name,
            },
            [b'#', b'[' | b'!', ..] if self.has(Trait::Rust) => rest[..line()].rfind(']')? + 1,
            [b'#', ..] if self.has(Trait::Preprocessor) => name,
            [b'@', ..] if self.has(Trait::Annotations) => name,
            [b'$', b'{', ..] if self.has(Trait::Variables) => rest[..line()].find('}')? + 1,
            [b'$', ..] if self.has(Trait::Variables) => name,
            [b'[', ..]
                if self.has(Trait::Headers) && (before.is_empty() || before.ends_with('\n')) =>
            {
                return Some((rest[..line()].rfind(']')? + 1, Class::Type));
            }
            _ => return None,
        };
        (length > 1).then_some((length, Class::Attribute))
    }

    /// A string that never ends is taken for a stray quote, so that it does not colour all the rest.
    fn string_length(&self, quote: &str, rest: &str) -> Option<usize> {
        let spans_lines =
            quote.len() > 1 || quote == "`" || quote == "\"" && self.has(Trait::LongStrings);
        let (bytes, mut at) = (rest.as_bytes(), quote.len());
        loop {
            match *bytes.get(at)? {
                b'\\' => at += 2,
                b'\n' if !spans_lines => return None,
                _ if bytes[at..].starts_with(quote.as_bytes()) => return Some(at + quote.len()),
                _ => at += 1,
            }
        }
    }
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

/// The length of `#"…"#`, with any number of hashes.
fn raw_string_length(text: &str) -> Option<usize> {
    let body = text.trim_start_matches('#');
    let hashes = &text[..text.len() - body.len()];
    let end = body.strip_prefix('"')?.find(&["\"", hashes].concat())?;
    Some(end + 2 * (hashes.len() + 1))
}
