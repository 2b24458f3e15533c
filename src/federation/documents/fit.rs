//! Shortens a post that is too long for other servers to take.

use serde_json::{Map, Value};

use crate::content::{escape_html, leading_blocks, plain_text};
use crate::vocab::Node;

/// Misskey's inbox takes 64 KiB. The rest is room for the proof.
pub const MAX_DELIVERY_BYTES: usize = 62 * 1024;
/// What is shown of a post whose first block alone is too long.
const OPENING_CHARS: usize = 2000;

fn size(document: &Value) -> usize {
    serde_json::to_vec(document).map_or(0, |bytes| bytes.len())
}

/// Never less than [`size`], and found without reading any text: JSON writes a byte as at most six.
fn size_at_most(value: &Value) -> usize {
    match value {
        Value::String(text) => 6 * text.len() + 3,
        Value::Array(items) => 3 + items.iter().map(size_at_most).sum::<usize>(),
        Value::Object(map) => {
            3 + map.iter().map(|(key, item)| 6 * key.len() + 3 + size_at_most(item)).sum::<usize>()
        }
        _ => 32,
    }
}

/// The post within an activity, or the document itself.
fn post_in(document: &mut Value) -> Option<&mut Map<String, Value>> {
    let holder =
        ["instrument", "object"].into_iter().find(|key| document[key]["content"].is_string());
    match holder {
        Some(key) => document[key].as_object_mut(),
        None => document.as_object_mut().filter(|post| post.contains_key("content")),
    }
}

/// Shortens a post that is some bytes too long. Gives `false` when it can do no more.
type Step = fn(&mut Map<String, Value>, usize) -> bool;

/// Drops the least needed parts of the post in `document` until it fits.
pub fn fit(document: &mut Value, max_bytes: usize) {
    if size_at_most(document) <= max_bytes {
        return;
    }
    let steps: [Step; 4] =
        [drop_repeats, cut_content, halve_lists, |post, _| post.shift_remove("preview").is_some()];
    for step in steps {
        loop {
            let excess = size(document).saturating_sub(max_bytes);
            match post_in(document) {
                Some(post) if excess > 0 => {
                    if !step(post, excess) {
                        break;
                    }
                }
                _ => return,
            }
        }
    }
}

fn drop_repeats(post: &mut Map<String, Value>, _excess: usize) -> bool {
    if post.shift_remove("source").is_some() {
        return true;
    }
    let translations = post.get_mut("contentMap").and_then(Value::as_object_mut);
    let Some(translations) = translations.filter(|map| map.len() > 1) else { return false };
    *translations = std::mem::take(translations).into_iter().take(1).collect();
    true
}

fn cut_content(post: &mut Map<String, Value>, excess: usize) -> bool {
    let address = ["url", "id"].iter().find_map(|key| Node(post.get(*key)?).web_id());
    let address = escape_html(&address.unwrap_or_default());
    let onward = format!(r#"<p>… <a href="{address}">{address}</a></p>"#);
    let Some(whole) = post.get("content").and_then(Value::as_str) else { return false };
    let html = whole.strip_suffix(&onward).unwrap_or(whole);
    // The text stands twice, in `content` and in `contentMap`, and JSON's escapes lengthen it.
    let encoded_bytes = 2 * size(&html.into());
    let cut_bytes = (excess + 2 * onward.len()).saturating_mul(html.len()).div_ceil(encoded_bytes);
    let shorter = match leading_blocks(html, html.len().saturating_sub(cut_bytes)) {
        "" => {
            let opening: String = plain_text(html).chars().take(OPENING_CHARS).collect();
            format!("<p>{}</p>{onward}", escape_html(&opening))
        }
        blocks => format!("{blocks}{onward}"),
    };
    if shorter.len() >= whole.len() {
        return false;
    }
    if let Some(translations) = post.get_mut("contentMap").and_then(Value::as_object_mut) {
        translations.values_mut().for_each(|text| *text = shorter.as_str().into());
    }
    post.insert("content".into(), shorter.into());
    true
}

fn halve_lists(post: &mut Map<String, Value>, _excess: usize) -> bool {
    ["attachment", "tag"].iter().any(|key| {
        let list = post.get_mut(*key).and_then(Value::as_array_mut).filter(|list| !list.is_empty());
        list.map(|list| list.truncate(list.len() / 2)).is_some()
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn fitted(html: &str) -> String {
        let post = json!({"url": "https://b.example/p/", "content": html, "contentMap": {"en": html, "de": html}});
        let mut create = json!({"type": "Create", "object": post});
        fit(&mut create, MAX_DELIVERY_BYTES);
        assert!(size(&create) <= MAX_DELIVERY_BYTES);
        assert_eq!(create["object"]["contentMap"]["en"], create["object"]["content"]);
        create["object"]["content"].as_str().unwrap().to_owned()
    }

    const ONWARD: &str = r#"</p><p>… <a href="https://b.example/p/">https://b.example/p/</a></p>"#;

    #[test]
    fn a_long_post_is_cut_at_a_block_and_links_to_the_rest() {
        let content = fitted(&"<p>\"Tea\" 茶</p>".repeat(50_000));
        assert!(content.ends_with(&format!("茶{ONWARD}")));
        assert!(content.len() > MAX_DELIVERY_BYTES / 3);
    }

    #[test]
    fn one_endless_paragraph_keeps_its_opening() {
        let content = fitted(&format!("<p>{}</p>", "word ".repeat(50_000)));
        assert!(content.starts_with("<p>word word") && content.ends_with(ONWARD));
    }

    #[test]
    fn a_short_post_is_left_alone() {
        assert_eq!(fitted("<p>Hi</p>"), "<p>Hi</p>");
    }
}
