//! What a file's name and place say: its slug, date, language and kind.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::matches_any;
use crate::config::{Generator, Settings};

const MARKDOWN_EXTENSIONS: [&str; 5] = ["md", "markdown", "mdown", "mkd", "mkdn"];

/// The name of a content file as the author sees it from the site folder, for `Problem::file`.
pub fn display_name(settings: &Settings, file: &str) -> String {
    match settings.content.content_dir.as_str() {
        "." => file.to_owned(),
        folder => [folder, "/", file].concat(),
    }
}

/// macOS stores accents apart from their letters, and keyboards type them joined.
pub fn to_nfc(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}

pub fn file_name(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

pub fn folder_of(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(folder, _)| folder)
}

pub fn extension(path: &str) -> &str {
    file_name(path).rsplit_once('.').map_or("", |(_, extension)| extension)
}

pub fn is_markdown(path: &str) -> bool {
    let extension = extension(path);
    MARKDOWN_EXTENSIONS.iter().any(|known| known.eq_ignore_ascii_case(extension))
}

/// `relative` as seen from `folder`, with no slash at either end. `None` when it climbs out.
pub fn join(folder: &str, relative: &str) -> Option<String> {
    let mut parts = Vec::new();
    for part in folder.split('/').chain(relative.split('/')) {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()?),
            name => parts.push(name),
        }
    }
    Some(parts.join("/"))
}

/// The name of a markdown file, relative to the content folder, taken apart.
#[derive(Clone, Copy, Debug)]
pub struct PostName<'a> {
    pub file: &'a str,
    /// The folders above the file, or above its bundle.
    pub folders: &'a str,
    /// The name of the file without its endings, or the name of its bundle.
    pub stem: &'a str,
    /// Whether the file is the `index.md` of a folder.
    pub is_index: bool,
    pub language: Option<&'a str>,
    /// The file without language and extension.
    base: &'a str,
}

impl<'a> PostName<'a> {
    pub fn new(file: &'a str, settings: &Settings) -> Self {
        let base = file.rsplit_once('.').map_or(file, |(base, _)| base);
        let is_language = |code: &str| {
            settings.content.languages.iter().any(|known| known.eq_ignore_ascii_case(code))
        };
        let (base, language) = match base.rsplit_once('.') {
            Some((base, code)) if is_language(code) => (base, Some(code)),
            _ => (base, None),
        };
        let is_index = file_name(base).eq_ignore_ascii_case("index") && base.contains('/');
        let named = if is_index { folder_of(base) } else { base };
        Self { file, folders: folder_of(named), stem: file_name(named), is_index, language, base }
    }

    /// The date that starts the name, with its time if it has one, and the rest of the name.
    pub fn dated(&self) -> Option<(&'a str, &'a str)> {
        const SHAPES: [&str; 9] = [
            "0000-00-00T00:00:00+00:00",
            "0000-00-00T00:00:00-00:00",
            "0000-00-00T00:00:00Z",
            "0000-00-00",
            "0000-0-00",
            "0000-00-0",
            "0000-0-0",
            "0000_00_00",
            "0000.00.00",
        ];
        const SEPARATORS: [char; 4] = ['-', '_', ' ', '.'];
        let fits =
            |(found, shape): (u8, u8)| found == shape || shape == b'0' && found.is_ascii_digit();
        SHAPES.iter().find_map(|shape| {
            let (date, rest) = self.stem.split_at_checked(shape.len())?;
            let is_whole = rest.is_empty() || rest.starts_with(SEPARATORS);
            (is_whole && date.bytes().zip(shape.bytes()).all(fits))
                .then(|| (date, rest.trim_start_matches(SEPARATORS)))
        })
    }

    /// The name without its date, unless the date is all there is.
    pub fn undated(&self) -> &'a str {
        self.dated().map(|(_, rest)| rest).filter(|rest| !rest.is_empty()).unwrap_or(self.stem)
    }

    /// The language of a file that is not in the site's own.
    pub fn foreign_language(&self, settings: &Settings) -> Option<&'a str> {
        let own = &settings.language;
        let is_own = |code: &str| {
            let is_listed =
                settings.content.languages.iter().any(|known| known.eq_ignore_ascii_case(own));
            let primary = own.split('-').next().filter(|_| !is_listed).unwrap_or(own);
            code.eq_ignore_ascii_case(primary)
        };
        self.language.filter(|code| !is_own(code))
    }

    /// The name that the file would have without its language.
    pub fn untranslated(&self) -> String {
        format!("{}.{}", self.base, extension(self.file))
    }

    /// Whether the file describes a list of posts, which Fedipost makes by itself.
    pub fn is_section(&self, settings: &Settings) -> bool {
        let has_home_file = matches!(
            settings.content.generator,
            Some(Generator::Hugo | Generator::Jekyll | Generator::Zola)
        );
        let name = file_name(self.base);
        name == "_index" || name.starts_with("_index.") || has_home_file && self.base == "index"
    }

    pub fn is_page(&self, settings: &Settings) -> bool {
        let is_jekyll = settings.content.generator == Some(Generator::Jekyll);
        self.file.starts_with("pages/") && !(is_jekyll && self.is_below("_posts"))
            || matches_any(&settings.content.pages, self.file)
            || is_jekyll && !self.is_below("_posts") && !self.is_draft()
    }

    pub fn is_draft(&self) -> bool {
        self.is_below("_drafts")
    }

    /// The folders above `_posts`, which Jekyll counts as categories.
    pub fn category_folders(&self) -> impl Iterator<Item = &'a str> {
        let end = self.folders.split('/').position(|name| matches!(name, "_posts" | "_drafts"));
        self.folders.split('/').take(end.unwrap_or(0))
    }

    fn is_below(&self, folder: &str) -> bool {
        folder_of(self.file).split('/').any(|name| name == folder)
    }
}
