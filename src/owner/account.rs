//! What changes the account itself: moving it away, and giving it new keys.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Endpoint, Error, Operation, Owner, Result, endpoint, fetching};
use crate::config::{Route, SiteUrl};
use crate::federation::net::Fetcher;
use crate::federation::{Account, Outbox, generate_keys};
use crate::store::activities::{self, ActivityKey, Signer};
use crate::store::posts::{self, Post, PostKey};
use crate::store::state::{self, Edition, Identity, Relocation};
use crate::store::{self, actors, deliveries, followers, listing};
use crate::vocab::{Handle, RemoteActor, single_line};

pub(super) const ENDPOINTS: &[Endpoint] =
    &[endpoint::<MoveAway>(), endpoint::<CancelMove>(), endpoint::<RotateKeys>()];

/// Stores a change to the actor, and gives the account as it then is.
fn change_actor(outbox: Outbox, change: &impl state::Singleton) -> store::Result<Account> {
    let edition = &outbox.account.edition;
    let profile_updated = Some(edition.next_profile_time(outbox.now));
    state::set(outbox.db, &Edition { profile_updated, ..edition.clone() })?;
    state::set(outbox.db, change)?;
    Account::load(outbox.db)
}

/// Asks the followers to follow another account instead.
#[derive(Serialize, Deserialize)]
pub struct MoveAway {
    /// A handle, an id or the address of a profile.
    pub target: String,
    /// Only check that the move would be accepted.
    pub dry_run: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Moved {
    pub moved_to: String,
    /// Set when the target is this blog on another installation: pages then redirect there.
    pub redirect_to: Option<SiteUrl>,
    pub followers: u64,
    pub after_activity: ActivityKey,
}

/// The target's `url`, if it is a Fedipost that has our newest and our oldest post, by path and title.
fn same_blog(owner: &Owner, fetcher: &Fetcher, target: &RemoteActor) -> Result<Option<SiteUrl>> {
    let url = target.id.strip_suffix(&Route::Actor.to_string());
    let Some(url) = url.and_then(|url| SiteUrl::try_from(url.to_owned()).ok()) else {
        return Ok(None);
    };
    let ends = owner.store.read(|db| {
        let listed = listing::timeline(db)?;
        let post = |key: &PostKey| posts::by_key(db, *key).transpose();
        let is_federated =
            |post: &store::Result<Post>| post.as_ref().map_or(true, Post::is_federated);
        let newest = listed.iter().filter_map(post).find(is_federated);
        let oldest = listed.iter().rev().filter_map(post).find(is_federated);
        newest.into_iter().chain(oldest).collect::<store::Result<Vec<_>>>()
    })?;
    let is_there = |post: &Post| {
        let title = post.meta.title.as_deref().map(|title| single_line(title, usize::MAX));
        let theirs = owner.runtime.block_on(fetcher.note(&url.page(&post.path)));
        theirs.is_ok_and(|theirs| theirs.name.is_none() || theirs.name == title)
    };
    Ok((!ends.is_empty() && ends.iter().all(is_there)).then_some(url))
}

impl Operation for MoveAway {
    const NAME: &'static str = "move";
    type Output = Moved;

    fn run(self, owner: &Owner) -> Result<Moved> {
        let fetcher = owner.fetcher()?;
        // Never a stored copy: the alias was probably added a minute ago.
        let target = match self.target.parse::<Handle>() {
            Ok(handle) => owner.runtime.block_on(fetcher.actor_by_handle(&handle))?,
            Err(_) => owner
                .runtime
                .block_on(fetcher.actor(&self.target))
                .map_err(fetching(&self.target))?,
        };
        let account = fetcher.account();
        if !target.also_known_as.contains(&account.id) {
            return Err(Error::Conflict(format!(
                "{} does not name this blog as an alias, so followers would not believe the move; add @{} there (on a Fedipost, put it in author.also_known_as and publish)",
                self.target,
                account.settings().handle()
            )));
        } else if let Some(further) = &target.moved_to {
            return Err(Error::Conflict(format!("{} has itself moved to {further}", self.target)));
        }
        let redirect_to = same_blog(owner, &fetcher, &target)?;
        let _lock = owner.store.data().lock_for_publish()?;
        owner.write(|outbox| {
            let (followers, after_activity) =
                (followers::count(outbox.db)?, activities::latest_key(outbox.db)?);
            if !self.dry_run {
                let (moved_to, redirect_to) = (Some(target.id.clone()), redirect_to.clone());
                let account = change_actor(
                    outbox,
                    &Relocation { moved_to, redirect_to, ..outbox.account.relocation.clone() },
                )?;
                Outbox { account: &account, ..outbox }.move_to(&target.id)?;
            }
            Ok(Moved { moved_to: target.id.clone(), redirect_to, followers, after_activity })
        })
    }
}

/// Makes the account active again. Followers who have left stay where they are.
#[derive(Serialize, Deserialize)]
pub struct CancelMove {}

impl Operation for CancelMove {
    const NAME: &'static str = "cancel-move";
    type Output = ();

    fn run(self, owner: &Owner) -> Result<()> {
        let _lock = owner.store.data().lock_for_publish()?;
        owner.write(|outbox| {
            let relocation = &outbox.account.relocation;
            relocation
                .moved_to
                .as_ref()
                .ok_or(Error::Conflict("the account has not moved".into()))?;
            let account = change_actor(
                outbox,
                &Relocation { former_url: relocation.former_url.clone(), ..Relocation::default() },
            )?;
            Ok(Outbox { account: &account, ..outbox }
                .update_actor(Signer::Current, outbox.acquainted_inboxes()?)?)
        })
    }
}

/// Replaces both keys, and tells every server that we know in an Update signed with the old one.
#[derive(Serialize, Deserialize)]
pub struct RotateKeys {}

#[derive(Debug, Serialize, Deserialize)]
pub struct Rotated {
    pub rotated: Timestamp,
    pub after_activity: ActivityKey,
}

impl Operation for RotateKeys {
    const NAME: &'static str = "rotate-keys";
    type Output = Rotated;

    fn run(self, owner: &Owner) -> Result<Rotated> {
        let keys = generate_keys()?;
        let _lock = owner.store.data().lock_for_publish()?;
        owner.write(|outbox| {
            // Only one earlier key is kept, and those servers know no later one.
            if deliveries::awaits_new_key(outbox.db, None)? {
                let fix = "wait until `fedipost deliveries` shows none of its Updates waiting";
                return Err(Error::Conflict(format!(
                    "some servers have not heard of the last new key yet; {fix}"
                )));
            }
            let (old, after_activity) =
                (outbox.account.identity.clone(), activities::latest_key(outbox.db)?);
            let identity = Identity {
                keys,
                previous_keys: Some(old.keys.clone()),
                keys_rotated: Some(outbox.now),
                ..old
            };
            let account = change_actor(outbox, &identity)?;
            Outbox { account: &account, ..outbox }.under_each_address(|outbox| {
                outbox.update_actor(Signer::PreviousKey, actors::inboxes(outbox.db)?)
            })?;
            Ok(Rotated { rotated: outbox.now, after_activity })
        })
    }
}
