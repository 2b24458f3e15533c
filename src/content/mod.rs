//! Files to posts: decoding, front matter, dates, markdown and media. No database and no network.

mod api;
mod blobs;
mod digest;
mod model;

pub use api::*;
pub use blobs::Blobs;
pub use digest::Digest;
pub use model::{
    Attachment, Details, Emoji, Fingerprint, Heading, Meta, Poll, Profile, ServedFile, Tag,
};
