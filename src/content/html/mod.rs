//! Reading and rewriting finished HTML, in one pass and without building a tree.

mod portable;
mod text;
mod tokens;

pub use portable::{EmojiStyle, portable_html};
pub use text::{escape_html, leading_blocks, plain_text};
pub(super) use text::{push_attribute, push_escaped};
pub(super) use tokens::{Element, Token, tokens};
