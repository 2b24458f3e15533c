//! Undo, which may come before what it undoes, hold only an id, or name an id that we never saw.

use jiff::SignedDuration;

use super::apply::{Applied, Arrival, Concern};
use super::reused_ids;
use crate::federation::Task;
use crate::store::{self, collections, followers, notices, reactions, received};
use crate::vocab::{ActivityKind, Node};

/// Some servers use the same id to follow again, so its Undo wins only for as long as on Mastodon.
const FOLLOW_RETRACTION: SignedDuration = SignedDuration::from_hours(6);

impl Arrival<'_> {
    pub(super) fn undo(self) -> Applied {
        let (db, sender, undone) = (self.db, &self.sender.id, self.activity.object());
        let is_anothers = undone.get("actor").id().is_some_and(|actor| actor != sender);
        if is_anothers || undone.id() == Some(sender) || reused_ids::is_outdated(db, self.activity)?
        {
            return Ok(Concern::Unrelated);
        }
        let has_unfollowed = self.undo_follow(undone)?;
        let has_effect = has_unfollowed | self.undo_reaction(undone)?;
        if let Some(id) = undone.id() {
            let is_follow = has_unfollowed || undone.is_a("Follow");
            let short = self.now.checked_add(FOLLOW_RETRACTION).ok();
            let expires = if is_follow { short } else { Concern::Unrelated.expires(self.now) };
            received::retract(db, sender, id, expires)?;
            notices::take_back(db, sender, id)?;
        }
        match (ActivityKind::of(undone), undone.get("object").web_id()) {
            _ if self.is_repeat => {}
            // Lemmy restores a comment this way.
            (ActivityKind::Delete, Some(id))
                if !self.account.owns(&id) && self.may_prompt_fetch(&id)? =>
            {
                received::lift_retraction(db, sender, &id)?;
                Task::FetchNote { id, shared: None }.add(db, self.now)?;
            }
            (ActivityKind::Accept, Some(follow)) => self.undo_accept(&follow)?,
            (ActivityKind::Add, Some(item)) => {
                let collection = undone.get("target").id().unwrap_or_default();
                collections::remove(db, Some(sender), collection, &item)?;
            }
            _ => {}
        }
        Ok(Concern::of(has_effect))
    }

    /// Whether the Undo ends the activity `standing`: by its id, or as the same act under an id
    /// that does not predate it.
    fn ends(self, undone: Node, is_same_act: bool, standing: &str) -> store::Result<bool> {
        if undone.id() == Some(standing) {
            return Ok(true);
        }
        let position = |id| received::position(self.db, &self.sender.id, id);
        let named = undone.id().map(position).transpose()?.flatten();
        let is_superseded = named.is_some() && named < position(standing)?;
        Ok(is_same_act && !is_superseded && !self.is_repeat)
    }

    fn undo_follow(self, undone: Node) -> store::Result<bool> {
        let Some(follower) = followers::get(self.db, &self.sender.id)? else { return Ok(false) };
        let is_same_act =
            undone.is_a("Follow") && undone.get("object").id() == Some(&self.account.id);
        let is_ended = self.ends(undone, is_same_act, &follower.follow_id)?;
        if is_ended {
            self.end_follow(&follower.follow_id)?;
        }
        Ok(is_ended)
    }

    /// Ends the sender's follow so that a second copy of its Follow does not renew it.
    pub(super) fn end_follow(self, follow_id: &str) -> store::Result<()> {
        let (db, sender) = (self.db, &self.sender.id);
        followers::remove(db, sender)?;
        received::retract(db, sender, follow_id, self.now.checked_add(FOLLOW_RETRACTION).ok())?;
        notices::take_back(db, sender, follow_id)
    }

    fn undo_reaction(self, undone: Node) -> store::Result<bool> {
        let (db, sender) = (self.db, &self.sender.id);
        if undone.id().map(|id| reactions::remove(db, sender, id)).transpose()? == Some(true) {
            return Ok(true);
        }
        let Some(reaction) = self.reaction_in(undone)? else { return Ok(false) };
        match reactions::activity_id(db, sender, &reaction)? {
            Some(standing) if self.ends(undone, true, &standing)? => {
                notices::take_back(db, sender, &standing)?;
                reactions::remove(db, sender, &standing)
            }
            _ => Ok(false),
        }
    }
}
