//! ActivityStreams types: read leniently, written in one shape.

mod activity;
mod actor;
mod audience;
mod context;
mod document;
#[cfg(test)]
mod fuzz;
mod handle;
mod media_type;
mod node;
mod note;
mod sanitize;

pub use activity::{Activity, ActivityKind};
pub use actor::{KeyMaterial, PublicKey, RemoteActor};
pub use audience::{Audience, PUBLIC, Visibility};
pub use context::with_context;
pub use document::{Document, time};
pub use handle::Handle;
pub use media_type::{As2Type, split_outside_quotes};
pub use node::{
    MAX_DOCUMENT_BYTES, Node, ReadError, count_values, parse_document, parse_stored, same_origin,
    web_url,
};
pub use note::{RemoteAttachment, RemoteEmoji, RemoteNote, RemotePoll};
pub use sanitize::{sanitize_html, single_line};
