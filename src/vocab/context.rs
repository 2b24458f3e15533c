//! The `@context` of what we send: ActivityStreams, plus exactly the extensions that a document uses.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

const ACTIVITYSTREAMS: &str = "https://www.w3.org/ns/activitystreams";

/// Published contexts, each with a term that calls for it. JSON-LD readers ship copies of these.
const CONTEXTS: [(&str, &str); 4] = [
    ("publicKey", "https://w3id.org/security/v1"),
    ("assertionMethod", "https://www.w3.org/ns/did/v1"),
    ("Multikey", "https://w3id.org/security/multikey/v1"),
    ("proof", "https://w3id.org/security/data-integrity/v1"),
];

const PREFIXES: [(&str, &str); 4] = [
    ("toot", "http://joinmastodon.org/ns#"),
    ("gts", "https://gotosocial.org/ns#"),
    ("schema", "http://schema.org#"),
    ("misskey", "https://misskey-hub.net/ns#"),
];

#[derive(Clone, Copy)]
enum Holds {
    Value,
    Id,
    TypeName,
    List,
    Set,
}

const TERMS: [(&str, &str, Holds); 31] = [
    // As ActivityStreams defines it, "Note" here would be a relative URL.
    ("formerType", "as:formerType", Holds::TypeName),
    ("Hashtag", "as:Hashtag", Holds::Value),
    ("sensitive", "as:sensitive", Holds::Value),
    ("manuallyApprovesFollowers", "as:manuallyApprovesFollowers", Holds::Value),
    ("movedTo", "as:movedTo", Holds::Id),
    ("alsoKnownAs", "as:alsoKnownAs", Holds::Id),
    ("quoteUrl", "as:quoteUrl", Holds::Value),
    ("Emoji", "toot:Emoji", Holds::Value),
    ("blurhash", "toot:blurhash", Holds::Value),
    ("focalPoint", "toot:focalPoint", Holds::List),
    ("featured", "toot:featured", Holds::Id),
    ("featuredTags", "toot:featuredTags", Holds::Id),
    ("discoverable", "toot:discoverable", Holds::Value),
    ("indexable", "toot:indexable", Holds::Value),
    ("votersCount", "toot:votersCount", Holds::Value),
    ("attributionDomains", "toot:attributionDomains", Holds::Set),
    ("PropertyValue", "schema:PropertyValue", Holds::Value),
    ("value", "schema:value", Holds::Value),
    ("_misskey_quote", "misskey:_misskey_quote", Holds::Value),
    ("quoteUri", "http://fedibird.com/ns#quoteUri", Holds::Value),
    ("webfinger", "https://purl.archive.org/socialweb/webfinger#webfinger", Holds::Value),
    ("EmojiReact", "http://litepub.social/ns#EmojiReact", Holds::Value),
    ("QuoteRequest", "https://w3id.org/fep/044f#QuoteRequest", Holds::Value),
    ("QuoteAuthorization", "https://w3id.org/fep/044f#QuoteAuthorization", Holds::Value),
    ("quote", "https://w3id.org/fep/044f#quote", Holds::Id),
    ("quoteAuthorization", "https://w3id.org/fep/044f#quoteAuthorization", Holds::Id),
    ("interactionPolicy", "gts:interactionPolicy", Holds::Id),
    ("canQuote", "gts:canQuote", Holds::Id),
    ("automaticApproval", "gts:automaticApproval", Holds::Id),
    ("interactingObject", "gts:interactingObject", Holds::Id),
    ("interactionTarget", "gts:interactionTarget", Holds::Id),
];

/// Puts a `@context` first in a top-level document, replacing the one it had.
pub fn with_context(document: impl Into<Value>) -> Value {
    let mut document = document.into();
    let mut used = BTreeSet::new();
    collect_terms(&document, &mut used);
    let context = context_for(&used);
    if let Some(properties) = document.as_object_mut() {
        properties.shift_insert(0, "@context".into(), context);
    }
    document
}

fn collect_terms<'a>(value: &'a Value, used: &mut BTreeSet<&'a str>) {
    match value {
        Value::Array(items) => items.iter().for_each(|item| collect_terms(item, used)),
        Value::Object(properties) => {
            used.extend(properties.get("type").and_then(Value::as_str));
            for (key, value) in properties.iter().filter(|(key, _)| *key != "@context") {
                used.insert(key);
                collect_terms(value, used);
            }
        }
        _ => {}
    }
}

fn context_for(used: &BTreeSet<&str>) -> Value {
    let mut context = vec![json!(ACTIVITYSTREAMS)];
    context
        .extend(CONTEXTS.iter().filter(|(term, _)| used.contains(term)).map(|(_, url)| json!(url)));
    let mut terms = Map::new();
    for (term, iri, holds) in TERMS.iter().filter(|(term, ..)| used.contains(term)) {
        let prefix = iri.split(':').next();
        if let Some((name, base)) = PREFIXES.iter().find(|(name, _)| Some(*name) == prefix) {
            terms.insert((*name).into(), json!(base));
        }
        let definition = match holds {
            Holds::Value => json!(iri),
            Holds::Id => json!({"@id": iri, "@type": "@id"}),
            Holds::TypeName => json!({"@id": iri, "@type": "@vocab"}),
            Holds::List => json!({"@id": iri, "@container": "@list"}),
            Holds::Set => json!({"@id": iri, "@container": "@set"}),
        };
        terms.insert((*term).into(), definition);
    }
    if !terms.is_empty() {
        context.push(terms.into());
    }
    if context.len() == 1 { json!(ACTIVITYSTREAMS) } else { context.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_terms_in_use_are_defined() {
        assert_eq!(with_context(json!({"type": "Like"}))["@context"], ACTIVITYSTREAMS);
        let note = with_context(json!({"type": "Note", "tag": [{"type": "Emoji"}]}));
        let terms = json!({"toot": "http://joinmastodon.org/ns#", "Emoji": "toot:Emoji"});
        assert_eq!(note["@context"], json!([ACTIVITYSTREAMS, terms]));
    }
}
