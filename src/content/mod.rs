//! Files to posts: decoding, front matter, dates, markdown and media. No database and no network.
//!
//! A publish scans a [`Tree`], reads each changed file into a [`Source`], gives it a [`permalink`],
//! and has a [`Renderer`] turn it into HTML and the files to serve with it.

mod adopt;
mod blobs;
mod catalog;
mod date;
mod decode;
mod digest;
mod files;
mod front_matter;
mod highlight;
mod html;
mod markdown;
mod media;
mod model;
mod new_post;
mod permalink;
mod render;
mod section;
mod shortcode;
mod slug;
mod source;
mod tag;
#[cfg(test)]
mod tests;

pub use adopt::adopt;
pub use blobs::Blobs;
pub use catalog::{Dependencies, LinkTarget};
pub use decode::decode;
pub use digest::Digest;
pub use files::{BUILD_MARKER, EXPORT_MARKER, SourceFile, Tree, display_name};
pub use highlight::grammar_notices;
pub use html::{
    EmojiStyle, attachment_html, escape_html, file_link_html, leading_blocks, link_mention,
    plain_text, portable_html,
};
pub use markdown::render_text;
pub use media::{MEDIA_FOLDER, MediaMode, store_upload};
pub use model::{
    Attachment, Details, Emoji, Fingerprint, Heading, Meta, Poll, Profile, ServedFile, Tag,
};
pub use new_post::new_post;
pub use permalink::permalink;
pub use render::{RENDERER_VERSION, Renderer};
pub use section::DraftSections;
pub use slug::slugify;
pub use source::Source;
