//! The activities that make no post: each is stored, delivered as addressed, and has its effect here.

use serde_json::Value;

use super::{Addressing, Error, Recipients, Result, Submission, posts};
use crate::config::{ActorCollection, Route, SiteUrl};
use crate::federation::{Account, Draft, Outbox};
use crate::store::activities::{self, Sent};
use crate::store::posts::Post;
use crate::store::{Db, Slice, collections, followers, following, notes};
use crate::vocab::{Audience, Node};

/// An activity that was sent before, with its blind copies.
pub(super) fn addressing_of(account: &Account, sent: &Sent) -> Addressing {
    let mut audience =
        Audience::read(Node(&serde_json::from_slice(&sent.body).unwrap_or_default()));
    let mut blind: Vec<_> =
        sent.recipients.iter().filter(|id| !audience.includes(id)).cloned().collect();
    // The followers have come along from the former address.
    let former = account.relocation.former_url.as_ref().map(SiteUrl::followers);
    let ids = [&mut audience.to, &mut audience.cc, &mut audience.groups, &mut blind]
        .into_iter()
        .flatten();
    ids.filter(|id| Some(&**id) == former.as_ref()).for_each(|id| *id = account.url().followers());
    Addressing { audience, blind }
}

impl Submission {
    /// The activity that this Undo takes back, if it may.
    pub fn undone(&self, db: &Db, account: &Account) -> Result<Sent> {
        let id = self.object_id().unwrap_or_default();
        let is_others = Node(&self.object).get("actor").ids().any(|actor| !account.goes_by(actor));
        if is_others || !account.owns(&id) {
            return Err(Error::Forbidden(format!(
                "{id} is not this blog's activity, so only its own actor can undo it"
            )));
        }
        let sent = Outbox { db, account, now: jiff::Timestamp::now() }.find(&id)?;
        let sent = sent.ok_or_else(|| Error::NotFound(format!("there is no activity at {id}")))?;
        let refusal = match &*sent.type_name {
            "Create" => "is taken back with a Delete of its object",
            "Add" => "is taken back with a Remove",
            "Remove" => "is taken back with an Add",
            _ if sent.is_undone => "has been undone already",
            "Update" | "Delete" | "Undo" | "Accept" | "Reject" => "cannot be undone",
            _ if !sent.in_outbox => "was not made by a client",
            _ => return Ok(sent),
        };
        Err(Error::Conflict(format!("this {} {refusal}", sent.type_name)))
    }
}

pub(super) fn apply(
    outbox: Outbox,
    submission: Submission,
    recipients: &Recipients,
) -> Result<Sent> {
    match &*submission.type_name {
        "Undo" => undo(outbox, &submission, recipients),
        "Follow" => follow(outbox, submission, recipients),
        "Accept" | "Reject" => match answer_follower(outbox, &submission)? {
            Some(sent) => Ok(sent),
            None => send(outbox, submission, recipients),
        },
        "Add" | "Remove" => {
            change_collection(outbox, &submission)?;
            send(outbox, submission, recipients)
        }
        _ => send(outbox, submission, recipients),
    }
}

/// What a client says of an object that has an id is not ours to vouch for, so only the id is passed on.
fn by_reference(value: &Value) -> Value {
    match value {
        Value::Array(items) if items.len() > 1 => items.iter().map(by_reference).collect(),
        _ => Node(value).web_id().map_or_else(|| value.clone(), Value::from),
    }
}

/// Even the address of something private must not reach more people than it did.
fn check_discretion(outbox: Outbox, submission: &Submission) -> Result<()> {
    let followers = outbox.account.url().followers();
    let is_broad = submission.addressing.visibility(outbox.account).is_open()
        || submission.addressing.all().any(|id| id == followers);
    for id in Node(&submission.object).ids() {
        let own = outbox.account.post_at(outbox.db, id)?.map(|post| post.meta.visibility);
        let visibility = own.or(notes::by_id(outbox.db, id)?.map(|note| note.placement.visibility));
        if visibility.is_some_and(|it| !it.is_open()) && (is_broad || submission.is("Announce")) {
            return Err(Error::Conflict(format!("{id} is not public, so it cannot be shared")));
        }
    }
    Ok(())
}

