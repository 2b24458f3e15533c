//! Makes our activities and queues their deliveries, inside the caller's transaction.

mod people;
mod posts;
mod quotes;
mod relays;
mod subject;

use std::io;

use jiff::Timestamp;
use serde_json::Value;

use super::documents::{MAX_DELIVERY_BYTES, fit};
use super::{Account, proof};
use crate::config::Route;
use crate::content::Digest;
use crate::store::activities::{self, Sent, Signer};
use crate::store::posts::PostKey;
use crate::store::{self, Db, deliveries, state};
use crate::vocab::{
    Activity, Audience, Document, Node, PUBLIC, Visibility, parse_stored, time, with_context,
};

/// The type under which someone else's activity waits in our queue.
pub const FORWARD: &str = "Forward";

/// An activity that has no id yet.
#[derive(Clone, Debug)]
pub struct Draft {
    pub type_name: String,
    pub object: Value,
    pub audience: Audience,
    /// Who may fetch it, besides those in `audience` and `blind`.
    pub visibility: Visibility,
    /// The `bto` and `bcc` of a client, which are never written out.
    pub blind: Vec<String>,
    /// Further properties, such as `target`.
    pub extra: Document,
    pub post: Option<PostKey>,
    pub in_outbox: bool,
    pub signer: Signer,
}

impl Draft {
    pub fn new(
        type_name: &str,
        object: impl Into<Value>,
        audience: Audience,
        visibility: Visibility,
    ) -> Self {
        Self {
            type_name: type_name.to_owned(),
            object: object.into(),
            audience,
            visibility,
            blind: Vec::new(),
            extra: Document::default(),
            post: None,
            in_outbox: false,
            signer: Signer::Current,
        }
    }

    /// For one actor. It holds no secret, so whoever learns its unguessable id may fetch it.
    pub fn to(actor: &str, type_name: &str, object: impl Into<Value>) -> Self {
        let audience = Audience { to: vec![actor.to_owned()], ..Audience::default() };
        Self::new(type_name, object, audience, Visibility::Unlisted)
    }

    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.extra = self.extra.with(key, value);
        self
    }
}

#[derive(Clone, Copy)]
pub struct Outbox<'a> {
    pub db: &'a Db,
    pub account: &'a Account,
    pub now: Timestamp,
}

impl Outbox<'_> {
    pub fn id_of(self, sent: &Sent) -> String {
        self.account.url().to(Route::Activity { uid: &sent.uid })
    }

    /// Our activity with this id.
    pub fn find(self, id: &str) -> store::Result<Option<Sent>> {
        match self.account.path_of(id).as_deref().map(Route::decode) {
            Some(Route::Activity { uid }) => activities::by_uid(self.db, uid),
            _ => Ok(None),
        }
    }

    /// A fresh last part for an id. The time keeps it fresh after a restore too.
    pub fn new_uid(self, purpose: &str) -> store::Result<String> {
        let seed = format!("{purpose} {} {}", activities::latest_key(self.db)?, self.now);
        Ok(self.account.identity.secret.uid(&seed))
    }

    /// Does `act` as the actor at the blog's former address, if it has one, and then as itself.
    pub fn under_each_address<T>(
        self,
        act: impl Fn(Outbox) -> store::Result<T>,
    ) -> store::Result<T> {
        if let Some(former) = self.account.former() {
            act(Outbox { account: &former, ..self })?;
        }
        act(self)
    }

    /// The actor at the blog's former address, if that is who sent the activity.
    pub fn former_sender(self, sent: &Sent) -> Option<Account> {
        self.account.former_owner_of(Node(&parse_stored(&sent.body).ok()?).get("actor").id()?)
    }

    /// A public activity for the followers.
    pub fn public(self, type_name: &str, object: impl Into<Value>) -> Draft {
        let audience =
            Audience::new(Visibility::Public, self.account.url().followers(), Vec::new());
        Draft::new(type_name, object, audience, Visibility::Public)
    }

    /// Stores the activity under a fresh id and queues it for each inbox, once.
    pub fn send(
        self,
        draft: Draft,
        inboxes: impl IntoIterator<Item = String>,
    ) -> store::Result<Sent> {
        self.send_as(self.new_uid("activity")?, self.now, draft, inboxes)
    }

    fn send_as(
        self,
        uid: String,
        published: Timestamp,
        draft: Draft,
        inboxes: impl IntoIterator<Item = String>,
    ) -> store::Result<Sent> {
        let object = Node(&draft.object).id().map(str::to_owned);
        let mut document =
            Document::new(&draft.type_name, self.account.url().to(Route::Activity { uid: &uid }))
                .with("actor", self.account.id.as_str())
                .with("published", time(published))
                .addressed(&draft.audience)
                .with("object", draft.object);
        if let Value::Object(extra) = draft.extra.into() {
            document = extra
                .into_iter()
                .fold(document, |document, (key, value)| document.with(&key, value));
        }
        let mut document = with_context(document);
        fit(&mut document, MAX_DELIVERY_BYTES);
        // A proof lets a recipient pass the activity on to anyone, which neither a private post
        // nor secure mode allows. News of a deletion should travel as far as it can.
        let may_travel = draft.audience.includes(PUBLIC)
            && (!self.account.settings().federation.secure_mode || draft.type_name == "Delete");
        if may_travel && draft.signer == Signer::Current {
            let (keys, key_id) = (&self.account.keys, self.account.proof_key_id());
            document = proof::prove(document, keys, &key_id, self.now)
                .ok_or(io::Error::other("the activity cannot be given a proof"))?;
        }
        let sent = Sent {
            uid,
            type_name: draft.type_name,
            object,
            post: draft.post,
            visibility: draft.visibility,
            recipients: draft.audience.all().map(str::to_owned).chain(draft.blind).collect(),
            in_outbox: draft.in_outbox,
            is_undone: false,
            signer: draft.signer,
            published: self.now,
            subject: subject::subject_of(Node(&document)),
            body: serde_json::to_vec(&document).map_err(io::Error::from)?,
        };
        self.queue(&sent, inboxes)?;
        Ok(sent)
    }

    /// Queues a stored activity for inboxes that it has not been queued for.
    pub fn queue(
        self,
        sent: &Sent,
        inboxes: impl IntoIterator<Item = String>,
    ) -> store::Result<()> {
        let key = activities::save(self.db, sent)?;
        let (url, mut is_any_queued) = (self.account.url(), false);
        let own = [url.to(Route::Inbox), url.to(Route::SharedInbox)];
        for inbox in inboxes {
            if !own.contains(&inbox) && !self.account.shuns_server_of(&inbox) {
                is_any_queued |= deliveries::enqueue(self.db, key, &inbox, self.now)?;
            }
        }
        if is_any_queued { state::note_federation(self.db, url, self.now) } else { Ok(()) }
    }

    /// Passes someone else's activity on, byte for byte, so that its own signature still holds.
    pub(super) fn forward(
        self,
        activity: &Activity,
        body: &[u8],
        inboxes: Vec<String>,
    ) -> store::Result<()> {
        if inboxes.is_empty() || body.len() > MAX_DELIVERY_BYTES {
            return Ok(());
        }
        let sent = Sent {
            uid: Digest::of(body).short(),
            type_name: FORWARD.into(),
            object: activity.object().id().map(str::to_owned),
            post: None,
            visibility: Visibility::Direct,
            recipients: Vec::new(),
            in_outbox: false,
            is_undone: false,
            signer: Signer::Current,
            published: self.now,
            subject: subject::subject_of_forwarded(activity.node()),
            body: body.to_vec(),
        };
        self.queue(&sent, inboxes)
    }
}
