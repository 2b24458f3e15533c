//! The settings that a publish stores: all of `fedipost.toml` but `[server]`.

use serde::{Deserialize, Serialize};
use url::Url;

use super::federation::CommentSettings;
use super::table::{Environment, Reader, Table};
use super::{Author, ContentSettings, FederationSettings, Problems, ServerSettings, SiteUrl};

pub const SETTINGS_FILE: &str = "fedipost.toml";
/// Lies beside the settings, and names the account that they belong to.
pub const IDENTITY_FILE: &str = "fedipost.identity";

const DEFAULT_POSTS_PER_PAGE: u32 = 10;
const MAX_POSTS_PER_PAGE: u32 = 1000;

/// Stored as JSON with each publish, so a field added later needs a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub url: SiteUrl,
    pub title: String,
    pub description: String,
    pub language: String,
    pub posts_per_page: u32,
    /// Whether a post shows a table of contents unless it says otherwise.
    pub toc: bool,
    pub menu: Vec<MenuItem>,
    /// Free values for the author's templates.
    pub extra: serde_json::Map<String, serde_json::Value>,
    pub content: ContentSettings,
    pub author: Author,
    pub comments: CommentSettings,
    pub federation: FederationSettings,
    /// Often a secret in itself, as with ntfy, so it never reaches templates or logs.
    pub webhook: Option<Url>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MenuItem {
    pub name: String,
    pub url: String,
}

impl Settings {
    /// Reads the text of `fedipost.toml`, checking `[server]` along the way.
    pub fn parse(text: &str, environment: &Environment) -> Result<Self, Problems> {
        let reader = Reader::new(text, environment)?;
        let root = reader.table("");
        let url: SiteUrl = root.get_or_variable("url").unwrap_or_default();
        if !root.has("url") {
            root.report("url", "is missing; add a line such as url = \"https://blog.example\"");
        }
        let author = Author::read(&reader.table("author"));
        let title = root.get::<String>("title").filter(|title| !title.trim().is_empty());
        let title = title.or_else(|| author.name.clone());
        let settings = Self {
            title: title.unwrap_or_else(|| url.authority().to_owned()),
            description: root.get("description").unwrap_or_default(),
            language: read_language(&root),
            posts_per_page: read_posts_per_page(&root),
            toc: root.get("toc").unwrap_or(false),
            menu: root.list("menu").unwrap_or_default(),
            extra: root.get("extra").unwrap_or_default(),
            content: ContentSettings::read(&root),
            comments: CommentSettings::read(&reader.table("comments")),
            federation: FederationSettings::read(&reader.table("federation")),
            webhook: reader.table("notifications").get_or_variable("webhook"),
            author,
            url,
        };
        ServerSettings::read(&reader.table("server"), None);
        let tables = ["", "author", "comments", "federation", "notifications", "server"];
        reader.finish(&tables, settings)
    }

    /// The name shown for the account.
    pub fn display_name(&self) -> &str {
        self.author.name.as_deref().unwrap_or(&self.title)
    }

    /// The part of the handle after the `@`.
    pub fn handle_domain(&self) -> &str {
        self.author.domain.as_deref().unwrap_or(self.url.authority())
    }

    /// `user@domain`, without a leading `@`.
    pub fn handle(&self) -> String {
        format!("{}@{}", self.author.username, self.handle_domain())
    }
}

fn read_language(root: &Table) -> String {
    let written: String = root.get("language").unwrap_or_else(|| "en".into());
    let language = written.trim().replace('_', "-");
    let is_subtag = |part: &str| {
        (1..=8).contains(&part.len()) && part.chars().all(|c| c.is_ascii_alphanumeric())
    };
    let has_short_code = language.split('-').next().is_some_and(|code| matches!(code.len(), 2 | 3));
    if !has_short_code || !language.split('-').all(is_subtag) {
        root.report("language", "is not a language tag; write one such as \"en\" or \"pt-BR\"");
    }
    language
}

fn read_posts_per_page(root: &Table) -> u32 {
    let count = root.get("posts_per_page").unwrap_or(DEFAULT_POSTS_PER_PAGE);
    if !(1..=MAX_POSTS_PER_PAGE).contains(&count) {
        root.report("posts_per_page", &format!("must be from 1 to {MAX_POSTS_PER_PAGE}"));
    }
    count
}

#[cfg(test)]
impl Settings {
    /// Settings for `https://blog.example`, with `more` added to the file.
    pub fn example(more: &str) -> Self {
        Self::parse(&format!("url = \"https://blog.example\"\n{more}"), &Environment::new())
            .unwrap()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn errors(text: &str) -> Vec<String> {
        let problems = Settings::parse(text, &Environment::new()).unwrap_err();
        problems.0.iter().map(ToString::to_string).collect()
    }

    #[test]
    fn url_alone_is_enough() {
        let settings = Settings::example("");
        assert_eq!(settings.handle(), "me@blog.example");
        assert_eq!(settings.title, "blog.example");
    }

    #[test]
    fn every_error_is_reported_with_its_line() {
        let text =
            "url = \"https://a.example\"\ntitel = \"x\"\ntoc = 3\n[author]\nlisten = \"x\"\n";
        assert_eq!(
            errors(text),
            [
                "fedipost.toml:2: `titel` is not a setting; did you mean `title`?",
                "fedipost.toml:3: `toc` is wrong: found integer `3`, expected a boolean",
                "fedipost.toml:5: `author.listen` is not a setting; did you mean `listen`, under [server]?",
            ]
        );
    }

    #[test]
    fn a_value_with_one_meaning_is_read_however_it_is_typed() {
        let typed = "title = 2024\ntoc = \"true\"\nposts_per_page = \"20\"\nfederate = \"Note\"";
        let clean = "title = \"2024\"\ntoc = true\nposts_per_page = 20\nfederate = \"note\"";
        assert_eq!(Settings::example(typed), Settings::example(clean));
    }

    #[test]
    fn pasted_characters_are_named() {
        assert!(errors("\nurl\u{a0}= \"x\"")[0].contains(":2: this line holds an invisible"));
        assert!(errors("title = “x”")[0].contains("curly quotes"));
    }

    #[test]
    fn a_missing_url_is_named() {
        assert!(errors("")[0].contains("`url` is missing"));
    }

    #[test]
    fn a_variable_beats_the_file() {
        let environment = [("FEDIPOST_URL".into(), "https://other.example".into())].into();
        let settings = Settings::parse("url = \"https://a.example\"", &environment).unwrap();
        assert_eq!(settings.url.authority(), "other.example");
    }

    #[test]
    fn stored_settings_read_back_the_same() {
        let settings =
            Settings::example("timezone = \"Europe/Berlin\"\n[author.fields]\nA = \"b\"");
        let stored = serde_json::to_string(&settings).unwrap();
        assert_eq!(serde_json::from_str::<Settings>(&stored).unwrap(), settings);
    }
}
