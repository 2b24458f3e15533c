//! What we send to relays (FEP-ae0c).

use super::{Draft, Outbox};
use crate::store::posts::Post;
use crate::store::relays::{self, Relay, RelayState, RelayStyle};
use crate::store::{self, actors};
use crate::vocab::PUBLIC;

impl Outbox<'_> {
    /// Asks a relay to take the blog.
    pub fn join_relay(
        self,
        inbox: String,
        actor: Option<String>,
        style: RelayStyle,
    ) -> store::Result<Relay> {
        let object = actor.as_deref().filter(|_| style == RelayStyle::Litepub).unwrap_or(PUBLIC);
        let follow = self.send(Draft::to(object, "Follow", object), [inbox.clone()])?;
        let follow_id = self.id_of(&follow);
        let relay = Relay { inbox, actor, follow_id, style, state: RelayState::Pending };
        relays::save(self.db, &relay)?;
        Ok(relay)
    }

    /// The relays of one style that take the post.
    pub(super) fn relays(
        self,
        post: &Post,
        style: RelayStyle,
    ) -> store::Result<impl Iterator<Item = Relay>> {
        let relays = if post.is_listed() { relays::list(self.db)? } else { Vec::new() };
        Ok(relays
            .into_iter()
            .filter(move |relay| relay.state == RelayState::Accepted && relay.style == style))
    }

    /// A LitePub relay passes on only the id, and each of its members fetches the post from us.
    pub(super) fn announce_to_relays(self, post: &Post) -> store::Result<()> {
        for relay in self.relays(post, RelayStyle::Litepub)? {
            let mut draft = self.public("Announce", self.account.url().post_id(&post.uid));
            let actor = relay.actor.map(|id| actors::get(self.db, &id)).transpose()?.flatten();
            draft.audience.to.extend(actor.and_then(|person| person.actor.followers));
            // Addressed to our followers, it would read as a boost of our own post.
            draft.audience.cc.clear();
            self.send(Draft { post: Some(post.key), ..draft }, [relay.inbox])?;
        }
        Ok(())
    }
}
