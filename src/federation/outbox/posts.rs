//! The activities in a post's life, and who hears of each.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{Draft, Outbox};
use crate::config::{ActorCollection, Route};
use crate::federation::documents::{self, CREATE_SUFFIX};
use crate::store::activities::{self, Sent};
use crate::store::links::{self, LinkKind};
use crate::store::posts::{self, Post, Reach};
use crate::store::relays::{self, Relay, RelayState, RelayStyle};
use crate::store::{self, actors, deliveries, followers, notes, polls};
use crate::vocab::{Audience, Document, Node, Visibility};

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
        let people = links::people(self.db, post.key)?.into_iter().filter(|(link, person)| {
            (is_open || link.kind != LinkKind::Quote) && !self.account.shuns(&person.actor.id)
        });
        // A shared inbox could not tell whom a blind copy is for.
        Ok(people
            .map(|(link, person)| match is_open && link.kind != LinkKind::Recipient {
                true => person.actor.nearest_inbox().to_owned(),
                false => person.actor.inbox,
            })
            .collect())
    }

    fn follower_inboxes(self, post: &Post, audience: &Audience) -> store::Result<Inboxes> {
        let is_for_followers =
            post.meta.visibility.is_open() || audience.includes(&self.account.url().followers());
        let mut inboxes = if is_for_followers { followers::inboxes(self.db)? } else { Vec::new() };
        inboxes.extend(self.relays(post, RelayStyle::Mastodon)?.map(|relay| relay.inbox));
        Ok(inboxes.into_iter().collect())
    }

    /// The relays of one style that take the post.
    fn relays(self, post: &Post, style: RelayStyle) -> store::Result<impl Iterator<Item = Relay>> {
        let relays = if post.is_listed() { relays::list(self.db)? } else { Vec::new() };
        Ok(relays
            .into_iter()
            .filter(move |relay| relay.state == RelayState::Accepted && relay.style == style))
    }

    /// A LitePub relay passes on only the id, and each of its members fetches the post from us.
    fn announce_to_relays(self, post: &Post) -> store::Result<()> {
        for relay in self.relays(post, RelayStyle::Litepub)? {
            let mut draft = self.public("Announce", self.account.url().post_id(&post.uid));
            let actor = relay.actor.map(|id| actors::get(self.db, &id)).transpose()?.flatten();
            draft.audience.to.extend(actor.and_then(|person| person.actor.followers));
            self.send(Draft { post: Some(post.key), ..draft }, [relay.inbox])?;
        }
        Ok(())
    }

    /// Everyone who may hold a copy, and may still see the post.
    fn holder_inboxes(self, post: &Post, audience: &Audience) -> store::Result<Inboxes> {
        let mut inboxes = Inboxes::new();
        if post.reach == Reach::Pushed {
            inboxes.extend(self.follower_inboxes(post, audience)?);
            inboxes.extend(self.linked_inboxes(post)?);
        }
        if post.meta.visibility.is_open() {
            inboxes.extend(notes::inboxes_of_participants(self.db, post.key)?);
        }
        Ok(inboxes)
    }

    fn send_create(self, post: &Post, draft: Draft, inboxes: Inboxes) -> store::Result<Sent> {
        self.send_as(format!("{}{CREATE_SUFFIX}", post.uid), post.published, draft, inboxes)
    }

    /// Pushes the post to its whole audience, also where it has been before.
    pub fn create(self, post: &Post) -> store::Result<Sent> {
        let draft = self.about(post, "Create")?;
        let mut inboxes = self.follower_inboxes(post, &draft.audience)?;
        inboxes.extend(self.linked_inboxes(post)?);
        deliveries::forget_finished(self.db, &format!("{}{CREATE_SUFFIX}", post.uid))?;
        let sent = self.send_create(post, draft, inboxes)?;
        self.announce_to_relays(post)?;
        self.ask_to_quote(post)?;
        Ok(sent)
    }

    /// Sends the Create to linked people who have not had it: to them an Update would be about nothing.
    /// Gives the inboxes of the others.
    fn introduce(self, post: &Post) -> store::Result<Inboxes> {
        let linked = self.linked_inboxes(post)?;
        if post.reach == Reach::Archive || linked.is_empty() {
            return Ok(Inboxes::new());
        }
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
        let already_told = self.introduce(post)?;
        if already_told.is_empty() {
            return Ok(());
        }
        // Their server has the post without the mention, and takes a change only with a later time.
        post.edited = Some(post.next_edit_time(self.now));
        posts::save(self.db, post, None)?;
        store::changes::record(self.db, store::changes::Topic::Post(post.key))?;
        self.send(Draft { in_outbox: false, ..self.about(post, "Update")? }, already_told).map(drop)
    }

    /// Sends the post as it is now. The caller has raised `edited` if the author changed it.
    pub fn update(self, post: &Post) -> store::Result<Option<Sent>> {
        self.introduce(post)?;
        self.send_update(post, post.file.is_none())
    }

    /// Sends a change that is not the author's, such as a tally or the approval of a quote.
    pub fn refresh(self, post: &Post) -> store::Result<()> {
        self.send_update(post, false).map(drop)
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
        let id = self.account.url().post_id(&post.uid);
        let audience = documents::audience(self.db, self.account, post)?;
        let mut inboxes = self.holder_inboxes(post, &audience)?;
        inboxes.extend(deliveries::inboxes_told_of(self.db, &id)?);
        posts::bury(self.db, post, self.now)?;
        activities::unlist_post(self.db, post.key)?;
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

    /// Asks the quoted author for approval (FEP-044f), once for each quoted post.
    fn ask_to_quote(self, post: &Post) -> store::Result<()> {
        let links = links::of_post(self.db, post.key)?;
        let quote =
            links.iter().find(|link| link.kind == LinkKind::Quote && link.approval.is_none());
        let Some((author, quoted)) =
            quote.and_then(|link| link.actor.as_ref().zip(link.object.as_ref()))
        else {
            return Ok(());
        };
        let has_asked = activities::on_object(self.db, quoted)?
            .iter()
            .any(|sent| sent.type_name == "QuoteRequest" && sent.post == Some(post.key));
        let Some(author) = actors::get(self.db, author)?.filter(|_| !has_asked) else {
            return Ok(());
        };
        let instrument = match post.is_open() {
            true => documents::object(self.db, self.account, post, self.now)?.into(),
            false => Value::from(self.account.url().post_id(&post.uid)),
        };
        let draft = Draft::to(&author.actor.id, "QuoteRequest", quoted.as_str())
            .with("instrument", instrument);
        let visibility = post.meta.visibility.max(Visibility::Unlisted);
        self.send(Draft { post: Some(post.key), visibility, ..draft }, [author.actor.inbox])
            .map(drop)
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
