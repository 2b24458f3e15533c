//! `[author]`: the profile of the blog's account.

use std::fmt;

use serde::{Deserialize, Serialize};
use url::Url;

use super::table::Table;

/// Misskey's limit, the lowest among the large servers.
const MAX_USERNAME_CHARS: usize = 128;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Author {
    pub username: Username,
    pub name: Option<String>,
    /// Markdown.
    pub bio: String,
    /// A file under the content or static folder.
    pub avatar: Option<String>,
    pub header: Option<String>,
    pub fields: Vec<ProfileField>,
    pub also_known_as: Vec<Alias>,
    /// The handle's domain, when it is not the blog's.
    pub domain: Option<String>,
    pub actor_type: ActorType,
    pub discoverable: bool,
    pub indexable: bool,
    pub featured_tags: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ProfileField {
    pub name: String,
    pub value: String,
}

impl ProfileField {
    /// The value as a link, when it is a web address.
    pub fn link(&self) -> Option<Url> {
        Url::parse(&self.value).ok().filter(|url| matches!(url.scheme(), "http" | "https"))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ActorType {
    #[default]
    #[serde(alias = "person")]
    Person,
    #[serde(alias = "service")]
    Service,
    #[serde(alias = "organization")]
    Organization,
    #[serde(alias = "application")]
    Application,
    #[serde(alias = "group")]
    Group,
}

/// A name that every large server accepts in a handle.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Username(String);

impl Username {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl Default for Username {
    fn default() -> Self {
        Self("me".into())
    }
}

impl TryFrom<String> for Username {
    type Error = String;

    fn try_from(written: String) -> Result<Self, String> {
        let name = written.trim().trim_start_matches('@');
        let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
        let fits = name.len() <= MAX_USERNAME_CHARS
            && name.starts_with(is_word)
            && name.ends_with(is_word)
            && name.chars().all(|c| is_word(c) || c == '.' || c == '-');
        if fits {
            return Ok(Self(name.to_owned()));
        }
        Err(format!(
            "{written:?} cannot be part of a handle; use ASCII letters, digits and _, with . or - only inside"
        ))
    }
}

impl fmt::Display for Username {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Another account of the author's: its id, the address of its profile, or its handle.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Alias(String);

impl Alias {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn is_url(&self) -> bool {
        self.0.contains("://")
    }
}

impl TryFrom<String> for Alias {
    type Error = String;

    fn try_from(written: String) -> Result<Self, String> {
        let alias = Self(written.trim().to_owned());
        let is_handle = alias.0.trim_start_matches('@').split('@').count() == 2;
        let is_valid = if alias.is_url() { Url::parse(&alias.0).is_ok() } else { is_handle };
        if is_valid {
            return Ok(alias);
        }
        Err(format!("{written:?} is not an account; write a handle such as \"@me@social.example\""))
    }
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "write the fields as { Website = \"https://example.com\" }")]
enum WrittenFields {
    Listed(Vec<ProfileField>),
    Pairs(Vec<(String, String)>),
    Named(serde_json::Map<String, serde_json::Value>),
}

impl WrittenFields {
    fn into_fields(self) -> Vec<ProfileField> {
        let field = |(name, value)| ProfileField { name, value };
        let text = |value: serde_json::Value| value.as_str().map_or(value.to_string(), Into::into);
        match self {
            Self::Listed(fields) => fields,
            Self::Pairs(pairs) => pairs.into_iter().map(field).collect(),
            Self::Named(map) => map.into_iter().map(|(k, v)| field((k, text(v)))).collect(),
        }
    }
}

impl Author {
    pub(super) fn read(table: &Table) -> Self {
        let domain = table.get::<String>("domain").map(|domain| domain.trim().to_lowercase());
        if domain.as_deref().is_some_and(|d| d.is_empty() || d.contains(['/', '@', ' '])) {
            table.report("domain", "must be a bare domain, such as \"example.com\"");
        }
        Self {
            username: table.get("username").unwrap_or_default(),
            name: table.get("name"),
            bio: table.get("bio").unwrap_or_default(),
            avatar: table.get("avatar"),
            header: table.get("header"),
            fields: table.get("fields").map(WrittenFields::into_fields).unwrap_or_default(),
            also_known_as: table.list("also_known_as").unwrap_or_default(),
            domain,
            actor_type: table.get("type").unwrap_or_default(),
            discoverable: table.get("discoverable").unwrap_or(true),
            indexable: table.get("indexable").unwrap_or(true),
            featured_tags: table.list("featured_tags").unwrap_or_default(),
        }
    }
}
