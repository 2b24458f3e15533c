//! Jobs that fetch other people's posts from where they live.

use std::collections::{HashSet, VecDeque};

use hyper::StatusCode;
use jiff::SignedDuration;

use super::{Done, Errand, Failure, Share, Task};
use crate::federation::Outbox;
use crate::federation::inbox::{
    self, Origin, QuoteRequest, notify, remove_note, save_actor, take_note,
};
use crate::federation::net::FetchError;
use crate::store::notes::{self, Note, NoteKey};
use crate::store::notices::{Event, NoticeKind};
use crate::store::{self, received};
use crate::vocab::RemoteNote;

/// A reply's own replies come later, as may its deletion, so it is looked at again after each of these.
const REVISIT_HOURS: [i64; 4] = [1, 24, 7 * 24, 30 * 24];
const MAX_REPLY_PAGES: usize = 3;
/// Stored notes cost no fetch, and may name each other as parents.
const MAX_ANCESTORS: usize = 64;
/// A quoting post may not be fetchable until a moment after its request.
const QUOTE_FETCH_ATTEMPTS: u32 = 3;

impl Errand {
    async fn stored_note(&self, id: &str) -> store::Result<Option<Note>> {
        let id = id.to_owned();
        self.read(move |db| notes::by_id(db, &id)).await
    }

    /// Stores a fetched note, and first its author if that is new to us.
    async fn take(&self, note: RemoteNote) -> Result<Option<NoteKey>, Failure> {
        let (author, is_new) = match self.person(&note.author).await? {
            Some(person) => (person.actor, false),
            None => (self.fetcher.actor(&note.author).await?, true),
        };
        let store = move |outbox: Outbox| {
            let is_deleted = received::is_retracted(outbox.db, &author.id, &author.id, outbox.now)?;
            if is_deleted || author.id != note.author || outbox.account.shuns(&author.id) {
                return Ok(None);
            } else if is_new {
                save_actor(outbox.db, &author, outbox.now)?;
            }
            Ok(take_note(outbox, &author, &note, Origin::Fetch)?.key)
        };
        Ok(self.write(store).await?)
    }

    /// Removes a note for which its server answered `error`, if that shows it to be deleted.
    /// Anyone can prompt a fetch, and a server may hide a private message behind a 404, so those stay.
    async fn drop_note(&self, id: String, error: FetchError) -> Done {
        let is_open = |note: &Note| note.author.is_some() && note.placement.visibility.is_open();
        let Some(note) = self.stored_note(&id).await?.filter(is_open) else { return Ok(()) };
        if !matches!(error, FetchError::Status(StatusCode::GONE)) {
            // If the author is missing too, the 404 may be an outage or the answer to our signature.
            self.fetcher.actor(&note.content.author).await?;
        }
        let remove = move |outbox: Outbox| {
            let note = notes::by_id(outbox.db, &id)?.filter(is_open);
            note.map_or(Ok(()), |note| remove_note(outbox.db, &note))
        };
        Ok(self.write(remove).await?)
    }

    /// Catches up on an edit or a deletion that was not sent here: snac does not tell whom it answered.
    async fn recheck(&self, note: &RemoteNote) -> Done {
        match self.fetcher.note(&note.id).await {
            Ok(current) => self.take(current).await.map(drop),
            // After any failure, the next round asks again.
            Err(error) if error.is_gone() => {
                self.drop_note(note.id.clone(), error).await.or(Ok(()))
            }
            Err(_) => Ok(()),
        }
    }

    pub(super) async fn fetch_note(&self, id: String, shared: Option<Share>) -> Done {
        let note = match self.fetcher.note(&id).await {
            Ok(note) => note,
            Err(error) if error.is_gone() => return self.drop_note(id, error).await,
            Err(error) => return Err(error.into()),
        };
        let (id, has_replies) = (note.id.clone(), note.replies.is_some());
        let key = self.take(note).await?;
        if let Some((key, share)) = key.zip(shared) {
            self.write(move |outbox| tell_of_share(outbox, key, share)).await?;
            return Ok(());
        }
        self.climb(&id).await?;
        let is_comment =
            |note: Note| note.placement.post.is_some() && note.placement.visibility.is_open();
        if has_replies && self.stored_note(&id).await?.is_some_and(is_comment) {
            let task = Task::FetchReplies { note: id, round: 0 };
            self.write(move |outbox| task.add(outbox.db, outbox.now)).await?;
        }
        Ok(())
    }

