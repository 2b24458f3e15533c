//! Knows a post again after its file was edited, renamed or moved.

use std::collections::HashMap;

use super::plan::Known;
use crate::content::{Digest, Meta, Source};

/// What a post can be known by.
struct Traits<'a> {
    meta: &'a Meta,
    file: &'a str,
    path: &'a str,
    body: Digest,
}

/// From the surest to the weakest. A post that gives no key takes no part in that round.
const ROUNDS: [fn(&Traits) -> Vec<String>; 6] = [
    |post| post.meta.id.iter().cloned().collect(),
    |post| vec![post.file.to_owned()],
    |post| vec![post.path.to_owned()],
    |post| post.meta.aliases.iter().cloned().chain([post.path.to_owned()]).collect(),
    |post| (post.body != Digest::of("")).then(|| post.body.to_string()).into_iter().collect(),
    |post| post.meta.title.iter().map(|title| format!("{:?} {title}", post.meta.day)).collect(),
];

/// Each key that only one of `posts` has, with that post's index.
fn unique_keys<'a>(
    posts: impl Iterator<Item = (usize, &'a Traits<'a>)>,
    keys: fn(&Traits) -> Vec<String>,
) -> HashMap<String, Option<usize>> {
    let mut owners = HashMap::new();
    for (at, post) in posts {
        for key in keys(post) {
            owners
                .entry(key)
                .and_modify(|owner: &mut Option<usize>| *owner = owner.filter(|o| *o == at))
                .or_insert(Some(at));
        }
    }
    owners
}

/// For each source, with the path that it would have as a new post, its place in `unclaimed`.
///
/// A key that two posts share decides nothing: a wrong match would hand one post's comments to another.
pub fn match_posts(sources: &[(&Source, String)], unclaimed: &[&Known]) -> Vec<Option<usize>> {
    let mut matches = vec![None; sources.len()];
    if unclaimed.is_empty() {
        return matches;
    }
    let new: Vec<_> = (sources.iter())
        .map(|(source, path)| Traits {
            meta: &source.meta,
            file: &source.file,
            path,
            body: source.fingerprint.body,
        })
        .collect();
    let old: Vec<_> = (unclaimed.iter())
        .map(|(post, made_from)| Traits {
            meta: &post.meta,
            file: post.file.as_deref().unwrap_or_default(),
            path: &post.path,
            body: made_from.body,
        })
        .collect();
    let mut is_taken = vec![false; old.len()];
    for keys in ROUNDS {
        let old_owners = unique_keys(old.iter().enumerate().filter(|(at, _)| !is_taken[*at]), keys);
        let new_owners =
            unique_keys(new.iter().enumerate().filter(|(at, _)| matches[*at].is_none()), keys);
        for (at, post) in new.iter().enumerate() {
            if matches[at].is_none() {
                let own_keys =
                    keys(post).into_iter().filter(|key| new_owners.get(key) == Some(&Some(at)));
                matches[at] = own_keys
                    .filter_map(|key| *old_owners.get(&key)?)
                    .find(|known| !is_taken[*known]);
                matches[at].inspect(|known| is_taken[*known] = true);
            }
        }
    }
    matches
}
