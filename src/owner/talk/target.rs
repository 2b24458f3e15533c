//! Finding the post that the owner names: by its number in the inbox, its id or its page.

use serde::{Deserialize, Serialize};

use super::inbox::{Message, describe_note};
use crate::federation::{Origin, take_note};
use crate::owner::blocks::familiar_address;
use crate::owner::{Error, Operation, Owner, Result, fetching, find_post};
use crate::store::notes::{self, Note};
use crate::store::posts::Post;
use crate::vocab::{Handle, Visibility, web_url};

pub(super) enum Target {
    Theirs(Box<Note>),
    Ours(Box<Post>),
}

impl Target {
    /// Without the network. `name` may also be a file of ours.
    pub fn stored(owner: &Owner, name: &str) -> Result<Option<Self>> {
        owner.read(|db, account| {
            let note = match name.trim_start_matches('#').parse() {
                Ok(number) => notes::by_key(db, number)?,
                Err(_) => notes::by_url(db, name)?,
            };
            let post = match note {
                Some(note) if note.author.is_some() => return Ok(Some(Self::Theirs(note.into()))),
                Some(own) => account.post_at(db, &own.content.id)?,
                None if web_url(name).is_some() => account.post_at(db, name)?,
                None => match find_post(db, account, name) {
                    Err(Error::NotFound(_)) => None,
                    found => Some(found?).filter(Post::is_federated),
                },
            };
            Ok(post.map(|post| Self::Ours(post.into())))
        })
    }

    pub fn find(owner: &Owner, name: &str) -> Result<Self> {
        if let Some(target) = Self::stored(owner, name)? {
            return Ok(target);
        } else if name.parse::<Handle>().is_ok() {
            return Err(Error::Invalid(format!(
                "{name} is an account; give the URL of one of its posts"
            )));
        } else if web_url(name).is_none() || owner.account()?.owns(name) {
            let hint = "give its URL, or its number in `fedipost inbox`";
            return Err(Error::NotFound(format!("there is no post {name}; {hint}")));
        }
        Ok(Self::Theirs(fetch(owner, name)?.into()))
    }

    pub fn id(&self, owner: &Owner) -> Result<String> {
        Ok(match self {
            Self::Theirs(note) => note.content.id.clone(),
            Self::Ours(post) => owner.account()?.url().post_id(&post.uid),
        })
    }

    /// `None` for our own.
    pub fn author(&self) -> Option<&str> {
        match self {
            Self::Theirs(note) => Some(&note.content.author),
            Self::Ours(_) => None,
        }
    }

    pub fn visibility(&self) -> Visibility {
        match self {
            Self::Theirs(note) => note.placement.visibility,
            Self::Ours(post) => post.meta.visibility,
        }
    }
}

/// The handle or the page of what `name` stands for, as far as we know it; else `name`.
pub fn familiar_name(owner: &Owner, name: &str) -> Result<String> {
    if let Some(person) = owner.known_person(name)? {
        return Ok(familiar_address(person));
    }
    Ok(match Target::stored(owner, name)? {
        Some(Target::Theirs(note)) => note.content.link().to_owned(),
        Some(Target::Ours(post)) if post.is_open() => owner.account()?.url().page(&post.path),
        _ => name.to_owned(),
    })
}

/// Stores it too, so that the outbox knows its thread and how private it is.
fn fetch(owner: &Owner, address: &str) -> Result<Note> {
    let content =
        owner.runtime.block_on(owner.fetcher()?.note(address)).map_err(fetching(address))?;
    let author = owner.person(&content.author)?.actor;
    let gone = || Error::NotFound(format!("{address} has been deleted"));
    if author.id != content.author {
        return Err(Error::Unreachable(format!("{address} does not name its author by id")));
    }
    owner.write(|outbox| {
        take_note(outbox, &author, &content, Origin::Fetch)?;
        notes::by_id(outbox.db, &content.id)?.ok_or_else(gone)
    })
}

/// Someone's post, as the inbox would show it.
#[derive(Serialize, Deserialize)]
pub struct ReadNote {
    pub target: String,
    /// Ask its server for the latest version, such as a poll's tally. A stored one is the fallback.
    pub refresh: bool,
}

impl Operation for ReadNote {
    const NAME: &'static str = "note";
    type Output = Message;

    fn run(self, owner: &Owner) -> Result<Message> {
        let own = || Error::Conflict(format!("{} is the blog's own post", self.target));
        let was_stored = self.refresh && Target::stored(owner, &self.target)?.is_some();
        let Target::Theirs(note) = Target::find(owner, &self.target)? else { return Err(own()) };
        let note = match was_stored.then(|| fetch(owner, &note.content.id)) {
            Some(Err(error @ Error::Store(_))) => return Err(error),
            Some(Ok(fresh)) => fresh,
            _ => *note,
        };
        owner.read(|db, account| describe_note(db, account, note))?.ok_or_else(own)
    }
}
