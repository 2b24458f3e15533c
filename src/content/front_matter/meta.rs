//! The keys of front matter, with the spellings of Hugo, Jekyll, Zola and Obsidian.

use super::fields::{Fields, one_line};
use super::{Entry, Fault, Value, same_key};
use crate::config::{Generator, Settings};
use crate::content::date::{WrittenDate, day_in_path, parse_date};
use crate::content::files::{PostName, folder_of, join, to_nfc};
use crate::content::{Meta, Tag};

/// A slip in one of these would publish what was meant to be held back.
/// Each comes with the most edits that still count as a slip.
const GUARDING_KEYS: [(&str, usize); 3] = [("draft", 1), ("visibility", 2), ("content_warning", 1)];
/// Near one of those, but words that a theme may well use as keys.
const REAL_WORDS: [&str; 7] =
    ["drafts", "craft", "drift", "graft", "disability", "divisibility", "invisibility"];

/// The post's metadata and the warnings about it, or every error.
pub fn read_meta(
    entries: Vec<Entry>,
    name: &PostName,
    settings: &Settings,
) -> Result<(Meta, Vec<Fault>), Vec<Fault>> {
    let zone = settings.content.time_zone();
    let fields =
        Fields { entries: flattened(entries), zone, errors: Vec::new(), warnings: Vec::new() };
    let mut reader = Reader { fields, meta: Meta::default(), name, settings };
    reader.description();
    reader.address();
    reader.dates();
    reader.tags();
    reader.state();
    reader.federation();
    reader.leftovers();
    let Reader { fields, meta, .. } = reader;
    if fields.errors.is_empty() { Ok((meta, fields.warnings)) } else { Err(fields.errors) }
}

/// Zola allows no keys of ours outside `[extra]`, and Hugo prefers them under `[params]`.
fn flattened(mut entries: Vec<Entry>) -> Vec<Entry> {
    for table in ["taxonomies", "extra", "params"] {
        let is_table =
            |entry: &mut Entry| same_key(&entry.key, table) && matches!(entry.value, Value::Map(_));
        let tables: Vec<Entry> = entries.extract_if(.., is_table).collect();
        for inner in tables.iter().flat_map(|table| table.value.entries()) {
            let is_address = ["url", "path", "permalink", "slug", "aliases", "id"]
                .iter()
                .any(|key| same_key(key, &inner.key));
            let is_shadowed = entries.iter().any(|entry| same_key(&entry.key, &inner.key));
            let key = if is_address || is_shadowed {
                format!("{table}_{}", inner.key)
            } else {
                inner.key.clone()
            };
            entries.push(Entry { key, ..inner.clone() });
        }
    }
    entries
}

pub(super) struct Reader<'a> {
    pub fields: Fields,
    pub meta: Meta,
    pub name: &'a PostName<'a>,
    pub settings: &'a Settings,
}

