//! Puts replies in reading order: each one directly followed by the answers to it.

use std::collections::HashMap;

use crate::store::notes::NoteKey;
use crate::store::threads::Branch;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    pub key: NoteKey,
    /// 0 for an answer to the post itself, or to a reply that is not shown.
    pub depth: usize,
    /// The position, in reading order, of the reply that this one answers.
    pub parent: Option<usize>,
}

/// `branches` come oldest first. Nothing recurses, as a thread may be one chain of any length.
pub(super) fn reading_order(branches: &[Branch]) -> Vec<Place> {
    let indexes: HashMap<&str, usize> = branches.iter().map(|it| it.id.as_str()).zip(0..).collect();
    let mut answers = vec![Vec::new(); branches.len()];
    let mut roots = Vec::new();
    for (index, branch) in branches.iter().enumerate() {
        match branch.in_reply_to.as_deref().and_then(|parent| indexes.get(parent)) {
            Some(&parent) => answers[parent].push(index),
            None => roots.push(index),
        }
    }

    let mut places = Vec::with_capacity(branches.len());
    let mut is_placed = vec![false; branches.len()];
    // Replies that name each other as parents hang from no root, and come last.
    for root in roots.into_iter().chain(0..branches.len()) {
        let mut waiting = vec![(root, 0, None)];
        while let Some((index, depth, parent)) = waiting.pop() {
            if std::mem::replace(&mut is_placed[index], true) {
                continue;
            }
            let position = Some(places.len());
            places.push(Place { key: branches[index].key, depth, parent });
            waiting
                .extend(answers[index].iter().rev().map(|&answer| (answer, depth + 1, position)));
        }
    }
    places
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Takes keys with their parents' keys, and gives keys with their depths.
    fn order(replies: impl IntoIterator<Item = (NoteKey, NoteKey)>) -> Vec<(NoteKey, usize)> {
        let branch = |(key, parent): (NoteKey, NoteKey)| Branch {
            key,
            id: key.to_string(),
            in_reply_to: Some(parent.to_string()),
        };
        let branches: Vec<_> = replies.into_iter().map(branch).collect();
        reading_order(&branches).iter().map(|place| (place.key, place.depth)).collect()
    }

    #[test]
    fn answers_follow_their_parent_even_when_dated_before_it() {
        let replies = [(5, 2), (1, 0), (2, 0), (3, 1), (4, 3), (6, 1)];
        assert_eq!(order(replies), [(1, 0), (3, 1), (4, 2), (6, 1), (2, 0), (5, 1)]);
    }

    #[test]
    fn replies_in_a_circle_are_each_shown_once() {
        assert_eq!(order([(1, 2), (2, 1), (3, 3), (4, 0)]), [(4, 0), (1, 0), (2, 1), (3, 0)]);
    }

    #[test]
    fn a_long_chain_needs_no_stack() {
        let chain = order((1..=100_000).map(|key| (key, key - 1)));
        assert_eq!(chain.last(), Some(&(100_000, 99_999)));
    }
}
