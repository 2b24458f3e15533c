//! Takes in activities: checks who sent each, then stores it and applies it in one transaction.
//!
//! Handlers never use the network. What needs a fetch becomes a job in the same commit.

mod accounts;
mod answers;
mod apply;
mod early_deletes;
mod forward;
mod hints;
mod notes;
mod notify;
mod quotes;
mod reactions;
mod reused_ids;
mod screening;
mod undo;

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use jiff::Timestamp;

pub use accounts::{remove_actor, save_actor};
pub use early_deletes::EarlyDeletes;
pub use forward::forward_approved;
pub use notes::{Origin, remove_note, take_note};
pub use notify::notify;
pub use quotes::{QuoteRequest, answer_quote};

use super::net::FetchError;
use super::proof::Proof;
use super::senders::{PAID, Sender};
use super::signature::{Claim, SignatureError};
use super::{Account, Federation, Incoming, Task, sync};
use crate::content::Digest;
use crate::store;
use crate::vocab::{Activity, ActivityKind, ReadError, RemoteNote, parse_document, same_origin};

/// Sanitizing more than this would hold up the readers who share the thread.
const MAX_INLINE_BYTES: usize = 8 * 1024;

#[derive(Debug, thiserror::Error)]
pub enum InboxError {
    #[error(transparent)]
    Malformed(#[from] ReadError),
    #[error(transparent)]
    Signature(#[from] SignatureError),
    #[error("this blog does not federate with your server")]
    Blocked,
    /// The cause is for the log alone.
    #[error("the signing key cannot be fetched now; try again later")]
    KeyUnavailable(String),
    /// With the time to wait.
    #[error("too many unknown keys from this address")]
    TooManyFetches(Duration),
    #[error(transparent)]
    Store(#[from] store::Error),
}

/// An activity that is proven to come from its own actor. Only this file makes one.
struct Verified {
    sender: Arc<Sender>,
    activity: Activity,
    /// Its own, or one made from its bytes.
    id: String,
    body: Bytes,
    /// The post that a Create or an Update holds, when that is the sender's own.
    note: Option<RemoteNote>,
    /// The ids whose Delete came while we did not know the sender.
    deleted_earlier: Vec<String>,
    sync: Option<sync::Statement>,
}

impl Federation {
    /// When this returns `Ok`, whatever the activity causes is on disk.
    pub async fn receive(
        &self,
        account: Arc<Account>,
        request: Incoming<'_>,
        body: Bytes,
    ) -> Result<(), InboxError> {
        let claim = Claim::for_account(request, Some(&body), &account)?;
        let activity = Activity::read(parse_document(&body)?)?;
        if account.goes_by(&activity.actor) {
            // Our own activity, which a group or a relay has sent back.
            return Ok(());
        }
        let is_shunned = account.shuns(&activity.actor) || account.shuns_server_of(&claim.key_id);
        let Some(sender) = (if is_shunned {
            self.blocked_sender(&account, &activity, &claim).await?
        } else {
            self.sender(&account, &activity, claim).await?
        }) else {
            return Ok(());
        };
        let sender = match sender.actor.id == activity.actor {
            true => sender,
            false => match self.prover(&account, &activity).await {
                Some(author) => author,
                None => return Ok(self.take_hint(account, sender, activity).await?),
            },
        };
        let header = request.headers.get(sync::HEADER).and_then(|value| value.to_str().ok());
        let sync = header.and_then(|header| sync::Statement::read(header, &sender.actor));
        let (activity, note) = read_note(activity, body.len()).await?;
        let id = activity.id.clone().unwrap_or_else(|| format!("urn:sha256:{}", Digest::of(&body)));
        let deleted_earlier = self.early_deletes.take(&sender);
        let changed_actor = activity.is_about_its_actor().then(|| activity.actor.clone());
        let verified = Verified { sender, activity, id, body, note, deleted_earlier, sync };
        self.store
            .write_repeatable(move |db| apply::apply(db, &account, &verified, Timestamp::now()))
            .await?;
        changed_actor.inspect(|actor| self.senders.forget(actor));
        Ok(())
    }

    /// Whoever signed the request. `None` when there is nothing more to do about it.
    async fn sender(
        &self,
        account: &Arc<Account>,
        activity: &Activity,
        claim: Claim,
    ) -> Result<Option<Arc<Sender>>, InboxError> {
        let is_delete = activity.kind == ActivityKind::Delete;
        let is_own_news =
            activity.is_about_its_actor() && (is_delete || activity.kind == ActivityKind::Update);
        if is_delete || is_own_news {
            // A closing Mastodon account tells every server that it knows, when its key is already gone.
            let mut known = self.known_sender(&activity.actor).await?;
            if known.is_none() && !is_own_news {
                self.early_deletes.hold(activity, claim.clone());
                // Its Create may have brought the key, and passed the held Deletes, while we looked.
                known = self.senders.cached(&activity.actor);
            }
            let Some(known) = known else { return Ok(None) };
            if known.signed(&claim) {
                return Ok(Some(known));
            } else if is_delete && is_own_news {
                let task = Task::RefreshActor { id: activity.actor.clone() };
                self.store.write_async(move |db| task.add(db, Timestamp::now())).await?;
                return Ok(None);
            }
        }
        let sender = self
            .key_owner(account, &claim.key_id, Some(&activity.actor), PAID, |key| claim.is_by(key));
        let sender = sender.await?;
        Ok(Some(sender).filter(|sender| !account.shuns(&sender.actor.id)))
    }

    /// A block only hides, so those it covers may still take their words back. They cause no fetch.
    async fn blocked_sender(
        &self,
        account: &Account,
        activity: &Activity,
        claim: &Claim,
    ) -> Result<Option<Arc<Sender>>, InboxError> {
        if matches!(activity.kind, ActivityKind::Delete | ActivityKind::Undo) {
            return Ok(self
                .known_sender(&activity.actor)
                .await?
                .filter(|known| known.signed(claim)));
        }
        // A blocked person is not told, and neither is a server that only forwards.
        if account.shuns_server_of(&claim.key_id) { Err(InboxError::Blocked) } else { Ok(None) }
    }

    /// The actor of a forwarded activity, when an integrity proof shows that it is theirs.
    async fn prover(&self, account: &Arc<Account>, activity: &Activity) -> Option<Arc<Sender>> {
        let proof = Proof::read(&activity.document, Timestamp::now())?;
        if !same_origin(&proof.key_id, &activity.actor) {
            return None;
        }
        let author = self
            .key_owner(account, &proof.key_id, Some(&activity.actor), PAID, |key| proof.is_by(key));
        author.await.ok().filter(|author| author.actor.id == activity.actor)
    }
}

async fn read_note(
    activity: Activity,
    bytes: usize,
) -> Result<(Activity, Option<RemoteNote>), store::Error> {
    let read = move || {
        let object = activity.object();
        let holds_note = matches!(activity.kind, ActivityKind::Create | ActivityKind::Update)
            && RemoteNote::is_one(object);
        let note =
            holds_note.then(|| RemoteNote::read(object, Some(&activity.actor)).ok()).flatten();
        let mut note = note.filter(|note| note.author == activity.actor);
        if let Some(note) = note.as_mut().filter(|note| note.audience.all().next().is_none()) {
            note.audience = activity.audience();
        }
        (activity, note)
    };
    if bytes <= MAX_INLINE_BYTES {
        return Ok(read());
    }
    Ok(tokio::task::spawn_blocking(read).await.map_err(std::io::Error::from)?)
}

impl From<FetchError> for InboxError {
    fn from(error: FetchError) -> Self {
        match error {
            FetchError::Store(error) => error.into(),
            cause if cause.is_passing() => Self::KeyUnavailable(cause.to_string()),
            cause => SignatureError::Key(cause.to_string()).into(),
        }
    }
}