fn send(outbox: Outbox, mut submission: Submission, recipients: &Recipients) -> Result<Sent> {
    check_discretion(outbox, &submission)?;
    let addressing = &submission.addressing;
    let mut inboxes = recipients.inboxes(outbox, addressing)?;
    let members = recipients.actors(addressing).map(|actor| actor.id.clone());
    let mut blind: Vec<_> = members.filter(|id| !addressing.audience.includes(id)).collect();
    let mut audience = addressing.audience.clone();
    if submission.is("Flag") || submission.is("Block") {
        // Whoever is named as a recipient could read it in our outbox.
        let objects: Vec<_> = Node(&submission.object).ids().collect();
        for list in [&mut blind, &mut audience.to, &mut audience.cc, &mut audience.groups] {
            list.retain(|id| !objects.contains(&id.as_str()));
        }
    }
    if submission.is("Flag") {
        // A server's moderators are behind its shared inbox.
        inboxes = recipients.actors(addressing).map(|actor| actor.nearest_inbox().into()).collect();
    }
    if let Some(target) = submission.rest.get_mut("target") {
        *target = by_reference(target);
    }
    let visibility = addressing.visibility(outbox.account);
    let draft =
        Draft::new(&submission.type_name, by_reference(&submission.object), audience, visibility);
    Ok(outbox.send(Draft { blind, extra: submission.rest.into(), ..draft }, inboxes)?)
}

/// The actor joins `following` only when it accepts.
fn follow(outbox: Outbox, mut submission: Submission, recipients: &Recipients) -> Result<Sent> {
    let id = submission.object_id().unwrap_or_default();
    let only = Addressing { blind: vec![id.clone()], ..Addressing::default() };
    let mut found =
        recipients.actors(&only).filter(|actor| actor.id == id || actor.url.as_ref() == Some(&id));
    let Some(actor) = found.next() else {
        let reason =
            if outbox.account.shuns(&id) { "is blocked" } else { "is not another account" };
        return Err(Error::Conflict(format!("{id} {reason}, so it cannot be followed")));
    };
    end_follows(outbox, &actor.id)?;
    submission.object = actor.id.as_str().into();
    let sent = send(outbox, submission, recipients)?;
    following::request(outbox.db, &actor.id, &outbox.id_of(&sent))?;
    notes::mark_known(outbox.db, &actor.id)?;
    Ok(sent)
}

/// Those from a former address stay, to be undone from there.
fn end_follows(outbox: Outbox, actor: &str) -> Result<()> {
    let db = outbox.db;
    let mut follows = activities::on_object(db, actor)?.into_iter().filter(|sent| {
        sent.type_name == "Follow" && sent.in_outbox && outbox.former_sender(sent).is_none()
    });
    Ok(follows.try_for_each(|sent| activities::mark_undone(db, &sent.uid))?)
}

fn undo(outbox: Outbox, submission: &Submission, recipients: &Recipients) -> Result<Sent> {
    let undone = submission.undone(outbox.db, outbox.account)?;
    let mut addressing = addressing_of(outbox.account, &undone);
    addressing.merge(submission.addressing.clone());
    if let ("Follow", Some(actor)) = (&*undone.type_name, &undone.object)
        && outbox.former_sender(&undone).is_none()
    {
        following::remove(outbox.db, actor)?;
        end_follows(outbox, actor)?;
    }
    let inboxes = recipients.inboxes(outbox, &addressing)?;
    Ok(outbox.undo(&undone, inboxes.into_iter().collect())?)
}

/// `None` when the object is no Follow of this blog.
fn answer_follower(outbox: Outbox, submission: &Submission) -> Result<Option<Sent>> {
    let (id, all) = (Node(&submission.object).id(), followers::list(outbox.db, None, Slice::ALL)?);
    let Some(follower) = all.iter().find(|follower| Some(&*follower.follow_id) == id) else {
        return Ok(None);
    };
    let answer =
        if submission.is("Accept") { Outbox::accept_follower } else { Outbox::reject_follower };
    Ok(Some(answer(outbox, &follower.person.actor, &follower.follow_id)?))
}

/// Another server's collection is that server's to change, when it gets the activity.
fn change_collection(outbox: Outbox, submission: &Submission) -> Result<()> {
    let Outbox { db, account, .. } = outbox;
    let target = submission.rest.get("target").and_then(|target| Node(target).web_id());
    let Some((target, item)) = target.filter(|it| account.owns(it)).zip(submission.object_id())
    else {
        return Ok(());
    };
    let is_featured = target == account.url().to(Route::Collection(ActorCollection::Featured));
    let target = match account.post_at(db, &target)?.filter(Post::is_collection) {
        Some(collection) => account.url().post_id(&collection.uid),
        None if is_featured => target,
        None => {
            return Err(Error::Conflict(format!(
                "{target} cannot be changed; only `featured` and the collections that a client created can"
            )));
        }
    };
    let own = account.post_at(db, &item)?;
    if let Some(Post { file: Some(file), meta, .. }) = &own
        && is_featured
        && meta.pinned
    {
        return Err(posts::from_file(account, file));
    }
    let item = own.map_or(item, |post| account.url().post_id(&post.uid));
    let change = if submission.is("Add") { collections::add } else { collections::remove };
    Ok(change(db, None, &target, &item)?)
}
