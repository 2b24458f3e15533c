//! What accounts do: follow, change, move, block, report and end.

use jiff::{SignedDuration, Timestamp};

use super::apply::{Applied, Arrival, Concern};
use super::notify;
use crate::content::plain_text;
use crate::federation::Task;
use crate::store::followers::{self, FollowState};
use crate::store::notices::{Event, NoticeKind};
use crate::store::{self, Db, activities, actors, collections, following, received, servers};
use crate::vocab::{ActivityKind, RemoteActor, same_origin, single_line};

/// As much of a report as Mastodon keeps.
const MAX_REPORT_CHARS: usize = 5000;
/// As long as other servers retry a delivery.
const TIME_TO_COME_ALONG: SignedDuration = SignedDuration::from_hours(72);
/// Others pin a handful of posts.
const MAX_COLLECTED_ITEMS: u64 = 200;

/// Stores an actor, and has the handle that it claims checked.
pub fn save_actor(db: &Db, actor: &RemoteActor, fetched: Timestamp) -> store::Result<()> {
    if actors::save(db, actor, fetched)? {
        Task::ProveHandle { actor: actor.id.clone() }.add(db, fetched)?;
    }
    Ok(())
}

pub fn remove_actor(db: &Db, id: &str, now: Timestamp) -> store::Result<()> {
    actors::remove(db, id)?;
    received::retract(db, id, id, Concern::Unrelated.expires(now))
}

impl Arrival<'_> {
    fn is_about_us(self) -> bool {
        self.activity.object().id() == Some(&self.account.id)
    }

    /// After a change of `url`, a follower's Undo for the old actor may overtake its new Follow.
    fn comes_along(self) -> store::Result<bool> {
        let Some(former) = &self.account.relocation.former_url else { return Ok(false) };
        let since = self.now.checked_sub(TIME_TO_COME_ALONG).unwrap_or(self.now);
        followers::has_left(self.db, &self.sender.id, &former.actor(), since)
    }

    pub(super) fn follow(self) -> Applied {
        if !self.is_about_us() {
            return Ok(Concern::Unrelated);
        }
        let (db, sender) = (self.db, self.sender);
        // They are waiting for the answer, and their server is evidently up.
        for inbox in [sender.inbox.as_str(), sender.nearest_inbox()] {
            servers::schedule(db, &servers::name_of(inbox), self.now)?;
        }
        let before = followers::get(db, &sender.id)?;
        // An old Follow that is sent again must not take the place of a newer one.
        let follow_id =
            before.as_ref().filter(|_| self.is_repeat).map_or(self.id, |known| &known.follow_id);
        // However often they ask, only the latest Follow and its answer are kept for long.
        if let Some(earlier) = before.as_ref().map(|known| &known.follow_id) {
            activities::forget_accepts(db, earlier, &sender.id)?;
            if earlier != follow_id {
                received::set_expiry(
                    db,
                    &sender.id,
                    earlier,
                    Concern::Unrelated.expires(self.now),
                )?;
            }
        }
        let is_approved = !self.account.settings().federation.approve_followers
            || before.as_ref().is_some_and(|known| known.state != FollowState::Pending)
            || store::relays::is_relay(db, &sender.id)?
            || self.comes_along()?;
        if self.account.relocation.moved_to.is_some() {
            self.outbox.reject_follower(sender, follow_id)?;
            return Ok(Concern::Ours);
        } else if is_approved {
            self.outbox.accept_follower(sender, follow_id)?;
        } else {
            followers::save(db, &sender.id, follow_id, FollowState::Pending, self.now)?;
        }
        if before.is_none() {
            let kind = if is_approved { NoticeKind::Follow } else { NoticeKind::FollowRequest };
            notify(
                self.outbox,
                &sender.id,
                &Event { activity_id: Some(self.id.into()), ..Event::new(kind) },
            )?;
        }
        Ok(Concern::Ours)
    }

    /// The sender's own word on itself, so no fetch is needed. This is how a new key reaches us.
    pub(super) fn update_actor(self) -> Applied {
        let is_whole = |actor: &RemoteActor| actor.keys.iter().any(|key| key.material.is_some());
        let edited = RemoteActor::read(self.activity.object()).ok().filter(is_whole);
        let Some(mut edited) = edited.filter(|_| !self.is_repeat) else {
            Task::RefreshActor { id: self.sender.id.clone() }.add(self.db, self.now)?;
            return Ok(Concern::Unrelated);
        };
        // Mastodon dates only the embedded signature.
        let node = self.activity.node();
        let sent = node.get("published").time().or(node.get("signature").get("created").time());
        edited.updated = edited.updated.or(sent);
        let stored = actors::get(self.db, &edited.id)?.and_then(|person| person.actor.updated);
        if edited.updated.zip(stored).is_none_or(|(edited, stored)| edited >= stored) {
            save_actor(self.db, &edited, self.now)?;
        }
        Ok(Concern::Unrelated)
    }

    pub(super) fn relocate(self) -> Applied {
        let target = self.activity.node().get("target").web_id();
        let is_known = actors::is_known(self.db, &self.sender.id)?;
        let Some(to) = target.filter(|_| is_known && self.activity.is_about_its_actor()) else {
            return Ok(Concern::Unrelated);
        };
        Task::CheckMove { from: self.sender.id.clone(), to }.add(self.db, self.now)?;
        Ok(Concern::Ours)
    }

    /// Ends the follows both ways, as on Mastodon. An Undo does not bring them back.
    pub(super) fn block(self) -> Applied {
        if self.is_about_us() {
            if let Some(follower) = followers::get(self.db, &self.sender.id)? {
                self.end_follow(&follower.follow_id)?;
            }
            following::remove(self.db, &self.sender.id)?;
        }
        Ok(Concern::of(self.is_about_us()))
    }

    pub(super) fn flag(self) -> Applied {
        let ours: Vec<&str> =
            self.activity.object().ids().filter(|id| self.account.owns(id)).collect();
        if ours.is_empty() {
            return Ok(Concern::Unrelated);
        }
        let post =
            ours.iter().find_map(|id| self.account.post_at(self.db, id).transpose()).transpose()?;
        let node = self.activity.node();
        let reason = node.translated("content").or(node.translated("summary")).unwrap_or_default();
        let text = single_line(&plain_text(reason), MAX_REPORT_CHARS);
        let event =
            Event { post: post.map(|post| post.key), text, ..Event::new(NoticeKind::Report) };
        notify(self.outbox, &self.sender.id, &event)?;
        Ok(Concern::Ours)
    }

    /// An actor changes only collections on its own server, and so none of ours.
    pub(super) fn change_collection(self) -> Applied {
        let owner = self.sender.id.as_str();
        let target = self.activity.node().get("target").web_id();
        let target =
            target.filter(|target| same_origin(target, owner) && !self.account.owns(target));
        if let (Some(collection), Some(item)) = (target, self.activity.object().web_id()) {
            if self.activity.kind == ActivityKind::Remove {
                collections::remove(self.db, Some(owner), &collection, &item)?;
            } else if collections::count_owned(self.db, owner)? < MAX_COLLECTED_ITEMS {
                collections::add(self.db, Some(owner), &collection, &item)?;
            }
        }
        Ok(Concern::Unrelated)
    }
}
