//! Takes out of a submission what must never be stored or passed on.

use serde_json::Value;

use crate::vocab::{Node, sanitize_html, web_url};

const NEVER_KEPT: [&str; 5] = ["@context", "bto", "bcc", "proof", "signature"];
const SET_BY_SERVER: [&str; 7] =
    ["id", "@id", "type", "actor", "attributedTo", "published", "updated"];
const LINKS: [&str; 5] = ["url", "href", "icon", "image", "inReplyTo"];

pub(super) fn is_set_by_server(key: &str) -> bool {
    SET_BY_SERVER.contains(&key)
}

/// Works at every depth. The document's depth is bounded when it is parsed.
pub(super) fn clean(value: &mut Value) {
    let is_markup = is_markup(Node(value));
    match value {
        Value::Array(items) => items.iter_mut().for_each(clean),
        Value::Object(properties) => {
            properties
                .retain(|key, value| !NEVER_KEPT.contains(&&**key) && !is_unsafe_link(key, value));
            for (key, value) in properties {
                match key.as_str() {
                    // What the author typed is text, and is only ever rendered by our own rules.
                    "source" => value.as_object_mut().into_iter().for_each(|source| {
                        source.retain(|key, _| key == "content" || key == "mediaType");
                    }),
                    "content" | "contentMap" if !is_markup => {}
                    "content" | "contentMap" | "summary" | "summaryMap" => sanitize(value),
                    _ => clean(value),
                }
            }
        }
        _ => {}
    }
}

/// Content of these two types is turned into HTML, and sanitized, when its post is made.
fn is_markup(object: Node) -> bool {
    !matches!(object.get("mediaType").text(), Some("text/markdown" | "text/plain"))
}

fn is_unsafe_link(key: &str, value: &Value) -> bool {
    let mut texts = Node(value).items().filter_map(|item| item.0.as_str());
    LINKS.contains(&key) && texts.any(|text| web_url(text).is_none())
}

fn sanitize(value: &mut Value) {
    match value {
        Value::String(html) if html.contains('<') => *html = sanitize_html(html),
        Value::Array(items) => items.iter_mut().for_each(sanitize),
        Value::Object(translations) => translations.values_mut().for_each(sanitize),
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn nested_objects_are_cleaned_and_the_source_is_not() {
        let script = "a<script>x()</script>";
        let mut object = json!({
            "source": {"content": script},
            "tag": [{"bcc": "x", "href": "javascript:x()", "summaryMap": {"en": script}}],
        });
        clean(&mut object);
        assert_eq!(
            object,
            json!({"source": {"content": script}, "tag": [{"summaryMap": {"en": "a"}}]})
        );
    }
}
