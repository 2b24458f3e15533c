//! Who signed a request. Keys are kept parsed, and fetched only when what we have does not verify.

use std::collections::HashMap;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use governor::{DefaultKeyedRateLimiter, Quota};
use jiff::Timestamp;
use parking_lot::Mutex;

use super::keys::VerifyingKey;
use super::net::FetchError;
use super::signature::{Claim, SignatureError};
use super::{Account, Federation, InboxError, Incoming, Turns};
use crate::store::{self, actors};
use crate::vocab::RemoteActor;

/// About 2,000 ordinary senders. The database has the rest.
const MAX_CACHE_BYTES: usize = 4 * 1024 * 1024;
/// What a sender takes beyond its text, for itself and for each parsed key.
const PART_BYTES: usize = 512;
/// Past this many, the keys that have not been fetched lately are forgotten.
const MAX_COUNTED_KEYS: usize = 8192;
/// So that bad signatures cannot make us hammer the server that they name.
const KEY_FETCHES_PER_MINUTE: NonZeroU32 = NonZeroU32::new(10).unwrap();
/// The sender waits for our answer meanwhile, and Mastodon waits 10 s.
const KEY_FETCH_DEADLINE: Duration = Duration::from_secs(8);

/// An actor with its keys.
pub struct Sender {
    pub actor: RemoteActor,
    pub fetched: Timestamp,
    keys: Vec<(String, VerifyingKey)>,
    /// Roughly the memory that it takes.
    bytes: usize,
}

impl Sender {
    fn new(actor: RemoteActor, fetched: Timestamp) -> Arc<Self> {
        let keys = actor
            .keys
            .iter()
            .filter_map(|key| Some((key.id.clone(), VerifyingKey::read(key.material.as_ref()?)?)));
        let text_bytes = serde_json::to_vec(&actor).map_or(0, |json| json.len());
        let bytes = text_bytes + PART_BYTES * (1 + actor.keys.len());
        Arc::new(Self { keys: keys.collect(), actor, fetched, bytes })
    }

    /// Whether the actor lists this key, and `check` passes with it.
    pub fn has_key(&self, key_id: &str, check: impl Fn(&VerifyingKey) -> bool) -> bool {
        self.keys.iter().any(|(id, key)| id == key_id && check(key))
    }

    pub fn signed(&self, claim: &Claim) -> bool {
        self.has_key(&claim.key_id, |key| claim.is_by(key))
    }
}

#[derive(Default)]
struct Cache {
    by_id: HashMap<String, Arc<Sender>>,
    bytes: usize,
}

impl Cache {
    fn remove(&mut self, id: &str) {
        self.bytes -= self.by_id.remove(id).map_or(0, |sender| sender.bytes);
    }

    fn insert(&mut self, sender: Arc<Sender>) {
        self.remove(&sender.actor.id);
        while self.bytes + sender.bytes > MAX_CACHE_BYTES && !self.by_id.is_empty() {
            let mut keep = true;
            self.by_id.retain(|_, _| {
                keep = !keep;
                keep
            });
            self.bytes = self.by_id.values().map(|kept| kept.bytes).sum();
        }
        self.bytes += sender.bytes;
        self.by_id.insert(sender.actor.id.clone(), sender);
    }
}

/// Counts a key fetch against whoever causes it, or says how long they must wait.
pub type Toll<'a> = &'a (dyn Fn() -> Result<(), Duration> + Sync);

/// For a request that has been counted already.
pub(super) const PAID: Toll = &|| Ok(());

pub struct Senders {
    cache: Mutex<Cache>,
    fetches: DefaultKeyedRateLimiter<String>,
    turns: Turns,
}

impl Default for Senders {
    fn default() -> Self {
        Self {
            cache: Mutex::default(),
            fetches: DefaultKeyedRateLimiter::keyed(Quota::per_minute(KEY_FETCHES_PER_MINUTE)),
            turns: Turns::default(),
        }
    }
}

impl Senders {
    fn remember(&self, sender: &Arc<Sender>) {
        self.cache.lock().insert(sender.clone());
    }

    pub(super) fn cached(&self, actor: &str) -> Option<Arc<Sender>> {
        self.cache.lock().by_id.get(actor).cloned()
    }

    /// Call it after storing a change to the actor.
    pub fn forget(&self, actor: &str) {
        self.cache.lock().remove(actor);
    }

