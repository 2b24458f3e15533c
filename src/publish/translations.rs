//! A translation must not give away its original, and is not sent on its own for having lost it.

use std::collections::{HashMap, HashSet};

use super::Sources;
use super::plan::{Item, Plan, object_type};
use crate::config::{Problem, Problems};
use crate::content::display_name;
use crate::store::posts::{Post, PostState};
use crate::vocab::Visibility;

pub fn check(plan: &Plan, sources: &Sources, problems: &mut Problems, warnings: &mut Vec<Problem>) {
    let translations = plan
        .items
        .iter()
        .filter_map(|item| Some((item, item.post.meta.translation_of.as_deref()?)));
    let translations: Vec<_> = translations.collect();
    if translations.is_empty() {
        return;
    }
    let posts: HashMap<&str, &Post> =
        plan.items.iter().map(|item| (item.file(), &item.post)).collect();
    let earlier = plan.items.iter().filter_map(Item::old).chain(&plan.gone);
    let touched: HashSet<&str> = earlier.filter_map(|post| post.file.as_deref()).collect();
    let faulty: HashSet<String> = problems.0.iter().map(|problem| problem.file.clone()).collect();
    let name = |file: &str| display_name(&sources.settings, file);
    for (item, file) in translations {
        let problem = |what: &str| {
            let line = item.source.as_ref().map_or(1, |source| source.line_of(&["translation_of"]));
            Problem::new(
                name(item.file()),
                line,
                format!("translates {}, which {what}", name(file)),
            )
        };
        if let Some(original) = posts.get(file) {
            objection(&item.post, original)
                .into_iter()
                .for_each(|what| problems.push(problem(what)));
        } else if !sources.tree.files.contains_key(&format!("content/{file}")) {
            let is_carried = item.post.object_type.is_none()
                && object_type(&item.post.meta, &sources.settings).is_some();
            if is_carried && (item.source.is_some() || touched.contains(file)) {
                warnings.push(problem("is gone, so other servers get neither; rename this file too, or set `translation_of`"));
            }
        } else if !item.post.meta.denies_draft && !faulty.contains(&name(file)) {
            problems.push(problem(
                "is a draft; write `draft: true` here too, or `draft: false` to publish it alone",
            ));
        }
    }
}

/// How `post` would be more visible than its original without saying so.
fn objection(post: &Post, original: &Post) -> Option<&'static str> {
    let is_public_by_default =
        post.meta.visibility == Visibility::Public && !post.meta.states_public;
    if is_public_by_default && original.meta.visibility != Visibility::Public {
        Some("is not public; give this file a `visibility` too")
    } else if original.state == PostState::Scheduled && post.meta.date.is_none() {
        Some("is scheduled; give this file a `date` too")
    } else {
        None
    }
}
