//! The top-level settings that decide how files become posts.

use std::collections::BTreeMap;

use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Serialize};

use super::table::Table;

/// A token comes before any other that it starts with, so that the first match is the longest.
const PERMALINK_TOKENS: [(&str, Token); 20] = [
    (":year", Token::Date("%Y")),
    (":short_year", Token::Date("%y")),
    (":monthname", Token::Date("%B")),
    (":short_month", Token::Date("%b")),
    (":month", Token::Date("%m")),
    (":i_month", Token::Date("%-m")),
    (":day", Token::Date("%d")),
    (":i_day", Token::Date("%-d")),
    (":y_day", Token::Date("%j")),
    (":hour", Token::Time("%H")),
    (":minute", Token::Time("%M")),
    (":second", Token::Time("%S")),
    (":slug_or_title", Token::SlugOrTitle),
    (":slug_words", Token::SlugWords),
    (":slug", Token::Slug),
    (":title", Token::Title),
    (":filename", Token::FileName),
    (":section", Token::Section),
    (":folders", Token::Folders),
    (":categories", Token::Categories),
];

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ContentSettings {
    /// Whose conventions the files follow.
    pub generator: Option<Generator>,
    pub content_dir: String,
    pub templates_dir: String,
    pub emoji_dir: String,
    /// Folders whose files are served from the site's root. A later one wins.
    pub static_dirs: Vec<String>,
    /// Files and folders that are served under their own name, as Jekyll does.
    pub static_paths: Vec<String>,
    /// Patterns, relative to the content folder, of the markdown files that are pages.
    pub pages: Vec<String>,
    /// Patterns, relative to the content or a static folder, of files that are never read.
    pub exclude: Vec<String>,
    /// Patterns of media files that are served byte for byte, location included.
    pub keep_metadata: Vec<String>,
    /// An IANA name or a fixed offset, for dates written without an offset.
    pub timezone: String,
    pub permalink: String,
    pub page_permalink: String,
    /// By folder. The deepest folder that holds a file wins.
    pub permalinks: BTreeMap<String, String>,
    pub slug_style: SlugStyle,
    /// Whether the date at the start of a file's name stays in its slug.
    pub date_in_slug: bool,
    /// The codes that mark a translation, as in `tea.de.md`.
    pub languages: Vec<String>,
    pub math: bool,
    pub smart_punctuation: bool,
    /// Whether `#words` in prose are hashtags.
    pub hashtags: bool,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Generator {
    Hugo,
    Jekyll,
    Zola,
    Obsidian,
}

impl Generator {
    pub fn name(self) -> &'static str {
        match self {
            Self::Hugo => "Hugo",
            Self::Jekyll => "Jekyll",
            Self::Zola => "Zola",
            Self::Obsidian => "Obsidian",
        }
    }
}

/// How a name becomes part of a URL. Each but the first reproduces another generator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SlugStyle {
    #[default]
    Words,
    Ascii,
    Hugo,
    HugoCased,
    HugoUnaccented,
    Jekyll,
    Verbatim,
}

