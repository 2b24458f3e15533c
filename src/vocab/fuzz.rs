//! Documents of any shape, made of the words that real ones use, must be read without a panic and come out clean.

use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

use super::*;

const ANN: &str = "https://a.example/ann";
const KEYS: &str = "id type actor object attributedTo content contentMap name nameMap summary mediaType url href icon
    inReplyTo to cc audience tag attachment published updated sensitive oneOf anyOf replies first totalItems closed
    quote inbox endpoints sharedInbox preferredUsername webfinger publicKey publicKeyPem owner movedTo width @value";
const WORDS: &str = "Create Note Article Question Person Group Mention Emoji Link Image as:Public text/markdown text/plain
    image/png application/activity+json https://a.example/ann https://a.example/1 https://b.example/2 javascript:alert(1)
    at://did:plc:x 2024-01-01T00:00:00Z -009999-01-02T01:59:59Z true 18446744073709551616 :blob: ann@a.example";
const MARKUP: &str = r#"(<|>|</|/>|script|svg|math|style|img|a |p|table|<!--|-->|href=|onerror=|javascript:|"|'|&|&#x|;|\[|\]\(|\)|\x1b|\u{202e}|\PC){0,40}"#;

fn words(list: &'static str) -> impl Strategy<Value = String> {
    select(list.split_whitespace().map(String::from).collect::<Vec<_>>())
}

fn properties(value: impl Strategy<Value = Value>) -> impl Strategy<Value = Value> {
    prop::collection::vec((words(KEYS), value), 0..10).prop_map(Value::from_iter)
}

fn any_value() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        4 => words(WORDS).prop_map(Value::from),
        2 => MARKUP.prop_map(Value::from),
        1 => any::<Option<i64>>().prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 24, 4, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            properties(inner)
        ]
    })
}

fn over(mut base: Value, changes: Value) -> Value {
    base.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    parse_document(base.to_string().as_bytes()).unwrap()
}

/// Each tag of `html`, with the values of its attributes left out.
fn bare_tags(html: &str) -> Vec<String> {
    let (mut tags, mut in_tag, mut in_quotes) = (Vec::<String>::new(), false, false);
    for c in html.chars() {
        match c {
            '"' if in_tag => in_quotes ^= true,
            _ if in_quotes => {}
            '<' | '>' => {
                in_tag = c == '<';
                tags.extend(in_tag.then(String::new));
            }
            _ if in_tag => tags.last_mut().unwrap().push(c),
            _ => {}
        }
    }
    tags
}

proptest! {
    #![proptest_config(crate::seeded_cases(256))]

    #[test]
    fn any_document_is_read_cleanly_or_refused(changes in properties(any_value()), content in MARKUP) {
        let base = json!({"id": "https://a.example/1", "type": "Note", "actor": ANN, "attributedTo": ANN, "inbox": ANN, "content": content});
        let document = over(base, changes);
        let is_plain = |text: &String| !text.contains(|c: char| c.is_control() || c == '\u{202e}');
        if let Ok(note) = RemoteNote::read(Node(&document), None) {
            prop_assert!(same_origin(&note.id, &note.author));
            prop_assert!(note.name.iter().chain(&note.content_warning).all(is_plain));
            let media = note.attachments.iter().map(|file| &file.url).chain(note.emoji.iter().map(|emoji| &emoji.url));
            prop_assert!(media.chain(&note.url).all(|url| web_url(url).is_some()));
            for tag in bare_tags(&note.html) {
                prop_assert!(!["script", "svg", "math", "style", "img", " on"].iter().any(|word| tag.contains(word)), "{}", note.html);
            }
            prop_assert!(!note.html.contains("<a href=\"javascript"), "{}", note.html);
        }
        if let Ok(actor) = RemoteActor::read(Node(&document)) {
            prop_assert!(actor.name.iter().all(is_plain) && web_url(actor.nearest_inbox()).is_some());
        }
        if let Ok(activity) = Activity::read(document) {
            prop_assert!(activity.id.is_none_or(|id| web_url(&id).is_none() || same_origin(&id, &activity.actor)));
        }
    }
}
