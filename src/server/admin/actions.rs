//! What each of the admin page's forms does.

use super::form::Form;
use crate::owner::blocks::{AddBlock, RemoveBlock};
use crate::owner::comments::{Moderate, Verdict};
use crate::owner::deliveries::{RetryDeliveries, Selection};
use crate::owner::followers::AnswerFollower;
use crate::owner::logins::RevokeLogin;
use crate::owner::talk::compose::{Compose, Undoable};
use crate::owner::talk::inbox::MarkRead;
use crate::owner::talk::reply::Reply;
use crate::owner::{Error, Operation, Owner, Result};
use crate::vocab::Visibility;

type Action = fn(&Owner, &Form) -> Result<()>;

/// By the last part of the form's address.
pub fn named(name: &str) -> Option<Action> {
    Some(match name {
        "reply" => reply,
        "like" => |owner, form| send(owner, Compose::Like { target: target(form) }),
        "boost" => |owner, form| send(owner, Compose::Boost { target: target(form) }),
        "follow" => |owner, form| send(owner, Compose::Follow { target: target(form) }),
        "unlike" => |owner, form| undo(owner, form, Some(Undoable::Like)),
        "unboost" => |owner, form| undo(owner, form, Some(Undoable::Boost)),
        "unfollow" => |owner, form| undo(owner, form, Some(Undoable::Follow)),
        "delete" => |owner, form| undo(owner, form, None),
        "vote" => |owner, form| {
            let choices = form.all("choice").map(str::to_owned).collect();
            send(owner, Compose::Vote { target: target(form), choices })
        },
        "report" => |owner, form| {
            send(owner, Compose::Report { target: target(form), reason: form.get("text").into() })
        },
        "approve" => |owner, form| moderate(owner, form, Verdict::Approve),
        "hide" => |owner, form| moderate(owner, form, Verdict::Hide),
        "accept" => |owner, form| run(owner, AnswerFollower { who: target(form), accept: true }),
        "reject" => |owner, form| run(owner, AnswerFollower { who: target(form), accept: false }),
        "block" => {
            |owner, form| run(owner, AddBlock { target: target(form), comment: String::new() })
        }
        "unblock" => |owner, form| run(owner, RemoveBlock { target: target(form) }),
        "read" => |owner, form| {
            run(owner, MarkRead { keys: form.all("key").flat_map(str::parse).collect() })
        },
        "retry" => |owner, form| {
            let selection = Selection { post: form.optional("post"), ..Selection::default() };
            run(owner, RetryDeliveries { selection })
        },
        "revoke" => |owner, form| {
            let number = form
                .get("number")
                .parse()
                .map_err(|_| Error::Invalid("no login is named".into()))?;
            run(owner, RevokeLogin { number: Some(number) })
        },
        _ => return None,
    })
}

/// Most forms are about the note that they stand under.
fn target(form: &Form) -> String {
    form.optional("target").or(form.optional("note")).unwrap_or_default()
}

fn run(owner: &Owner, operation: impl Operation) -> Result<()> {
    operation.run(owner).map(drop)
}

fn send(owner: &Owner, wish: Compose) -> Result<()> {
    wish.send(owner).map(drop)
}

fn undo(owner: &Owner, form: &Form, only: Option<Undoable>) -> Result<()> {
    send(owner, Compose::Undo { target: target(form), only })
}

fn moderate(owner: &Owner, form: &Form, verdict: Verdict) -> Result<()> {
    run(owner, Moderate { comments: vec![target(form)], verdict })
}

fn reply(owner: &Owner, form: &Form) -> Result<()> {
    let reply = Reply {
        target: target(form),
        markdown: form.get("text").replace("\r\n", "\n"),
        visibility: form.optional("private").map(|_| Visibility::Direct),
        content_warning: None,
    };
    send(owner, Compose::Reply(reply))
}
