//! The rules for what a client posts to the outbox (ActivityPub, section 6).
//!
//! A submission is read and checked, its [`Recipients`] are found over the network, and then it is
//! applied in one transaction. It reaches those whom it addresses and nobody else.

mod activities;
mod addressing;
mod attachments;
mod clean;
mod posts;
mod recipients;
mod text;

use serde_json::{Map, Value};

pub use self::addressing::Addressing;
pub use self::attachments::upload_as_object;
pub use self::recipients::Recipients;
use super::{Account, Outbox};
use crate::store::activities::Sent;
use crate::store::{self, Db};
use crate::vocab::{Node, web_url};

type Properties = Map<String, Value>;
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Anything else is an object, and is wrapped in a Create. So is a Question, as all servers expect of a poll.
const ACTIVITY_TYPES: [&str; 30] = [
    "Accept",
    "Activity",
    "Add",
    "Announce",
    "Arrive",
    "Block",
    "Create",
    "Delete",
    "Dislike",
    "EmojiReact",
    "Flag",
    "Follow",
    "Ignore",
    "IntransitiveActivity",
    "Invite",
    "Join",
    "Leave",
    "Like",
    "Listen",
    "Move",
    "Offer",
    "Read",
    "Reject",
    "Remove",
    "TentativeAccept",
    "TentativeReject",
    "Travel",
    "Undo",
    "Update",
    "View",
];
const NEED_NO_OBJECT: [&str; 4] = ["Activity", "Arrive", "IntransitiveActivity", "Travel"];
/// These act on something that exists, so their object must have an address.
const NEED_AN_ID: [&str; 10] =
    ["Add", "Announce", "Block", "Delete", "Flag", "Follow", "Like", "Remove", "Undo", "Update"];

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Invalid(String),
    /// It belongs to someone else.
    #[error("{0}")]
    Forbidden(String),
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    Conflict(String),
    #[error("{0}")]
    Unreachable(String),
    #[error(transparent)]
    Store(#[from] store::Error),
}

/// One activity from a client, with its markup sanitized and its blind copies taken out.
#[derive(Clone, Debug)]
pub struct Submission {
    pub type_name: String,
    addressing: Addressing,
    object: Value,
    /// Such as `target` and `content`.
    rest: Properties,
    /// The files of an upload, for the object that is created.
    pub files: Vec<crate::content::ServedFile>,
}

fn activity_type(document: &Value) -> Option<&str> {
    Node(document).types().find(|name| ACTIVITY_TYPES.contains(name))
}

impl Submission {
    pub fn read(account: &Account, mut document: Value) -> Result<Self> {
        if activity_type(&document).is_none() {
            document = serde_json::json!({"type": "Create", "object": document});
        }
        let node = Node(&document);
        let type_name = activity_type(&document).unwrap_or("Create").to_owned();
        if let Some(other) = node.get("actor").ids().find(|actor| *actor != account.id) {
            return Err(Error::Forbidden(format!("this outbox cannot act for {other}")));
        }
        check_parts(&type_name, node)?;

        let mut addressing = Addressing::read(node);
        let object = node.get("object");
        match &*type_name {
            "Create" => addressing.merge(Addressing::read(object)),
            // The object's visible audience is a property like any other, and is patched later.
            "Update" => addressing.blind.extend(Addressing::read(object).blind),
            // A Follow that its object never sees could not be accepted.
            "Follow" => addressing.add_to(object.web_id()),
            _ => {}
        }
        addressing.check()?;

        text::check_length(object)?;
        clean::clean(&mut document);
        let Value::Object(mut rest) = document else { return Err(missing("type", "submission")) };
        let object = rest.shift_remove("object").unwrap_or_default();
        rest.retain(|key, _| !clean::is_set_by_server(key) && !addressing::KEYS.contains(&&**key));
        Ok(Self { type_name, addressing, object, rest, files: Vec::new() })
    }

    pub fn object_id(&self) -> Option<String> {
        Node(&self.object).web_id()
    }

    fn is(&self, type_name: &str) -> bool {
        self.type_name == type_name
    }

    /// Everyone to look up before it can be applied.
    fn addressees(&self, db: &Db, account: &Account) -> Result<Addressing> {
        let mut addressing = self.addressing.clone();
        match &*self.type_name {
            "Update" => addressing.merge(posts::new_addressing(db, account, self)?),
            "Undo" => {
                addressing.merge(activities::addressing_of(account, &self.undone(db, account)?))
            }
            _ => {}
        }
        Ok(addressing)
    }

    /// Has its effect, and gives the activity as it now stands in the outbox.
    pub fn apply(self, outbox: Outbox, recipients: &Recipients) -> Result<Sent> {
        recipients.store(outbox)?;
        let sent = match &*self.type_name {
            "Create" => posts::create(outbox, self, recipients)?,
            "Update" => posts::update(outbox, self, recipients)?,
            "Delete" => posts::delete(outbox, &self, recipients)?,
            _ => activities::apply(outbox, self, recipients)?,
        };
        store::activities::list_in_outbox(outbox.db, &sent.uid)?;
        Ok(sent)
    }
}

fn missing(property: &str, type_name: &str) -> Error {
    Error::Invalid(format!("this {type_name} needs `{property}`"))
}

fn check_parts(type_name: &str, activity: Node) -> Result<()> {
    let (object, invalid) =
        (activity.get("object"), |reason: &str| Err(Error::Invalid(reason.into())));
    let is_address = |item: Node| item.id().and_then(web_url).is_some();
    if object.is_absent() && !NEED_NO_OBJECT.contains(&type_name) {
        return Err(missing("object", type_name));
    } else if NEED_AN_ID.contains(&type_name) && !object.items().all(is_address) {
        return invalid(&format!(
            "the `object` of this {type_name} needs an http(s) URL as its id"
        ));
    } else if object.items().count() > 1 && type_name != "Flag" {
        return invalid("submit one activity for each `object`");
    }
    match type_name {
        "Add" | "Remove" if activity.get("target").web_id().is_none() => {
            Err(missing("target", type_name))
        }
        "Create" | "Update" if !object.first().0.is_object() => {
            invalid(&format!("the `object` of this {type_name} must be embedded, not only named"))
        }
        "Create" if activity_type(object.first().0).is_some() => {
            invalid("an activity is submitted as it is, not inside a Create")
        }
        "Move" => Err(Error::Conflict("the account moves with `fedipost move`".into())),
        _ => Ok(()),
    }
}
