//! The lenient edge: any property may be absent, null, a string, an object or an array.

use jiff::Timestamp;
use serde_json::Value;
use url::Url;

/// Mastodon's own bound on an inbox body and on a fetched document.
pub const MAX_DOCUMENT_BYTES: usize = 1024 * 1024;
/// Real documents nest under ten deep.
const MAX_JSON_DEPTH: usize = 64;
/// Parsed, a value takes up to 200 times its bytes. A list of ids that fills a document has fewer.
const MAX_JSON_VALUES: usize = 32_000;
/// Longer ids exist only to fill our disk.
const MAX_URL_BYTES: usize = 2048;
/// JSON-LD can use these to mean something other than what plain JSON reads.
const RESHAPING_KEYWORDS: [&str; 3] = ["@graph", "@included", "@reverse"];

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReadError {
    #[error("the body is not a JSON object")]
    NotJson,
    #[error("the JSON nests deeper than {MAX_JSON_DEPTH}")]
    TooDeep,
    #[error("the JSON has more than {MAX_JSON_VALUES} values")]
    TooManyValues,
    #[error("@graph, @included and @reverse are not accepted")]
    Reshaped,
    #[error("`{0}` is missing or unusable")]
    Missing(&'static str),
    #[error("`{0}` is on another server than its owner")]
    ForeignOrigin(&'static str),
}

/// Parses a document from outside, within our limits.
pub fn parse_document(bytes: &[u8]) -> Result<Value, ReadError> {
    count_values(bytes)?;
    parse_stored(bytes)
}

/// How many values JSON holds, found without building any. Fails past our limits.
pub fn count_values(json: &[u8]) -> Result<usize, ReadError> {
    let (mut values, mut depth, mut previous) = (1, 0_usize, 0);
    let mut bytes = json.iter().copied().filter(|byte| !byte.is_ascii_whitespace());
    while let Some(byte) = bytes.next() {
        let is_first_member = matches!(previous, b'[' | b'{') && !matches!(byte, b']' | b'}');
        values += usize::from(is_first_member || byte == b',');
        previous = byte;
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            b'"' => {
                while bytes.find(|byte| matches!(byte, b'"' | b'\\')) == Some(b'\\') {
                    bytes.next();
                }
            }
            _ => {}
        }
        if depth > MAX_JSON_DEPTH {
            return Err(ReadError::TooDeep);
        } else if values > MAX_JSON_VALUES {
            return Err(ReadError::TooManyValues);
        }
    }
    Ok(values)
}

/// Parses a document from our database. One that we made may be past the limits for others.
pub fn parse_stored(bytes: &[u8]) -> Result<Value, ReadError> {
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let parsed = serde_json::from_slice(bytes)
        .or_else(|error| serde_json::from_slice(&without_lone_surrogates(bytes).ok_or(error)?));
    let document: Value = parsed.map_err(|_| ReadError::NotJson)?;
    if !document.is_object() {
        return Err(ReadError::NotJson);
    } else if is_reshaped(&document) {
        return Err(ReadError::Reshaped);
    }
    Ok(document)
}

/// A JavaScript server that cuts a text in the middle of an emoji writes half of a surrogate pair,
/// which is valid JSON but no Rust string. Gives `None` when there is nothing to replace.
fn without_lone_surrogates(json: &[u8]) -> Option<Vec<u8>> {
    let unit_at = |at: usize| {
        let digits = json.get(at..at + 6)?.strip_prefix(b"\\u")?;
        u16::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()
    };
    let (mut mended, mut at) = (None, 0);
    while at < json.len() {
        at += match unit_at(at) {
            Some(0xd800..=0xdbff) if matches!(unit_at(at + 6), Some(0xdc00..=0xdfff)) => 12,
            Some(0xd800..=0xdfff) => {
                mended.get_or_insert_with(|| json.to_vec())[at..at + 6].copy_from_slice(b"\\ufffd");
                6
            }
            _ => 1 + usize::from(json[at] == b'\\'),
        };
    }
    mended
}

fn is_reshaped(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(is_reshaped),
        Value::Object(map) => map.iter().any(|(key, item)| {
            RESHAPING_KEYWORDS.contains(&key.as_str()) || (key != "@context" && is_reshaped(item))
        }),
        _ => false,
    }
}

