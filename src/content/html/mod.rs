//! Reading and rewriting finished HTML, in one pass and without building a tree.

mod additions;
mod portable;
mod text;
mod tokens;

pub use additions::{attachment_html, file_link_html, link_mention};
pub use portable::{EmojiStyle, portable_html};
pub use text::{escape_html, leading_blocks, plain_text};
pub(super) use text::{push_attribute, push_escaped};
pub(super) use tokens::{Element, Token, tokens};
