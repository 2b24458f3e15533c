//! A value of YAML, TOML or JSON that remembers how it was spelled: the tag `1.10` is not `1.1`.

use serde_json::Value as Json;

/// Deeper values are refused, which bounds every recursion over them.
pub(super) const MAX_DEPTH: usize = 64;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Value {
    #[default]
    Null,
    /// Unquoted, so it may be a number, a boolean or a date as well as text.
    Bare(String),
    Text(String),
    List(Vec<Value>),
    Map(Vec<Entry>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub key: String,
    pub line: usize,
    pub value: Value,
}

/// A problem in a file whose name the caller knows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub line: usize,
    pub message: String,
}

impl Fault {
    pub fn new(line: usize, message: impl Into<String>) -> Self {
        Self { line, message: message.into() }
    }
}

/// `contentWarning`, `Content-Warning` and `content_warning` are one key.
pub fn same_key(one: &str, other: &str) -> bool {
    fn letters(key: &str) -> impl Iterator<Item = u8> {
        key.bytes().filter(|byte| !b"_- ".contains(byte)).map(|byte| byte.to_ascii_lowercase())
    }
    letters(one).eq(letters(other))
}

impl Value {
    /// The value of `key` in a map, else null.
    pub fn get(&self, key: &str) -> &Self {
        let entry = self.entries().iter().find(|entry| same_key(&entry.key, key));
        entry.map_or(&Self::Null, |entry| &entry.value)
    }

    pub fn entries(&self) -> &[Entry] {
        if let Self::Map(entries) = self { entries } else { &[] }
    }

    /// The items of a list, for which a single value may stand.
    pub fn items(&self) -> &[Self] {
        match self {
            Self::Null => &[],
            Self::List(items) => items,
            only => std::slice::from_ref(only),
        }
    }

    /// A single value, trimmed, unless nothing is left of it.
    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Bare(text) | Self::Text(text) => {
                Some(text.trim()).filter(|text| !text.is_empty())
            }
            _ => None,
        }
    }

    pub fn flag(&self) -> Option<bool> {
        match self.text()?.to_ascii_lowercase().as_str() {
            "true" | "yes" | "y" | "on" | "1" => Some(true),
            "false" | "no" | "n" | "off" | "0" => Some(false),
            _ => None,
        }
    }

    /// Whether the key might as well be absent.
    pub fn is_blank(&self) -> bool {
        self.text().is_none()
            && !matches!(self, Self::Map(_))
            && !matches!(self, Self::List(items) if !items.is_empty())
    }

    pub fn to_json(&self) -> Json {
        match self {
            Self::Null => Json::Null,
            Self::Text(text) => text.as_str().into(),
            Self::Bare(text) => match text.parse::<serde_json::Number>() {
                Ok(number) if number.to_string() == *text => number.into(),
                _ => text
                    .to_ascii_lowercase()
                    .parse()
                    .map_or_else(|_| text.as_str().into(), Json::Bool),
            },
            Self::List(items) => items.iter().map(Self::to_json).collect(),
            Self::Map(entries) => {
                entries.iter().map(|entry| (&entry.key, entry.value.to_json())).collect()
            }
        }
    }
}
