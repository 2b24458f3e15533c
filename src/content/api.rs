//! TEMPORARY: the signatures that the rest of the crate is written against.
#![allow(unused)]

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::*;
use crate::config::{Problem, Problems, Settings, SiteUrl, Username};

/// Bump when the same source renders differently; stored posts are then rendered again, and nothing is sent.
pub const RENDERER_VERSION: u32 = 1;

/// The text of any file of the author's (settings, template, markdown), with LF line ends.
/// `file` is the name used in problems. A guessed code page adds a warning.
pub fn decode(file: &str, bytes: &[u8], warnings: &mut Vec<Problem>) -> Result<String, Problem> {
    todo!()
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceFile {
    pub digest: Digest,
    pub size: u64,
    /// Mixes size, mtime, ctime and inode. While it stays the same the file is not hashed again.
    /// 0 (never trusted) for a file changed too recently to trust its times, and for an upload.
    pub stamp: i64,
    /// Where the bytes are: in the site folder, or a blob after a remote upload (so never trust its name).
    pub location: PathBuf,
}

/// Every file of a site that a publish may use, by a name that does not depend on the folder settings:
/// `content/…`, `static/…`, `templates/…` or `emoji/…`, with `/` and in NFC. No dotfiles (but `static/.well-known`), litter or excluded files.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    pub files: BTreeMap<String, SourceFile>,
}

impl Tree {
    /// Walks the site and hashes, in parallel, what `known` (name to stamp and digest) does not vouch for.
    /// A missing content folder is an error. `skip` is the data folder, which may lie anywhere.
    pub fn scan(
        site: &Path,
        settings: &Settings,
        skip: &Path,
        known: &HashMap<String, (i64, Digest)>,
        warnings: &mut Vec<Problem>,
    ) -> Result<Self, Problems> {
        todo!()
    }

    /// Whether `scan` could have produced this name. Uploads with any other name are refused.
    pub fn is_valid_name(name: &str) -> bool {
        todo!()
    }

    /// The markdown files that are posts, pages or drafts (not section files), by name relative to the content folder.
    pub fn posts(&self, settings: &Settings) -> Vec<(&str, &SourceFile)> {
        todo!()
    }

    /// The author's templates, by name relative to the templates folder.
    pub fn templates(&self) -> Vec<(&str, &SourceFile)> {
        todo!()
    }
}

/// The name of a content file as the author sees it from the site folder, for [`Problem::file`].
pub fn display_name(settings: &Settings, file: &str) -> String {
    todo!()
}

/// A markdown file with its front matter read.
#[derive(Clone, Debug)]
pub struct Source {
    /// Relative to the content folder.
    pub file: String,
    /// The whole decoded file.
    pub text: String,
    pub meta: Meta,
    pub fingerprint: Fingerprint,
    pub warnings: Vec<Problem>,
}

impl Source {
    pub fn read(file: &str, source: &SourceFile, settings: &Settings) -> Result<Self, Problems> {
        todo!()
    }

    /// As `read`, from bytes.
    pub fn parse(file: &str, bytes: &[u8], settings: &Settings) -> Result<Self, Problems> {
        todo!()
    }

    /// The line of the first of these front matter keys that is there, else 1.
    pub fn line_of(&self, keys: &[&str]) -> usize {
        todo!()
    }
}

/// The site path of a post or page. `day` stands in when `meta.day` is not set.
pub fn permalink(file: &str, meta: &Meta, day: Date, settings: &Settings) -> String {
    todo!()
}

/// A post that other posts can link to. Drafts are not among them.
#[derive(Clone, Copy, Debug)]
pub struct LinkTarget<'a> {
    pub file: &'a str,
    pub path: &'a str,
    pub meta: &'a Meta,
}

/// Where media work goes.
#[derive(Clone, Copy, Debug)]
pub enum MediaMode<'a> {
    /// Write served files to `blobs`, and remember image work by content under `cache`.
    /// `secret` makes the paths of a private post's files unguessable.
    Store { blobs: &'a Blobs, cache: &'a Path, secret: &'a [u8] },
    /// Find the same problems but write nothing, for `check` and `--dry-run`.
    Inspect,
}

/// What a post's HTML took from other files. Opaque to the caller, which stores it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Dependencies(Vec<String>);

