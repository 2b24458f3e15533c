//! Which files a site has, and what their names say.

mod name;
mod pattern;
mod scan;
mod tree;

pub use name::display_name;
pub(super) use name::{PostName, extension, file_name, folder_of, is_markdown, join, to_nfc};
pub(super) use pattern::matches_any;
pub(super) use tree::{CONTENT, EMOJI, STATIC, is_ignored};
pub use tree::{SourceFile, Tree};
