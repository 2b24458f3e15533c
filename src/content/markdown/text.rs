//! Short markdown that belongs to no file.

use pulldown_cmark::{Event, Options, Tag, TagEnd};
use url::Url;

use super::prose::Prose;
use super::{blocks, excerpt, parse, to_html};
use crate::config::SiteUrl;
use crate::content::Details;

/// Markdown that belongs to no file, such as a reply: mentions and hashtags are found, raw HTML is
/// escaped, bare URLs become links, and there are no files, anchors or highlighting.
pub fn render_text(markdown: &str, url: &SiteUrl) -> (String, Details) {
    let mut details = Details::default();
    let mut prose = Prose {
        tag_base: Some(url.as_str()),
        tag_joiners: &[],
        find_emoji: &mut |_| None,
        details: &mut details,
    };
    (render_text_with(markdown, url, &mut prose), details)
}

pub fn render_text_with(markdown: &str, url: &SiteUrl, prose: &mut Prose) -> String {
    let mut events = parse(markdown, Options::ENABLE_STRIKETHROUGH);
    let home = Url::parse(&url.page("/")).ok();
    for (event, _) in &mut events {
        match event {
            Event::Html(html) | Event::InlineHtml(html) => {
                *event = Event::Text(html.trim_end().to_owned().into())
            }
            Event::Start(Tag::HtmlBlock) => *event = Event::Start(Tag::Paragraph),
            Event::End(TagEnd::HtmlBlock) => *event = Event::End(TagEnd::Paragraph),
            Event::Start(
                Tag::Link { link_type, dest_url, title, id }
                | Tag::Image { link_type, dest_url, title, id },
            ) => {
                let is_safe =
                    |url: &Url| !matches!(url.scheme(), "javascript" | "data" | "vbscript");
                let target =
                    home.as_ref().and_then(|home| home.join(dest_url).ok()).filter(is_safe);
                let is_email = *link_type == pulldown_cmark::LinkType::Email;
                let dest_url = if is_email {
                    dest_url.clone()
                } else {
                    target.map(String::from).unwrap_or_default().into()
                };
                *event = Event::Start(Tag::Link {
                    link_type: *link_type,
                    dest_url,
                    title: title.clone(),
                    id: id.clone(),
                });
            }
            Event::End(TagEnd::Image) => *event = Event::End(TagEnd::Link),
            _ => {}
        }
    }
    prose.details.excerpt = excerpt::opening(&events);
    prose.details.words = excerpt::count_words(&events);
    blocks::keep_line_breaks(&mut events);
    prose.link(&mut events, markdown);
    let mut html = String::new();
    to_html(events, &mut html);
    html.truncate(html.trim_end().len());
    html
}
