//! Looks up the people and posts that one of our posts points at.

use jiff::Timestamp;

use super::{Done, Errand, Failure};
use crate::federation::Outbox;
use crate::federation::inbox::save_actor;
use crate::federation::net::{FetchError, Fetcher, LookupError};
use crate::store::links::{self, Link, LinkKind};
use crate::store::posts::{self, Post, PostKey};
use crate::store::{self, Db, actors};
use crate::vocab::{Handle, RemoteActor};

/// What a link's target turned out to be.
#[derive(Clone, Debug)]
pub struct Lookup {
    /// The person, or the post's author.
    pub actor: RemoteActor,
    pub object: Option<String>,
    /// The group that the post is in.
    pub group: Option<RemoteActor>,
}

impl Lookup {
    /// Stores the actor, and gives the link as resolved.
    pub fn resolve(&self, db: &Db, link: Link, now: Timestamp) -> store::Result<Link> {
        save_if_new(db, &self.actor, now)?;
        Ok(Link { actor: Some(self.actor.id.clone()), object: self.object.clone(), ..link })
    }

    /// Stores the group and gives a link to it, when `link` makes `post` an open reply within one:
    /// a group passes on only the replies that are addressed to it (FEP-1b12).
    pub fn resolve_group(
        &self,
        db: &Db,
        post: &Post,
        link: &Link,
        now: Timestamp,
    ) -> store::Result<Option<Link>> {
        let is_open_reply = link.kind == LinkKind::Reply && post.meta.visibility.is_open();
        let Some(group) = self.group.as_ref().filter(|_| is_open_reply) else { return Ok(None) };
        save_if_new(db, group, now)?;
        let link = Link::unresolved(LinkKind::Group, link.target.as_str());
        Ok(Some(Link { actor: Some(group.id.clone()), ..link }))
    }
}

fn save_if_new(db: &Db, actor: &RemoteActor, now: Timestamp) -> store::Result<()> {
    if actors::get(db, &actor.id)?.is_none() { save_actor(db, actor, now) } else { Ok(()) }
}

pub async fn look_up(fetcher: &Fetcher, link: &Link) -> Result<Lookup, LookupError> {
    let failed = |address: &str, cause| LookupError::Fetch(address.to_owned(), cause);
    if let Ok(handle) = link.target.parse::<Handle>() {
        let name = handle.to_string();
        let known = fetcher.store().read_async(move |db| actors::by_handle(db, &name)).await;
        let actor = match known.map_err(|error| failed(&link.target, FetchError::Store(error)))? {
            Some(person) => person.actor,
            None => fetcher.actor_by_handle(&handle).await?,
        };
        return Ok(Lookup { actor, object: None, group: None });
    }
    let (author, object, audience) = match link.kind {
        LinkKind::Reply | LinkKind::Quote => {
            let note =
                fetcher.note(&link.target).await.map_err(|cause| failed(&link.target, cause))?;
            (note.author, Some(note.id), note.audience.groups.into_iter().next())
        }
        LinkKind::Mention | LinkKind::Recipient | LinkKind::Group => {
            (link.target.clone(), None, None)
        }
    };
    let actor = fetcher.actor(&author).await.map_err(|cause| failed(&author, cause))?;
    let group = match audience {
        Some(id) => fetcher.actor(&id).await.ok().filter(|group| group.is_group),
        None => None,
    };
    Ok(Lookup { actor, object, group })
}

impl Errand {
    pub(super) async fn resolve_links(&self, key: PostKey) -> Done {
        let (mut found, mut failure) = (Vec::new(), None);
        for link in self.read(move |db| links::of_post(db, key)).await? {
            if !link.is_resolved() && !self.fetcher.account().owns(&link.target) {
                // Each link has its own budget: the author chose them.
                let fetcher = self.federation.fetcher(self.fetcher.account().clone());
                match look_up(&fetcher, &link).await {
                    Ok(lookup) => found.push((link, lookup)),
                    Err(
                        LookupError::WebFinger(_, FetchError::Refused(_))
                        | LookupError::Fetch(_, FetchError::Refused(_)),
                    ) => {}
                    // An account that is missing today may only be on a server that is being set up.
                    Err(error) => {
                        failure = Some(Failure { cause: error.to_string(), is_passing: true })
                    }
                }
            }
        }
        if !found.is_empty() {
            self.write(move |outbox| record(outbox, key, found)).await?;
        }
        failure.map_or(Ok(()), Err)
    }
}

fn record(outbox: Outbox, key: PostKey, mut found: Vec<(Link, Lookup)>) -> store::Result<()> {
    let Outbox { db, now, .. } = outbox;
    // A publish may have changed the post while we looked.
    let current = links::of_post(db, key)?;
    found.retain(|(link, _)| current.contains(link));
    let Some(mut post) = posts::by_key(db, key)?.filter(|_| !found.is_empty()) else {
        return Ok(());
    };
    for (link, lookup) in found {
        let group = lookup.resolve_group(db, &post, &link, now)?;
        let mut resolved = group.into_iter().chain([lookup.resolve(db, link, now)?]);
        resolved.try_for_each(|link| links::save(db, key, &link))?;
    }
    if post.is_federated() { outbox.tell_linked_people(&mut post) } else { Ok(()) }
}
