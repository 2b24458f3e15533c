//! Jekyll: the whole folder is the site, with posts in `_posts` and pages anywhere else.

use std::collections::BTreeMap;

use super::folder::{Folder, TOOL_FOLDERS};
use super::proposal::{Proposal, text, texts};
use super::zola::has_math;
use crate::config::{ContentSettings, Generator, Problems, SETTINGS_FILE, SlugStyle};
use crate::content::files::{extension, is_markdown, matches_any};
use crate::content::front_matter::{Entry, Value};

const STYLES: [(&str, &str); 4] = [
    ("date", "/:categories/:year/:month/:day/:title:output_ext"),
    ("pretty", "/:categories/:year/:month/:day/:title/"),
    ("ordinal", "/:categories/:year/:y_day/:title:output_ext"),
    ("none", "/:categories/:title:output_ext"),
];

/// Jekyll copies every other file too, but a build script or a lock file is not meant for readers.
const SERVED_EXTENSIONS: [&str; 13] = [
    "png",
    "jpg",
    "jpeg",
    "gif",
    "webp",
    "svg",
    "ico",
    "pdf",
    "txt",
    "asc",
    "webmanifest",
    "html",
    "xml",
];

pub fn propose(folder: &mut Folder) -> Result<Option<Proposal>, Problems> {
    let name =
        ["_config.yml", "_config.yaml", "_config.toml"].into_iter().find(|name| folder.has(name));
    if name.is_none() && !folder.has_folder("_posts") {
        return Ok(None);
    }
    folder.config_name = name.unwrap_or("_config.yml").into();
    let config = folder.config(&folder.config_name)?;
    let mut proposal = Proposal::new(Generator::Jekyll, &config, folder);
    let host = text(config.get("url")).or_else(|| Some(folder.text("CNAME")?.trim().into()));
    let base = config.get("baseurl").text().unwrap_or_default().trim_matches('/');
    proposal.url = host.map(|host| format!("{}/{base}", host.trim_end_matches('/')));
    let content = &mut proposal.content;
    content.content_dir = config
        .get("source")
        .text()
        .map_or(".", |source| source.trim_start_matches("./").trim_end_matches('/'))
        .into();
    if content.content_dir.is_empty() {
        content.content_dir = ".".into();
    }
    (content.slug_style, content.smart_punctuation, content.math) =
        (SlugStyle::Jekyll, true, has_math(&config));
    set_permalinks(content, &config, folder);
    set_files(content, &config, folder);
    proposal.extra = used_values(&config, &content.content_dir, folder);
    Ok(Some(proposal))
}

fn set_permalinks(content: &mut ContentSettings, config: &Value, folder: &mut Folder) {
    let style = config.get("permalink").text().unwrap_or("date");
    let ending = match expand(style) {
        pattern if pattern.ends_with('/') => "/",
        pattern if pattern.ends_with(":output_ext") || pattern.ends_with(".html") => ".html",
        _ => "",
    };
    let mut translate =
        |written: &str| Proposal::checked(with_our_tokens(expand(written)), written, folder);
    let of_posts = default_permalink(config, "posts").or(config
        .get("collections")
        .get("posts")
        .get("permalink")
        .text());
    content.permalink =
        translate(of_posts.unwrap_or(style)).unwrap_or_else(|| with_our_tokens(STYLES[0].1));
    let of_pages = default_permalink(config, "pages").and_then(&mut translate);
    content.page_permalink = of_pages.unwrap_or(format!("/:folders/:filename{ending}"));
    for Entry { key, value, .. } in written_collections(config) {
        let written = default_permalink(config, key).or(value.get("permalink").text());
        let pattern = written
            .map_or(format!("/:collection/:path{ending}"), Into::into)
            .replace(":collection", key);
        content.permalinks.extend(translate(&pattern).map(|pattern| (format!("_{key}"), pattern)));
    }
}

/// The pattern that the name of a style stands for.
fn expand(written: &str) -> &str {
    STYLES.iter().find(|(name, _)| *name == written).map_or(written, |(_, pattern)| pattern)
}

/// The collections, besides posts, that get pages of their own.
fn written_collections(config: &Value) -> impl Iterator<Item = &Entry> {
    let collections = config.get("collections").entries().iter();
    collections
        .filter(|entry| entry.key != "posts" && entry.value.get("output").flag() == Some(true))
}

/// The permalink that `defaults` gives every document of a type.
fn default_permalink<'c>(config: &'c Value, kind: &str) -> Option<&'c str> {
    let applies = |rule: &&Value| {
        let scope = rule.get("scope");
        scope.get("type").text() == Some(kind)
            || scope.get("path").text().and_then(|path| path.strip_prefix('_')) == Some(kind)
    };
    config
        .get("defaults")
        .items()
        .iter()
        .filter(applies)
        .rev()
        .find_map(|rule| rule.get("values").get("permalink").text())
}

