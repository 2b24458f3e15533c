//! From addressees to actors: collections are opened, to a bounded depth, with signed requests.

use std::collections::{BTreeMap, BTreeSet, HashSet, VecDeque};

use super::{Addressing, Error, Result, Submission};
use crate::config::{ActorCollection, Route};
use crate::federation::net::{FetchError, Fetcher};
use crate::federation::{Account, Outbox, save_actor};
use crate::store::links::{Link, LinkKind};
use crate::store::{self, Db, Slice, actors, collections, followers, following};
use crate::vocab::{Node, PUBLIC, RemoteActor};

/// An addressed collection is opened, and so is one within it.
const MAX_COLLECTION_DEPTH: usize = 2;
const MAX_COLLECTION_PAGES: usize = 4;
/// Of other servers' collections, together.
const MAX_FOREIGN_MEMBERS: usize = 1000;

enum Addressee {
    Actor(Box<RemoteActor>),
    Members(Vec<String>),
}

/// What each addressee of a submission turned out to be.
#[derive(Debug, Default)]
pub struct Recipients {
    actors: BTreeMap<String, RemoteActor>,
    /// The ids of the actors that each addressee stands for.
    reached: BTreeMap<String, BTreeSet<String>>,
    /// Addressees that may answer later.
    postponed: Vec<String>,
    /// Why someone will not get it.
    pub warnings: Vec<String>,
}

/// What the database alone says of an addressee.
fn stored(db: &Db, account: &Account, id: &str) -> store::Result<Option<Addressee>> {
    let Some(path) = account.url().path_of(id).filter(|_| id != PUBLIC) else {
        return Ok(actors::get(db, id)?.map(|person| Addressee::Actor(person.actor.into())));
    };
    Ok(Some(Addressee::Members(match Route::decode(&path) {
        Route::Collection(ActorCollection::Followers) => followers::ids(db, Slice::ALL)?,
        Route::Collection(ActorCollection::Following) => following::ids(db, Slice::ALL)?,
        _ => collections::items(db, id, Slice::ALL)?,
    })))
}

async fn fetch(fetcher: &Fetcher, id: &str) -> Result<Addressee, FetchError> {
    let document = fetcher.document(id).await?;
    let is_collection = Node(&document).types().any(|name| name.contains("Collection"));
    if is_collection && Node(&document).get("inbox").is_absent() {
        return Ok(Addressee::Members(fetcher.items(id, MAX_COLLECTION_PAGES).await?));
    }
    Ok(Addressee::Actor(RemoteActor::read(Node(&document))?.into()))
}

impl Recipients {
    /// A post waits for an addressee whose server is down. Any other activity is refused, for the
    /// client to try again, unless it only takes something back.
    pub async fn find(fetcher: &Fetcher, submission: &Submission) -> Result<Self> {
        let (account, shared) = (fetcher.account().clone(), submission.clone());
        let addressing =
            fetcher.store().read_async(move |db| shared.addressees(db, &account)).await?;
        let (account, mut found) = (fetcher.account(), Self::default());
        // Followers who are named openly are reached through their shared inboxes instead.
        let is_shared = |id: &str| {
            id == account.url().followers() && !addressing.blind.iter().any(|it| it == id)
        };
        let mut waiting: VecDeque<_> = (addressing.all())
            .filter(|id| !is_shared(id))
            .map(|id| (id.to_owned(), id.to_owned(), 0))
            .collect();
        let (mut seen, mut room) = (HashSet::new(), MAX_FOREIGN_MEMBERS);
        while let Some((addressee, id, depth)) = waiting.pop_front() {
            // A report goes to the moderators of someone who may well be blocked.
            let is_shunned = account.shuns(&id) && !submission.is("Flag");
            if id == PUBLIC || is_shunned || !seen.insert((addressee.clone(), id.clone())) {
                continue;
            }
            match found.identify(fetcher, &id).await {
                Ok(Addressee::Actor(actor)) if actor.id == account.id => {}
                Ok(Addressee::Actor(actor)) => {
                    found.reached.entry(addressee).or_default().insert(actor.id.clone());
                    found.actors.insert(actor.id.clone(), *actor);
                }
                Ok(Addressee::Members(_)) if depth == MAX_COLLECTION_DEPTH => {
                    found.warnings.push(format!("{id} lies too deep within collections"));
                }
                Ok(Addressee::Members(mut members)) => {
                    if !account.owns(&id) {
                        members.truncate(room);
                        room -= members.len();
                    }
                    waiting
                        .extend(members.into_iter().map(|id| (addressee.clone(), id, depth + 1)));
                }
                Err(FetchError::Store(error)) => return Err(error.into()),
                Err(error) => {
                    let may_pass = depth == 0 && (error.is_passing() || fetcher.is_spent());
                    let warning = format!("fetching {id} failed: {error}");
                    match &*submission.type_name {
                        "Create" | "Update" if may_pass => found.postponed.push(id),
                        "Follow" if Some(id) == submission.object_id() => {
                            return Err(Error::Unreachable(warning));
                        }
                        "Undo" | "Delete" | "Block" => {}
                        _ if may_pass => return Err(Error::Unreachable(warning)),
                        _ => {}
                    }
                    found.warnings.push(warning);
                }
            }
        }
        Ok(found)
    }

    async fn identify(&self, fetcher: &Fetcher, id: &str) -> Result<Addressee, FetchError> {
        if let Some(actor) = self.actors.get(id) {
            return Ok(Addressee::Actor(actor.clone().into()));
        }
        let (account, wanted) = (fetcher.account().clone(), id.to_owned());
        match fetcher.store().read_async(move |db| stored(db, &account, &wanted)).await? {
            Some(addressee) => Ok(addressee),
            None => fetch(fetcher, id).await,
        }
    }

    pub(super) fn store(&self, outbox: Outbox) -> store::Result<()> {
        for actor in self.actors.values() {
            if actors::get(outbox.db, &actor.id)?.is_none() {
                save_actor(outbox.db, actor, outbox.now)?;
            }
        }
        Ok(())
    }

    /// Those whom `addressing` reaches one by one, each once.
    pub(super) fn actors(&self, addressing: &Addressing) -> impl Iterator<Item = &RemoteActor> {
        let ids: BTreeSet<_> =
            addressing.all().filter_map(|id| self.reached.get(id)).flatten().collect();
        ids.into_iter().filter_map(|id| self.actors.get(id))
    }

    /// How a post remembers who may read it and who hears of its changes.
    pub(super) fn links(&self, addressing: &Addressing) -> Vec<Link> {
        let link = |id: &String| Link::unresolved(LinkKind::Recipient, id);
        let found = self
            .actors(addressing)
            .map(|actor| Link { actor: Some(actor.id.clone()), ..link(&actor.id) });
        let postponed = self.postponed.iter().filter(|id| addressing.all().any(|it| it == *id));
        found.chain(postponed.map(link)).collect()
    }

    /// Each inbox once. A shared inbox could not tell whom a blind copy is for, so only followers use it.
    pub(super) fn inboxes(
        &self,
        outbox: Outbox,
        addressing: &Addressing,
    ) -> store::Result<BTreeSet<String>> {
        let is_for_followers = addressing.audience.includes(&outbox.account.url().followers());
        let mut inboxes = BTreeSet::new();
        if is_for_followers {
            inboxes.extend(followers::inboxes(outbox.db)?);
        }
        for actor in self.actors(addressing) {
            if !(is_for_followers && followers::is_active(outbox.db, &actor.id)?) {
                inboxes.insert(actor.inbox.clone());
            }
        }
        Ok(inboxes)
    }
}
