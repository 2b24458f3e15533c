//! Hugo: URLs follow the folders, unless a section has a pattern of its own.

use super::folder::Folder;
use super::plain::undated_pages;
use super::proposal::{Proposal, person, text, texts};
use super::zola::has_math;
use crate::config::{ContentSettings, Generator, Problems, SlugStyle};
use crate::content::front_matter::{Entry, Value};

const FORMATS: [&str; 4] = ["toml", "yaml", "yml", "json"];
const SPLIT_CONFIG: &str = "config/_default";

/// Hugo's tokens and ours. One comes before any other that it starts with.
const TOKENS: [(&str, &str); 14] = [
    (":slugorcontentbasename", ":slug"),
    (":slugorfilename", ":slug"),
    (":slug", ":slug_or_title"),
    (":contentbasename", ":filename"),
    (":sections", ":folders"),
    (":yearday", ":y_day"),
    (":2006", ":year"),
    (":06", ":short_year"),
    (":January", ":monthname"),
    (":Jan", ":short_month"),
    (":01", ":month"),
    (":02", ":day"),
    (":1", ":i_month"),
    (":2", ":i_day"),
];

pub fn propose(folder: &mut Folder) -> Result<Option<Proposal>, Problems> {
    let Some(config) = read_config(folder)? else { return Ok(None) };
    let mut proposal = Proposal::new(Generator::Hugo, &config, folder);
    let own_language = config.get("default_content_language").text().unwrap_or("en");
    let (params, in_own_language) =
        (config.get("params"), config.get("languages").get(own_language));
    proposal.url = text(config.get("base_url"));
    proposal.title = text(in_own_language.get("title")).or(proposal.title);
    proposal.description = text(params.get("description")).or(proposal.description);
    proposal.author = person(params.get("author")).or(proposal.author);
    proposal.menu = menu(&config);
    let content = &mut proposal.content;
    let content_dir =
        in_own_language.get("content_dir").text().or(config.get("content_dir").text());
    content.content_dir =
        content_dir.unwrap_or("content").trim_start_matches("./").trim_end_matches('/').into();
    content.static_dirs = static_dirs(&config, folder);
    let is_on = |key| config.get(key).flag() == Some(true);
    content.slug_style = match (is_on("disable_path_to_lower"), is_on("remove_path_accents")) {
        (true, _) => SlugStyle::HugoCased,
        (_, true) => SlugStyle::HugoUnaccented,
        _ => SlugStyle::Hugo,
    };
    content.date_in_slug =
        !texts(config.get("frontmatter").get("date")).iter().any(|source| source == ":filename");
    let extensions = config.get("markup").get("goldmark").get("extensions");
    let typographer = extensions.get("typographer");
    content.smart_punctuation =
        typographer.flag() != Some(false) && typographer.get("disable").flag() != Some(true);
    content.math =
        has_math(params) || extensions.get("passthrough").get("enable").flag() == Some(true);
    content.languages =
        config.get("languages").entries().iter().map(|entry| entry.key.clone()).collect();
    content.exclude = ignored(&config, folder);
    set_permalinks(content, &config, own_language, folder);
    content.pages = undated_pages(folder, content);
    for other in config.get("languages").entries().iter().filter(|entry| entry.key != own_language)
    {
        if let Some(own_folder) =
            other.value.get("content_dir").text().filter(|path| *path != content.content_dir)
        {
            let fix = format!("name them like tea.{}.md, beside the originals", other.key);
            folder.warn(format!("the translations in {own_folder} are left out; {fix}"));
        }
    }
    Ok(Some(proposal))
}

/// The one file in the root, and the files of `config/_default`, which hold a table each.
fn read_config(folder: &mut Folder) -> Result<Option<Value>, Problems> {
    let names = ["hugo", "config"]
        .into_iter()
        .flat_map(|name| FORMATS.map(|format| format!("{name}.{format}")));
    let mut files: Vec<String> = names.filter(|name| folder.has(name)).take(1).collect();
    files.extend(folder.names_in(SPLIT_CONFIG).iter().map(|name| format!("{SPLIT_CONFIG}/{name}")));
    let mut entries = Vec::new();
    for file in files.iter().filter(|file| FORMATS.iter().any(|format| file.ends_with(format))) {
        let value = folder.config(file)?;
        let name: Vec<&str> = file.rsplit('/').next().unwrap_or_default().split('.').collect();
        let table = |key: &str, value| Entry { key: key.into(), line: 1, value };
        match name[..] {
            ["hugo" | "config", _] => entries.extend_from_slice(value.entries()),
            ["languages", code, _] => {
                entries.push(table("languages", Value::Map(vec![table(code, value)])))
            }
            [key, _] => entries.push(table(key, value)),
            _ => {}
        }
    }
    let config = Value::Map(entries);
    let Some(first) = files.into_iter().next() else { return Ok(None) };
    let has_own_key = ["base_url", "language_code", "permalinks"]
        .iter()
        .any(|key| *config.get(key) != Value::Null);
    let is_hugo = has_own_key
        || first.starts_with("hugo.")
        || first.contains('/')
        || folder.has("archetypes");
    if is_hugo {
        folder.config_name = first;
    }
    Ok(is_hugo.then_some(config))
}

