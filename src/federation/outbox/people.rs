//! The activities about accounts: ours, and its ties to others.

use serde_json::Value;

use super::{Draft, Outbox};
use crate::federation::documents;
use crate::store::activities::{self, Sent, Signer};
use crate::store::followers::{self, FollowState};
use crate::store::{self, following, notes, relays};
use crate::vocab::{Audience, Document, Node, RemoteActor};

impl Outbox<'_> {
    /// The inboxes of followers, and of those we follow, who also keep our key.
    pub fn acquainted_inboxes(self) -> store::Result<Vec<String>> {
        let followed = following::list(self.db)?.into_iter();
        let followed = followed.map(|followed| followed.person.actor.nearest_inbox().to_owned());
        Ok(followers::inboxes(self.db)?.into_iter().chain(followed).collect())
    }

    pub fn update_actor(self, signer: Signer, inboxes: Vec<String>) -> store::Result<()> {
        if inboxes.is_empty() {
            return Ok(());
        }
        let draft = self.public("Update", documents::actor(self.account));
        self.send(Draft { signer, ..draft }, inboxes).map(drop)
    }

    /// Tells followers that the account, whose `movedTo` is set, goes on at `target` (FEP-7628).
    pub fn move_to(self, target: &str) -> store::Result<()> {
        let inboxes = self.acquainted_inboxes()?;
        let draft = self.public("Move", self.account.id.as_str()).with("target", target);
        self.send(draft, inboxes.clone())?;
        self.update_actor(Signer::Current, inboxes)
    }

    /// After a change of `url`: the actor at the old address moves to this one, which follows whom it followed.
    pub fn move_from_former_url(self) -> store::Result<()> {
        let Some(former) = self.account.former() else { return Ok(()) };
        Outbox { account: &former, ..self }.move_to(&self.account.id)?;
        for relay in relays::list(self.db)? {
            self.join_relay(relay.inbox, relay.actor, relay.style)?;
        }
        following::list(self.db)?
            .iter()
            .try_for_each(|followed| self.follow(&followed.person.actor).map(drop))
    }

    /// The whole Follow is embedded, since Misskey would fetch a bare id.
    fn answer_follow(
        self,
        answer: &str,
        follower: &RemoteActor,
        follow_id: &str,
    ) -> store::Result<Sent> {
        let follow = Document::new("Follow", follow_id)
            .with("actor", follower.id.as_str())
            .with("object", self.account.id.as_str());
        self.send(Draft::to(&follower.id, answer, follow), [follower.inbox.clone()])
    }

    pub fn accept_follower(self, follower: &RemoteActor, follow_id: &str) -> store::Result<Sent> {
        followers::save(self.db, &follower.id, follow_id, FollowState::Accepted, self.now)?;
        notes::mark_known(self.db, &follower.id)?;
        self.answer_follow("Accept", follower, follow_id)
    }

    /// Refuses a request, or ends a follow.
    pub fn reject_follower(self, follower: &RemoteActor, follow_id: &str) -> store::Result<Sent> {
        followers::remove(self.db, &follower.id)?;
        self.answer_follow("Reject", follower, follow_id)
    }

    /// `actor` must be stored.
    pub fn follow(self, actor: &RemoteActor) -> store::Result<Sent> {
        let draft = Draft { in_outbox: true, ..Draft::to(&actor.id, "Follow", actor.id.as_str()) };
        let sent = self.send(draft, [actor.inbox.clone()])?;
        following::request(self.db, &actor.id, &self.id_of(&sent))?;
        notes::mark_known(self.db, &actor.id)?;
        Ok(sent)
    }

    /// Takes back our Follow of `actor`, even one that only their server remembers.
    pub fn unfollow(self, actor: &RemoteActor) -> store::Result<Sent> {
        following::remove(self.db, &actor.id)?;
        let mut follows = activities::on_object(self.db, &actor.id)?;
        follows.retain(|sent| sent.type_name == "Follow");
        follows.iter().try_for_each(|sent| activities::mark_undone(self.db, &sent.uid))?;
        let (former, follows): (Vec<_>, _) =
            follows.into_iter().partition(|sent| self.former_sender(sent).is_some());
        former.first().map(|sent| self.undo(sent, vec![actor.inbox.clone()])).transpose()?;
        let follow = Document::part("Follow")
            .with("id", follows.first().map(|sent| self.id_of(sent)))
            .with("actor", self.account.id.as_str())
            .with("object", actor.id.as_str());
        self.send(Draft::to(&actor.id, "Undo", follow), [actor.inbox.clone()])
    }

    /// Takes back an activity of ours. It is embedded, since Threads fails on a bare id.
    pub fn undo(self, sent: &Sent, inboxes: Vec<String>) -> store::Result<Sent> {
        activities::mark_undone(self.db, &sent.uid)?;
        let mut undone: Value = serde_json::from_slice(&sent.body).map_err(std::io::Error::from)?;
        if let Some(properties) = undone.as_object_mut() {
            properties.retain(|key, _| key != "@context" && key != "proof");
        }
        let audience = Audience::read(Node(&undone));
        let draft = Draft::new("Undo", undone, audience, sent.visibility);
        // Other servers let only an activity's own actor undo it.
        let former = self.former_sender(sent);
        let outbox = Outbox { account: former.as_ref().unwrap_or(self.account), ..self };
        outbox.send(Draft { blind: sent.recipients.clone(), ..draft }, inboxes)
    }
}
