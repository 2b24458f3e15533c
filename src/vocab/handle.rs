//! An account's address, `user@host`.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Handle {
    pub user: String,
    /// In lower case, with the port if there is one.
    pub host: String,
}

impl Handle {
    /// Where most servers keep the profile. A mention links here until WebFinger knows better.
    pub fn guessed_profile(&self) -> String {
        format!("https://{}/@{}", self.host, self.user)
    }

    /// Handles compare without regard to case.
    pub fn is_same(&self, other: &Self) -> bool {
        self.host == other.host && self.user.to_lowercase() == other.user.to_lowercase()
    }
}

impl FromStr for Handle {
    type Err = String;

    /// Reads `user@host`, `@user@host` or `acct:user@host`.
    fn from_str(text: &str) -> Result<Self, String> {
        let bare = text.strip_prefix("acct:").unwrap_or(text);
        let bare = bare.strip_prefix('@').unwrap_or(bare);
        let only = |part: &str, marks: &str| {
            !part.is_empty() && part.chars().all(|c| c.is_alphanumeric() || marks.contains(c))
        };
        match bare.split_once('@') {
            Some((user, host)) if only(user, "_.-~+") && only(host, ".-:[]") => {
                Ok(Self { user: user.to_owned(), host: host.to_lowercase() })
            }
            _ => Err(format!("{text:?} is not a handle such as @name@example.social")),
        }
    }
}

impl TryFrom<String> for Handle {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Handle> for String {
    fn from(handle: Handle) -> Self {
        handle.to_string()
    }
}

impl fmt::Display for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", self.user, self.host)
    }
}
