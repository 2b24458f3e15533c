//! Everything that speaks ActivityPub: signatures, the guarded client, inbox, outbox and delivery.

mod account;
pub mod client_requests;
mod delivery;
pub mod documents;
mod inbox;
mod jobs;
mod keys;
mod media_cache;
pub mod net;
mod outbox;
mod probe;
mod proof;
mod senders;
mod signature;
pub mod submit;
mod sync;
mod turns;

use std::sync::Arc;

use parking_lot::RwLock;

pub use account::Account;
pub use inbox::{InboxError, Origin, forward_approved, save_actor, take_note};
pub use jobs::{Lookup, Task, look_up};
pub use keys::generate_keys;
pub use outbox::{Draft, Outbox};
pub use probe::{PROBE_HEADER, Probe};
pub use signature::{Incoming, claimed_key_id, sign};
pub use turns::Turns;

use crate::store::changes::{self, Topic};
use crate::store::{self, Db, Store};

/// The blog as a member of the fediverse. One per process.
pub struct Federation {
    store: Store,
    /// With the number of the change that it reflects.
    account: RwLock<Option<(i64, Arc<Account>)>>,
    senders: senders::Senders,
    early_deletes: inbox::EarlyDeletes,
    media: media_cache::MediaCache,
}

impl Federation {
    pub fn new(store: Store) -> Arc<Self> {
        Arc::new(Self {
            account: RwLock::default(),
            senders: senders::Senders::default(),
            early_deletes: inbox::EarlyDeletes::default(),
            media: media_cache::MediaCache::new(store.data().cache("remote")),
            store,
        })
    }

    /// The account as `db` has it, read anew only after a change. Not for use inside a write,
    /// which may yet be rolled back.
    pub fn account(&self, db: &Db) -> store::Result<Arc<Account>> {
        let change = changes::latest_of(db, Topic::Site)?;
        if let Some((_, account)) = self.account.read().as_ref().filter(|(at, _)| *at >= change) {
            return Ok(account.clone());
        }
        let account = Arc::new(Account::load(db)?);
        *self.account.write() = Some((change, account.clone()));
        Ok(account)
    }

    /// A client for one piece of work, with a fresh budget of fetches.
    pub fn fetcher(&self, account: Arc<Account>) -> net::Fetcher {
        net::Fetcher::new(self.store.clone(), account)
    }

    /// Sends deliveries and runs jobs until `is_stopping`, then lets the deliveries under way finish.
    /// Whatever is cut off is done again after a restart.
    pub async fn work(self: Arc<Self>, mut is_stopping: tokio::sync::watch::Receiver<bool>) {
        let mut deliveries = tokio::task::JoinSet::new();
        tokio::select! {
            () = delivery::run(self.clone(), &mut deliveries) => {}
            () = jobs::run(self) => {}
            _ = is_stopping.changed() => {}
        }
        while deliveries.join_next().await.is_some() {}
    }
}
