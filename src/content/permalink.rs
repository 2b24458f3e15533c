//! A post's site path, from its name, its front matter and the permalink settings.

use jiff::civil::Date;

use super::Meta;
use super::files::PostName;
use super::slug::{hyphenate, is_word_character, slugify_as};
use crate::config::{ContentSettings, Generator, Route, Settings, SlugStyle, Token};

/// Longer paths are refused by common proxies.
const MAX_PATH_BYTES: usize = 1024;

/// The site path of a post or page. `day` stands in when `meta.day` is not set.
pub fn permalink(file: &str, meta: &Meta, day: Date, settings: &Settings) -> String {
    let place =
        Place { name: PostName::new(file, settings), meta, day: meta.day.unwrap_or(day), settings };
    match &meta.path {
        Some(pattern) if place.is_from(Generator::Jekyll) => place.expand(pattern),
        Some(path) => path.clone(),
        None => {
            let path = place.expand(place.pattern());
            match place.name.foreign_language(settings) {
                Some(language) if place.is_from(Generator::Zola) => format!("/{language}{path}"),
                Some(language) => format!("/{}{path}", language.to_lowercase()),
                None => path,
            }
        }
    }
}

/// Why no post or redirect can be at `path`.
pub(super) fn objection_to(path: &str) -> Option<String> {
    if path.split('/').any(|part| part == ".." || part == ".") {
        Some("has `.` or `..` as a folder".into())
    } else if path.contains(|c: char| c.is_control() || c == '\\') {
        Some("holds a control character or a backslash".into())
    } else if path.len() > MAX_PATH_BYTES {
        Some(format!("is longer than {MAX_PATH_BYTES} bytes"))
    } else if path == "/" || Route::reserves(path) {
        Some("is an address that Fedipost itself uses".into())
    } else {
        None
    }
}

/// Starts `path` with a slash and leaves no two in a row.
pub(super) fn with_single_slashes(path: &str) -> String {
    let mut tidy = String::with_capacity(path.len() + 1);
    for part in path.split('/').filter(|part| !part.is_empty()) {
        tidy.push('/');
        tidy.push_str(part);
    }
    if path.ends_with('/') || tidy.is_empty() {
        tidy.push('/');
    }
    tidy
}

struct Place<'a> {
    name: PostName<'a>,
    meta: &'a Meta,
    day: Date,
    settings: &'a Settings,
}

impl<'a> Place<'a> {
    fn is_from(&self, generator: Generator) -> bool {
        self.settings.content.generator == Some(generator)
    }

    fn pattern(&self) -> &'a str {
        let content = &self.settings.content;
        let holds_file = |folder: &str| {
            let (start, rest) =
                self.name.folders.split_at_checked(folder.len()).unwrap_or_default();
            start.eq_ignore_ascii_case(folder) && (rest.is_empty() || rest.starts_with('/'))
        };
        // In sorted order a folder comes after the folders above it.
        match content.permalinks.iter().rfind(|(folder, _)| holds_file(folder)) {
            Some((_, pattern)) => pattern,
            None if self.meta.page && self.name.is_index && self.is_from(Generator::Jekyll) => {
                "/:folders/:filename/"
            }
            None if self.meta.page => &content.page_permalink,
            None => &content.permalink,
        }
    }

    fn expand(&self, pattern: &str) -> String {
        let mut path = String::with_capacity(pattern.len() + self.name.file.len());
        for token in ContentSettings::permalink_tokens(pattern) {
            match token {
                Token::Text(text) | Token::Unknown(text) => path.push_str(text),
                Token::Date(format) => {
                    path.push_str(&self.folder(&self.day.strftime(format).to_string()))
                }
                Token::Time(format) => path.push_str(&self.time(format)),
                Token::Slug => path.push_str(&self.slug()),
                Token::SlugOrTitle if self.meta.slug.is_some() => path.push_str(&self.slug()),
                Token::SlugOrTitle | Token::Title => path.push_str(&self.title()),
                Token::SlugWords => {
                    path.push_str(&hyphenate(&self.slug().to_lowercase(), is_word_character))
                }
                Token::FileName => path.push_str(&self.folder(self.name.stem)),
                Token::Section => path.push_str(&self.folders(1)),
                Token::Folders => path.push_str(&self.folders(usize::MAX)),
                Token::Categories => path.push_str(&self.meta.categories.join("/").to_lowercase()),
            }
        }
        let folder = path.strip_suffix("index.html").filter(|folder| folder.ends_with('/'));
        with_single_slashes(folder.unwrap_or(&path))
    }

    fn slug(&self) -> String {
        let content = &self.settings.content;
        match &self.meta.slug {
            Some(slug) if content.slug_style == SlugStyle::Words => slug.replace(' ', "-"),
            Some(slug) => self.styled(slug),
            None if content.date_in_slug => self.styled(self.name.stem),
            None => self.styled(self.name.undated()),
        }
    }

    fn title(&self) -> String {
        self.meta.title.as_ref().map_or_else(|| self.slug(), |title| self.styled(title))
    }

    /// A name of emoji or punctuation alone is kept, so that it still has a URL of its own.
    fn styled(&self, name: &str) -> String {
        let slug = slugify_as(self.settings.content.slug_style, name);
        if slug.is_empty() { name.replace(' ', "-") } else { slug }
    }

    fn folders(&self, depth: usize) -> String {
        let folders = self.name.folders.split('/').take(depth);
        folders.map(|name| self.folder(name)).collect::<Vec<_>>().join("/")
    }

    /// Zola and Jekyll leave the names of folders as they are.
    fn folder(&self, name: &str) -> String {
        if self.is_from(Generator::Zola) || self.is_from(Generator::Jekyll) {
            name.into()
        } else {
            self.styled(name)
        }
    }

    fn time(&self, format: &str) -> String {
        let zone = self.settings.content.time_zone();
        let time = self.meta.date.map(|date| zone.to_datetime(date).time());
        time.unwrap_or_default().strftime(format).to_string()
    }
}
