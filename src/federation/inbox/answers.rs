//! Accept and Reject of what we asked: to follow, to join a relay, to quote.

use super::apply::{Applied, Arrival, Concern};
use crate::store::activities::Sent;
use crate::store::links::{self, Link, LinkKind};
use crate::store::posts::{self, Post};
use crate::store::relays::{self, Relay, RelayState};
use crate::store::{self, following};
use crate::vocab::{ActivityKind, same_origin};

impl Arrival<'_> {
    fn is_accept(self) -> bool {
        self.activity.kind == ActivityKind::Accept
    }

    pub(super) fn answer(self) -> Applied {
        let object = self.activity.object();
        let relay =
            relays::list(self.db)?.into_iter().find(|relay| Some(&*relay.follow_id) == object.id());
        if let Some(relay) = relay {
            return self.answer_relay(relay);
        }
        match object.id().map(|id| self.outbox.find(id)).transpose()?.flatten() {
            Some(sent) if sent.is_undone => Ok(Concern::Unrelated),
            Some(sent) if sent.type_name == "QuoteRequest" => self.answer_quote_request(&sent),
            Some(sent)
                if sent.type_name == "Follow" && sent.object.as_ref() == Some(&self.sender.id) =>
            {
                self.answer_follow()
            }
            // Some servers do not keep the id of our Follow, and make one up.
            None if object.is_a("Follow") && object.get("actor").id() == Some(&self.account.id) => {
                self.answer_follow()
            }
            _ => Ok(Concern::Unrelated),
        }
    }

    /// With no request of ours waiting, an Accept changes nothing, and so cannot undo a Reject.
    fn answer_follow(self) -> Applied {
        let change = if self.is_accept() { following::accept } else { following::remove };
        change(self.db, &self.sender.id).map(|()| Concern::Ours)
    }

    /// Some servers end our follow by taking back their Accept of it.
    pub(super) fn undo_accept(self, follow_id: &str) -> store::Result<()> {
        match following::get(self.db, &self.sender.id)? {
            Some(followed) if followed.follow_id == follow_id => {
                following::remove(self.db, &self.sender.id)
            }
            _ => Ok(()),
        }
    }

    fn answer_relay(self, relay: Relay) -> Applied {
        if !same_origin(&relay.inbox, &self.sender.id) {
            return Ok(Concern::Unrelated);
        }
        let state = if self.is_accept() { RelayState::Accepted } else { RelayState::Rejected };
        relays::save(self.db, &Relay { actor: Some(self.sender.id.clone()), state, ..relay })?;
        Ok(Concern::Ours)
    }

    fn answer_quote_request(self, request: &Sent) -> Applied {
        let Some(key) = request.post else { return Ok(Concern::Unrelated) };
        let stamp = self.activity.node().get("result").web_id();
        let stamp = stamp.filter(|stamp| self.is_accept() && same_origin(stamp, &self.sender.id));
        self.set_quote_approval(key, |link| link.object == request.object, stamp)
    }

    /// Records the sender's approval of our quote, or its end, and tells those who show the quote.
    pub(super) fn set_quote_approval(
        self,
        key: posts::PostKey,
        is_meant: impl Fn(&Link) -> bool,
        approval: Option<String>,
    ) -> Applied {
        let is_theirs = |link: &Link| {
            link.kind == LinkKind::Quote && link.actor.as_ref() == Some(&self.sender.id)
        };
        let link = links::of_post(self.db, key)?
            .into_iter()
            .find(|link| is_theirs(link) && is_meant(link));
        let Some(link) = link else { return Ok(Concern::Unrelated) };
        if link.approval != approval {
            links::save(self.db, key, &Link { approval, ..link })?;
            if let Some(post) = posts::by_key(self.db, key)?.filter(Post::is_federated) {
                self.outbox.refresh(&post)?;
            }
        }
        Ok(Concern::Ours)
    }
}