/// One piece of a permalink pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    Text(&'a str),
    /// Holds a `strftime` format, as does `Time`.
    Date(&'static str),
    Time(&'static str),
    Slug,
    SlugOrTitle,
    SlugWords,
    Title,
    FileName,
    Section,
    Folders,
    Categories,
    Unknown(&'a str),
}

impl Default for ContentSettings {
    fn default() -> Self {
        Self {
            generator: None,
            content_dir: "content".into(),
            templates_dir: "templates".into(),
            emoji_dir: "emoji".into(),
            static_dirs: vec!["static".into()],
            static_paths: Vec::new(),
            pages: Vec::new(),
            exclude: Vec::new(),
            keep_metadata: Vec::new(),
            timezone: "UTC".into(),
            permalink: "/posts/:slug/".into(),
            page_permalink: "/:slug/".into(),
            permalinks: BTreeMap::new(),
            slug_style: SlugStyle::Words,
            date_in_slug: false,
            languages: Vec::new(),
            math: false,
            smart_punctuation: false,
            hashtags: true,
            federate: None,
        }
    }
}

impl ContentSettings {
    pub(super) fn read(root: &Table) -> Self {
        let default = Self::default();
        let folder = |key, default| root.get(key).map_or(default, tidy_path);
        let paths = |key| Some(root.list(key)?.into_iter().map(tidy_path).collect::<Vec<_>>());
        let by_folder: BTreeMap<String, String> = root.get("permalinks").unwrap_or_default();
        let settings = Self {
            generator: root.get("generator"),
            content_dir: folder("content_dir", default.content_dir),
            templates_dir: folder("templates_dir", default.templates_dir),
            emoji_dir: folder("emoji_dir", default.emoji_dir),
            static_dirs: paths("static_dirs").unwrap_or(default.static_dirs),
            static_paths: paths("static_paths").unwrap_or_default(),
            pages: paths("pages").unwrap_or_default(),
            exclude: paths("exclude").unwrap_or_default(),
            keep_metadata: paths("keep_metadata").unwrap_or_default(),
            timezone: root.get("timezone").unwrap_or(default.timezone).trim().to_owned(),
            permalink: root.get("permalink").unwrap_or(default.permalink),
            page_permalink: root.get("page_permalink").unwrap_or(default.page_permalink),
            permalinks: (by_folder.into_iter())
                .map(|(folder, pattern)| (folder.trim_matches('/').to_owned(), pattern))
                .collect(),
            slug_style: root.get("slug_style").unwrap_or_default(),
            date_in_slug: root.get("date_in_slug").unwrap_or(default.date_in_slug),
            languages: root.list("languages").unwrap_or_default(),
            math: root.get("math").unwrap_or(default.math),
            smart_punctuation: root.get("smart_punctuation").unwrap_or(default.smart_punctuation),
            hashtags: root.get("hashtags").unwrap_or(default.hashtags),
            federate: root.get("federate"),
        };
        settings.check(root);
        settings
    }

    fn check(&self, root: &Table) {
        if Self::zone_named(&self.timezone).is_none() {
            let fix = "write a name such as \"Europe/Berlin\" or an offset such as \"+02:00\"";
            root.report("timezone", &format!("is not a time zone; {fix}"));
        }
        let patterns = [("permalink", &self.permalink), ("page_permalink", &self.page_permalink)];
        let by_folder = self.permalinks.values().map(|pattern| ("permalinks", pattern));
        for (key, pattern) in patterns.into_iter().chain(by_folder) {
            if let Err(cause) = Self::check_permalink(pattern) {
                root.report(key, &cause);
            }
        }
        if self.static_dirs.iter().any(|folder| folder == "." || *folder == self.content_dir) {
            let fix = "list the files and folders to serve under `static_paths`";
            root.report("static_dirs", &format!("would serve drafts or settings; {fix}"));
        }
        let is_inside =
            |path: &String| path.split('/').all(|part| !matches!(part, "" | "." | ".."));
        if !self.static_paths.iter().all(is_inside) {
            root.report("static_paths", "must name files or folders inside the site folder");
        }
        if self.languages.iter().any(|code| code.is_empty() || code.contains(['.', '/', ' '])) {
            root.report("languages", "must hold codes such as \"de\" or \"pt-br\"");
        }
    }

    pub fn time_zone(&self) -> TimeZone {
        Self::zone_named(&self.timezone).unwrap_or(TimeZone::UTC)
    }

    /// The zone of an IANA name, or of an offset such as `+02:00`, `-0530` or `UTC+2`.
    pub fn zone_named(name: &str) -> Option<TimeZone> {
        let offset = name.strip_prefix("UTC").or(name.strip_prefix("GMT")).unwrap_or(name);
        let (sign, digits) = match offset.split_at_checked(1) {
            None if !name.is_empty() => return Some(TimeZone::UTC),
            Some(("+", digits)) => (1, digits),
            Some(("-", digits)) => (-1, digits),
            _ => return TimeZone::get(name).ok(),
        };
        let packed = || digits.split_at_checked(digits.len().checked_sub(2).filter(|&at| at > 0)?);
        let (hours, minutes) = digits.split_once(':').or_else(packed).unwrap_or((digits, "0"));
        let (hours, minutes) = (hours.parse::<u8>().ok()?, minutes.parse::<u8>().ok()?);
        let seconds = sign * (i32::from(hours) * 3600 + i32::from(minutes) * 60);
        let offset = Offset::from_seconds(seconds).ok().filter(|_| hours <= 14 && minutes < 60)?;
        Some(TimeZone::fixed(offset))
    }

    pub fn permalink_tokens(mut pattern: &str) -> impl Iterator<Item = Token<'_>> {
        std::iter::from_fn(move || {
            let (length, token) = match pattern.find(':') {
                _ if pattern.is_empty() => return None,
                Some(0) => leading_token(pattern),
                Some(colon) => (colon, Token::Text(&pattern[..colon])),
                None => (pattern.len(), Token::Text(pattern)),
            };
            pattern = &pattern[length..];
            Some(token)
        })
    }

    /// The error continues a sentence that names the setting.
    pub fn check_permalink(pattern: &str) -> Result<(), String> {
        let mut tells_posts_apart = false;
        for token in Self::permalink_tokens(pattern) {
            match token {
                Token::Unknown(name) => {
                    let known = PERMALINK_TOKENS.map(|(name, _)| name).join(" ");
                    return Err(format!("has the unknown token {name}; use {known}"));
                }
                Token::Text(text)
                    if text.contains(['?', '#', '\\', '[']) || text.contains("..") =>
                {
                    return Err(format!("has {text:?}, which cannot be part of a path; remove it"));
                }
                Token::Text(_) | Token::Section | Token::Categories => {}
                _ => tells_posts_apart = true,
            }
        }
        if tells_posts_apart { Ok(()) } else { Err("gives every post one URL; add :slug".into()) }
    }
}

/// The token at the colon that starts `pattern`, and its length.
fn leading_token(pattern: &str) -> (usize, Token<'_>) {
    let is_letter = |c: char| c.is_ascii_alphabetic();
    let is_whole =
        |name| pattern.strip_prefix(name).is_some_and(|rest| !rest.starts_with(is_letter));
    match PERMALINK_TOKENS.iter().find(|(name, _)| is_whole(*name)) {
        Some(&(name, token)) => (name.len(), token),
        None => {
            let rest = pattern[1..].trim_start_matches(|c| is_letter(c) || c == '_');
            let length = pattern.len() - rest.len();
            (length, Token::Unknown(&pattern[..length]))
        }
    }
}

/// One spelling for `posts`, `./posts/` and `.\posts`.
fn tidy_path(written: String) -> String {
    let path = written.trim().replace('\\', "/");
    let path = path.trim_start_matches("./").trim_end_matches('/');
    if path.is_empty() { ".".into() } else { path.into() }
}
