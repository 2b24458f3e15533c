//! Inbox forwarding (ActivityPub 7.1.2): followers hear the replies that their servers would miss.
//!
//! Only what the page would show goes out, so a stranger cannot use the blog to reach its followers.

use super::apply::Arrival;
use super::screening;
use crate::federation::documents::MAX_DELIVERY_BYTES;
use crate::federation::{Account, Outbox};
use crate::store::notes::{Moderation, Note, Placement};
use crate::store::posts::{self, Post};
use crate::store::{self, actors, followers, received};
use crate::vocab::{Activity, Audience, Node, parse_stored, same_origin};

/// How far into an activity we look for a post of ours.
const MAX_REFERENCE_DEPTH: usize = 3;

/// Whether `node` refers to an open post of ours whose page would show a comment in this state.
fn refers_to_welcoming_post(
    outbox: Outbox,
    node: Node,
    moderation: Moderation,
    depth: usize,
) -> store::Result<bool> {
    let Outbox { db, account, .. } = outbox;
    for reference in
        ["inReplyTo", "object", "target", "tag"].iter().flat_map(|key| node.get(key).items())
    {
        let post = reference.id().map(|id| account.post_at(db, id)).transpose()?.flatten();
        if post.is_some_and(|post| shows(account, &post, moderation))
            || (depth > 1 && refers_to_welcoming_post(outbox, reference, moderation, depth - 1)?)
        {
            return Ok(true);
        }
    }
    Ok(false)
}

fn shows(account: &Account, post: &Post, moderation: Moderation) -> bool {
    post.is_open()
        && Moderation::shown_under(post.comment_policy(account.settings())).contains(&moderation)
}

fn addresses_our_followers(account: &Account, activity: &Activity) -> bool {
    let followers = account.url().followers();
    let is_in = |node: Node| {
        Audience::read(node).includes(&followers)
            || ["bto", "bcc"].iter().any(|key| node.get(key).ids().any(|id| id == followers))
    };
    is_in(activity.node()) || is_in(activity.object())
}

fn forward(outbox: Outbox, activity: &Activity, body: &[u8]) -> store::Result<()> {
    let mut inboxes = followers::inboxes(outbox.db)?;
    inboxes.retain(|inbox| !same_origin(inbox, &activity.actor));
    outbox.forward(activity, body, inboxes)
}

fn forward_reply(
    outbox: Outbox,
    activity: &Activity,
    body: &[u8],
    placement: &Placement,
) -> store::Result<()> {
    // Mastodon drops a forwarded activity that cannot prove its author.
    let proves_author =
        ["signature", "proof"].iter().any(|key| !activity.node().get(key).is_absent());
    if !placement.visibility.is_open()
        || !(proves_author || addresses_our_followers(outbox.account, activity))
    {
        return Ok(());
    }
    let post = placement.post.map(|key| posts::by_key(outbox.db, key)).transpose()?.flatten();
    let is_shown = post.is_some_and(|post| shows(outbox.account, &post, placement.moderation));
    if is_shown { forward(outbox, activity, body) } else { Ok(()) }
}

/// Forwards a reply that was held back until the owner approved it.
pub fn forward_approved(outbox: Outbox, note: &Note) -> store::Result<()> {
    let Some(body) = received::latest_about(outbox.db, &note.content.author, &note.content.id)?
    else {
        return Ok(());
    };
    let placement = Placement { moderation: Moderation::Approved, ..note.placement };
    match parse_stored(&body).and_then(Activity::read) {
        Ok(activity) => forward_reply(outbox, &activity, &body, &placement),
        Err(_) => Ok(()),
    }
}

impl Arrival<'_> {
    /// For the Create, Update or Delete of a note.
    pub(super) fn forward_note(self, placement: &Placement) -> store::Result<()> {
        if self.is_repeat || self.account.shuns(&self.sender.id) {
            Ok(())
        } else if placement.post.is_some() {
            forward_reply(self.outbox, self.activity, self.body, placement)
        } else if placement.visibility.is_open() {
            self.forward_if_addressed(placement.moderation)
        } else {
            Ok(())
        }
    }

    /// For what is no reply. It counts as a comment in this state on the post that it refers to.
    pub(super) fn forward_if_addressed(self, moderation: Moderation) -> store::Result<()> {
        let is_owed = !self.is_repeat
            && self.body.len() <= MAX_DELIVERY_BYTES
            && addresses_our_followers(self.account, self.activity)
            && self.activity.audience().visibility(None, &[]).is_open()
            && !self.account.shuns(&self.sender.id)
            && actors::is_known(self.db, &self.sender.id)?
            && refers_to_welcoming_post(
                self.outbox,
                self.activity.node(),
                moderation,
                MAX_REFERENCE_DEPTH,
            )?
            && !screening::has_filtered_word(self.account, &self.activity.document);
        if is_owed { forward(self.outbox, self.activity, self.body) } else { Ok(()) }
    }
}
