//! What only a generator's templates and conventions say about its site.

use super::folder::Folder;
use crate::config::{ContentSettings, Generator, Problem};
use crate::content::files::{file_name, matches_any};
use crate::content::front_matter::{Value, split};

const TEMPLATE_FOLDERS: [&str; 7] = [
    "_layouts",
    "_includes",
    "layouts",
    "layouts/_default",
    "layouts/partials",
    "layouts/_partials",
    "templates",
];

/// Excludes the files that the generator never published, or that were frames for a list of posts.
pub fn exclude_unpublished(content: &mut ContentSettings, folder: &mut Folder) {
    let root = &content.content_dir;
    let mut found = Vec::new();
    for file in folder.markdown_below(root).filter(|file| !matches_any(&content.exclude, file)) {
        let path = if root == "." { file.into() } else { format!("{root}/{file}") };
        let Some(text) = folder.text(&path) else { continue };
        let Ok(parts) = split(&text) else { continue };
        let (front_matter, body) = (Value::Map(parts.entries), &text[parts.body_start..]);
        let cause = unpublished(file, &front_matter, body, content.generator);
        found.extend(cause.map(|cause| (file.to_owned(), path, cause)));
    }
    for (pattern, path, cause) in found {
        content.pages.retain(|page| *page != pattern);
        content.exclude.push(pattern);
        folder.warnings.push(Problem::new(
            path,
            1,
            format!("left out, because {cause}; see `exclude` in the settings"),
        ));
    }
}

/// Why `file` is to be excluded, if it is.
fn unpublished(
    file: &str,
    front_matter: &Value,
    body: &str,
    generator: Option<Generator>,
) -> Option<&'static str> {
    if file_name(file).starts_with("_index.") {
        return None;
    }
    let is_below = |name| file.split('/').any(|folder| folder == name);
    let is_listing = |name: &str| {
        matches!(name, "search" | "archive" | "archives" | "tags" | "categories" | "home")
    };
    let has_list_layout =
        ["layout", "type"].iter().filter_map(|key| front_matter.get(key).text()).any(is_listing);
    let has_loop = ["in site.posts", "in site.tags", "in site.categories", "in paginator."]
        .iter()
        .any(|words| body.contains(words));
    let cause = match file {
        "index.md" | "index.markdown" => return None,
        _ if is_below("_drafts") => return None,
        _ if is_below("_posts") && file_name(file).starts_with(|c: char| c.is_ascii_digit()) => {
            return None;
        }
        _ if is_below("_posts") => "Jekyll skips a post whose name has no date",
        _ if ["permalink", "url", "path"]
            .iter()
            .any(|key| front_matter.get(key).text() == Some("/")) =>
        {
            "the home page is the list of posts"
        }
        _ if has_list_layout && body.trim().is_empty()
            || has_loop && generator == Some(Generator::Jekyll) =>
        {
            "Fedipost makes its own lists and search"
        }
        _ => return None,
    };
    Some(cause)
}

/// Whether the site's own templates load MathJax or KaTeX for every post.
pub fn theme_loads_math(folder: &Folder) -> bool {
    let paths = TEMPLATE_FOLDERS.iter().flat_map(|parent| {
        folder.names_in(parent).into_iter().map(move |name| format!("{parent}/{name}"))
    });
    let templates = paths.filter_map(|path| folder.text(&path)).collect::<String>().to_lowercase();
    let is_switched = |name: &str| {
        ["page.", "params.", "extra."]
            .iter()
            .any(|owner| templates.contains(&[owner, name].concat()))
    };
    ["mathjax", "katex"].iter().any(|script| templates.contains(script))
        && !["math", "katex", "use_math"].into_iter().any(is_switched)
}
