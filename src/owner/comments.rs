//! Moderating replies and quotes. Only public and unlisted ones are comments; no approval shows any other.

use std::collections::HashMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::blocks::RemoveBlock;
use super::{Endpoint, Error, Operation, Owner, Result, endpoint, find_post};
use crate::content::plain_text;
use crate::federation::{Account, forward_approved};
use crate::store::notes::{self, Moderation, Note, NoteKey, Placement};
use crate::store::posts::{self, Post, PostKey};
use crate::store::{Db, Slice, activities, actors, quote_stamps, threads};

pub(super) const ENDPOINTS: &[Endpoint] =
    &[endpoint::<ListComments>(), endpoint::<Moderate>(), endpoint::<UndoModeration>()];

const COMMENTS_PER_READ: u32 = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CommentState {
    Shown,
    /// Waits for the owner.
    Held,
    Hidden,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Comment {
    /// What `approve` and `hide` take, besides `id` and `url`.
    pub number: NoteKey,
    pub id: String,
    pub url: String,
    pub state: CommentState,
    #[serde(rename = "quote")]
    pub is_quote: bool,
    /// It holds one of `comments.filters`.
    #[serde(rename = "filtered")]
    pub is_filtered: bool,
    pub actor: String,
    pub name: String,
    /// `@user@host` once that is proven, else the actor's id.
    pub address: String,
    pub content_warning: Option<String>,
    pub text: String,
    /// Sanitized.
    pub html: String,
    pub published: Timestamp,
    pub post_url: String,
    pub post_title: Option<String>,
}

fn post_key(placement: &Placement) -> Option<PostKey> {
    placement.post.or(placement.quoted_post)
}

fn describe(account: &Account, note: Note, post: &Post) -> Option<Comment> {
    let (Note { key, placement, content, .. }, author) = (&note, note.author.as_ref()?);
    let shown = Moderation::shown_under(post.comment_policy(account.settings()));
    Some(Comment {
        number: *key,
        id: content.id.clone(),
        url: content.link().to_owned(),
        state: match placement.moderation {
            moderation if shown.contains(&moderation) => CommentState::Shown,
            Moderation::Hidden => CommentState::Hidden,
            _ if shown.is_empty() => CommentState::Hidden,
            _ => CommentState::Held,
        },
        is_quote: placement.post.is_none(),
        is_filtered: placement.moderation == Moderation::Filtered,
        actor: author.actor.id.clone(),
        name: author.name(),
        address: author.address(),
        content_warning: content.content_warning.clone(),
        text: plain_text(&content.html),
        html: content.html.clone(),
        published: placement.published,
        post_url: account.url().page(&post.path),
        post_title: post.meta.title.clone(),
    })
}

/// Newest first.
#[derive(Serialize, Deserialize)]
pub struct ListComments {
    /// A post's file, URL or id.
    pub post: Option<String>,
    pub state: Option<CommentState>,
    pub limit: u32,
}

impl Operation for ListComments {
    const NAME: &'static str = "comments";
    type Output = Vec<Comment>;

    fn run(self, owner: &Owner) -> Result<Vec<Comment>> {
        owner.read(|db, account| {
            let only = self
                .post
                .as_ref()
                .map(|name| find_post(db, account, name))
                .transpose()?
                .map(|post| post.key);
            let (mut comments, mut known_posts) = (Vec::new(), HashMap::new());
            let mut before = NoteKey::MAX;
            while comments.len() < self.limit as usize {
                let notes = threads::comments(db, only, before, Slice::first(COMMENTS_PER_READ))?;
                let Some(oldest) = notes.last() else { break };
                before = oldest.key;
                for (key, note) in
                    notes.into_iter().filter_map(|note| Some((post_key(&note.placement)?, note)))
                {
                    if let std::collections::hash_map::Entry::Vacant(slot) = known_posts.entry(key)
                    {
                        slot.insert(posts::by_key(db, key)?.filter(Post::is_open));
                    }
                    let comment =
                        known_posts[&key].as_ref().and_then(|post| describe(account, note, post));
                    comments.extend(
                        comment.filter(|comment| {
                            self.state.is_none_or(|state| comment.state == state)
                        }),
                    );
                }
            }
            comments.truncate(self.limit as usize);
            Ok(comments)
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Shows it, also after a `Hide`, and makes its author known.
    Approve,
    Hide,
    /// Takes back the approval of a quote, so that other servers stop showing our post inside it.
    Revoke,
}

#[derive(Serialize, Deserialize)]
pub struct Moderate {
    /// Each a number, an id or a URL. If one is wrong, none is changed.
    pub comments: Vec<String>,
    pub verdict: Verdict,
}

fn any_note(db: &Db, name: &str) -> Result<Option<Note>> {
    Ok(match name.trim_start_matches('#').parse() {
        Ok(key) => notes::by_key(db, key)?,
        Err(_) => notes::by_url(db, name)?,
    })
}

fn find_note(db: &Db, name: &str) -> Result<Option<Note>> {
    let note = any_note(db, name)?;
    Ok(note.filter(|note| note.author.is_some() && post_key(&note.placement).is_some()))
}

/// Says what `name` is instead.
fn no_comment(db: &Db, name: &str) -> Result<Error> {
    Ok(match any_note(db, name)?.filter(|note| note.author.is_some()) {
        Some(note) if !note.placement.visibility.is_open() => {
            Error::Conflict(format!("{name} is a private message, so no page ever shows it"))
        }
        Some(_) => Error::Conflict(format!(
            "{name} neither answers nor quotes a post of the blog, so no page shows it"
        )),
        None => {
            Error::NotFound(format!("there is no comment {name}; see `fedipost comments list`"))
        }
    })
}

impl Operation for Moderate {
    const NAME: &'static str = "moderate";
    type Output = ();

    fn run(self, owner: &Owner) -> Result<()> {
        owner.write(|outbox| {
            let db = outbox.db;
            for name in &self.comments {
                let note = find_note(db, name)?;
                // A quote that was approved may never have been sent to us.
                let stamp = quote_stamps::by_quote(
                    db,
                    note.as_ref().map_or(name, |note| &note.content.id),
                )?;
                match (self.verdict, note, stamp) {
                    (Verdict::Revoke, note, Some(stamp)) => {
                        outbox.revoke_quote(&stamp)?;
                        note.map(|note| notes::unquote(db, &note)).transpose()?;
                    }
                    (_, None, _) => return Err(no_comment(db, name)?),
                    (Verdict::Revoke, ..) => {
                        return Err(Error::Conflict(format!(
                            "{name} is not a quote that asked for approval; hide it instead"
                        )));
                    }
                    (Verdict::Hide, Some(note), _) => {
                        notes::moderate(db, &note, Moderation::Hidden)?
                    }
                    (Verdict::Approve, Some(note), _) if !note.placement.visibility.is_open() => {
                        return Err(Error::Conflict(format!(
                            "{name} was not written in public, so it is never shown"
                        )));
                    }
                    (Verdict::Approve, Some(note), _) => {
                        notes::moderate(db, &note, Moderation::Approved)?;
                        actors::trust(db, &note.content.author)?;
                        forward_approved(outbox, &note)?;
                    }
                }
            }
            Ok(())
        })
    }
}

/// Takes back the hiding of a comment, or a block. Gives `None` when it is neither.
#[derive(Serialize, Deserialize)]
pub struct UndoModeration {
    pub target: String,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Undone {
    /// With the comment's id.
    Restored(String),
    /// With the block's target.
    Unblocked(String),
}

impl Operation for UndoModeration {
    const NAME: &'static str = "undo-moderation";
    type Output = Option<Undone>;

    fn run(self, owner: &Owner) -> Result<Option<Undone>> {
        let note = owner.read(|db, _| find_note(db, &self.target))?;
        if let Some(note) = note.filter(|note| note.placement.moderation == Moderation::Hidden) {
            owner.write(|outbox| Ok(notes::unhide(outbox.db, &note)?))?;
            return Ok(Some(Undone::Restored(note.content.id)));
        }
        let id = owner.known_person(&self.target)?.map_or(self.target.clone(), |it| it.actor.id);
        // A client's Block is an activity, which ends with an Undo of its own.
        let sent = owner.store.read(|db| activities::on_object(db, &id))?;
        if sent.iter().any(|sent| sent.type_name == "Block") {
            return Ok(None);
        }
        match (RemoveBlock { target: self.target }).run(owner) {
            Err(Error::NotFound(_)) => Ok(None),
            lifted => lifted.map(|target| Some(Undone::Unblocked(target))),
        }
    }
}
