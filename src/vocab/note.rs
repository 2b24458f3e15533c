//! Someone else's post, reply or message, cleaned and bounded.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::sanitize::{escaped_paragraphs, markdown_to_html, strip_tags};
use super::{As2Type, Audience, Node, ReadError, same_origin, sanitize_html, single_line};

const MAX_ATTACHMENTS: usize = 16;
const MAX_EMOJI: usize = 64;
const MAX_MENTIONS: usize = 100;
const MAX_POLL_OPTIONS: usize = 500;
const MAX_LABEL_CHARS: usize = 500;
const MAX_ALT_CHARS: usize = 1500;
const MAX_EMOJI_NAME_CHARS: usize = 64;

const POST_TYPES: [&str; 10] = [
    "Note",
    "Article",
    "Page",
    "Question",
    "Video",
    "Audio",
    "Image",
    "Event",
    "Document",
    "ChatMessage",
];
/// FEP-044f's term, then those of Misskey, Akkoma and Fedibird.
const QUOTE_KEYS: [&str; 4] = ["quote", "quoteUrl", "quoteUri", "_misskey_quote"];

/// Stored as JSON: a field added later needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RemoteNote {
    pub id: String,
    pub author: String,
    pub url: Option<String>,
    pub in_reply_to: Option<String>,
    /// Plain text, as is `content_warning`. A poll vote has a name and no content.
    pub name: Option<String>,
    pub content_warning: Option<String>,
    /// Sanitized.
    pub html: String,
    pub language: Option<String>,
    pub sensitive: bool,
    pub published: Option<Timestamp>,
    pub updated: Option<Timestamp>,
    pub audience: Audience,
    pub mentions: Vec<String>,
    pub attachments: Vec<RemoteAttachment>,
    pub emoji: Vec<RemoteEmoji>,
    pub quote: Option<String>,
    pub poll: Option<RemotePoll>,
    /// The collection of its replies.
    pub replies: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RemoteAttachment {
    pub url: String,
    pub is_image: bool,
    pub alt: String,
    pub width: Option<u64>,
    pub height: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RemoteEmoji {
    /// Without its colons.
    pub name: String,
    pub url: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RemotePoll {
    /// Each option with its votes.
    pub options: Vec<(String, u64)>,
    pub multiple: bool,
    pub ends: Option<Timestamp>,
}

impl RemoteNote {
    /// Whether `node` can be shown as a post: by its type, or by having an author and content.
    pub fn is_one(node: Node) -> bool {
        node.types().any(|name| POST_TYPES.contains(&name))
            || (!node.get("attributedTo").is_absent() && node.translated("content").is_some())
    }

    /// `sender` is taken as the author when the note names none, or names it among several.
    pub fn read(node: Node, sender: Option<&str>) -> Result<Self, ReadError> {
        let id = node.web_id().ok_or(ReadError::Missing("id"))?;
        let author = read_author(node, sender).ok_or(ReadError::Missing("attributedTo"))?;
        if !same_origin(&id, &author) {
            return Err(ReadError::ForeignOrigin("id"));
        }
        let label = |text: &str| single_line(text, MAX_LABEL_CHARS);
        // On an Article `summary` is an abstract, unless it is marked as sensitive.
        let sensitive = node.get("sensitive").is_true();
        let warning = node.translated("summary").filter(|_| sensitive || !node.is_a("Article"));
        let mentions = node.get("tag").items().filter(|tag| tag.is_a("Mention"));
        Ok(Self {
            url: node.page_url(),
            in_reply_to: node.get("inReplyTo").web_id(),
            name: node.translated("name").map(label),
            content_warning: warning.map(|html| label(&strip_tags(html))).filter(|w| !w.is_empty()),
            html: read_content(node),
            language: read_language(node),
            sensitive,
            published: node.get("published").time(),
            updated: node.get("updated").time(),
            audience: Audience::read(node),
            mentions: mentions
                .filter_map(|tag| tag.get("href").web_id())
                .take(MAX_MENTIONS)
                .collect(),
            attachments: node
                .get("attachment")
                .items()
                .filter_map(read_attachment)
                .take(MAX_ATTACHMENTS)
                .collect(),
            emoji: read_emoji(node),
            quote: read_quote(node),
            poll: read_poll(node),
            replies: read_replies(node),
            id,
            author,
        })
    }

    /// When this version was written.
    pub fn version(&self) -> Option<Timestamp> {
        self.updated.or(self.published)
    }

    /// The page for people.
    pub fn link(&self) -> &str {
        self.url.as_deref().unwrap_or(&self.id)
    }
}

fn read_author(node: Node, sender: Option<&str>) -> Option<String> {
    let authors = node.get("attributedTo");
    let names_sender =
        |sender: &&str| authors.web_id().is_none() || authors.ids().any(|id| id == *sender);
    // PeerTube lists a Person and the channel's Group.
    let person = || authors.items().filter(|author| !author.is_a("Group")).find_map(Node::web_id);
    sender.filter(names_sender).map(Into::into).or_else(person).or_else(|| authors.web_id())
}

fn read_content(node: Node) -> String {
    let content = node.translated("content").unwrap_or_default();
    match node.get("mediaType").text() {
        // PeerTube
        Some("text/markdown") => sanitize_html(&markdown_to_html(content)),
        Some("text/plain") => escaped_paragraphs(content),
        _ => sanitize_html(content),
    }
}

fn read_language(node: Node) -> Option<String> {
    let tag = node.get("contentMap").0.as_object()?.keys().next()?;
    let is_tag = tag.len() <= 35 && tag.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    (is_tag && tag != "und").then(|| tag.clone())
}

fn read_attachment(node: Node) -> Option<RemoteAttachment> {
    let media_type =
        node.get("mediaType").text().or_else(|| node.get("url").get("mediaType").text());
    let alt = node.get("summary").text().or_else(|| node.get("name").text());
    Some(RemoteAttachment {
        url: node.media_url()?,
        is_image: media_type.map_or(node.is_a("Image"), |name| name.starts_with("image/")),
        alt: single_line(alt.unwrap_or_default(), MAX_ALT_CHARS),
        width: node.get("width").number(),
        height: node.get("height").number(),
    })
}

/// The custom emoji that an object's `tag` defines.
pub(super) fn read_emoji(node: Node) -> Vec<RemoteEmoji> {
    let emoji = |tag: Node| {
        let name = tag.get("name").text()?.trim_matches(':');
        let is_name = (1..=MAX_EMOJI_NAME_CHARS).contains(&name.chars().count())
            && name.chars().all(|c| c.is_alphanumeric() || "_-+@.".contains(c));
        Some(RemoteEmoji {
            name: is_name.then(|| name.to_owned())?,
            url: tag.get("icon").media_url()?,
        })
    };
    let tags = node.get("tag").items().filter(|tag| tag.is_a("Emoji"));
    tags.filter_map(emoji).take(MAX_EMOJI).collect()
}

impl RemoteEmoji {
    /// The emoji that `node` defines for `shortcode`, which is written between colons.
    pub fn find(node: Node, shortcode: &str) -> Option<Self> {
        read_emoji(node).into_iter().find(|emoji| emoji.name == shortcode.trim_matches(':'))
    }
}

fn read_quote(node: Node) -> Option<String> {
    QUOTE_KEYS.iter().find_map(|key| node.get(key).web_id()).or_else(|| {
        // FEP-e232: a Link to an ActivityStreams object.
        let links_object = |tag: &Node| {
            tag.is_a("Link") && tag.get("mediaType").text().and_then(As2Type::of_content).is_some()
        };
        node.get("tag").items().filter(links_object).find_map(|tag| tag.get("href").web_id())
    })
}

fn read_poll(node: Node) -> Option<RemotePoll> {
    let multiple = node.get("oneOf").is_absent();
    let option = |option: Node| {
        let votes = option.get("replies").get("totalItems").number().unwrap_or(0);
        Some((single_line(option.get("name").text()?, MAX_LABEL_CHARS), votes))
    };
    let listed = node.get(if multiple { "anyOf" } else { "oneOf" }).items();
    let options: Vec<_> = listed.filter_map(option).take(MAX_POLL_OPTIONS).collect();
    let ends = node.get("closed").time().or_else(|| node.get("endTime").time());
    (!options.is_empty()).then_some(RemotePoll { options, multiple, ends })
}

fn read_replies(node: Node) -> Option<String> {
    let replies = node.get("replies");
    replies.web_id().or_else(|| replies.get("first").web_id())
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    const ANN: &str = "https://a.example/ann";

    fn note() -> Value {
        json!({"id": "https://a.example/1", "type": "Note", "attributedTo": ANN, "content": "<p>Hi</p>"})
    }

    #[test]
    fn one_odd_field_never_loses_the_note() {
        let keys = [
            "url",
            "inReplyTo",
            "name",
            "summary",
            "contentMap",
            "sensitive",
            "published",
            "updated",
            "to",
            "cc",
            "tag",
            "attachment",
            "quote",
            "oneOf",
            "replies",
            "mediaType",
            "source",
        ];
        let shapes =
            [json!(null), json!(""), json!("x"), json!(-1.5), json!({}), json!([[], {"type": 3}])];
        for (key, shape) in keys.iter().flat_map(|key| shapes.iter().map(move |shape| (key, shape)))
        {
            let mut odd = note();
            odd[key] = shape.clone();
            assert_eq!(RemoteNote::read(Node(&odd), None).unwrap().html, "<p>Hi</p>", "{odd}");
        }
    }

    #[test]
    fn a_note_lives_on_its_authors_server() {
        let mut forged = note();
        forged["attributedTo"] = json!("https://b.example/bob");
        assert_eq!(RemoteNote::read(Node(&forged), Some(ANN)), Err(ReadError::ForeignOrigin("id")));
    }

    #[test]
    fn every_way_of_quoting_is_read() {
        let quoted = "https://blog.example/ap/posts/1";
        let link =
            json!([{"type": "Link", "mediaType": "application/activity+json", "href": quoted}]);
        for (key, value) in
            QUOTE_KEYS.map(|key| (key, json!(quoted))).into_iter().chain([("tag", link)])
        {
            let mut quoting = note();
            quoting[key] = value;
            assert_eq!(
                RemoteNote::read(Node(&quoting), None).unwrap().quote.as_deref(),
                Some(quoted)
            );
        }
    }
}
