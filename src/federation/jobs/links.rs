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
}

impl Lookup {
    /// Stores the actor, and gives the link as resolved.
    pub fn resolve(&self, db: &Db, link: Link, now: Timestamp) -> store::Result<Link> {
        if actors::get(db, &self.actor.id)?.is_none() {
            save_actor(db, &self.actor, now)?;
        }
        Ok(Link { actor: Some(self.actor.id.clone()), object: self.object.clone(), ..link })
    }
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
        return Ok(Lookup { actor, object: None });
    }
    let (author, object) = match link.kind {
        LinkKind::Reply | LinkKind::Quote => {
            let note =
                fetcher.note(&link.target).await.map_err(|cause| failed(&link.target, cause))?;
            (note.author, Some(note.id))
        }
        LinkKind::Mention | LinkKind::Recipient => (link.target.clone(), None),
    };
    Ok(Lookup {
        actor: fetcher.actor(&author).await.map_err(|cause| failed(&author, cause))?,
        object,
    })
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

fn record(outbox: Outbox, key: PostKey, found: Vec<(Link, Lookup)>) -> store::Result<()> {
    // A publish may have changed the post while we looked.
    let current = links::of_post(outbox.db, key)?;
    let mut is_changed = false;
    for (link, lookup) in found.into_iter().filter(|(link, _)| current.contains(link)) {
        links::save(outbox.db, key, &lookup.resolve(outbox.db, link, outbox.now)?)?;
        is_changed = true;
    }
    match posts::by_key(outbox.db, key)?.filter(Post::is_federated) {
        Some(mut post) if is_changed => outbox.tell_linked_people(&mut post),
        _ => Ok(()),
    }
}
