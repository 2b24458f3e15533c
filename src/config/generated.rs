//! The paths that exist without a file of the author's. One type decodes and builds them.

pub const STYLESHEET_VERSION_DIGITS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generated<'a> {
    /// Pages count from 1.
    List(List<'a>, u32),
    Tags,
    Feed {
        tag: Option<&'a str>,
        format: Format,
    },
    Sitemap,
    /// One of the files into which a large sitemap is split, from 1.
    SitemapPart(u32),
    Robots,
    Icon,
    /// With its version.
    Stylesheet(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum List<'a> {
    Home,
    Archive,
    /// With its slug.
    Tag(&'a str),
}

impl<'a> Generated<'a> {
    pub const FIXED: [Self; 4] = [Self::Tags, Self::Sitemap, Self::Robots, Self::Icon];

    pub fn decode(path: &'a str) -> Option<Self> {
        let between = |start, end| path.strip_prefix(start)?.strip_suffix(end);
        let is_version = |text: &&str| {
            text.len() == STYLESHEET_VERSION_DIGITS && text.bytes().all(|c| c.is_ascii_hexdigit())
        };
        let found = (Self::FIXED.into_iter().find(|fixed| fixed.path() == path))
            .or_else(|| between("/style.", ".css").filter(is_version).map(Self::Stylesheet))
            .or_else(|| between("/sitemap-", ".xml")?.parse().ok().map(Self::SitemapPart))
            .or_else(|| Self::decode_list(path))?;
        // Each page has one spelling: `/page/1/` and `/page/02/` are none.
        (found.path() == path).then_some(found)
    }

    fn decode_list(path: &'a str) -> Option<Self> {
        let tagged = path.strip_prefix("/tags/").and_then(|rest| rest.split_once('/'));
        let (list, tag, rest) = match (tagged, path.strip_prefix("/archive/")) {
            (Some((slug, rest)), _) => (List::Tag(slug), Some(slug), rest),
            (None, Some(rest)) => (List::Archive, None, rest),
            (None, None) => (List::Home, None, path.strip_prefix('/')?),
        };
        if let Some(format) = Format::ALL.into_iter().find(|format| format.file_name() == rest) {
            return Some(Self::Feed { tag, format });
        }
        let number = match rest {
            "" => 1,
            _ => rest.strip_prefix("page/")?.strip_suffix('/')?.parse().ok()?,
        };
        Some(Self::List(list, number))
    }

    /// Whether no post may take its place. One may replace the archive or a tag's page.
    pub fn is_reserved(self) -> bool {
        match self {
            Self::List(list, number) => (list, number) == (List::Home, 1),
            Self::Feed { tag, .. } => tag.is_none(),
            Self::Tags => false,
            Self::Sitemap
            | Self::SitemapPart(_)
            | Self::Robots
            | Self::Icon
            | Self::Stylesheet(_) => true,
        }
    }

    pub fn path(self) -> String {
        match self {
            Self::List(List::Home, 1) => "/".into(),
            Self::List(List::Archive, 1) => "/archive/".into(),
            Self::List(List::Tag(slug), 1) => format!("/tags/{slug}/"),
            Self::List(list, number) => format!("{}page/{number}/", Self::List(list, 1).path()),
            Self::Tags => "/tags/".into(),
            Self::Feed { tag, format } => {
                Self::List(tag.map_or(List::Home, List::Tag), 1).path() + format.file_name()
            }
            Self::Sitemap => "/sitemap.xml".into(),
            Self::SitemapPart(number) => format!("/sitemap-{number}.xml"),
            Self::Robots => "/robots.txt".into(),
            Self::Icon => "/icon.svg".into(),
            Self::Stylesheet(version) => format!("/style.{version}.css"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Atom,
    Rss,
    Json,
}

impl Format {
    pub const ALL: [Self; 3] = [Self::Atom, Self::Rss, Self::Json];

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Atom => "feed.xml",
            Self::Rss => "rss.xml",
            Self::Json => "feed.json",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_page_decodes_from_its_own_path() {
        let with_parts = [
            Generated::List(List::Home, 1),
            Generated::List(List::Home, 2),
            Generated::List(List::Archive, 3),
            Generated::List(List::Tag("page"), 1),
            Generated::List(List::Tag("茶"), 2),
            Generated::Feed { tag: None, format: Format::Rss },
            Generated::Feed { tag: Some("tea"), format: Format::Json },
            Generated::SitemapPart(2),
            Generated::Stylesheet("0123456789ab"),
        ];
        for page in Generated::FIXED.into_iter().chain(with_parts) {
            assert_eq!(Generated::decode(&page.path()), Some(page));
        }
    }

    #[test]
    fn a_page_has_one_spelling() {
        for path in ["/page/1/", "/page/02/", "/page/+2/", "/page/2", "/archive/feed.xml", ""] {
            assert_eq!(Generated::decode(path), None, "{path}");
        }
    }
}
