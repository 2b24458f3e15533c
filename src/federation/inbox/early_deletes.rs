//! A stranger's Delete gets no fetch and no row, yet must win if its Create comes next.
//! So the latest ones wait in memory, unchecked, until we have their actor's key.

use std::collections::VecDeque;

use parking_lot::Mutex;

use crate::federation::senders::Sender;
use crate::federation::signature::Claim;
use crate::vocab::{Activity, same_origin};

const MAX_HELD: usize = 256;
const MAX_CLAIM_BYTES: usize = 4096;

struct Held {
    actor: String,
    object: String,
    claim: Claim,
}

#[derive(Default)]
pub struct EarlyDeletes(Mutex<VecDeque<Held>>);

impl EarlyDeletes {
    pub(super) fn hold(&self, delete: &Activity, claim: Claim) {
        let object = delete.object().web_id().filter(|object| same_origin(object, &delete.actor));
        let Some(object) = object.filter(|_| claim.size() <= MAX_CLAIM_BYTES) else { return };
        let mut held = self.0.lock();
        held.truncate(MAX_HELD - 1);
        held.push_front(Held { actor: delete.actor.clone(), object, claim });
    }

    /// The ids that `sender` really deleted.
    pub(super) fn take(&self, sender: &Sender) -> Vec<String> {
        let is_theirs = |held: &Held| held.actor == sender.actor.id;
        let mut held = self.0.lock();
        if !held.iter().any(is_theirs) {
            return Vec::new();
        }
        let (theirs, others): (VecDeque<_>, _) = held.drain(..).partition(is_theirs);
        *held = others;
        drop(held);
        theirs
            .into_iter()
            .filter(|held| sender.signed(&held.claim))
            .map(|held| held.object)
            .collect()
    }
}