impl Reader<'_> {
    pub fn is_from(&self, generator: Generator) -> bool {
        self.settings.content.generator == Some(generator)
    }

    fn description(&mut self) {
        let Self { fields, meta, name, settings } = self;
        meta.id = fields.text(&["id"]);
        meta.title = fields.text(&["title"]);
        let is_prose = |value: &Value| value.text().is_some() && value.flag().is_none();
        let summary = fields.take_if(&["summary", "description", "excerpt"], is_prose);
        meta.summary = summary.and_then(|entry| entry.value.text().map(one_line));
        meta.lang =
            fields.parsed(&["lang"], language_tag).or_else(|| name.language.map(Into::into));
        if meta.lang.is_none() {
            let is_tag =
                |value: &Value| value.text().is_some_and(|text| language_tag(text).is_ok());
            meta.lang = fields
                .take_if(&["language", "locale"], is_tag)
                .and_then(|entry| language_tag(entry.value.text()?).ok());
        }
        let original = fields.parsed(&["translation_of"], |file| {
            let folder = if file.starts_with(['/', '@']) { "" } else { folder_of(name.file) };
            join(folder, &to_nfc(file.trim_start_matches('@')))
                .ok_or("lies outside the content folder".into())
        });
        meta.translation_of =
            original.or_else(|| name.foreign_language(settings).map(|_| name.untranslated()));
        let keys = ["image", "cover", "cover_image", "featured_image", "images"];
        let cover =
            fields.take_if(&keys, |value| cover_file(value).is_some()).map(|entry| entry.value);
        meta.image = cover.as_ref().and_then(cover_file).map(Into::into);
        meta.image_alt =
            fields.text(&["image_alt"]).or_else(|| cover?.get("alt").text().map(one_line));
        meta.toc = fields.flag_if_any(&["toc", "show_toc"]);
        meta.math = fields.flag_if_any(&["math", "katex", "mathjax"]);
    }

    fn dates(&mut self) {
        let Self { fields, meta, name, .. } = self;
        let published =
            fields.take_if(&["published"], |value| value.flag().is_none() && !value.is_blank());
        fields.entries.extend(published.map(|entry| Entry { key: "published_at".into(), ..entry }));
        let written = fields.date(&["date", "publish_date", "pubdate", "published_at", "created"]);
        let date = written.or_else(|| {
            let (text, _) = name.dated()?;
            let fault = |cause| Fault::new(1, format!("in the file's name, {cause}"));
            parse_date(text, &fields.zone).map_err(|cause| fields.errors.push(fault(cause))).ok()
        });
        let date = date.or_else(|| {
            let day =
                meta.path.as_deref().and_then(day_in_path).or_else(|| day_in_path(name.folders))?;
            Some(WrittenDate { instant: fields.zone.to_timestamp(day.into()).ok()?, day })
        });
        // Hugo dates the URL by `date` and holds the post back until `publishDate`.
        let release = fields.date(&["publish_date"]).map(|release| release.instant);
        (meta.date, meta.day) =
            (date.map(|date| date.instant).max(release), date.map(|date| date.day));
        let keys = ["updated", "lastmod", "last_modified_at", "modified"];
        fields.take_if(&keys, |value| value.flag().is_some());
        meta.updated = fields.date(&keys).map(|date| date.instant);
    }

    fn tags(&mut self) {
        let by_spaces = self.is_from(Generator::Jekyll) || self.is_from(Generator::Obsidian);
        let tags = self.fields.list(&["tags", "tag"], |text| split_tags(text, by_spaces));
        let mut categories = self.fields.list(&["category"], |text| vec![text]);
        categories.extend(self.fields.list(&["categories"], |text| split_tags(text, by_spaces)));
        let folders = self.name.category_folders().map(String::from);
        for category in folders.chain(categories.into_iter().map(|(name, _)| name)) {
            if !self
                .meta
                .categories
                .iter()
                .any(|known| known.to_lowercase() == category.to_lowercase())
            {
                self.meta.categories.push(category);
            }
        }
        let names = tags.iter().map(|(name, _)| name).chain(&self.meta.categories);
        for tag in names.filter_map(|name| Tag::new(name)) {
            if !self.meta.tags.iter().any(|known| known.slug == tag.slug) {
                self.meta.tags.push(tag);
            }
        }
    }

    fn state(&mut self) {
        let Self { fields, meta, name, settings } = self;
        let is_never_rendered = fields.entries.iter().any(|entry| {
            let render = entry.value.get("render");
            same_key(&entry.key, "build")
                && (render.flag() == Some(false) || matches!(render.text(), Some("never" | "link")))
        });
        let draft = fields.flag(&["draft"]);
        meta.denies_draft = draft == Some(false);
        let held_back = [
            draft == Some(true),
            fields.flag(&["published"]) == Some(false),
            fields.flag_if_any(&["publish"]) == Some(false),
            fields.flag_if_any(&["render"]) == Some(false),
            fields.flag_if_any(&["headless"]) == Some(true),
            is_never_rendered,
            fields.take_if(&["status"], is_unfinished).is_some(),
            is_guarded(fields),
            name.is_draft(),
        ];
        meta.draft = held_back.contains(&true);
        meta.page = fields.flag_if_any(&["page"]).unwrap_or_else(|| name.is_page(settings));
        meta.pinned =
            fields.flag(&["pinned"]).or_else(|| fields.flag_if_any(&["pin"])).unwrap_or(false);
        if let Some(entry) = fields
            .entries
            .iter()
            .find(|entry| same_key(&entry.key, "expiry_date") && !entry.value.is_blank())
        {
            fields.warnings.push(Fault::new(
                entry.line,
                "posts do not expire; set `draft: true` to withdraw one",
            ));
        }
    }

    fn leftovers(&mut self) {
        for Entry { key, line, value } in std::mem::take(&mut self.fields.entries) {
            let lower = key.to_lowercase();
            let is_near = |(known, edits): &(&str, usize)| {
                (1..=*edits).contains(&strsim::osa_distance(known, &lower))
            };
            if let Some((known, _)) = GUARDING_KEYS.into_iter().find(is_near) {
                let fault =
                    Fault::new(line, format!("`{key}` has no effect; did you mean `{known}`?"));
                // A content warning can be added later, but nothing makes a post unseen.
                if known == "content_warning" || REAL_WORDS.contains(&&*lower) {
                    self.fields.warnings.push(fault);
                } else {
                    self.fields.errors.push(fault);
                }
            }
            self.meta.extra.insert(lower, value.to_json());
        }
        self.meta.extra.sort_keys();
    }
}

/// The `status` that Pelican and exports from WordPress give what readers must not see.
fn is_unfinished(status: &Value) -> bool {
    status.text().is_some_and(|status| {
        ["draft", "private", "pending", "trash"].iter().any(|word| same_key(word, status))
    })
}

/// Whether a theme or plugin kept the post from the public in a way that we cannot.
fn is_guarded(fields: &mut Fields) -> bool {
    let private = fields.take_if(&["private"], |value| value.flag() == Some(true));
    let Some(Entry { key, line, .. }) = private.or_else(|| fields.take(&["password"])) else {
        return false;
    };
    let fix = "write `draft: true`, or remove it and choose a `visibility`";
    fields.warnings.push(Fault::new(line, format!("`{key}` makes this post a draft; {fix}")));
    true
}

fn split_tags(text: &str, by_spaces: bool) -> Vec<&str> {
    const COMMAS: [char; 4] = [',', ';', '，', '、'];
    let by_spaces = !text.contains(COMMAS) && (by_spaces || text.starts_with('#'));
    if by_spaces { text.split_whitespace().collect() } else { text.split(COMMAS).collect() }
}

/// The image of `image: a.jpg`, `images: [a.jpg]` or `cover: {image: a.jpg}`.
fn cover_file(value: &Value) -> Option<&str> {
    let first = value.items().first()?;
    let named =
        || ["image", "path", "src", "url", "feature"].iter().find_map(|key| first.get(key).text());
    let file = first.items().first()?.items().first()?.text().or_else(named);
    file.filter(|file| file.contains(['.', '/']))
}

pub fn language_tag(written: &str) -> Result<String, String> {
    let tag = written.replace('_', "-");
    let mut parts = tag.split('-');
    let has_code = parts.next().is_some_and(|code| {
        matches!(code.len(), 2 | 3) && code.chars().all(|c| c.is_ascii_alphabetic())
    });
    let fits = has_code
        && parts.all(|part| !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric()));
    if fits {
        Ok(tag)
    } else {
        Err(format!("is {written:?}; write a language tag such as en or pt-BR"))
    }
}
