//! Stores a verified activity once, and hands it to the handler of its kind.

use jiff::{SignedDuration, Timestamp};

use super::{Origin, Verified, accounts, hints, notes, reused_ids};
use crate::federation::{Account, Outbox, Task, sync};
use crate::store::maintenance::RETENTION;
use crate::store::notes::Moderation;
use crate::store::received::{self, Received};
use crate::store::{self, Db, actors, following, relays, servers, state};
use crate::vocab::{
    Activity, ActivityKind, Document, RemoteActor, same_origin, single_line, with_context,
};

/// After this long an actor is fetched again, in case an Update never reached us.
const ACTOR_STALE_AFTER: SignedDuration = SignedDuration::from_hours(7 * 24);

/// Only a long post is larger for a good reason.
const MAX_KEPT_BYTES: usize = 64 * 1024;
const MAX_TYPE_CHARS: usize = 200;

/// Whether an activity concerns something of ours. If not, it expires.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concern {
    Ours,
    Unrelated,
}

impl Concern {
    pub fn of(is_ours: bool) -> Self {
        if is_ours { Self::Ours } else { Self::Unrelated }
    }

    pub fn expires(self, now: Timestamp) -> Option<Timestamp> {
        (self == Self::Unrelated).then(|| now.checked_add(RETENTION).unwrap_or(now))
    }
}

pub type Applied = store::Result<Concern>;

/// What a handler works with.
#[derive(Clone, Copy)]
pub(super) struct Arrival<'a> {
    pub db: &'a Db,
    pub account: &'a Account,
    pub outbox: Outbox<'a>,
    pub now: Timestamp,
    pub sender: &'a RemoteActor,
    pub activity: &'a Activity,
    pub id: &'a str,
    pub body: &'a [u8],
    pub is_repeat: bool,
}

pub(super) fn apply(
    db: &Db,
    account: &Account,
    verified: &Verified,
    now: Timestamp,
) -> store::Result<()> {
    let Verified { sender, activity, id, body, .. } = verified;
    let actor = &sender.actor;
    // An account's Delete wins over whatever it sent before, however late that comes.
    if received::is_retracted(db, &actor.id, &actor.id, now)? {
        return Ok(());
    }
    match actors::fetched_at(db, &actor.id)?
        .filter(|at| at.as_millisecond() >= sender.fetched.as_millisecond())
    {
        None => accounts::save_actor(db, actor, sender.fetched)?,
        Some(at) if now.duration_since(at) > ACTOR_STALE_AFTER => {
            Task::RefreshActor { id: actor.id.clone() }.add(db, now)?;
        }
        Some(_) => {}
    }
    servers::revive(db, &servers::name_of(actor.nearest_inbox()))?;
    for deleted in &verified.deleted_earlier {
        received::retract(db, &actor.id, deleted, Concern::Unrelated.expires(now))?;
    }
    reused_ids::free_id(db, activity, now)?;
    let is_repeat = received::position(db, &actor.id, id)?.is_some();
    let outbox = Outbox { db, account, now };
    let arrival =
        Arrival { db, account, outbox, now, sender: actor, activity, id, body, is_repeat };
    let concern = arrival.dispatch(verified)?;
    if let Some(statement) = &verified.sync {
        arrival.compare_followers(statement)?;
    }
    // A relay sends all that its members post.
    let is_noise = concern == Concern::Unrelated && relays::is_relay(db, &actor.id)?;
    let is_actor_gone = activity.kind == ActivityKind::Delete && activity.is_about_its_actor();
    // Words that their author has deleted are not kept, even when they arrive after the Delete.
    let is_deleted = match &verified.note {
        Some(note) if concern == Concern::Unrelated => {
            received::is_retracted(db, &actor.id, &note.id, now)?
        }
        _ => false,
    };
    if is_repeat || is_noise || is_deleted {
        return Ok(());
    }
    if concern == Concern::Ours {
        state::note_federation(db, account.url(), now)?;
    }
    let (object, expires) = (
        activity.object().id(),
        if is_actor_gone { Concern::Unrelated } else { concern }.expires(now),
    );
    let is_kept_whole = body.len() <= MAX_KEPT_BYTES
        || (concern == Concern::Ours && verified.note.is_some())
        || following::includes(db, &actor.id)?;
    let outline = (!is_kept_whole).then(|| outline(activity));
    let body = outline.as_ref().map_or(&body[..], String::as_bytes);
    received::insert(db, &Received { actor: &actor.id, id, object, at: now, expires, body })
}

