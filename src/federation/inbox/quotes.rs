//! Other people's quotes of our posts (FEP-044f).

use serde::{Deserialize, Serialize};

use super::apply::{Applied, Arrival, Concern};
use crate::config::{QuotePolicy, Route};
use crate::federation::{Draft, Outbox, Task};
use crate::store::posts::{Post, PostKey};
use crate::store::quote_stamps::{self, QuoteStamp};
use crate::store::{self, followers};
use crate::vocab::{Document, RemoteActor, RemoteNote, same_origin};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct QuoteRequest {
    pub id: String,
    pub actor: String,
    /// Our post.
    pub object: String,
    /// Theirs.
    pub instrument: String,
}

/// Our post at `id`, if the policy lets `actor` quote it and this quote has not been refused.
fn quotable(outbox: Outbox, actor: &str, id: &str, quote_id: &str) -> store::Result<Option<Post>> {
    let Outbox { db, account, .. } = outbox;
    let Some(post) = account.post_at(db, id)?.filter(Post::is_open) else { return Ok(None) };
    let stamp = quote_stamps::of_quote_of(db, quote_id, post.key)?;
    let is_allowed = match (stamp, account.settings().federation.quotes) {
        (Some(stamp), _) => !stamp.is_revoked && stamp.actor == actor,
        (None, QuotePolicy::Public) => true,
        (None, QuotePolicy::Followers) => followers::is_active(db, actor)?,
        (None, QuotePolicy::Nobody) => false,
    };
    Ok(is_allowed.then_some(post))
}

/// The post under which `note` may be shown as a quote. Misskey and Akkoma quote without asking.
pub(super) fn quoted_post(
    outbox: Outbox,
    author: &str,
    note: &RemoteNote,
) -> store::Result<Option<PostKey>> {
    let Some(id) = &note.quote else { return Ok(None) };
    Ok(quotable(outbox, author, id, &note.id)?.map(|post| post.key))
}

/// Accepts or rejects. `instrument` is the quoting post, as far as it could be had.
pub fn answer_quote(
    outbox: Outbox,
    asker: &RemoteActor,
    request: &QuoteRequest,
    instrument: Option<&RemoteNote>,
) -> store::Result<()> {
    // Only the actor that the asker's server holds for the post's author is believed.
    let former = outbox.account.former_owner_of(&request.object);
    let outbox = Outbox { account: former.as_ref().unwrap_or(outbox.account), ..outbox };
    let Outbox { db, account, .. } = outbox;
    let quoted =
        instrument.filter(|note| note.author == asker.id).and_then(|note| note.quote.as_deref());
    let quoted = quoted.map(|id| account.post_at(db, id)).transpose()?.flatten();
    let post = quotable(outbox, &asker.id, &request.object, &request.instrument)?;
    let asked = Document::new("QuoteRequest", request.id.as_str())
        .with("actor", asker.id.as_str())
        .with("object", request.object.as_str())
        .with("instrument", request.instrument.as_str());
    let draft = match post.filter(|post| quoted.is_some_and(|quoted| quoted.key == post.key)) {
        Some(post) => {
            let uid =
                account.identity.secret.uid(&format!("quote {} {}", post.uid, request.instrument));
            let result = account.url().to(Route::QuoteStamp { uid: &uid });
            let (actor, quote_id) = (asker.id.clone(), request.instrument.clone());
            quote_stamps::save(
                db,
                &QuoteStamp { uid, post: post.key, actor, quote_id, is_revoked: false },
            )?;
            Draft::to(&asker.id, "Accept", asked).with("result", result)
        }
        None => Draft::to(&asker.id, "Reject", asked),
    };
    outbox.send(draft, [asker.inbox.clone()]).map(drop)
}

impl Arrival<'_> {
    pub(super) fn quote_request(self) -> Applied {
        let instrument = self.activity.node().get("instrument");
        let object = self.activity.object().web_id().filter(|id| self.account.owns(id));
        let Some((object, quoting)) = object.zip(instrument.web_id()) else {
            return Ok(Concern::Unrelated);
        };
        let is_theirs = same_origin(&quoting, &self.sender.id);
        let request = QuoteRequest {
            id: self.id.into(),
            actor: self.sender.id.clone(),
            object,
            instrument: quoting,
        };
        if is_theirs && !instrument.is_embedded() {
            Task::AnswerQuote(request).add(self.db, self.now)?;
        } else {
            let note = is_theirs
                .then(|| RemoteNote::read(instrument, Some(&self.sender.id)).ok())
                .flatten();
            answer_quote(self.outbox, self.sender, &request, note.as_ref())?;
        }
        Ok(Concern::Ours)
    }
}
