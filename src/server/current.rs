//! The edition being served, kept in step with a database that other processes also write.

use std::sync::Arc;
use std::time::Instant;

use parking_lot::RwLock;

use super::cache::{Answer, Cache, Variant};
use super::refusal::Refusal;
use super::request::Call;
use crate::federation::Account;
use crate::owner::Owner;
use crate::site::{self, Site};
use crate::store::changes::{self, CACHE_LEASE, Topic};
use crate::store::{self, Db};

pub struct Current {
    pub account: Arc<Account>,
    pub site: Site,
    pub cache: Cache,
}

#[derive(Clone)]
struct Lease {
    /// `None` before the first publish.
    current: Option<Arc<Current>>,
    change: i64,
    /// Both from just before the database was read.
    taken: Instant,
    commits: u64,
}

#[derive(Default)]
pub struct Tracker {
    lease: RwLock<Option<Lease>>,
    renewal: tokio::sync::Mutex<()>,
}

impl Tracker {
    /// What is published as of now. `None` before the first publish.
    pub async fn get(&self, owner: &Owner) -> Result<Option<Arc<Current>>, Refusal> {
        self.after(owner, owner.store.commits()).await
    }

    /// As [`get`](Self::get), but up to a lease old. The inbox commits all the time, and reads no cached page.
    pub async fn recent(&self, owner: &Owner) -> Result<Option<Arc<Current>>, Refusal> {
        self.after(owner, 0).await
    }

    /// What is published, as seen after this many commits of this process.
    async fn after(&self, owner: &Owner, commits: u64) -> Result<Option<Arc<Current>>, Refusal> {
        let asked = Instant::now();
        let valid = || {
            let lease = self.lease.read();
            let is_valid =
                |lease: &&Lease| lease.commits >= commits && asked < lease.taken + CACHE_LEASE;
            lease.as_ref().filter(is_valid).map(|lease| lease.current.clone())
        };
        if let Some(current) = valid() {
            return Ok(current);
        }
        let _turn = self.renewal.lock().await;
        if let Some(current) = valid() {
            return Ok(current);
        }
        let (old, shared) = (self.lease.read().clone(), owner.clone());
        let (taken, commits) = (Instant::now(), owner.store.commits());
        let renew = owner.store.read_async(move |db| {
            let (current, change) = catch_up(db, &shared, old)?;
            Ok::<_, site::Error>(Lease { current, change, taken, commits })
        });
        let renewed = Box::pin(renew).await;
        let mut lease = self.lease.write();
        match (renewed, lease.as_ref().and_then(|lease| lease.current.clone())) {
            (Ok(renewed), _) => Ok(lease.insert(renewed).current.clone()),
            // Readers are better served by the last edition than by an error.
            (Err(site::Error::Store(_)), Some(last)) => Ok(Some(last)),
            (Err(error), _) => Err(error.into()),
        }
    }
}

fn catch_up(
    db: &Db,
    owner: &Owner,
    old: Option<Lease>,
) -> Result<(Option<Arc<Current>>, i64), site::Error> {
    let latest = changes::latest(db)?;
    if let Some(Lease { current: Some(current), change, .. }) = old {
        let topics = if latest == change { Vec::new() } else { changes::since(db, change)? };
        if !topics.contains(&Topic::Site) {
            if !topics.is_empty() {
                current.cache.outdate(&topics, latest);
            }
            return Ok((Some(current), latest));
        }
    }
    let account = match owner.federation.account(db) {
        Err(store::Error::Unpublished) => return Ok((None, latest)),
        account => account?,
    };
    Ok((
        Some(Arc::new(Current { account, site: Site::load(db)?, cache: Cache::default() })),
        latest,
    ))
}

/// An answer, with what it depends on besides the edition. `None` when there is nothing at the address.
pub type Made = Result<Option<(Answer, Topic)>, Refusal>;

impl Current {
    /// The answer under `key`. However many ask at once, it is made once, on a blocking thread.
    pub async fn cached<F>(
        self: &Arc<Self>,
        call: Call<'_>,
        key: &str,
        variant: Variant,
        maker: impl FnOnce() -> F,
    ) -> Result<Option<Arc<Answer>>, Refusal>
    where
        F: FnOnce(&Db, &Self) -> Made + Send + 'static,
    {
        if let Some(answer) = self.cache.get(key, variant) {
            return Ok(Some(answer));
        }
        let fill = async {
            let _turn = self.cache.turns.take(key).await;
            if let Some(answer) = self.cache.get(key, variant) {
                return Ok(Some(answer));
            }
            let (current, make, key) = (self.clone(), maker(), key.to_owned());
            let read = move |db: &Db| {
                let read_at = changes::latest(db)?;
                let Some((answer, topic)) = make(db, &current)? else { return Ok(None) };
                let answer = Arc::new(match answer {
                    Answer::Ready(ready) => Answer::Ready(ready.finish(variant.1)),
                    file => file,
                });
                current.cache.put(&key, variant, answer.clone(), topic, read_at);
                Ok(Some(answer))
            };
            call.server.owner.store.read_async(read).await
        };
        Box::pin(fill).await
    }
}
