//! An activity from outside, with the parts that every kind has.

use serde_json::Value;

use super::{Audience, Node, ReadError, same_origin, web_url};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ActivityKind {
    Accept,
    Add,
    Announce,
    Block,
    Create,
    Delete,
    Dislike,
    EmojiReact,
    Flag,
    Follow,
    Like,
    Move,
    QuoteRequest,
    Reject,
    Remove,
    Undo,
    Update,
    /// Acknowledged and stored, with no effect.
    Other,
}

const NAMES: [(&str, ActivityKind); 17] = [
    ("Accept", ActivityKind::Accept),
    ("Add", ActivityKind::Add),
    ("Announce", ActivityKind::Announce),
    ("Block", ActivityKind::Block),
    ("Create", ActivityKind::Create),
    ("Delete", ActivityKind::Delete),
    ("Dislike", ActivityKind::Dislike),
    ("EmojiReact", ActivityKind::EmojiReact),
    ("Flag", ActivityKind::Flag),
    ("Follow", ActivityKind::Follow),
    ("Like", ActivityKind::Like),
    ("Move", ActivityKind::Move),
    ("QuoteRequest", ActivityKind::QuoteRequest),
    ("Reject", ActivityKind::Reject),
    ("Remove", ActivityKind::Remove),
    ("Undo", ActivityKind::Undo),
    ("Update", ActivityKind::Update),
];

impl ActivityKind {
    pub fn of(node: Node) -> Self {
        let known = node.types().find_map(|name| NAMES.iter().find(|(known, _)| *known == name));
        known.map_or(Self::Other, |(_, kind)| *kind)
    }
}

#[derive(Clone, Debug)]
pub struct Activity {
    /// Absent from a transient activity.
    pub id: Option<String>,
    pub kind: ActivityKind,
    pub actor: String,
    pub document: Value,
}

impl Activity {
    pub fn read(document: Value) -> Result<Self, ReadError> {
        let node = Node(&document);
        node.types().next().ok_or(ReadError::Missing("type"))?;
        let actor = node.get("actor").web_id().ok_or(ReadError::Missing("actor"))?;
        let id = node.id().map(str::to_owned);
        // An id such as `urn:uuid:…` claims no server, so it cannot pass for another's.
        if id.as_deref().is_some_and(|id| web_url(id).is_some() && !same_origin(id, &actor)) {
            return Err(ReadError::ForeignOrigin("id"));
        }
        Ok(Self { id, kind: ActivityKind::of(node), actor, document })
    }

    pub fn node(&self) -> Node<'_> {
        Node(&self.document)
    }

    pub fn object(&self) -> Node<'_> {
        self.node().get("object")
    }

    pub fn audience(&self) -> Audience {
        Audience::read(self.node())
    }

    /// Whether the actor acts on itself, as when it deletes its account or edits its profile.
    pub fn is_about_its_actor(&self) -> bool {
        self.object().id() == Some(&self.actor)
    }
}
