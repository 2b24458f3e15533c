//! Which files a site has, and what their names say.

mod name;
mod pattern;
mod scan;
mod tree;

pub use name::display_name;
pub(super) use name::{PostName, extension, file_name, folder_of, is_markdown, join, to_nfc};
pub(super) use pattern::matches_any;
pub use tree::{BUILD_MARKER, EXPORT_MARKER, SourceFile, Tree};
pub(super) use tree::{CONTENT, EMOJI, OUTPUT_MARKERS, STATIC, is_ignored};
