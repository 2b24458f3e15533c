//! The author's own HTML passes through, but for the links and files that it names.

use std::borrow::Cow;

use pulldown_cmark::Event;

use super::expand::Expanded;
use super::page::{Page, Place};
use crate::content::html::{Element, Token, tokens};
use crate::content::markdown::Events;

type Attributes<'h> = Vec<(&'h str, Cow<'h, str>)>;

impl Page<'_, '_> {
    pub fn resolve_raw_html(&mut self, events: &mut Events, expanded: &Expanded) {
        for (event, at) in events {
            let (Event::Html(html) | Event::InlineHtml(html)) = event else { continue };
            let (mut resolved, mut offset) = (String::with_capacity(html.len()), *at);
            for (token, source) in tokens(html) {
                match token {
                    Token::Start(element)
                        if let Some(attributes) =
                            self.resolved(element, expanded.place(offset)) =>
                    {
                        element.write_with(attributes, &mut resolved);
                    }
                    _ => resolved.push_str(source),
                }
                offset += source.len();
            }
            *html = resolved.into();
        }
    }

    /// `None` when the tag can stay as it was written.
    fn resolved<'h>(&mut self, element: Element<'h>, place: Place) -> Option<Attributes<'h>> {
        let mut attributes: Attributes = element.attributes().collect();
        let (mut added, mut is_changed) = (Vec::new(), false);
        for (name, value) in &mut attributes {
            let new = match name.to_ascii_lowercase().as_str() {
                "src" if element.is_any(&["img", "audio", "video", "source"]) => {
                    let description =
                        element.attribute("alt").or_else(|| element.attribute("aria-label"));
                    let shown = self.show(value, &description.unwrap_or_default(), place);
                    self.attach(&shown);
                    if element.is("img") && shown.attachment.url != *value {
                        added = shown.image_attributes(
                            element.attribute("width").and_then(|width| width.parse().ok()),
                        );
                    }
                    Some(shown.attachment.url)
                }
                "srcset" => Some(self.resolved_srcset(value, place)),
                "href" | "src" | "poster" => self.href(value, place),
                "data" if element.is("object") => self.href(value, place),
                _ => None,
            };
            if let Some(new) = new.filter(|new| new != value) {
                (*value, is_changed) = (new.into(), true);
            }
        }
        // A size that the author set in any other way than in pixels across is left to them.
        let has_own_size = element
            .attribute("width")
            .map_or(element.attribute("height").is_some(), |width| width.parse::<u32>().is_err());
        let is_wanted = |name: &str| {
            element.attribute(name).is_none()
                && !(has_own_size && matches!(name, "width" | "height"))
        };
        attributes.extend(
            added
                .into_iter()
                .filter(|(name, _)| is_wanted(name))
                .map(|(name, value)| (name, value.into())),
        );
        is_changed.then_some(attributes)
    }

    fn resolved_srcset(&mut self, srcset: &str, place: Place) -> String {
        if srcset.contains(':') {
            return srcset.into();
        }
        let resolve = |candidate: &str| {
            let (url, size) =
                candidate.split_at(candidate.find(char::is_whitespace).unwrap_or(candidate.len()));
            self.href(url, place).unwrap_or_else(|| url.into()) + size
        };
        srcset.split(',').map(str::trim).map(resolve).collect::<Vec<_>>().join(", ")
    }
}
