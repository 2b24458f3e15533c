//! What a markdown file becomes.
//!
//! The serializable types here are stored as JSON: a field added later needs a default,
//! and none may be renamed.

use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::Digest;
use crate::config::{CommentPolicy, Federate};
use crate::vocab::{Handle, Visibility};

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// What front matter, the file's name and a leading heading say about a post.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Meta {
    /// The author's own name for the post, which holds it together through any rename.
    #[serde(skip_serializing_if = "is_default")]
    pub id: Option<String>,
    /// Plain text.
    #[serde(skip_serializing_if = "is_default")]
    pub title: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub date: Option<Timestamp>,
    /// The calendar day of `date` as it was written.
    #[serde(skip_serializing_if = "is_default")]
    pub day: Option<Date>,
    #[serde(skip_serializing_if = "is_default")]
    pub updated: Option<Timestamp>,
    /// Plain text.
    #[serde(skip_serializing_if = "is_default")]
    pub summary: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub tags: Vec<Tag>,
    /// Also among `tags`; kept apart for the `:categories` of a permalink.
    #[serde(skip_serializing_if = "is_default")]
    pub categories: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub slug: Option<String>,
    /// A site path that replaces the permalink.
    #[serde(skip_serializing_if = "is_default")]
    pub path: Option<String>,
    /// Site paths that redirect here.
    #[serde(skip_serializing_if = "is_default")]
    pub aliases: Vec<String>,
    /// What a `[[wikilink]]` may call the post, besides its file's name.
    #[serde(skip_serializing_if = "is_default")]
    pub other_names: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub draft: bool,
    /// It says `draft: false`, which outweighs a draft section or a draft original.
    #[serde(skip_serializing_if = "is_default")]
    pub denies_draft: bool,
    /// A page stands outside the timeline and is not federated.
    #[serde(skip_serializing_if = "is_default")]
    pub page: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub lang: Option<String>,
    /// The file, relative to the content folder, of the post that this one translates.
    #[serde(skip_serializing_if = "is_default")]
    pub translation_of: Option<String>,
    /// The cover image, as written.
    #[serde(skip_serializing_if = "is_default")]
    pub image: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub image_alt: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub toc: Option<bool>,
    #[serde(skip_serializing_if = "is_default")]
    pub math: Option<bool>,
    #[serde(skip_serializing_if = "is_default")]
    pub federate: Option<Federate>,
    #[serde(skip_serializing_if = "is_default")]
    pub visibility: Visibility,
    /// It says `visibility: public`, and is not public by default alone.
    #[serde(skip_serializing_if = "is_default")]
    pub states_public: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub content_warning: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub sensitive: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub pinned: bool,
    /// An absolute http(s) URL, as is `quote`.
    #[serde(skip_serializing_if = "is_default")]
    pub in_reply_to: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub quote: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub comments: Option<CommentPolicy>,
    #[serde(skip_serializing_if = "is_default")]
    pub poll: Option<Poll>,
    /// Set by a publish that gives the post a new id: the one that it started with.
    #[serde(skip_serializing_if = "is_default")]
    pub first_uid: Option<String>,
    /// Keys that Fedipost does not know, for templates.
    #[serde(skip_serializing_if = "is_default")]
    pub extra: serde_json::Map<String, serde_json::Value>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tag {
    /// As the author wrote it, without a leading `#`.
    pub name: String,
    /// One path segment, not percent-encoded. Names that differ only in case share it.
    pub slug: String,
}

impl Tag {
    /// The site path of the tag's page.
    pub fn path(&self) -> String {
        format!("/tags/{}/", self.slug)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Poll {
    /// At least two, all different.
    pub options: Vec<String>,
    pub multiple: bool,
    pub ends: Option<Timestamp>,
}

/// Digests of a post's source that no encoding, line end or way of writing front matter changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fingerprint {
    /// Everything that the author wrote.
    pub all: Digest,
    /// What followers see: not `id`, `slug`, `path`, `aliases`, `date`, `pinned`, `comments`, `toc` or unknown keys.
    pub news: Digest,
    /// The markdown below the front matter, to know a moved file by.
    pub body: Digest,
}

/// What rendering learned about a post, besides its HTML.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Details {
    /// Plain text that can stand for the post: `summary`, else the prose before `<!--more-->`,
    /// else its first sentences. At most [`MAX_EXCERPT_CHARS`].
    pub excerpt: String,
    pub words: usize,
    #[serde(skip_serializing_if = "is_default")]
    pub headings: Vec<Heading>,
    #[serde(skip_serializing_if = "is_default")]
    pub cover: Option<Attachment>,
    /// The images, audio and video of the body, in order and each once.
    #[serde(skip_serializing_if = "is_default")]
    pub attachments: Vec<Attachment>,
    /// `#hashtags` in the prose that front matter does not already list.
    #[serde(skip_serializing_if = "is_default")]
    pub hashtags: Vec<Tag>,
    /// Each is linked in the HTML to its [`Handle::guessed_profile`].
    #[serde(skip_serializing_if = "is_default")]
    pub mentions: Vec<Handle>,
    #[serde(skip_serializing_if = "is_default")]
    pub emoji: Vec<Emoji>,
}

/// Leaves room within Misskey's 512 characters for a summary.
pub const MAX_EXCERPT_CHARS: usize = 400;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Heading {
    pub level: u8,
    pub id: String,
    pub text: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Attachment {
    /// A link from the host's root for our own files, else an absolute URL. Percent-encoded.
    pub url: String,
    pub media_type: String,
    pub alt: String,
    pub width: Option<u32>,
    pub height: Option<u32>,
    pub blurhash: Option<String>,
    /// From -1 to 1, rightwards and upwards from the centre.
    pub focal_point: Option<[f32; 2]>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Emoji {
    /// Without its colons.
    pub name: String,
    /// A link from the host's root.
    pub url: String,
    pub media_type: String,
}

/// A blob that is served at a site path.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ServedFile {
    pub path: String,
    pub blob: Digest,
    pub size: u64,
    pub media_type: String,
}

/// The parts of the author's profile that come from markdown and files.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Profile {
    pub bio_html: String,
    pub avatar: Option<Attachment>,
    pub header: Option<Attachment>,
    /// The custom emoji of the name and the bio.
    pub emoji: Vec<Emoji>,
}