fn static_dirs(config: &Value, folder: &Folder) -> Vec<String> {
    let themes =
        texts(config.get("theme")).into_iter().map(|theme| format!("themes/{theme}/static"));
    let own = Some(texts(config.get("static_dir"))).filter(|own| !own.is_empty());
    themes.filter(|theme| folder.has(theme)).chain(own.unwrap_or(vec!["static".into()])).collect()
}

/// `ignoreFiles` holds regular expressions, most of which only say how a name ends.
fn ignored(config: &Value, folder: &mut Folder) -> Vec<String> {
    let translate = |expression: String| {
        let (text, end) =
            expression.strip_suffix('$').map_or((&*expression, "*"), |text| (text, ""));
        let pattern = text.trim_start_matches("content/").replace(".*", "*").replace("\\.", ".");
        if pattern.contains(['\\', '(', '[', '|', '^', '+']) {
            folder.warn(format!("`ignoreFiles` has {expression:?}, which is not carried over; list those files under `exclude`"));
            return None;
        }
        Some(format!("**/*{}{end}", pattern.trim_matches('/')))
    };
    texts(config.get("ignore_files")).into_iter().filter_map(translate).collect()
}

fn set_permalinks(
    content: &mut ContentSettings,
    config: &Value,
    own_language: &str,
    folder: &mut Folder,
) {
    let in_subfolder = config.get("default_content_language_in_subdir").flag() == Some(true);
    let prefix = if in_subfolder { format!("/{own_language}") } else { String::new() };
    let ending = if config.get("ugly_urls").flag() == Some(true) { ".html" } else { "/" };
    let complete = |pattern: &str| {
        format!(
            "{prefix}/{}{}",
            pattern.trim_matches('/'),
            if pattern.ends_with(".html") { "" } else { ending }
        )
    };
    content.permalink = complete(":folders/:slug");
    content.page_permalink = content.permalink.clone();
    let permalinks = config.get("permalinks");
    for Entry { key, value, .. } in
        permalinks.entries().iter().chain(permalinks.get("page").entries())
    {
        let Some(written) = value.text().filter(|_| !matches!(&**key, "tags" | "categories"))
        else {
            continue;
        };
        match Proposal::checked(complete(&with_our_tokens(written)), written, folder) {
            Some(pattern) if key == "/" => content.page_permalink = pattern,
            Some(pattern) => drop(content.permalinks.insert(key.clone(), pattern)),
            None => {}
        }
    }
}

fn with_our_tokens(pattern: &str) -> String {
    let mut pieces = pattern.split(':');
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |pattern, piece| {
        let known = TOKENS
            .iter()
            .find_map(|(theirs, ours)| Some((*ours, piece.strip_prefix(&theirs[1..])?)));
        let (token, rest) = known.unwrap_or((":", piece));
        pattern + token + rest
    })
}

fn menu(config: &Value) -> Vec<(String, String)> {
    let mut items: Vec<&Value> =
        ["menu", "menus"].iter().flat_map(|key| config.get(key).get("main").items()).collect();
    items.sort_by_key(|item| {
        item.get("weight").text().and_then(|weight| weight.parse::<i64>().ok())
    });
    let link = |item: &Value| {
        let url = text(item.get("url")).or_else(|| text(item.get("page_ref")))?;
        // A section's list is not carried over, and the theme has its own links to tags and the archive.
        let is_page = |path: &str| {
            !["", "post", "posts", "blog", "tags", "categories", "archive", "archives", "search"]
                .contains(&path)
        };
        let url = if url.contains(':') || url.starts_with('/') { url } else { format!("/{url}") };
        is_page(url.trim_matches('/')).then_some((text(item.get("name"))?, url))
    };
    items.into_iter().filter_map(link).collect()
}