/// `text` as a URL that we could link to or fetch.
pub fn web_url(text: &str) -> Option<Url> {
    // The URL parser drops tabs and line breaks, but ids are kept as written.
    let is_plain = text.len() <= MAX_URL_BYTES && !text.contains(char::is_control);
    let url = is_plain.then(|| Url::parse(text).ok())??;
    let has_login = !url.username().is_empty() || url.password().is_some();
    (matches!(url.scheme(), "http" | "https") && !has_login).then_some(url)
}

/// Whether two ids have the same scheme, host and port, once parsed.
pub fn same_origin(a: &str, b: &str) -> bool {
    web_url(a).zip(web_url(b)).is_some_and(|(a, b)| a.origin() == b.origin())
}

/// A place in a document. Every look-up succeeds; what is absent reads as null.
#[derive(Clone, Copy, Debug)]
pub struct Node<'a>(pub &'a Value);

impl<'a> Node<'a> {
    /// A property of this object, or of the first one when this is an array.
    pub fn get(self, key: &str) -> Self {
        Self(self.first().0.get(key).unwrap_or(&Value::Null))
    }

    /// The items of an array, or a single value as the only item.
    pub fn items(self) -> impl Iterator<Item = Node<'a>> {
        let items = self.0.as_array().map_or(std::slice::from_ref(self.0), Vec::as_slice);
        items.iter().filter(|item| !item.is_null()).map(Node)
    }

    pub fn first(self) -> Self {
        self.items().next().unwrap_or(Self(&Value::Null))
    }

    pub fn is_absent(self) -> bool {
        self.first().0.is_null()
    }

    /// Whether this is an object that says more than its id.
    pub fn is_embedded(self) -> bool {
        !self.get("type").is_absent()
    }

    /// A string that is not blank.
    pub fn text(self) -> Option<&'a str> {
        let text = self.first().0.as_str().or_else(|| self.get("@value").0.as_str());
        text.filter(|text| !text.trim().is_empty())
    }

    /// A property that may stand only in its language map, as `content` in `contentMap`.
    pub fn translated(self, key: &str) -> Option<&'a str> {
        self.get(key).text().or_else(|| {
            let map = self.get(&format!("{key}Map")).0.as_object()?;
            map.values().find_map(|text| Node(text).text())
        })
    }

    pub fn is_true(self) -> bool {
        self.first().0.as_bool() == Some(true) || self.text() == Some("true")
    }

    pub fn number(self) -> Option<u64> {
        self.first().0.as_u64().or_else(|| self.text()?.parse().ok())
    }

    /// A time without an offset is taken as UTC.
    pub fn time(self) -> Option<Timestamp> {
        let text = self.text()?;
        text.parse().or_else(|_| format!("{text}Z").parse()).ok()
    }

    /// What this refers to: the string itself, an object's id, or a link's target.
    pub fn id(self) -> Option<&'a str> {
        let id = self
            .text()
            .or_else(|| ["id", "@id", "href"].iter().find_map(|key| self.get(key).text()));
        id.filter(|id| id.len() <= MAX_URL_BYTES)
    }

    pub fn ids(self) -> impl Iterator<Item = &'a str> {
        self.items().filter_map(Self::id)
    }

    /// The first id that is an http(s) URL, exactly as written.
    pub fn web_id(self) -> Option<String> {
        self.ids().find(|id| web_url(id).is_some()).map(str::to_owned)
    }

    /// The address of an image or a file, which may be a string, a Link or an object with `url`.
    pub fn media_url(self) -> Option<String> {
        self.items().find_map(|item| item.get("url").web_id().or_else(|| item.web_id()))
    }

    /// The address of the page for people, among the links that PeerTube and Bridgy Fed list.
    pub fn page_url(self) -> Option<String> {
        let is_page = |link: &Node| link.get("mediaType").text().is_none_or(|t| t == "text/html");
        self.get("url").items().filter(is_page).find_map(Self::web_id)
    }

    /// The object's types, without the ActivityStreams prefix.
    pub fn types(self) -> impl Iterator<Item = &'a str> {
        let prefixes = ["as:", "https://www.w3.org/ns/activitystreams#"];
        let names = self.get("type").items().filter_map(Self::text);
        names.map(move |name| prefixes.iter().find_map(|p| name.strip_prefix(p)).unwrap_or(name))
    }

    pub fn is_a(self, name: &str) -> bool {
        self.types().any(|own| own == name)
    }

    /// The entries of a collection or of one of its pages.
    pub fn collection_items(self) -> impl Iterator<Item = Node<'a>> {
        self.get("orderedItems").items().chain(self.get("items").items())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_reference_reads_the_same_in_every_shape() {
        let id = "https://a.example/1";
        for shape in [json!(id), json!([null, id]), json!({"id": id}), json!([{"href": id}])] {
            assert_eq!(Node(&json!({"object": shape})).get("object").id(), Some(id));
        }
        for shape in [json!(null), json!([]), json!(7), json!({}), json!("")] {
            assert_eq!(Node(&json!({"object": shape})).get("object").id(), None);
        }
    }

    #[test]
    fn depth_is_bounded_exactly() {
        let nested =
            |depth: usize| format!("{{\"a\":{}{}}}", "[".repeat(depth - 1), "]".repeat(depth - 1));
        assert!(parse_document(nested(64).as_bytes()).is_ok());
        assert_eq!(parse_document(nested(65).as_bytes()), Err(ReadError::TooDeep));
        assert_eq!(parse_document(nested(100_000).as_bytes()), Err(ReadError::TooDeep));
    }

    #[test]
    fn values_are_bounded_exactly_and_text_is_not_counted() {
        let list = |values: usize| json!({"a": vec![0; values - 2]}).to_string();
        assert!(parse_document(list(MAX_JSON_VALUES).as_bytes()).is_ok());
        let long = list(MAX_JSON_VALUES + 1);
        assert_eq!(parse_document(long.as_bytes()), Err(ReadError::TooManyValues));
        assert!(parse_stored(long.as_bytes()).is_ok());
        assert_eq!(count_values(br#"{"a\\": "[,\",{", "b": [ ], "c": [[0], {}]}"#), Ok(7));
    }

    #[test]
    fn a_list_of_ids_may_fill_a_document() {
        let ids = vec!["https://mastodon.social/users/ann"; MAX_DOCUMENT_BYTES / 36];
        assert!(parse_document(json!({"orderedItems": ids}).to_string().as_bytes()).is_ok());
    }

    #[test]
    fn reshaping_keywords_are_refused_outside_the_context() {
        assert_eq!(parse_document(br#"{"object":{"@graph":[]}}"#), Err(ReadError::Reshaped));
        assert!(parse_document(br#"{"@context":{"a":{"@reverse":"b"}}}"#).is_ok());
    }

    #[test]
    fn half_an_emoji_becomes_a_replacement_character() {
        let document = parse_document(br#"{"a":"\ud83c\udf75 \\ud83c \udf75\ud83c"}"#).unwrap();
        assert_eq!(document["a"], "🍵 \\ud83c \u{fffd}\u{fffd}");
    }

    #[test]
    fn origins_compare_as_parsed() {
        assert!(same_origin("https://A.example:443/1", "https://a.example/2"));
        assert!(!same_origin("https://a.example@b.example/", "https://a.example/"));
        assert!(!same_origin("https://a.example.b.example/", "https://a.example/"));
        assert!(!same_origin("urn:x", "urn:x"));
    }
}
