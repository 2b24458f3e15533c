//! Zola: URLs follow the folders, and a file's date is not part of its slug.

use super::folder::Folder;
use super::plain::undated_pages;
use super::proposal::{Proposal, text, texts};
use crate::config::{Generator, Problems, SlugStyle};
use crate::content::front_matter::Value;

const PERMALINK: &str = "/:folders/:slug/";

pub fn propose(folder: &mut Folder) -> Result<Option<Proposal>, Problems> {
    let name = if folder.has("zola.toml") { "zola.toml" } else { "config.toml" };
    let config = folder.config(name)?;
    // Hugo's file has the same name, and spells this key `baseURL`.
    if !config.entries().iter().any(|entry| entry.key == "base_url") {
        return Ok(None);
    }
    folder.config_name = name.into();
    let mut proposal = Proposal::new(Generator::Zola, &config, folder);
    proposal.url = text(config.get("base_url"));
    let (slugify, markdown) = (config.get("slugify"), config.get("markdown"));
    let content = &mut proposal.content;
    (content.permalink, content.page_permalink) = (PERMALINK.into(), PERMALINK.into());
    content.slug_style = match slugify.get("paths").text() {
        Some("safe" | "off") => SlugStyle::Verbatim,
        _ => SlugStyle::Ascii,
    };
    content.date_in_slug = slugify.get("paths_keep_dates").flag() == Some(true);
    content.smart_punctuation = markdown.get("smart_punctuation").flag() == Some(true);
    content.math = has_math(config.get("extra"));
    content.languages =
        config.get("languages").entries().iter().map(|entry| entry.key.clone()).collect();
    // Zola's `*` also crosses folders.
    let anywhere = |pattern: String| {
        if pattern.starts_with('*') {
            format!("**/{}", pattern.trim_start_matches("*/"))
        } else {
            pattern
        }
    };
    content.exclude = texts(config.get("ignored_content")).into_iter().map(anywhere).collect();
    let theme = config.get("theme").text().map(|theme| format!("themes/{theme}/static"));
    content.static_dirs.splice(..0, theme.filter(|theme| folder.has(theme)));
    content.pages = undated_pages(folder, content);
    Ok(Some(proposal))
}

/// Themes have a switch of their own for this, under one of a few names.
pub fn has_math(theme_settings: &Value) -> bool {
    ["math", "katex", "mathjax", "katex_enable"]
        .iter()
        .any(|key| theme_settings.get(key).flag() == Some(true))
}
