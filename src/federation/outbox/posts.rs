//! The activities in a post's life, and who hears of each.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{Draft, Outbox};
use crate::config::{ActorCollection, Route};
use crate::federation::documents::{self, CREATE_SUFFIX};
use crate::store::activities::{self, Sent};
use crate::store::links::{self, Link, LinkKind};
use crate::store::posts::{self, Post, Reach};
use crate::store::relays::RelayStyle;
use crate::store::{self, deliveries, followers, notes, polls};
use crate::vocab::{Audience, Document, Node};

type Inboxes = BTreeSet<String>;

impl Outbox<'_> {
    fn about(self, post: &Post, type_name: &str) -> store::Result<Draft> {
        let object = Value::from(documents::object(self.db, self.account, post, self.now)?);
        let audience = Audience::read(Node(&object));
        let draft = Draft::new(type_name, object, audience, post.meta.visibility);
        let links = links::of_post(self.db, post.key)?.into_iter();
        let blind =
            links.filter(|link| link.kind == LinkKind::Recipient).filter_map(|link| link.actor);
        // The outbox lists a post from a file by the post itself.
        Ok(Draft {
            post: Some(post.key),
            in_outbox: post.file.is_none(),
            blind: blind.collect(),
            ..draft
        })
    }

    /// The inboxes of the people whom the post mentions, answers, quotes or is addressed to.
    fn linked_inboxes(self, post: &Post) -> store::Result<Inboxes> {
        let is_open = post.meta.visibility.is_open();
        let mut people = Vec::new();
        let is_for_followers = post.file.is_none()
            && self.is_for_followers(post, &documents::audience(self.db, self.account, post)?);
        for (link, person) in links::people(self.db, post.key)? {
            // Whom a client addresses twice, by name and as a follower, gets one copy.
            let is_served = is_for_followers && followers::is_active(self.db, &person.actor.id)?;
            if (is_open || link.kind != LinkKind::Quote)
                && !is_served
                && !self.account.shuns(&person.actor.id)
            {
                people.push((link, person));
            }
        }
        // A shared inbox could not tell whom a blind copy is for.
        Ok(people
            .into_iter()
            .map(|(link, person)| match is_open && link.kind != LinkKind::Recipient {
                true => person.actor.nearest_inbox().to_owned(),
                false => person.actor.inbox,
            })
            .collect())
    }

    /// A client's post goes to followers, and on to relays, only when it addresses them.
    fn is_for_followers(self, post: &Post, audience: &Audience) -> bool {
        (post.file.is_some() && post.meta.visibility.is_open())
            || audience.includes(&self.account.url().followers())
    }

    fn follower_inboxes(self, post: &Post, audience: &Audience) -> store::Result<Inboxes> {
        if !self.is_for_followers(post, audience) {
            return Ok(Inboxes::new());
        }
        let mut inboxes = followers::inboxes(self.db)?;
        inboxes.extend(self.relays(post, RelayStyle::Mastodon)?.map(|relay| relay.inbox));
        Ok(inboxes.into_iter().collect())
    }

    /// Everyone who may hold a copy, and may still see the post.
    fn holder_inboxes(self, post: &Post, audience: &Audience) -> store::Result<Inboxes> {
        let mut inboxes = Inboxes::new();
        if post.reach == Reach::Pushed {
            inboxes.extend(self.follower_inboxes(post, audience)?);
            inboxes.extend(self.linked_inboxes(post)?);
            inboxes.extend(self.relays(post, RelayStyle::Litepub)?.map(|relay| relay.inbox));
        }
        if post.meta.visibility.is_open() {
            inboxes.extend(notes::inboxes_of_participants(self.db, post.key)?);
        }
        Ok(inboxes)
    }

    fn send_create(self, post: &Post, draft: Draft, inboxes: Inboxes) -> store::Result<Sent> {
        self.send_as(format!("{}{CREATE_SUFFIX}", post.uid), post.published, draft, inboxes)
    }

    /// Finds the posts of ours that this one answers or quotes, and that came out with it or after it was written.
    fn resolve_own_links(self, post: &Post) -> store::Result<()> {
        for link in links::of_post(self.db, post.key)?.into_iter().filter(|l| !l.is_resolved()) {
            if let Some(own) = self.account.post_at(self.db, &link.target)? {
                let object = Some(self.account.url().post_id(&own.uid));
                links::save(self.db, post.key, &Link { object, ..link })?;
            }
        }
        Ok(())
    }

    /// Does `act` as the actor that pushed the post: other servers keep it under that actor's id.
    fn as_sender_of<T>(
        self,
        post: &Post,
        act: impl FnOnce(Outbox) -> store::Result<T>,
    ) -> store::Result<T> {
        let create = activities::by_uid(self.db, &format!("{}{CREATE_SUFFIX}", post.uid))?;
        let former = create.and_then(|sent| self.account.former_owner_of(&sent.object?));
        act(Outbox { account: former.as_ref().unwrap_or(self.account), ..self })
    }

    /// Pushes the post to its whole audience, also where it has been before.
    pub fn create(self, post: &Post) -> store::Result<Sent> {
        self.resolve_own_links(post)?;
        let draft = self.about(post, "Create")?;
        let mut inboxes = self.follower_inboxes(post, &draft.audience)?;
        inboxes.extend(self.linked_inboxes(post)?);
        deliveries::forget_finished(self.db, &format!("{}{CREATE_SUFFIX}", post.uid))?;
        let is_for_followers = self.is_for_followers(post, &draft.audience);
        let sent = self.send_create(post, draft, inboxes)?;
        if is_for_followers {
            self.announce_to_relays(post)?;
        }
        self.ask_to_quote(post)?;
        Ok(sent)
    }

    /// Sends the Create to linked people who have not had it: to them an Update would be about nothing.
    /// Gives the inboxes of the others.
    fn introduce(self, post: &Post) -> store::Result<Inboxes> {
        if post.reach == Reach::Archive {
            return Ok(Inboxes::new());
        }
        let linked = self.linked_inboxes(post)?;
        let told = deliveries::inboxes_told_of(self.db, &self.account.url().post_id(&post.uid))?;
        let (told, new): (Inboxes, Inboxes) =
            linked.into_iter().partition(|inbox| told.contains(inbox));
        if !new.is_empty() {
            self.send_create(post, self.about(post, "Create")?, new)?;
        }
        self.ask_to_quote(post)?;
        Ok(told)
    }

    /// Tells of a look-up that succeeded only after the post went out.
    pub fn tell_linked_people(self, post: &mut Post) -> store::Result<()> {
        let already_told = self.as_sender_of(post, |outbox| outbox.introduce(post))?;
        if already_told.is_empty() {
            return Ok(());
        }
        // Their server has the post without the mention, and takes a change only with a later time.
        post.edited = Some(post.next_edit_time(self.now));
        posts::save(self.db, post, None)?;
        store::changes::record(self.db, store::changes::Topic::Post(post.key))?;
        self.as_sender_of(post, |outbox| {
            let draft = Draft { in_outbox: false, ..outbox.about(post, "Update")? };
            outbox.send(draft, already_told).map(drop)
        })
    }

    /// Sends the post as it is now. The caller has raised `edited` if the author changed it.
    pub fn update(self, post: &Post) -> store::Result<Option<Sent>> {
        self.resolve_own_links(post)?;
        self.as_sender_of(post, |outbox| {
            outbox.introduce(post)?;
            outbox.send_update(post, post.file.is_none())
        })
    }

    /// Sends a change that is not the author's, such as a tally or the approval of a quote.
    pub fn refresh(self, post: &Post) -> store::Result<()> {
        self.as_sender_of(post, |outbox| outbox.send_update(post, false)).map(drop)
    }

    fn send_update(self, post: &Post, in_outbox: bool) -> store::Result<Option<Sent>> {
        let draft = Draft { in_outbox, ..self.about(post, "Update")? };
        let inboxes = self.holder_inboxes(post, &draft.audience)?;
        if inboxes.is_empty() && !in_outbox {
            return Ok(None);
        }
        self.send(draft, inboxes).map(Some)
    }

    /// Ends the post's id for good. Call it while the post still has its old state, body and links.
    pub fn delete(self, post: &Post) -> store::Result<Option<Sent>> {
        posts::bury(self.db, post, self.now)?;
        activities::unlist_post(self.db, post.key)?;
        self.forget_quote_approval(post)?;
        // After a change of `url`, a server may hold the post under either id.
        let sent = self.under_each_address(|outbox| outbox.send_delete(post))?;
        // Only now, so that the Delete also goes where a try may have arrived without an answer.
        deliveries::cancel_post(self.db, post.key)?;
        activities::blank_post(self.db, post.key)?;
        Ok(sent)
    }

    fn send_delete(self, post: &Post) -> store::Result<Option<Sent>> {
        let id = self.account.url().post_id(&post.uid);
        let audience = documents::audience(self.db, self.account, post)?;
        let mut inboxes = self.holder_inboxes(post, &audience)?;
        inboxes.extend(deliveries::inboxes_told_of(self.db, &id)?);
        if inboxes.is_empty() && post.file.is_some() {
            return Ok(None);
        }
        let tombstone =
            Document::new("Tombstone", id).with("formerType", post.object_type.as_deref());
        let draft = Draft::new("Delete", tombstone, audience, post.meta.visibility);
        self.send(Draft { post: Some(post.key), ..draft }, inboxes).map(Some)
    }

    /// Pins the post on other servers, or unpins it, as its front matter now says.
    pub fn pin(self, post: &Post) -> store::Result<()> {
        let url = self.account.url();
        let draft = self
            .public(if post.meta.pinned { "Add" } else { "Remove" }, url.post_id(&post.uid))
            .with("target", url.to(Route::Collection(ActorCollection::Featured)));
        let inboxes = followers::inboxes(self.db)?;
        if post.is_open() && !inboxes.is_empty() {
            self.send(Draft { post: Some(post.key), ..draft }, inboxes)?;
        }
        Ok(())
    }

    /// Sends the tallies that are due, and the last one of each poll that has ended.
    pub fn tell_polls(self) -> store::Result<()> {
        for key in polls::due(self.db, self.now)? {
            polls::mark_told(self.db, key, self.now)?;
            if let Some(post) = posts::by_key(self.db, key)?.filter(Post::is_federated) {
                self.refresh(&post)?;
            }
        }
        Ok(())
    }
}
