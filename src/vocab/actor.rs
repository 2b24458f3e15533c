//! Someone else's account, as far as we use it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::note::read_emoji;
use super::{Handle, Node, ReadError, RemoteEmoji, same_origin, single_line, web_url};

/// As many as Mastodon reads of each kind.
const MAX_KEYS: usize = 10;
const MAX_ALIASES: usize = 32;
const MAX_NAME_CHARS: usize = 200;
/// An 8192-bit key in PEM takes under 1,500 bytes.
const MAX_KEY_BYTES: usize = 4096;

/// Stored as JSON: a field added later needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RemoteActor {
    pub id: String,
    pub is_group: bool,
    pub inbox: String,
    pub shared_inbox: Option<String>,
    pub followers: Option<String>,
    /// The handle that the actor claims. Show it only once WebFinger leads back to `id`.
    pub claimed_handle: Option<Handle>,
    /// Plain text on one line.
    pub name: Option<String>,
    pub url: Option<String>,
    pub avatar: Option<String>,
    pub emoji: Vec<RemoteEmoji>,
    pub keys: Vec<PublicKey>,
    pub also_known_as: Vec<String>,
    pub moved_to: Option<String>,
    pub suspended: bool,
    pub updated: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PublicKey {
    pub id: String,
    /// Absent when the key is only named, and stands in a document of its own.
    pub material: Option<KeyMaterial>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum KeyMaterial {
    Pem(String),
    /// A FEP-521a `Multikey`.
    Multibase(String),
}

impl PublicKey {
    pub fn read(node: Node) -> Option<Self> {
        let text =
            |key| node.get(key).text().filter(|text| text.len() <= MAX_KEY_BYTES).map(Into::into);
        let material = (text("publicKeyPem").map(KeyMaterial::Pem))
            .or_else(|| text("publicKeyMultibase").map(KeyMaterial::Multibase));
        Some(Self { id: node.id()?.to_owned(), material })
    }

    /// Whom a key says it belongs to. Only that actor's own listing proves it.
    pub fn claimed_owner(node: Node) -> Option<String> {
        node.get("owner").web_id().or_else(|| node.get("controller").web_id())
    }
}

impl RemoteActor {
    /// Anything with an id and an inbox is an actor, whatever its type.
    pub fn read(node: Node) -> Result<Self, ReadError> {
        let id = node.web_id().ok_or(ReadError::Missing("id"))?;
        let inbox = node.get("inbox").web_id().ok_or(ReadError::Missing("inbox"))?;
        let username = node.get("preferredUsername").text();
        let name = node.translated("name").or(username);
        Ok(Self {
            is_group: node.is_a("Group"),
            inbox,
            shared_inbox: node.get("endpoints").get("sharedInbox").web_id(),
            followers: node.get("followers").web_id(),
            claimed_handle: claimed_handle(node, &id),
            name: name.map(|name| single_line(name, MAX_NAME_CHARS)),
            url: node.page_url().filter(|url| same_origin(url, &id)),
            avatar: node.get("icon").media_url(),
            emoji: read_emoji(node),
            keys: read_keys(node, &id),
            also_known_as: node
                .get("alsoKnownAs")
                .ids()
                .take(MAX_ALIASES)
                .map(Into::into)
                .collect(),
            moved_to: node.get("movedTo").web_id(),
            suspended: node.get("suspended").is_true(),
            updated: node.get("updated").time(),
            id,
        })
    }

    /// Where to send what is also meant for others on the same server.
    pub fn nearest_inbox(&self) -> &str {
        self.shared_inbox.as_deref().unwrap_or(&self.inbox)
    }
}

fn claimed_handle(node: Node, id: &str) -> Option<Handle> {
    let stated = node.get("webfinger").text().and_then(|handle| handle.parse().ok());
    let handle: Handle = stated.or_else(|| {
        let username = node.get("preferredUsername").text()?;
        format!("{username}@{}", web_url(id)?.authority()).parse().ok()
    })?;
    (handle.user.len() + handle.host.len() <= 2 * MAX_NAME_CHARS).then_some(handle)
}

fn read_keys(node: Node, actor: &str) -> Vec<PublicKey> {
    let listed = ["publicKey", "assertionMethod"].map(|key| node.get(key).items().take(MAX_KEYS));
    let is_own = |key: &Node| PublicKey::claimed_owner(*key).is_none_or(|owner| owner == actor);
    listed.into_iter().flatten().filter(is_own).filter_map(PublicKey::read).collect()
}
