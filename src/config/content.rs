//! The top-level settings that decide how files become posts.

use serde::{Deserialize, Serialize};

use super::table::Table;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ContentSettings {
    pub content_dir: String,
    pub templates_dir: String,
    /// An IANA name or a fixed offset, for dates written without an offset.
    pub timezone: String,
    pub permalink: String,
    pub federate: Option<Federate>,
}

/// What a post becomes on the fediverse. Unset, a titled post is an Article and any other a Note.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Federate {
    Article,
    Note,
    None,
}

impl ContentSettings {
    pub(super) fn read(root: &Table) -> Self {
        Self {
            content_dir: root.get("content_dir").unwrap_or_else(|| "content".into()),
            templates_dir: root.get("templates_dir").unwrap_or_else(|| "templates".into()),
            timezone: root.get("timezone").unwrap_or_else(|| "UTC".into()),
            permalink: root.get("permalink").unwrap_or_else(|| "/posts/:slug/".into()),
            federate: root.get("federate"),
        }
    }

    pub fn time_zone(&self) -> jiff::tz::TimeZone {
        jiff::tz::TimeZone::get(&self.timezone).unwrap_or(jiff::tz::TimeZone::UTC)
    }
}
