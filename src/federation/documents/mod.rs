//! The documents that we serve, and who may see each.

mod actor;
mod collections;
mod discovery;
mod fit;
mod object;
mod submitted;

use jiff::Timestamp;
use serde_json::Value;

pub use actor::actor;
pub use discovery::{host_meta, node_info, node_info_index, webfinger};
pub use fit::{MAX_DELIVERY_BYTES, fit};
pub use object::{CREATE_SUFFIX, audience, create, media, object};

use super::Account;
use crate::config::Route;
use crate::store::posts::{self, Post};
use crate::store::{self, Db, activities, followers, links, quote_stamps};
use crate::vocab::{Document, MAX_DOCUMENT_BYTES, Node, Visibility, time, with_context};

/// Who asks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Viewer {
    Anonymous,
    /// Proven by a signature.
    Actor(String),
    Owner,
}

impl Viewer {
    /// The one access rule. `recipients` are those addressed by name.
    fn may_see(
        &self,
        db: &Db,
        visibility: Visibility,
        recipients: &[String],
    ) -> store::Result<bool> {
        Ok(match self {
            _ if visibility.is_open() => true,
            Self::Anonymous => false,
            Self::Owner => true,
            Self::Actor(id) => {
                recipients.contains(id)
                    || (visibility == Visibility::Followers && followers::is_active(db, id)?)
            }
        })
    }

    pub fn may_see_post(&self, db: &Db, post: &Post) -> store::Result<bool> {
        if post.is_open() || !post.is_federated() {
            return Ok(post.is_federated());
        }
        let recipients = object::recipients(&links::of_post(db, post.key)?);
        self.may_see(db, post.meta.visibility, &recipients)
    }
}

/// What is hidden and what never was are both `Missing`.
#[derive(Clone, Debug, PartialEq)]
pub enum Found {
    Document(Value),
    /// A Tombstone.
    Gone(Value),
    Missing,
}

impl From<Option<Document>> for Found {
    fn from(document: Option<Document>) -> Self {
        document.map_or(Self::Missing, |document| Self::Document(document.into()))
    }
}

/// One request for a document.
#[derive(Clone, Copy)]
pub struct Reading<'a> {
    pub db: &'a Db,
    pub account: &'a Account,
    pub viewer: &'a Viewer,
    pub now: Timestamp,
}

impl Reading<'_> {
    /// The document at `route`, with its `@context`. `page` picks a page of a collection.
    pub fn get(self, route: Route, page: Option<u32>) -> store::Result<Found> {
        let found = match route {
            Route::Actor => Some(actor(self.account)).into(),
            Route::Post { uid } => self.post(uid)?,
            Route::Activity { uid } => self.activity(uid)?,
            Route::QuoteStamp { uid } => self.quote_stamp(uid)?.into(),
            route => self.collection(route, page)?.into(),
        };
        Ok(match found {
            Found::Document(document) => {
                let mut document = with_context(document);
                fit(&mut document, MAX_DOCUMENT_BYTES);
                Found::Document(document)
            }
            Found::Gone(tombstone) => Found::Gone(with_context(tombstone)),
            Found::Missing => Found::Missing,
        })
    }

    fn visible_post(self, uid: &str) -> store::Result<Option<Post>> {
        match posts::by_uid(self.db, uid)? {
            Some(post) if self.viewer.may_see_post(self.db, &post)? => Ok(Some(post)),
            _ => Ok(None),
        }
    }

    fn post(self, uid: &str) -> store::Result<Found> {
        match self.visible_post(uid)? {
            Some(post) => Ok(Some(object(self.db, self.account, &post, self.now)?).into()),
            None => self.tombstone(uid, self.account.url().post_id(uid)),
        }
    }

    fn tombstone(self, post_uid: &str, id: String) -> store::Result<Found> {
        let buried = posts::tombstone(self.db, post_uid)?;
        let buried = buried.filter(|buried| buried.was_open || *self.viewer == Viewer::Owner);
        Ok(buried.map_or(Found::Missing, |buried| {
            let is_the_post = id == self.account.url().post_id(post_uid);
            let tombstone = Document::new("Tombstone", id)
                .with("formerType", is_the_post.then_some(buried.former_type))
                .with("deleted", time(buried.deleted));
            Found::Gone(tombstone.into())
        }))
    }

    /// An activity about a post shows the post as it is now: what the author took back stays gone.
    fn activity(self, uid: &str) -> store::Result<Found> {
        let id = self.account.url().to(Route::Activity { uid });
        if let Some(post_uid) = uid.strip_suffix(CREATE_SUFFIX) {
            return match self.visible_post(post_uid)? {
                Some(post) => Ok(Some(create(self.db, self.account, &post, self.now)?).into()),
                None => self.tombstone(post_uid, id),
            };
        }
        let Some(sent) = activities::by_uid(self.db, uid)? else { return Ok(Found::Missing) };
        let is_ours = sent.type_name != super::outbox::FORWARD;
        if !is_ours || !self.viewer.may_see(self.db, sent.visibility, &sent.recipients)? {
            return Ok(Found::Missing);
        }
        let mut document: Value =
            serde_json::from_slice(&sent.body).map_err(std::io::Error::from)?;
        let Some(properties) = document.as_object_mut() else { return Ok(Found::Missing) };
        properties.shift_remove("proof");
        let path = sent.object.as_deref().and_then(|object| self.account.path_of(object));
        if let ("Update", Some(Route::Post { uid })) =
            (&*sent.type_name, path.as_deref().map(Route::decode))
        {
            match self.post(uid)? {
                Found::Document(object) => properties.insert("object".into(), object),
                _ => return self.tombstone(uid, id),
            };
        } else if sent.type_name == "QuoteRequest"
            && let Some(instrument) = properties.get_mut("instrument")
        {
            *instrument = Node(instrument).id().into();
        }
        Ok(Found::Document(document))
    }

    fn quote_stamp(self, uid: &str) -> store::Result<Option<Document>> {
        let stamp = quote_stamps::by_uid(self.db, uid)?;
        let is_valid = |stamp: &quote_stamps::QuoteStamp| {
            !stamp.is_revoked && !self.account.shuns(&stamp.actor)
        };
        let Some(stamp) = stamp.filter(is_valid) else { return Ok(None) };
        let post = posts::by_key(self.db, stamp.post)?;
        let url = self.account.url();
        Ok(post.filter(|post| post.is_open() && post.is_federated()).map(|post| {
            Document::new("QuoteAuthorization", url.to(Route::QuoteStamp { uid }))
                .with("attributedTo", self.account.id.as_str())
                .with("interactingObject", stamp.quote_id)
                .with("interactionTarget", url.post_id(&post.uid))
        }))
    }
}
