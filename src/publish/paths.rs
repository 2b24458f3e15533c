//! No two posts may share a URL or an `id`, and none may hide behind a route of ours.

use std::collections::HashMap;

use super::Sources;
use super::plan::{Item, Plan};
use crate::config::generated::Generated;
use crate::config::{Problem, Problems, Route};
use crate::content::display_name;

const PATH_KEYS: &[&str] = &["path", "url", "permalink", "slug"];
const ALIAS_KEYS: &[&str] = &["aliases", "alias", "redirect_from"];

pub fn check(plan: &Plan, sources: &Sources, problems: &mut Problems) {
    if plan.items.iter().all(|item| item.source.is_none()) {
        return;
    }
    let name = |item: &Item| display_name(&sources.settings, item.file());
    let mut report = |item: &Item, keys, message: String| {
        let reread = || sources.post(item.file()).map_or(1, |source| source.line_of(keys));
        let line = item.source.as_ref().map_or_else(reread, |source| source.line_of(keys));
        problems.push(Problem::new(name(item), line, message));
    };
    // Unchanged files first, so that the blame falls on the one just written.
    let (same, read): (Vec<&Item>, Vec<&Item>) =
        plan.items.iter().partition(|item| item.source.is_none());
    let items = || same.iter().chain(&read).copied();
    let mut owners: HashMap<&str, &Item> = HashMap::with_capacity(plan.items.len());
    let mut ids = HashMap::new();
    for item in items() {
        let path = item.post.path.as_str();
        if item.source.is_some() && is_reserved(path) {
            report(
                item,
                PATH_KEYS,
                format!(
                    "its URL {path} is one that Fedipost uses; give it another `slug` or `path`"
                ),
            );
        }
        if let Some(other) = owners.insert(path.trim_end_matches('/'), item) {
            report(
                item,
                PATH_KEYS,
                format!(
                    "has the same URL as {}, {path}; give one of them another `slug`",
                    name(other)
                ),
            );
        }
        if let Some(other) = item.post.meta.id.as_ref().and_then(|id| ids.insert(id, item)) {
            report(
                item,
                &["id"],
                format!("has the same `id` as {}; give the newer post its own", name(other)),
            );
        }
    }
    for item in items() {
        for alias in &item.post.meta.aliases {
            let owner = *owners.entry(alias.trim_end_matches('/')).or_insert(item);
            if is_reserved(alias) {
                report(
                    item,
                    ALIAS_KEYS,
                    format!("its alias {alias} is a URL that Fedipost uses; remove it"),
                );
            } else if owner.file() != item.file() {
                report(
                    item,
                    ALIAS_KEYS,
                    format!(
                        "its alias {alias} already leads to {}; remove one of them",
                        name(owner)
                    ),
                );
            }
        }
    }
}

fn is_reserved(path: &str) -> bool {
    Route::reserves(path) || Generated::decode(path).is_some_and(Generated::is_reserved)
}
