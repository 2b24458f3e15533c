//! JSON Feed 1.1.

use serde_json::{Value, json};

use super::{Enclosure, Feed, Item};
use crate::vocab::time;

pub(super) fn write(feed: &Feed) -> String {
    let author = json!({"name": feed.author, "url": feed.author_url, "avatar": feed.icon});
    let document = json!({
        "version": "https://jsonfeed.org/version/1.1",
        "title": feed.title,
        "description": Some(feed.description).filter(|text| !text.is_empty()),
        "home_page_url": feed.page_url,
        "feed_url": feed.url,
        "language": feed.language,
        "icon": feed.icon,
        "authors": [without_nulls(author)],
        "items": feed.items.iter().map(item).collect::<Value>(),
    });
    without_nulls(document).to_string()
}

fn item(item: &Item) -> Value {
    let attachments: Vec<_> = item.enclosures.iter().map(attachment).collect();
    without_nulls(json!({
        "id": item.id,
        "url": item.url,
        "title": item.title,
        "summary": item.summary,
        "content_html": item.html,
        "image": item.image,
        "date_published": time(item.published),
        "date_modified": time(item.updated),
        "language": item.language,
        "tags": item.tags,
        "attachments": Some(attachments).filter(|all| !all.is_empty()),
    }))
}

fn attachment(Enclosure { url, media_type, bytes }: &Enclosure) -> Value {
    let size = Some(bytes).filter(|bytes| **bytes > 0);
    without_nulls(json!({"url": url, "mime_type": media_type, "size_in_bytes": size}))
}

/// The format has absent keys, but no `null`.
fn without_nulls(mut object: Value) -> Value {
    if let Some(members) = object.as_object_mut() {
        members.retain(|_, value| !value.is_null());
    }
    object
}
