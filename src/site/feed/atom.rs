//! Atom (RFC 4287).

use super::{Enclosure, Feed, Item};
use crate::site::xml::Xml;
use crate::vocab::time;

pub(super) fn write(feed: &Feed) -> String {
    let attributes = [("xmlns", "http://www.w3.org/2005/Atom"), ("xml:lang", feed.language)];
    Xml::document("feed", &attributes, |xml| {
        xml.text("id", &[], &feed.url);
        xml.text("title", &[], &feed.title);
        if !feed.description.is_empty() {
            xml.text("subtitle", &[], feed.description);
        }
        xml.text("updated", &[], &time(feed.updated));
        link(xml, "self", "application/atom+xml", &feed.url);
        link(xml, "alternate", "text/html", &feed.page_url);
        xml.parent("author", &[], |xml| {
            xml.text("name", &[], feed.author);
            xml.text("uri", &[], &feed.author_url);
        });
        if let Some(icon) = &feed.icon {
            xml.text("icon", &[], icon);
        }
        for item in &feed.items {
            xml.parent("entry", &[("xml:lang", &item.language)], |xml| entry(xml, item));
        }
    })
}

fn entry(xml: &mut Xml, item: &Item) {
    xml.text("id", &[], &item.id);
    xml.text("title", &[], &item.label);
    link(xml, "alternate", "text/html", &item.url);
    for Enclosure { url, media_type, bytes } in &item.enclosures {
        let length = bytes.to_string();
        xml.empty(
            "link",
            &[("rel", "enclosure"), ("type", media_type), ("href", url), ("length", &length)],
        );
    }
    xml.text("published", &[], &time(item.published));
    xml.text("updated", &[], &time(item.updated));
    for tag in &item.tags {
        xml.empty("category", &[("term", tag)]);
    }
    if !item.summary.is_empty() {
        xml.text("summary", &[], &item.summary);
    }
    xml.text("content", &[("type", "html")], &item.html);
}

fn link(xml: &mut Xml, relation: &str, media_type: &str, url: &str) {
    xml.empty("link", &[("rel", relation), ("type", media_type), ("href", url)]);
}
