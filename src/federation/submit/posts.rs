//! Create, Update and Delete: the posts that have no file, and live in the database alone.

use serde_json::Value;

use super::attachments::{Gallery, embed_uploads, uploads_of};
use super::{Addressing, Error, Properties, Recipients, Result, Submission, clean, text};
use crate::content::{Meta, ServedFile, display_name};
use crate::federation::{Account, Outbox, Task};
use crate::store::activities::Sent;
use crate::store::changes::{self, Topic};
use crate::store::links::{self, Link, LinkKind};
use crate::store::notes::{self, Moderation, Placement};
use crate::store::posts::{self, Body, Post, PostKey, PostState, Reach};
use crate::store::{Db, Slice, collections, files, polls};
use crate::vocab::{Audience, Node, RemoteNote};

const ACTOR_TYPES: [&str; 5] = ["Application", "Group", "Organization", "Person", "Service"];

/// The post that an Update or a Delete is about, if the client may change it.
fn changeable(db: &Db, account: &Account, submission: &Submission) -> Result<Post> {
    let id = submission.object_id().unwrap_or_default();
    match account.post_at(db, &id)? {
        Some(Post { file: Some(file), .. }) => Err(from_file(account, &file)),
        Some(post) => Ok(post),
        None if id == account.id => Err(Error::Conflict(
            "the profile comes from fedipost.toml; change that file and publish".into(),
        )),
        None if account.owns(&id) => Err(Error::NotFound(format!("there is no post at {id}"))),
        None => Err(Error::Forbidden(format!("{id} is not this blog's to change"))),
    }
}

pub(super) fn from_file(account: &Account, file: &str) -> Error {
    let name = display_name(account.settings(), file);
    Error::Conflict(format!("this post comes from {name}; change that file and publish"))
}

fn own_properties(object: &Value) -> Properties {
    let mut properties = Node(object).first().0.as_object().cloned().unwrap_or_default();
    properties.retain(|key, _| !clean::is_set_by_server(key));
    properties
}

/// Each property that is given replaces the stored one, and null removes it.
fn patched(stored: &Value, submission: &Submission) -> Properties {
    let (mut object, patch) = (own_properties(stored), own_properties(&submission.object));
    text::drop_outdated(&mut object, &patch);
    object.extend(patch);
    object.retain(|_, value| !value.is_null());
    object
}

/// The audience of an Update's object, where it differs from the stored one.
fn readdressed(
    account: &Account,
    post: &Post,
    stored: &Value,
    submission: &Submission,
) -> Result<Option<Addressing>> {
    let addressing = Addressing::read(Node(&patched(stored, submission).into()));
    addressing.check()?;
    if addressing.audience == Audience::read(Node(stored)) {
        return Ok(None);
    } else if addressing.visibility(account).circle() != post.meta.visibility.circle() {
        return Err(Error::Conflict(
            "other servers keep the audience that a post arrived with, so it cannot change between open, followers-only and direct; delete the post and create a new one".into(),
        ));
    }
    Ok(Some(addressing))
}

pub(super) fn new_addressing(
    db: &Db,
    account: &Account,
    submission: &Submission,
) -> Result<Addressing> {
    let post = changeable(db, account, submission)?;
    let stored = posts::body(db, post.key)?.document.unwrap_or_default();
    Ok(readdressed(account, &post, &stored, submission)?.unwrap_or_default())
}

pub(super) fn create(
    outbox: Outbox,
    submission: Submission,
    recipients: &Recipients,
) -> Result<Sent> {
    let Submission { object, addressing, files, .. } = submission;
    let has_text = Node(&object).translated("content").is_some();
    let type_name =
        Node(&object).types().next().unwrap_or(if has_text { "Note" } else { "Object" });
    if ACTOR_TYPES.contains(&type_name) || type_name == "Tombstone" {
        return Err(Error::Invalid(format!("a {type_name} cannot be created here")));
    }
    let uid = outbox.new_uid("post")?;
    let mut post = Post {
        key: PostKey::UNSAVED,
        path: format!("/notes/{uid}/"),
        uid,
        file: None,
        state: PostState::Live,
        object_type: Some(type_name.to_owned()),
        reach: Reach::Pushed,
        date: outbox.now,
        published: outbox.now,
        edited: None,
        meta: Meta { visibility: addressing.visibility(outbox.account), ..Meta::default() },
    };
    let mut object = own_properties(&object);
    object.retain(|_, value| !value.is_null());
    addressing.write(&mut object);
    let version =
        Version { object, readers: recipients.links(&addressing), files, is_rendered: false };
    version.store(outbox, &mut post)?;
    Ok(outbox.create(&post)?)
}

pub(super) fn update(
    outbox: Outbox,
    submission: Submission,
    recipients: &Recipients,
) -> Result<Sent> {
    let mut post = changeable(outbox.db, outbox.account, &submission)?;
    let stored = posts::body(outbox.db, post.key)?.document.unwrap_or_default();
    let mut object = patched(&stored, &submission);
    let mut readers = links::of_post(outbox.db, post.key)?;
    readers.retain(|link| link.kind == LinkKind::Recipient);
    if let Some(addressing) = readdressed(outbox.account, &post, &stored, &submission)? {
        post.meta.visibility = addressing.visibility(outbox.account);
        addressing.write(&mut object);
        readers = recipients.links(&addressing);
    }
    readers.extend(recipients.links(&submission.addressing));
    let is_rendered =
        object.get("content") == stored.get("content") && text::is_our_rendering(outbox, &stored);
    // The other sizes of an uploaded image are named nowhere in its object.
    let is_upload = stored["url"].as_str().is_some_and(|url| outbox.account.owns(url));
    let files = if is_upload { files::of_post(outbox.db, post.key)? } else { Vec::new() };
    post.edited = Some(post.next_edit_time(outbox.now));
    Version { object, readers, files, is_rendered }.store(outbox, &mut post)?;
    outbox.update(&post)?.ok_or_else(unsent)
}