    fn may_fetch(&self, document: &str) -> bool {
        if self.fetches.len() > MAX_COUNTED_KEYS {
            self.fetches.retain_recent();
            self.fetches.shrink_to_fit();
        }
        self.fetches.check_key(&document.to_owned()).is_ok()
    }
}

/// The key's URL without its fragment.
fn document_of(key_id: &str) -> &str {
    key_id.split('#').next().unwrap_or(key_id)
}

impl Federation {
    /// The actor as we last saw it. No request is made.
    pub(super) async fn known_sender(&self, id: &str) -> store::Result<Option<Arc<Sender>>> {
        if let Some(sender) = self.senders.cached(id) {
            return Ok(Some(sender));
        }
        let id = id.to_owned();
        let stored = self.store.read_async(move |db| {
            Ok::<_, store::Error>(actors::get(db, &id)?.zip(actors::fetched_at(db, &id)?))
        });
        let sender = stored.await?.map(|(person, fetched)| Sender::new(person.actor, fetched));
        Ok(sender.inspect(|sender| self.senders.remember(sender)))
    }

    /// The owner of a key with which `check` passes. `likely` is the actor that we expect.
    pub(super) async fn key_owner(
        &self,
        account: &Arc<Account>,
        key_id: &str,
        likely: Option<&str>,
        toll: Toll<'_>,
        check: impl Fn(&VerifyingKey) -> bool,
    ) -> Result<Arc<Sender>, InboxError> {
        let document = document_of(key_id);
        // GoToSocial's keys are one segment below their actors.
        let parent = document.rsplit_once('/').map(|(parent, _)| parent);
        let known = async || {
            for id in likely.into_iter().chain([document]).chain(parent) {
                match self.known_sender(id).await? {
                    Some(sender) if sender.has_key(key_id, &check) => return Ok(Some(sender)),
                    _ => {}
                }
            }
            Ok::<_, store::Error>(None)
        };
        if let Some(sender) = known().await? {
            return Ok(sender);
        }
        toll().map_err(InboxError::TooManyFetches)?;
        let fetch = async {
            let _turn = self.senders.turns.take(document).await;
            if let Some(sender) = known().await? {
                return Ok(Some(sender));
            }
            if !self.senders.may_fetch(document) {
                return Ok(None);
            }
            let actor = self.fetcher(account.clone()).key_owner(key_id).await?;
            let sender = Sender::new(actor, Timestamp::now());
            self.senders.remember(&sender);
            Ok::<_, FetchError>(Some(sender).filter(|sender| sender.has_key(key_id, &check)))
        };
        match tokio::time::timeout(KEY_FETCH_DEADLINE, Box::pin(fetch)).await {
            Ok(Ok(Some(sender))) => Ok(sender),
            Ok(Ok(None)) => Err(SignatureError::Mismatch(account.url().authority().into()).into()),
            Ok(Err(cause)) => Err(cause.into()),
            Err(_) => Err(InboxError::KeyUnavailable("its server is too slow".into())),
        }
    }

    /// The id of the actor that signed a GET.
    pub async fn reader(
        &self,
        account: &Arc<Account>,
        request: Incoming<'_>,
        toll: Toll<'_>,
    ) -> Result<String, InboxError> {
        let claim = Claim::for_account(request, None, account)?;
        if account.shuns(document_of(&claim.key_id)) {
            return Err(InboxError::Blocked);
        }
        let sender =
            self.key_owner(account, &claim.key_id, None, toll, |key| claim.is_by(key)).await?;
        if account.shuns(&sender.actor.id) {
            Err(InboxError::Blocked)
        } else {
            Ok(sender.actor.id.clone())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cache_is_bounded_by_bytes() {
        let mut cache = Cache::default();
        for number in (0..200).chain(0..200) {
            let (id, also_known_as) = (number.to_string(), vec!["x".repeat(100_000)]);
            let actor = RemoteActor { id: id.clone(), also_known_as, ..RemoteActor::default() };
            cache.insert(Sender::new(actor, Timestamp::UNIX_EPOCH));
            assert!(cache.by_id.contains_key(&id) && cache.by_id.len() * 100_000 < MAX_CACHE_BYTES);
        }
        (0..200).for_each(|number| cache.remove(&number.to_string()));
        assert_eq!(cache.bytes, 0);
    }
}
