//! Folders that no generator's configuration describes, and what any folder's files tell.

use std::collections::BTreeMap;

use super::folder::{Folder, TOOL_FOLDERS};
use super::proposal::{Proposal, text};
use crate::config::{ContentSettings, Generator};
use crate::content::date::day_in_path;
use crate::content::files::{file_name, is_markdown};
use crate::content::front_matter::Value;

/// What a repository says about itself.
const PROJECT_FILES: [&str; 6] =
    ["readme", "license", "licence", "contributing", "changelog", "code_of_conduct"];

/// An Obsidian vault, a folder of markdown, or an empty one.
pub fn propose(folder: &Folder) -> Proposal {
    let mut proposal = Proposal::default();
    let content = &mut proposal.content;
    let is_about_project = |file: &str| {
        is_markdown(file)
            && file
                .rsplit_once('.')
                .is_some_and(|(stem, _)| PROJECT_FILES.contains(&&*stem.to_lowercase()))
    };
    let is_vault = folder.is_in_vault();
    let has_loose_posts = folder.markdown_below(".").any(|file| !is_about_project(file));
    if folder.has_folder(".obsidian") || has_loose_posts && !folder.has_folder("content") {
        content.content_dir = ".".into();
        let is_not_a_post =
            |name: &String| is_about_project(name) || TOOL_FOLDERS.contains(&name.as_str());
        content.exclude = folder.names_in(".").into_iter().filter(is_not_a_post).collect();
    }
    if is_vault || folder.has_folder("content/.obsidian") {
        (content.generator, content.math) = (Some(Generator::Obsidian), true);
        content.exclude.extend(template_folders(folder, &content.content_dir));
        content.exclude.push("**/*.excalidraw.md".into());
    }
    // Two notes of one name in different folders would otherwise ask for one URL.
    let mut names: Vec<String> = folder
        .markdown_below(&content.content_dir)
        .map(|file| file_name(file.trim_end_matches("/index.md")).to_lowercase())
        .collect();
    names.sort();
    if names.windows(2).any(|pair| pair[0] == pair[1]) {
        content.permalink = "/:folders/:slug/".into();
    }
    proposal
}

/// Where a vault keeps the patterns for new notes.
fn template_folders(folder: &Folder, vault: &str) -> Vec<String> {
    let settings = [
        ("templates.json", "folder"),
        ("plugins/templater-obsidian/data.json", "templates_folder"),
    ];
    let named = settings.iter().filter_map(|(file, key)| {
        text(folder.config(&format!("{vault}/.obsidian/{file}")).ok()?.get(key))
    });
    let usual = folder
        .names_in(vault)
        .into_iter()
        .filter(|name| name.trim_start_matches('_').eq_ignore_ascii_case("templates"));
    let mut folders: Vec<String> = named
        .map(|name| name.trim_matches('/').to_owned())
        .chain(usual)
        .filter(|name| !name.is_empty())
        .collect();
    folders.dedup();
    folders
}

/// Patterns for the files of a Hugo or Zola site that are pages: those without a date and, where the
/// posts have a folder of their own, those at the top. A folder with nothing else is named whole.
pub fn undated_pages(folder: &Folder, content: &ContentSettings) -> Vec<String> {
    let files = folder
        .markdown_below(&content.content_dir)
        .filter(|file| !file_name(file).starts_with("_index.") && *file != "index.md");
    let mut by_section = BTreeMap::<&str, Vec<(&str, bool)>>::new();
    for file in files {
        let own = file.rsplit_once("/index.").map_or(file, |(bundle, _)| bundle);
        let front_matter =
            folder.front_matter(&format!("{}/{file}", content.content_dir)).unwrap_or_default();
        by_section
            .entry(own.split_once('/').map_or("", |(section, _)| section))
            .or_default()
            .push((file, is_post(file, &front_matter)));
    }
    let posts_in = |files: &[(&str, bool)]| files.iter().filter(|(_, is_post)| *is_post).count();
    let most_posts = by_section.values().map(|files| posts_in(files)).max().unwrap_or(0);
    let mut pages = Vec::new();
    for (section, files) in &by_section {
        let is_blog = matches!(*section, "post" | "posts" | "blog" | "articles" | "notes");
        let is_aside = by_section.len() > 1 && posts_in(files) * 2 <= most_posts;
        match *section {
            _ if is_blog || most_posts == 0 && by_section.len() == 1 => {}
            "" => pages.extend(
                files
                    .iter()
                    .filter(|(_, is_post)| {
                        !is_post || is_aside && content.generator == Some(Generator::Hugo)
                    })
                    .map(|(file, _)| file.to_string()),
            ),
            _ if posts_in(files) == 0 || matches!(*section, "page" | "pages") => {
                pages.push(section.to_string())
            }
            _ => pages.extend(
                files.iter().filter(|(_, is_post)| !is_post).map(|(file, _)| file.to_string()),
            ),
        }
    }
    pages
}

fn is_post(file: &str, front_matter: &Value) -> bool {
    let is_marked_page =
        ["type", "layout"].iter().any(|key| front_matter.get(key).text() == Some("page"));
    let has_date =
        ["date", "publish_date", "pubdate"].iter().any(|key| !front_matter.get(key).is_blank());
    let paths = [Some(file), front_matter.get("path").text(), front_matter.get("url").text()];
    let is_unfinished = front_matter.get("draft").flag() == Some(true);
    !is_marked_page
        && (has_date
            || is_unfinished
            || paths
                .into_iter()
                .flatten()
                .any(|path| day_in_path(&path.replace(['_', '.'], "-")).is_some()))
}