#[derive(Clone, Debug, Default)]
pub struct Rendered {
    /// Links to our own pages and files start at the host's root, so they work on any page.
    pub html: String,
    pub details: Details,
    /// Served for as long as this post is: what it refers to, its bundle's files, image variants.
    pub files: Vec<ServedFile>,
    pub dependencies: Dependencies,
    /// Over the source bytes of the media and notes that the post shows: replacing one is an edit.
    pub embedded: Digest,
    pub warnings: Vec<Problem>,
}

/// What belongs to the site and to no post.
#[derive(Clone, Debug, Default)]
pub struct SiteFiles {
    pub profile: Profile,
    /// The static folders and the profile's images.
    pub files: Vec<ServedFile>,
    pub warnings: Vec<Problem>,
}

/// Renders the posts of one publish. Shared between rayon threads, and cheap to make for 100,000 posts.
pub struct Renderer<'a>(&'a Tree);

impl<'a> Renderer<'a> {
    pub fn new(
        tree: &'a Tree,
        settings: &'a Settings,
        posts: Vec<LinkTarget<'a>>,
        media: MediaMode<'a>,
    ) -> Self {
        todo!()
    }

    /// `path` is the post's own site path.
    pub fn render(&self, source: &Source, path: &str) -> Result<Rendered, Problems> {
        todo!()
    }

    /// Whether rendering the unchanged `file` again would give what it gave before.
    pub fn is_current(&self, file: &str, dependencies: &Dependencies) -> bool {
        todo!()
    }

    pub fn site_files(&self) -> Result<SiteFiles, Problems> {
        todo!()
    }
}

/// Markdown that belongs to no file, such as a reply: mentions and hashtags are found, raw HTML is
/// escaped, bare URLs become links, and there are no files, anchors or highlighting.
pub fn render_text(markdown: &str, url: &SiteUrl) -> (String, Details) {
    todo!()
}

/// Checks by content that an uploaded file is an image, audio or video, and stores it like a post's own media.
pub fn store_upload(
    file: &Path,
    url: &SiteUrl,
    media: MediaMode,
) -> Result<(Attachment, Vec<ServedFile>), String> {
    todo!()
}

/// Post HTML for use away from the site, in ActivityStreams and feeds: links absolute (against `page_url`),
/// no heading anchors, highlighting spans, `srcset`, scripts or styles; math as its TeX source.
/// With [`EmojiStyle::Shortcode`], custom emoji are `:name:` again.
pub fn portable_html(html: &str, page_url: &str, emoji: EmojiStyle) -> String {
    todo!()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EmojiStyle {
    Image,
    Shortcode,
}

/// The longest start of `html` that has whole top-level blocks only and at most `max_bytes`. May be empty.
pub fn leading_blocks(html: &str, max_bytes: usize) -> &str {
    todo!()
}

/// The text of any HTML, entities decoded, with a line break between blocks. Linear in its input.
pub fn plain_text(html: &str) -> String {
    todo!()
}

/// Escapes `& < > "` for HTML text or a quoted attribute.
pub fn escape_html(text: &str) -> String {
    todo!()
}

/// A file name or path segment for a title, in any script.
pub fn slugify(text: &str) -> String {
    todo!()
}

impl Tag {
    /// `None` when nothing is left of the name.
    pub fn new(name: &str) -> Option<Self> {
        todo!()
    }

    /// The name as Mastodon can keep it, without the `#`: `open source` gives `OpenSource`, `C#` gives `CSharp`.
    /// `None` for digits alone or emoji.
    pub fn hashtag(&self) -> Option<String> {
        todo!()
    }
}

/// What `init` found in a folder.
#[derive(Clone, Debug)]
pub struct Adoption {
    /// "Hugo", "Jekyll", "Zola", "Obsidian"; `None` for a bare or empty folder.
    pub generator: Option<&'static str>,
    /// The text of a commented `fedipost.toml`.
    pub settings: String,
    /// False for a folder with no markdown yet, which `init` gives a content folder and a first post.
    pub has_content: bool,
    pub warnings: Vec<Problem>,
}

/// Reads a folder and writes nothing. Without `url` it takes the generator's, else `http://localhost:8080`.
pub fn adopt(
    site: &Path,
    url: Option<&SiteUrl>,
    username: Option<&Username>,
) -> Result<Adoption, Problems> {
    todo!()
}

/// The name (relative to the content folder) and the text of a new post, placed and written as this kind of site expects.
pub fn new_post(
    title: &str,
    now: jiff::Timestamp,
    draft: bool,
    site: &Path,
    settings: &Settings,
) -> (String, String) {
    todo!()
}