    /// Fetches the ancestors that we lack. If they lead to a post of ours, the whole branch joins its thread.
    async fn climb(&self, start: &str) -> Done {
        let mut next = Some(start.to_owned());
        for _ in 0..MAX_ANCESTORS {
            let Some(id) = next.filter(|id| !self.fetcher.account().owns(id)) else { break };
            next = match self.stored_note(&id).await? {
                Some(stored) if stored.placement.post.is_some() => None,
                // An earlier try may have stopped above this one.
                Some(stored) => stored.content.in_reply_to,
                None if self.fetcher.is_spent() || id == start => None,
                None => {
                    let note = self.fetcher.note(&id).await?;
                    let parent = note.in_reply_to.clone();
                    self.take(note).await?.and(parent)
                }
            };
        }
        Ok(())
    }

    pub(super) async fn fetch_replies(&self, id: String, round: usize) -> Done {
        let Some(start) = self.stored_note(&id).await? else { return Ok(()) };
        if round > 0 {
            self.recheck(&start.content).await?;
        }
        let mut seen = HashSet::new();
        let mut passing_failure = None;
        let mut parents = VecDeque::from([start.content]);
        while let Some(parent) = parents.pop_front().filter(|_| !self.fetcher.is_spent()) {
            let Some(collection) = &parent.replies else { continue };
            let mut results = Vec::new();
            match self.fetcher.items(collection, MAX_REPLY_PAGES).await {
                Ok(children) => {
                    for child in children.into_iter().filter(|child| seen.insert(child.clone())) {
                        if !self.fetcher.is_spent() {
                            results.push(self.reply(&child, &parent.id).await);
                        }
                    }
                }
                Err(error) => results.push(Err(error.into())),
            }
            for result in results {
                match result {
                    Ok(reply) => parents.extend(reply),
                    Err(failure) => {
                        passing_failure = passing_failure.or(failure.is_passing.then_some(failure))
                    }
                }
            }
        }
        // The next round makes up for whatever still fails after a few tries.
        if let Some(failure) = passing_failure.filter(|_| self.attempts < 2) {
            return Err(failure);
        }
        let Some(hours) = REVISIT_HOURS.get(round) else { return Ok(()) };
        let (next, wait) =
            (Task::FetchReplies { note: id, round: round + 1 }, SignedDuration::from_hours(*hours));
        Ok(self
            .write(move |outbox| {
                next.add(outbox.db, outbox.now.checked_add(wait).unwrap_or(outbox.now))
            })
            .await?)
    }

    /// A listed reply, if its own server agrees that it answers `parent`.
    async fn reply(&self, id: &str, parent: &str) -> Result<Option<RemoteNote>, Failure> {
        if let Some(stored) = self.stored_note(id).await? {
            return Ok(stored.author.map(|_| stored.content));
        }
        let note = self.fetcher.note(id).await?;
        if note.in_reply_to.as_deref() != Some(parent) {
            return Ok(None);
        }
        Ok(self.take(note.clone()).await?.map(|_| note))
    }

    pub(super) async fn answer_quote(&self, request: QuoteRequest) -> Done {
        let Some(asker) = self.person(&request.actor).await? else { return Ok(()) };
        let instrument = match self.fetcher.note(&request.instrument).await {
            Err(error)
                if (error.is_passing() || error.is_gone())
                    && self.attempts < QUOTE_FETCH_ATTEMPTS =>
            {
                return Err(FetchError::Unreachable(error.to_string()).into());
            }
            fetched => fetched.ok(),
        };
        Ok(self
            .write(move |outbox| {
                inbox::answer_quote(outbox, &asker.actor, &request, instrument.as_ref())
            })
            .await?)
    }
}

fn tell_of_share(outbox: Outbox, note: NoteKey, share: Share) -> store::Result<()> {
    let is_undone = received::is_retracted(outbox.db, &share.actor, &share.activity, outbox.now)?;
    // A group announces a post twice, as an activity and as an object.
    if is_undone || store::notices::has_shared(outbox.db, &share.actor, note)? {
        return Ok(());
    }
    let event = Event {
        note: Some(note),
        activity_id: Some(share.activity),
        ..Event::new(NoticeKind::Shared)
    };
    notify(outbox, &share.actor, &event)
}