pub(super) fn delete(
    outbox: Outbox,
    submission: &Submission,
    recipients: &Recipients,
) -> Result<Sent> {
    let (db, mut post) = (outbox.db, changeable(outbox.db, outbox.account, submission)?);
    for link in recipients.links(&submission.addressing) {
        links::save(db, post.key, &link)?;
    }
    let sent = outbox.delete(&post)?.ok_or_else(unsent)?;
    for mut upload in uploads_of(outbox, &post)? {
        outbox.delete(&upload)?;
        posts::mark_deleted(db, &mut upload)?;
    }
    let id = outbox.account.url().post_id(&post.uid);
    notes::by_id(db, &id)?.map(|note| notes::remove(db, &note)).transpose()?;
    for item in collections::items(db, &id, Slice::ALL)? {
        collections::remove(db, None, &id, &item)?;
    }
    posts::mark_deleted(db, &mut post)?;
    changes::record(db, Topic::Site)?;
    Ok(sent)
}

/// The outbox leaves out only activities about posts from files.
fn unsent() -> Error {
    Error::Conflict("the post has no activities of its own".into())
}

/// A post's object as it is to be stored.
struct Version {
    object: Properties,
    readers: Vec<Link>,
    files: Vec<ServedFile>,
    is_rendered: bool,
}

impl Version {
    fn store(self, outbox: Outbox, post: &mut Post) -> Result<()> {
        let Self { mut object, readers: mut post_links, mut files, is_rendered } = self;
        let (Outbox { db, account, now }, id) = (outbox, outbox.account.url().post_id(&post.uid));
        embed_uploads(outbox, &mut object)?;
        let parent = object.get("inReplyTo").and_then(|parent| Node(parent).web_id());
        if let Some(parent) = parent {
            let own = account.post_at(db, &parent)?.map(|own| account.url().post_id(&own.uid));
            let parent = own.unwrap_or(parent);
            object.insert("inReplyTo".into(), parent.as_str().into());
            // With no actor: the parent's author gets it only if addressed.
            post_links.push(Link {
                object: Some(parent.clone()),
                ..Link::unresolved(LinkKind::Reply, parent)
            });
        }
        let members = if post.is_collection() { take_members(&mut object) } else { Vec::new() };

        let identity = (id.as_str(), post.object_type.as_deref().unwrap_or_default());
        let mut text =
            text::settle(outbox, identity, &mut object, post.meta.visibility, is_rendered)?;
        let gallery = Gallery::new(outbox, &object, &text.note.attachments, &files)?;
        text.details.attachments = gallery.attachments;
        files.extend(gallery.files);
        let html = format!("{}{}", text.note.html, gallery.html);
        post.meta = text.meta;

        posts::save(db, post, None)?;
        let body = Body { details: text.details, document: Some(object.into()), html };
        posts::save_body(db, post, &body, &text.markdown)?;
        files::replace_for_post(db, post.key, &files)?;
        polls::sync(db, post.key, post.meta.poll.as_ref(), now)?;
        links::replace(db, post.key, &post_links)?;
        if post_links.iter().any(|link| !link.is_resolved()) {
            Task::ResolveLinks { post: post.key }.add(db, now)?;
        }
        members.iter().rev().try_for_each(|member| collections::add(db, None, &id, member))?;
        join_thread(outbox, post, text.note)?;
        Ok(changes::record(db, Topic::Site)?)
    }
}

/// A collection's items are kept where Add and Remove can change them.
fn take_members(object: &mut Properties) -> Vec<String> {
    let whole = Value::from(object.clone());
    object.retain(|key, _| !["items", "orderedItems", "totalItems"].contains(&&**key));
    Node(&whole).collection_items().filter_map(Node::web_id).collect()
}

/// Puts a reply under the post at the root of its thread, which shows it only if it is open.
fn join_thread(outbox: Outbox, post: &Post, mut note: RemoteNote) -> Result<()> {
    let Outbox { db, account, .. } = outbox;
    let stored = notes::by_id(db, &note.id)?;
    let mut root = None;
    if let Some(parent) = &note.in_reply_to {
        root = notes::root_of(db, parent)?.or(account.post_at(db, parent)?.map(|own| own.key));
    }
    let is_vote = note.html.is_empty() && note.attachments.is_empty();
    let root = root.filter(|root| *root != post.key && !is_vote);
    if let Some(stored) = stored.filter(|stored| stored.placement.post != root) {
        notes::remove(db, &stored)?;
    }
    if root.is_some() {
        note.url = Some(account.url().page(&post.path));
        (note.published, note.updated) = (Some(post.published), post.edited);

        let placement = Placement {
            post: root,
            quoted_post: None,
            visibility: post.meta.visibility,
            moderation: Moderation::Approved,
            published: post.published,
            expires: None,
        };
        notes::save(db, None, &note, &placement)?;
    }
    Ok(())
}
