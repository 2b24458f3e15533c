//! The newest posts of the site, or of one tag, as Atom, RSS or JSON Feed.

mod atom;
mod json;
mod rss;

use jiff::Timestamp;

use super::entry::{absolute, last_change, preview_image, tags, teaser};
use super::{Page, Result, Site};
use crate::config::generated::{Format, Generated, List};
use crate::content::{Attachment, Digest, EmojiStyle, escape_html, portable_html};
use crate::store::Db;
use crate::store::listing::{self, Summary};
use crate::store::posts::{self, Post, PostKey};

const POSTS_IN_SITE_FEED: usize = 20;
const POSTS_IN_TAG_FEED: usize = 10;

/// What the three formats have in common. Every URL is absolute, and all but `html` is plain text.
struct Feed<'a> {
    title: String,
    description: &'a str,
    language: &'a str,
    url: String,
    page_url: String,
    author: &'a str,
    author_url: String,
    icon: Option<String>,
    updated: Timestamp,
    items: Vec<Item>,
}

struct Item {
    id: String,
    url: String,
    title: Option<String>,
    /// For Atom, which insists on a title.
    label: String,
    summary: String,
    html: String,
    language: String,
    published: Timestamp,
    updated: Timestamp,
    tags: Vec<String>,
    image: Option<String>,
    enclosures: Vec<Enclosure>,
}

/// Audio or video, for podcast players.
struct Enclosure {
    url: String,
    media_type: String,
    /// 0 for a file on another host.
    bytes: u64,
}

/// Readers show an item anew when its id changes, so this one outlasts a rename, a new
/// ActivityStreams id and a new `url`.
fn lasting_id(post: &Post) -> String {
    let Digest(mut bytes) = Digest::of(post.meta.first_uid.as_ref().unwrap_or(&post.uid));
    // Version 8 and the variant of RFC 9562.
    bytes[6] = bytes[6] & 0x0f | 0x80;
    bytes[8] = bytes[8] & 0x3f | 0x80;
    let hex = Digest(bytes).short();
    format!("urn:uuid:{}", [0..8, 8..12, 12..16, 16..20, 20..32].map(|part| &hex[part]).join("-"))
}

impl Site {
    /// `None` for a tag that no listed post has.
    pub(super) fn feed(&self, db: &Db, tag: Option<&str>, format: Format) -> Result<Option<Page>> {
        let (settings, url) = (&self.settings, self.url());
        let (title, items) = match tag {
            None => {
                let timeline = self.catalog.timeline(db)?;
                (settings.title.clone(), self.items(db, &timeline, POSTS_IN_SITE_FEED)?)
            }
            Some(slug) => {
                let tags = self.catalog.tags(db)?;
                let Some(tag) = tags.get(slug) else { return Ok(None) };
                let title = format!("{} · {}", tag.name, settings.title);
                (title, self.items(db, &tag.posts, POSTS_IN_TAG_FEED)?)
            }
        };
        let feed = Feed {
            title,
            description: &settings.description,
            language: &settings.language,
            url: url.page(&Generated::Feed { tag, format }.path()),
            page_url: url.page(&Generated::List(tag.map_or(List::Home, List::Tag), 1).path()),
            author: settings.display_name(),
            author_url: url.page("/"),
            icon: self.profile.avatar.as_ref().map(|avatar| absolute(url, &avatar.url)),
            updated: items.iter().map(|item| item.updated).max().unwrap_or(self.published),
            items,
        };
        Ok(Some(match format {
            Format::Atom => Page::new(atom::write(&feed), "application/atom+xml; charset=utf-8"),
            Format::Rss => Page::new(rss::write(&feed), "application/rss+xml; charset=utf-8"),
            Format::Json => Page::new(json::write(&feed), "application/feed+json; charset=utf-8"),
        }))
    }

    fn items(&self, db: &Db, keys: &[PostKey], limit: usize) -> Result<Vec<Item>> {
        let newest = listing::summaries(db, &keys[..keys.len().min(limit)])?;
        newest.iter().map(|summary| self.item(db, summary)).collect()
    }

    fn item(&self, db: &Db, Summary { post, details }: &Summary) -> Result<Item> {
        let url = self.url().page(&post.path);
        let mut html = portable_html(&posts::body(db, post.key)?.html, &url, EmojiStyle::Image);
        if let Some(warning) = &post.meta.content_warning {
            let (label, warning) = (self.theme.words.get("content_warning"), escape_html(warning));
            html = format!("<p><strong>{}: {warning}</strong></p><hr>{html}", escape_html(label));
        }
        let is_played = |it: &&Attachment| {
            it.media_type.starts_with("audio/") || it.media_type.starts_with("video/")
        };
        let played = details.attachments.iter().filter(is_played);
        Ok(Item {
            id: lasting_id(post),
            title: post.meta.title.clone(),
            label: self.label(post, details).into_owned(),
            summary: teaser(post, details).to_owned(),
            language: self.language(post).to_owned(),
            published: post.date,
            updated: last_change(post),
            tags: tags(post, details).map(|tag| tag.name.clone()).collect(),
            image: preview_image(post, details).map(|image| absolute(self.url(), &image.url)),
            enclosures: played.map(|it| self.enclosure(db, it)).collect::<Result<_>>()?,
            html,
            url,
        })
    }

    fn enclosure(&self, db: &Db, attachment: &Attachment) -> Result<Enclosure> {
        let url = absolute(self.url(), &attachment.url);
        let file = self.url().path_of(&url).map(|path| crate::store::files::at(db, &path));
        let bytes = file.transpose()?.flatten().map_or(0, |file| file.size);
        Ok(Enclosure { url, media_type: attachment.media_type.clone(), bytes })
    }
}
