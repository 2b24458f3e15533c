//! The file that `new` starts a post in.

use std::fs;
use std::path::Path;

use jiff::Timestamp;

use super::files::is_ignored;
use super::slugify;
use crate::config::{Generator, Settings};

/// Where blogs keep their posts, most telling first.
const POST_FOLDERS: [&str; 5] = ["posts", "post", "blog", "articles", "writing"];

/// The name (relative to the content folder) and the text of a new post, placed and written as this kind of site expects.
pub fn new_post(
    title: &str,
    now: Timestamp,
    draft: bool,
    site: &Path,
    settings: &Settings,
) -> (String, String) {
    let content = &settings.content;
    let now = now.to_zoned_datetime(content.time_zone());
    let title = title.split_whitespace().collect::<Vec<_>>().join(" ");
    let slug = Some(slugify(&title))
        .filter(|slug| !slug.is_empty())
        .unwrap_or_else(|| now.strftime("%H%M%S").to_string());
    let is_there = |name: &&str| {
        fs::metadata(site.join(&content.content_dir).join(name)).is_ok_and(|found| found.is_dir())
    };
    let folder =
        POST_FOLDERS.into_iter().find(is_there).map_or(String::new(), |name| format!("{name}/"));
    let name = match content.generator {
        Some(Generator::Jekyll) => format!("_posts/{}-{slug}.md", now.date()),
        Some(Generator::Obsidian) => {
            let name = title
                .replace(['/', '\\', ':', '*', '?', '"', '<', '>', '|', '#', '^', '[', ']'], "");
            let is_usable = name.len() <= slug.len() * 2
                && !slugify(&name).is_empty()
                && !is_ignored(&name)
                && name.len() < 250;
            format!("{folder}{}.md", if is_usable { name.trim() } else { &slug })
        }
        // These names mean a folder's own page.
        _ if slug == "index" => format!("{folder}{}-{slug}.md", now.date()),
        _ => format!("{folder}{slug}.md"),
    };
    // A JSON string is also a string of YAML and of TOML.
    let (title, date) = (serde_json::Value::from(title), now.strftime("%Y-%m-%dT%H:%M:%S%:z"));
    let (fence, mark) =
        if content.generator == Some(Generator::Zola) { ("+++", " =") } else { ("---", ":") };
    let held_back = match content.generator {
        _ if !draft => String::new(),
        Some(Generator::Jekyll) => "published: false\n".into(),
        _ => format!("draft{mark} true\n"),
    };
    (name, format!("{fence}\ntitle{mark} {title}\ndate{mark} {date}\n{held_back}{fence}\n\n"))
}
