//! Jobs that ask an account's server about the account.

use hyper::StatusCode;

use super::{Done, Errand};
use crate::federation::Outbox;
use crate::federation::inbox::{notify, remove_actor, save_actor};
use crate::federation::net::FetchError;
use crate::federation::sync::{self, Statement};
use crate::store::actors::{self, Person};
use crate::store::notices::{Event, NoticeKind};
use crate::store::{self, following};
use crate::vocab::RemoteActor;

/// As many as Mastodon reads.
const MAX_SYNC_PAGES: usize = 10;

impl Errand {
    pub(super) async fn person(&self, id: &str) -> store::Result<Option<Person>> {
        let id = id.to_owned();
        self.read(move |db| actors::get(db, &id)).await
    }

    pub(super) async fn prove_handle(&self, id: String) -> Done {
        let Some(person) = self.person(&id).await? else { return Ok(()) };
        let Some(handle) = self.fetcher.proven_handle(&person.actor).await? else { return Ok(()) };
        Ok(self
            .write(move |outbox| actors::set_handle(outbox.db, &id, &handle.to_string()))
            .await?)
    }

    pub(super) async fn refresh_actor(&self, id: String) -> Done {
        let changed = id.clone();
        match self.fetcher.actor(&id).await {
            Ok(actor) => {
                self.write(move |outbox| save_actor(outbox.db, &actor, outbox.now)).await?
            }
            // Anyone can prompt this fetch, and a 404 may be an outage or, on Threads, the answer
            // to a signature that it dislikes.
            Err(FetchError::Status(StatusCode::GONE)) => {
                self.write(move |outbox| remove_actor(outbox.db, &id, outbox.now)).await?;
            }
            Err(error) => return Err(error.into()),
        }
        self.federation.senders.forget(&changed);
        Ok(())
    }

    /// Believes a Move only when the new account, freshly fetched, names the old one.
    pub(super) async fn check_move(&self, from: String, to: String) -> Done {
        let is_to_us = to == self.fetcher.account().id;
        let target = if is_to_us { None } else { Some(self.fetcher.actor(&to).await?) };
        let is_heir = |new: &RemoteActor| new.also_known_as.contains(&from) && !new.suspended;
        let Some(target) = target.filter(is_heir) else { return Ok(()) };
        let moved = from.clone();
        self.write(move |outbox| record_move(outbox, &from, &target)).await?;
        self.federation.senders.forget(&moved);
        Ok(())
    }

    /// Their server and ours disagree on whether we follow them, so we read its list.
    pub(super) async fn sync_following(&self, id: String, statement: Statement) -> Done {
        let Some(person) = self.person(&id).await? else { return Ok(()) };
        let listed = self.fetcher.items(&statement.url, MAX_SYNC_PAGES).await?;
        let lists_us = listed.contains(&self.fetcher.account().id);
        // A list that does not match its own digest may be cut short.
        let is_whole = sync::digest(&listed) == statement.digest;
        let mend = move |outbox: Outbox| match following::get(outbox.db, &id)? {
            Some(_) if lists_us => following::accept(outbox.db, &id),
            Some(followed) if followed.is_accepted && is_whole => following::remove(outbox.db, &id),
            // After a restore, the follow may be real and only younger than the backup.
            None if lists_us && !outbox.account.is_restored => {
                outbox.unfollow(&person.actor).map(drop)
            }
            _ => Ok(()),
        };
        Ok(self.write(mend).await?)
    }
}

/// A follower who moves sends a new Follow from there; we only stop delivering to the old account.
fn record_move(outbox: Outbox, from: &str, target: &RemoteActor) -> store::Result<()> {
    let Outbox { db, now, .. } = outbox;
    let Some(old) = actors::get(db, from)? else { return Ok(()) };
    actors::save(db, &RemoteActor { moved_to: Some(target.id.clone()), ..old.actor.clone() }, now)?;
    save_actor(db, target, now)?;
    actors::trust(db, &target.id)?;
    if following::includes(db, from)? {
        outbox.follow(target)?;
        outbox.unfollow(&old.actor)?;
    }
    notify(outbox, from, &Event { text: target.id.clone(), ..Event::new(NoticeKind::Move) })
}
