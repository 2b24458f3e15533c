//! A post as Mastodon shows it, worked out from the very documents that Mastodon would get.

use minijinja::{Value, context};
use serde_json::Value as Json;

use super::Outcome;
use crate::content::escape_html;
use crate::site::remote::{initial, with_emoji};
use crate::site::{Page, Result};
use crate::vocab::{Node, sanitize_html, web_url};

const MAX_ATTACHMENTS: usize = 4;

impl Outcome {
    /// `link` leads to the post's page.
    pub fn mastodon_page(&self, link: &str, actor: &Json, object: &Json) -> Result<Page> {
        let (actor, object) = (Node(actor), Node(object));
        let text = |key| object.get(key).text().unwrap_or_default();
        let origin = actor.id().and_then(web_url).map(|id| id.origin().ascii_serialization());
        // The published site may not have these files yet, and the preview does.
        let local = |node: Node| {
            let url = node.get("url").text()?;
            let link = origin.as_ref().and_then(|origin| url.strip_prefix(origin));
            Some(link.filter(|link| link.starts_with('/')).unwrap_or(url).to_owned())
        };
        let tags = |kind| object.get("tag").items().filter(move |tag| tag.is_a(kind));
        let emoji = |name: &str| {
            let shortcode = format!(":{name}:");
            local(tags("Emoji").find(|it| it.get("name").text() == Some(&shortcode))?.get("icon"))
        };

        let is_article = object.is_a("Article");
        let html = if is_article { article_text(object) } else { text("content").to_owned() };
        let hashtags = tags("Hashtag").filter(|tag| {
            tag.get("href").text().is_some_and(|href| !html.contains(&format!("\"{href}\"")))
        });
        let media = object.get("attachment").items().map(|file| {
            context! { kind => file.get("type").text(), link => local(file), alt => file.get("name").text() }
        });
        let media: Vec<_> = media.collect();
        let options = object.get("oneOf").items().chain(object.get("anyOf").items());
        let name = actor.get("name").text().unwrap_or_default();
        let variables = context! {
            title => "On Mastodon",
            link,
            is_article,
            name,
            initial => initial(name),
            handle => actor.get("webfinger").text(),
            avatar => local(actor.get("icon")),
            warning => (!is_article).then(|| text("summary")),
            is_sensitive => object.get("sensitive").is_true(),
            html => Value::from_safe_string(with_emoji(&sanitize_html(&html), emoji)),
            loses_markup => ["<table", "<img", "<h2", "<h3"].iter().any(|tag| html.contains(tag)),
            hashtags => hashtags.map(|tag| tag.get("name").text()).collect::<Value>(),
            dropped_media => media.len().saturating_sub(MAX_ATTACHMENTS),
            card => (is_article && media.is_empty()).then(|| context! {
                domain => origin.as_deref().and_then(|origin| origin.rsplit('/').next()),
                title => text("name"),
            }),
            media => media.into_iter().take(MAX_ATTACHMENTS).collect::<Value>(),
            options => options.map(|option| option.get("name").text()).collect::<Value>(),
        };
        self.own_page("mastodon.html", variables)
    }
}

/// Mastodon shows none of an Article's content, only its title, its summary and its address.
fn article_text(object: Node) -> String {
    let text = |key| object.get(key).text().unwrap_or_default();
    let (title, summary, url) =
        (escape_html(text("name")), text("summary"), escape_html(text("url")));
    format!("<p><strong>{title}</strong></p><p>{summary}</p><p><a href=\"{url}\">{url}</a></p>")
}
