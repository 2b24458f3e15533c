//! From what the owner wants to the activities that say it, each with its audience. Nothing is sent here.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::reply::Reply;
use super::submit::{Submit, Submitted};
use super::target::{ReadNote, Target, familiar_name};
use crate::owner::{Error, Operation, Owner, Result};
use crate::store::activities::{self, ActivityKey, Sent};
use crate::vocab::{Audience, Document, Handle, Visibility, with_context};

/// What Mastodon keeps of a report's reason.
const MAX_REASON_CHARS: usize = 5000;

/// A `target` is a URL, a number from the inbox, or for an account its handle.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "action", rename_all = "lowercase")]
pub enum Compose {
    Reply(Reply),
    Like {
        target: String,
    },
    Boost {
        target: String,
    },
    Follow {
        target: String,
    },
    /// Each choice is an option's name or its number from 1.
    Vote {
        target: String,
        choices: Vec<String>,
    },
    Report {
        target: String,
        reason: String,
    },
    /// Takes back what was done to `target`, or `target` itself if it is our reply or activity.
    Undo {
        target: String,
        only: Option<Undoable>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Undoable {
    Like,
    Boost,
    Follow,
}

impl Undoable {
    fn of(sent: &Sent) -> Option<Self> {
        match &*sent.type_name {
            "Like" => Some(Self::Like),
            "Announce" => Some(Self::Boost),
            "Follow" if sent.in_outbox => Some(Self::Follow),
            _ => None,
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Composed {
    /// For the outbox, in this order.
    pub activities: Vec<Value>,
    /// Their deliveries are among those after this one.
    pub after_activity: ActivityKey,
    /// What they are about, as people know it: a handle, or the URL of a page.
    #[serde(default)]
    pub subject: String,
}

impl Composed {
    /// Adds uploaded objects, by their ids, to a reply.
    pub fn attach(&mut self, uploads: Vec<String>) {
        let note = self.activities.first_mut().and_then(Value::as_object_mut);
        if let Some(note) = note.filter(|_| !uploads.is_empty()) {
            note.insert("attachment".into(), uploads.into());
        }
    }
}

impl Operation for Compose {
    const NAME: &'static str = "compose";
    type Output = Composed;

    fn run(self, owner: &Owner) -> Result<Composed> {
        let target = self.target().to_owned();
        let activities = match self {
            Self::Reply(reply) => vec![reply.compose(owner)?],
            Self::Like { target } => vec![react(owner, &target, Undoable::Like)?],
            Self::Boost { target } => vec![react(owner, &target, Undoable::Boost)?],
            Self::Follow { target } => {
                let id = owner.person(&target)?.actor.id;
                vec![activity("Follow", id.as_str()).with("to", vec![id]).into()]
            }
            Self::Vote { target, choices } => vote(owner, target, &choices)?,
            Self::Report { target, reason } => vec![report(owner, &target, &reason)?],
            Self::Undo { target, only } => undo(owner, &target, only)?,
        };
        Ok(Composed {
            activities: activities.into_iter().map(with_context).collect(),
            after_activity: owner.store.read(activities::latest_key)?,
            subject: familiar_name(owner, &target)?,
        })
    }
}

impl Compose {
    fn target(&self) -> &str {
        match self {
            Self::Reply(Reply { target, .. })
            | Self::Like { target }
            | Self::Boost { target }
            | Self::Follow { target }
            | Self::Vote { target, .. }
            | Self::Report { target, .. }
            | Self::Undo { target, .. } => target,
        }
    }

    /// Both steps at once, for a caller on this machine.
    pub fn send(self, owner: &Owner) -> Result<Vec<Submitted>> {
        self.run(owner)?
            .activities
            .into_iter()
            .map(|activity| Submit { activity }.run(owner))
            .collect()
    }
}

fn activity(type_name: &str, object: impl Into<Value>) -> Document {
    Document::part(type_name).with("object", object)
}

fn done_to(owner: &Owner, id: &str, only: Option<Undoable>) -> Result<Vec<Sent>> {
    let mut done = owner.store.read(|db| activities::on_object(db, id))?;
    done.retain(|sent| {
        sent.post.is_none()
            && Undoable::of(sent).is_some_and(|kind| only.is_none_or(|only| only == kind))
    });
    Ok(done)
}

/// A like goes to the author alone. A boost also goes to our followers, as openly as the post itself.
fn react(owner: &Owner, name: &str, kind: Undoable) -> Result<Value> {
    let target = Target::find(owner, name)?;
    let (type_name, done, visibility) = match kind {
        Undoable::Boost => ("Announce", "boosted", target.visibility()),
        _ => ("Like", "liked", Visibility::Direct),
    };
    let id = target.id(owner)?;
    if kind == Undoable::Boost && !visibility.is_open() {
        return Err(Error::Conflict(format!("{name} is not public, so it cannot be boosted")));
    } else if !done_to(owner, &id, Some(kind))?.is_empty() {
        return Err(Error::Conflict(format!("{name} is {done} already")));
    }
    let people = target.author().map(str::to_owned).into_iter().collect();
    let audience = Audience::new(visibility, owner.account()?.url().followers(), people);
    Ok(activity(type_name, id).addressed(&audience).into())
}

/// One private Note for each choice, with a name and no content.
fn vote(owner: &Owner, target: String, choices: &[String]) -> Result<Vec<Value>> {
    let note = ReadNote { target: target.clone(), refresh: false }.run(owner)?;
    let conflict = |reason: &str| Err(Error::Conflict(format!("{target} {reason}")));
    let Some(poll) = note.poll else { return conflict("is not a poll") };
    let mut names = Vec::new();
    for choice in choices {
        let by_number = || poll.options.get(choice.parse::<usize>().ok()?.checked_sub(1)?);
        let Some(option) =
            poll.options.iter().find(|option| option.name == *choice).or_else(by_number)
        else {
            let options: Vec<_> =
                poll.options.iter().map(|option| format!("{:?}", option.name)).collect();
            return Err(Error::Invalid(format!(
                "the poll has no option {choice:?}; it has {}",
                options.join(", ")
            )));
        };
        if !names.contains(&&option.name) {
            names.push(&option.name);
        }
    }
    if poll.is_closed {
        return conflict("is closed");
    } else if poll.options.iter().any(|option| option.is_chosen) {
        return conflict("has your vote already");
    } else if names.is_empty() || (names.len() > 1 && !poll.multiple) {
        return Err(Error::Invalid(format!(
            "choose {} option",
            if poll.multiple { "at least one" } else { "one" }
        )));
    }
    let ballot = |name: &String| {
        let ballot =
            Document::part("Note").with("name", name.as_str()).with("inReplyTo", note.id.as_str());
        ballot.with("to", vec![note.author.id.as_str()]).into()
    };
    Ok(names.into_iter().map(ballot).collect())
}

/// Addressed blindly, so that it finds the server and names no recipient.
fn report(owner: &Owner, name: &str, reason: &str) -> Result<Value> {
    if reason.chars().count() > MAX_REASON_CHARS {
        return Err(Error::Invalid(format!(
            "the reason is longer than {MAX_REASON_CHARS} characters"
        )));
    }
    let is_account = name.parse::<Handle>().is_ok() || owner.known_person(name)?.is_some();
    let objects = match (!is_account).then(|| Target::find(owner, name)) {
        Some(Ok(Target::Theirs(note))) => vec![note.content.author, note.content.id],
        Some(Ok(Target::Ours(_))) => {
            return Err(Error::Conflict(format!("{name} is the blog's own post")));
        }
        // It may be the address of a profile.
        Some(Err(error)) => vec![owner.person(name).map_err(|_| error)?.actor.id],
        None => vec![owner.person(name)?.actor.id],
    };
    let flag = Document::part("Flag").with("bto", objects.first().cloned()).with("object", objects);
    Ok(flag.with("content", reason.trim().replace('<', "&lt;")).into())
}

fn undo(owner: &Owner, name: &str, only: Option<Undoable>) -> Result<Vec<Value>> {
    let (account, target) = (owner.account()?, Target::stored(owner, name)?);
    let id = match (&target, owner.known_person(name)?) {
        (Some(target), _) => target.id(owner)?,
        (None, Some(person)) => person.actor.id,
        (None, None) if account.owns(name) => return Ok(vec![activity("Undo", name).into()]),
        (None, None) if name.parse::<Handle>().is_ok() => owner.person(name)?.actor.id,
        (None, None) => name.to_owned(),
    };
    let done = done_to(owner, &id, only)?;
    if !done.is_empty() {
        let id_of =
            |sent: &Sent| account.url().to(crate::config::Route::Activity { uid: &sent.uid });
        return Ok(done.iter().map(|sent| activity("Undo", id_of(sent)).into()).collect());
    } else if matches!(target, Some(Target::Ours(_))) && only.is_none() {
        return Ok(vec![activity("Delete", id).into()]);
    }
    Err(Error::NotFound(format!("there is nothing to undo for {name}")))
}