/// Jekyll's `:title` is the slug as written, and its `:slug` is that in lower case.
fn with_our_tokens(pattern: &str) -> String {
    let pairs = [
        (":slugified_categories", ":categories"),
        (":slug", ":slug_words"),
        (":title", ":slug"),
        (":name", ":slug_words"),
        (":basename", ":filename"),
        (":path", ":filename"),
        (":output_ext", ".html"),
    ];
    let pattern = pairs
        .iter()
        .fold(pattern.to_owned(), |pattern, (theirs, ours)| pattern.replace(theirs, ours));
    if pattern.starts_with('/') { pattern } else { format!("/{pattern}") }
}

fn set_files(content: &mut ContentSettings, config: &Value, folder: &mut Folder) {
    let root = content.content_dir.clone();
    let in_root = |name: &str| format!("{root}/{name}");
    let tidy = |path: String| path.trim_start_matches("./").trim_matches('/').to_owned();
    let mut exclude: Vec<String> = texts(config.get("exclude"))
        .into_iter()
        .map(tidy)
        .filter(|path| !path.is_empty())
        .collect();
    let included = texts(config.get("include"));
    let holds_posts = |name: &str| {
        let is_collection =
            written_collections(config).any(|entry| name.strip_prefix('_') == Some(&entry.key));
        matches!(name, "_posts" | "_drafts")
            || is_collection
            || included.iter().any(|path| path.trim_matches('/') == name)
    };
    let names = folder.names_in(&root);
    let is_not_content = |name: &&String| {
        name.starts_with('_') && !holds_posts(name) || TOOL_FOLDERS.contains(&name.as_str())
    };
    exclude.extend(names.iter().filter(is_not_content).cloned());
    // Markdown without front matter, such as a README, is not a page to Jekyll.
    let is_plain = |file: &&str| {
        !file.split('/').any(holds_posts)
            && !matches_any(&exclude, file)
            && folder.front_matter(&in_root(file)).is_none()
    };
    let plain: Vec<String> =
        folder.markdown_below(&root).filter(is_plain).map(Into::into).collect();
    exclude.extend(plain);
    exclude.sort();
    exclude.dedup();
    let is_served = |name: &&String| match folder.has_folder(&in_root(name)) {
        true => {
            !name.starts_with('_')
                && (*name == "assets"
                    || folder
                        .markdown_below(name)
                        .all(|file| matches_any(&exclude, &format!("{name}/{file}"))))
                && !matches!(name.as_str(), "bin" | "script" | "scripts" | "tools" | "test")
        }
        false => {
            SERVED_EXTENSIONS.contains(&extension(name))
                && folder.front_matter(&in_root(name)).is_none()
        }
    };
    let is_wanted = |name: &&String| {
        !is_markdown(name)
            && *name != SETTINGS_FILE
            && !matches_any(&exclude, name)
            && *name != "index.html"
    };
    // Below another `source` these would be served under that folder's name; there, posts serve what they refer to.
    if root == "." {
        content.static_paths = names.iter().filter(is_wanted).filter(is_served).cloned().collect();
    }
    content.static_dirs = Vec::new();
    content.exclude = exclude;
    let in_html = folder
        .names_in(&in_root("_posts"))
        .iter()
        .filter(|name| matches!(extension(name), "html" | "textile"))
        .count();
    if in_html > 0 {
        folder.warn(format!("{in_html} files in _posts are not markdown and are left out; HTML ones only need renaming to .md"));
    }
}

/// The settings that posts use as `{{ site.name }}`, and no others: a configuration can hold secrets.
fn used_values(config: &Value, root: &str, folder: &Folder) -> Vec<(String, String)> {
    let mut used = BTreeMap::new();
    for post in
        folder.markdown_below(root).filter_map(|file| folder.text(&format!("{root}/{file}")))
    {
        for rest in post.split("site.").skip(1) {
            let name = rest
                .split(|c: char| !c.is_alphanumeric() && !"_-".contains(c))
                .next()
                .unwrap_or_default();
            let is_built_in = matches!(name, "url" | "baseurl" | "title" | "description");
            let is_output = rest[name.len()..].trim_start().starts_with(['}', '|']);
            used.extend(
                text(config.get(name))
                    .filter(|_| is_output && !is_built_in)
                    .map(|value| (name.to_owned(), value)),
            );
        }
    }
    used.into_iter().collect()
}
