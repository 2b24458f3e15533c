//! The people and posts that one of our posts mentions, answers, quotes or is addressed to.

use serde::{Deserialize, Serialize};

use super::actors::{self, Person};
use super::changes::{self, Topic};
use super::columns::{Name, Queries, RowExt};
use super::posts::PostKey;
use super::{Db, Result};
use crate::content::link_mention;
use crate::vocab::Handle;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LinkKind {
    Mention,
    Reply,
    Quote,
    /// Addressed by a client, perhaps blindly.
    Recipient,
    /// The group that the parent of an open reply is in. Its target is the parent's.
    Group,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    pub kind: LinkKind,
    /// A handle or a URL, as written.
    pub target: String,
    /// The person, or the author of the object; `None` until it is looked up.
    pub actor: Option<String>,
    /// The id behind the URL of a reply or a quote.
    pub object: Option<String>,
    /// The stamp that allows our quote.
    pub approval: Option<String>,
}

impl Link {
    pub fn unresolved(kind: LinkKind, target: impl Into<String>) -> Self {
        Self { kind, target: target.into(), actor: None, object: None, approval: None }
    }

    /// A link to a post of our own has an object and no actor.
    pub fn is_resolved(&self) -> bool {
        self.actor.is_some() || self.object.is_some()
    }

    /// The best id that we have for the object.
    pub fn object_id(&self) -> &str {
        self.object.as_deref().unwrap_or(&self.target)
    }
}

pub fn of_post(db: &Db, post: PostKey) -> Result<Vec<Link>> {
    db.all(
        "SELECT kind, target, actor, object, approval FROM post_links WHERE post = ?",
        [post],
        |row| {
            Ok(Link {
                kind: row.name(0)?,
                target: row.get(1)?,
                actor: row.get(2)?,
                object: row.get(3)?,
                approval: row.get(4)?,
            })
        },
    )
}

/// Each linked actor that we know, with the link.
pub fn people(db: &Db, post: PostKey) -> Result<Vec<(Link, Person)>> {
    let mut people = Vec::new();
    for link in of_post(db, post)? {
        if let Some(person) =
            link.actor.as_deref().map(|id| actors::get(db, id)).transpose()?.flatten()
        {
            people.push((link, person));
        }
    }
    Ok(people)
}

pub fn save(db: &Db, post: PostKey, link: &Link) -> Result<()> {
    let row = (post, Name(link.kind), &link.target, &link.actor, &link.object, &link.approval);
    db.run("INSERT OR REPLACE INTO post_links VALUES (?, ?, ?, ?, ?, ?)", row)?;
    changes::record(db, Topic::Post(post))
}

pub fn replace(db: &Db, post: PostKey, links: &[Link]) -> Result<()> {
    db.run("DELETE FROM post_links WHERE post = ?", [post])?;
    links.iter().try_for_each(|link| save(db, post, link))
}

/// Our posts that answer `object`, oldest first.
pub fn replies_to(db: &Db, object: &str) -> Result<Vec<PostKey>> {
    db.column(
        "SELECT post FROM post_links WHERE kind = 'reply' AND object = ? ORDER BY post",
        [object],
    )
}

/// The post whose quote `actor` approved with `stamp`.
pub fn approved_by(db: &Db, actor: &str, stamp: &str) -> Result<Option<PostKey>> {
    db.value("SELECT post FROM post_links WHERE actor = ? AND approval = ?", [actor, stamp])
}

/// The last parts of the ids of the open posts from files that answer `id`, oldest first.
pub fn own_replies(db: &Db, id: &str) -> Result<Vec<String>> {
    let sql = "SELECT uid FROM post_links CROSS JOIN posts ON posts.key = post
        WHERE kind = 'reply' AND object = ? AND file IS NOT NULL AND state = 'live'
            AND object_type IS NOT NULL AND visibility IN ('public', 'unlisted') ORDER BY published";
    db.column(sql, [id])
}

/// Points the mentions in a post's HTML at the profiles that were found for them.
pub(super) fn link_mentions(db: &Db, post: PostKey, mut html: String) -> Result<String> {
    for (link, person) in people(db, post)? {
        if let (LinkKind::Mention, Ok(handle)) = (link.kind, link.target.parse::<Handle>()) {
            html = link_mention(&html, &handle, person.link());
        }
    }
    Ok(html)
}
