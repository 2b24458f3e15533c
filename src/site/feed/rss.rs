//! RSS 2.0.

use jiff::Timestamp;
use jiff::fmt::rfc2822::DateTimePrinter;

use super::{Feed, Item};
use crate::content::escape_html;
use crate::site::xml::Xml;

const ROOT: [(&str, &str); 4] = [
    ("version", "2.0"),
    ("xmlns:atom", "http://www.w3.org/2005/Atom"),
    ("xmlns:content", "http://purl.org/rss/1.0/modules/content/"),
    ("xmlns:dc", "http://purl.org/dc/elements/1.1/"),
];

pub(super) fn write(feed: &Feed) -> String {
    Xml::document("rss", &ROOT, |xml| xml.parent("channel", &[], |xml| channel(xml, feed)))
}

fn channel(xml: &mut Xml, feed: &Feed) {
    xml.text("title", &[], &feed.title);
    xml.text("link", &[], &feed.page_url);
    let description = if feed.description.is_empty() { &feed.title } else { feed.description };
    xml.text("description", &[], &escape_html(description));
    xml.text("language", &[], feed.language);
    date(xml, "lastBuildDate", feed.updated);
    xml.empty(
        "atom:link",
        &[("rel", "self"), ("type", "application/rss+xml"), ("href", &feed.url)],
    );
    for entry in &feed.items {
        xml.parent("item", &[], |xml| item(xml, entry, feed.author));
    }
}

fn item(xml: &mut Xml, item: &Item, author: &str) {
    if let Some(title) = &item.title {
        xml.text("title", &[], title);
    }
    xml.text("link", &[], &item.url);
    xml.text("guid", &[("isPermaLink", "false")], &item.id);
    date(xml, "pubDate", item.published);
    xml.text("dc:creator", &[], author);
    for tag in &item.tags {
        xml.text("category", &[], tag);
    }
    // Readers take a description for HTML.
    xml.text("description", &[], &escape_html(&item.summary));
    xml.text("content:encoded", &[], &item.html);
    // RSS has room for one.
    if let Some(file) = item.enclosures.first() {
        let length = file.bytes.to_string();
        xml.empty(
            "enclosure",
            &[("url", &file.url), ("type", &file.media_type), ("length", &length)],
        );
    }
}

/// Dates are optional, and the format has none before the year 0.
fn date(xml: &mut Xml, name: &str, time: Timestamp) {
    if let Ok(text) = DateTimePrinter::new().timestamp_to_rfc9110_string(&time) {
        xml.text(name, &[], &text);
    }
}
