//! Settings found in another generator's configuration, and their text as a `fedipost.toml`.

use std::fmt::Write;

use serde::Serialize;
use toml_edit::ser::ValueSerializer;
use toml_edit::{Key, Value as Toml};

use super::folder::Folder;
use crate::config::{ContentSettings, Generator, SiteUrl, Username};
use crate::content::front_matter::{Value, language_tag};

/// A longer list is written with an item on each line.
const MAX_LINE_BYTES: usize = 80;

#[derive(Debug, Default)]
pub struct Proposal {
    pub url: Option<String>,
    pub title: Option<String>,
    pub description: Option<String>,
    pub language: Option<String>,
    pub author: Option<String>,
    /// Names and addresses.
    pub menu: Vec<(String, String)>,
    /// Values that posts refer to.
    pub extra: Vec<(String, String)>,
    pub content: ContentSettings,
}

pub fn text(value: &Value) -> Option<String> {
    value.text().map(Into::into)
}

pub fn texts(value: &Value) -> Vec<String> {
    value.items().iter().filter_map(text).collect()
}

/// The name of `author: Ada` or of `author: {name: Ada}`.
pub fn person(value: &Value) -> Option<String> {
    value.items().first().and_then(|first| text(first).or_else(|| text(first.get("name"))))
}

impl Proposal {
    /// Starts from the keys that the generators spell alike.
    pub fn new(generator: Generator, config: &Value, folder: &mut Folder) -> Self {
        let mut content =
            ContentSettings { generator: Some(generator), ..ContentSettings::default() };
        match text(config.get("timezone")) {
            Some(zone) if ContentSettings::zone_named(&zone).is_some() => content.timezone = zone,
            Some(zone) => {
                folder.warn(format!("{zone:?} is not a time zone, so UTC is used; set `timezone`"))
            }
            None => {}
        }
        let languages = [
            "locale",
            "language_code",
            "default_content_language",
            "default_language",
            "lang",
            "language",
        ];
        Self {
            title: text(config.get("title")).or_else(|| text(config.get("name"))),
            description: text(config.get("description")),
            language: languages.iter().find_map(|key| language_tag(config.get(key).text()?).ok()),
            author: person(config.get("author")),
            content,
            ..Self::default()
        }
    }

    /// `pattern`, if we can follow it. `original` is the generator's spelling, for the warning.
    pub fn checked(pattern: String, original: &str, folder: &mut Folder) -> Option<String> {
        let checked = ContentSettings::check_permalink(&pattern);
        let warn = |cause| {
            folder.warn(format!("the permalink {original:?} {cause}, or old links will break"))
        };
        checked.map_err(warn).ok().map(|()| pattern)
    }

    /// Another generator's templates, or notes in a folder of that name, are not ours.
    pub fn keep_own_folders_apart(&mut self, folder: &Folder) {
        let content = &mut self.content;
        let is_foreign = |name| {
            content.generator == Some(Generator::Zola)
                || folder.has(name) && (content.generator.is_some() || content.content_dir == ".")
        };
        if is_foreign("templates") {
            content.templates_dir = "fedipost-templates".into();
        }
    }

    /// Federation needs https, which a site that still says http almost always has by now.
    pub fn site_url(&self, folder: &mut Folder) -> SiteUrl {
        let written = self.url.as_deref().unwrap_or_default();
        let secure = format!("https://{}", written.rsplit("//").next().unwrap_or_default());
        let has_host = !written.is_empty() && (written.contains("//") || !written.starts_with('/'));
        let url = SiteUrl::try_from(written.to_owned())
            .or_else(|_| SiteUrl::try_from(secure))
            .ok()
            .filter(|_| has_host);
        url.unwrap_or_else(|| {
            if !folder.config_name.is_empty() {
                folder.warn(
                    "the site's address is not given here; set `url` before you go public".into(),
                );
            }
            SiteUrl::default()
        })
    }

    pub fn to_toml(&self, url: &SiteUrl, username: &Username) -> String {
        let mut toml = String::from(
            "# Where the blog lives. With a localhost address it talks to this machine only.\n",
        );
        push_setting(&mut toml, "url", url);
        push_or_suggest(&mut toml, "title", self.title.as_deref(), "Field notes");
        push_or_suggest(
            &mut toml,
            "description",
            self.description.as_deref(),
            "What this blog is about",
        );
        push_or_suggest(&mut toml, "language", self.language.as_deref(), "en");
        let zone = Some(&*self.content.timezone).filter(|zone| *zone != "UTC");
        push_or_suggest(&mut toml, "timezone", zone, "Europe/Berlin");
        self.push_content(&mut toml);
        toml.push_str("\n[author]\n# People follow the blog as @username@host.\n");
        push_setting(&mut toml, "username", username);
        push_or_suggest(&mut toml, "name", self.author.as_deref(), "Your name");
        push_or_suggest(&mut toml, "bio", None, "A few words, in markdown");
        push_or_suggest(&mut toml, "avatar", None, "avatar.jpg");
        push_table(&mut toml, "permalinks", self.content.permalinks.iter());
        push_table(&mut toml, "extra", self.extra.iter().map(|(key, value)| (key, value)));
        for (name, url) in &self.menu {
            toml.push_str("\n[[menu]]\n");
            push_setting(&mut toml, "name", name);
            push_setting(&mut toml, "url", url);
        }
        toml
    }

    /// Writes the content settings that are not the defaults.
    fn push_content(&self, toml: &mut String) {
        let as_json = |content| serde_json::to_value(content).unwrap_or_default();
        let (ours, defaults) = (as_json(&self.content), as_json(&ContentSettings::default()));
        let is_written_here = |key: &str| !matches!(key, "timezone" | "permalinks");
        let changed = ours
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(key, value)| is_written_here(key) && defaults[key] != **value);
        for (index, (key, value)) in changed.enumerate() {
            if index == 0 {
                toml.push_str("\n# How this folder is laid out. Changing these can change the URLs of posts.\n");
            }
            push_setting(toml, key, value);
        }
    }
}

fn push_setting(toml: &mut String, key: &str, value: &impl Serialize) {
    if let Ok(mut value) = value.serialize(ValueSerializer::new()) {
        if let Some(list) =
            value.as_array_mut().filter(|list| list.to_string().len() > MAX_LINE_BYTES)
        {
            list.iter_mut().for_each(|item| item.decor_mut().set_prefix("\n    "));
            list.set_trailing_comma(true);
            list.set_trailing("\n");
        }
        writeln!(toml, "{} = {value}", Key::new(key)).ok();
    }
}

fn push_or_suggest(toml: &mut String, key: &str, value: Option<&str>, example: &str) {
    let mark = if value.is_some() { "" } else { "# " };
    writeln!(toml, "{mark}{key} = {}", Toml::from(value.unwrap_or(example))).ok();
}

fn push_table<'v>(
    toml: &mut String,
    name: &str,
    entries: impl Iterator<Item = (&'v String, &'v String)>,
) {
    for (index, (key, value)) in entries.enumerate() {
        if index == 0 {
            toml.extend(["\n[", name, "]\n"]);
        }
        push_setting(toml, key, value);
    }
}