/// Who did what to what, and when: enough to know a repeat, and for a client to fetch the rest.
fn outline(activity: &Activity) -> String {
    let node = activity.node();
    let type_name = node.types().next().map(|name| single_line(name, MAX_TYPE_CHARS));
    let outline = Document::part(&type_name.unwrap_or_default())
        .with("id", activity.id.as_deref())
        .with("actor", activity.actor.as_str())
        .with("object", activity.object().id())
        .with("published", node.get("published").time().map(|time| time.to_string()));
    with_context(outline).to_string()
}

impl Arrival<'_> {
    fn dispatch(self, verified: &Verified) -> Applied {
        use ActivityKind::*;
        let kind = self.activity.kind;
        // Some servers use one id for every Follow of the same account, and one for every Update of it.
        let may_recur = matches!(kind, Follow | Undo | QuoteRequest | Update);
        // As on Mastodon, a suspended account can only take things back. Its server may know better.
        if self.sender.suspended && !matches!(kind, Delete | Reject | Undo | Update) {
            Task::RefreshActor { id: self.sender.id.clone() }.add(self.db, self.now)?;
            return Ok(Concern::Unrelated);
        }
        if (self.is_repeat && !may_recur)
            || received::is_retracted(self.db, &self.sender.id, self.id, self.now)?
        {
            return Ok(Concern::Unrelated);
        }
        let concern = match kind {
            Follow => self.follow(),
            Undo => self.undo(),
            Update if self.activity.is_about_its_actor() => self.update_actor(),
            Delete if self.activity.is_about_its_actor() => {
                accounts::remove_actor(self.db, &self.sender.id, self.now)
                    .map(|()| Concern::Unrelated)
            }
            Create | Update => return self.write(verified),
            Delete => return self.delete(),
            Like | EmojiReact | Dislike => self.react(),
            Announce => self.announce(),
            Accept | Reject => self.answer(),
            Add | Remove => self.change_collection(),
            Block => self.block(),
            Flag => self.flag(),
            Move => self.relocate(),
            QuoteRequest => self.quote_request(),
            Other => Ok(Concern::Unrelated),
        }?;
        self.forward_if_addressed(Moderation::Known)?;
        Ok(concern)
    }

    fn write(self, verified: &Verified) -> Applied {
        let Some(note) = &verified.note else {
            // A bare id, or someone else's post: only its origin can say what it holds.
            let object = self.activity.object();
            let may_be_a_post = !object.is_embedded() || crate::vocab::RemoteNote::is_one(object);
            if let Some(id) = object.web_id().filter(|id| may_be_a_post && !self.account.owns(id))
                && (self.may_prompt_fetch(&id)?
                    || hints::claims_to_concern_us(self.db, self.account, object)?)
            {
                Task::FetchNote { id, shared: None }.add(self.db, self.now)?;
            }
            return Ok(Concern::Unrelated);
        };
        let is_edit = self.activity.kind == ActivityKind::Update && !self.is_repeat;
        let origin = if is_edit { Origin::Update } else { Origin::Create };
        let taken = notes::take_note(self.outbox, self.sender, note, origin)?;
        if let Some(placement) = taken.changed {
            self.forward_note(&placement)?;
        }
        Ok(taken.concern)
    }

    /// A stranger may send us to its own server, and not to any host that it likes.
    pub(super) fn may_prompt_fetch(self, id: &str) -> store::Result<bool> {
        Ok(same_origin(id, &self.sender.id) || actors::is_known(self.db, &self.sender.id)?)
    }

    /// FEP-8fcf. The only follower that this server can have is the blog.
    fn compare_followers(self, statement: &sync::Statement) -> store::Result<()> {
        let follows =
            following::get(self.db, &self.sender.id)?.is_some_and(|followed| followed.is_accepted);
        let ours: Vec<_> = follows.then_some(&self.account.id).into_iter().collect();
        if !self.account.settings().federation.sync_followers
            || sync::digest(&ours) == statement.digest
        {
            return Ok(());
        }
        Task::SyncFollowing { actor: self.sender.id.clone(), statement: statement.clone() }
            .add(self.db, self.now)
    }
}
