//! Inbox forwarding (ActivityPub 7.1.2): followers hear the replies that their servers would miss.
//!
//! Only what the page would show goes out, so a stranger cannot use the blog to reach its followers.

use super::apply::Arrival;
use crate::config::CommentPolicy;
use crate::federation::{Account, Outbox};
use crate::store::notes::{Moderation, Note, Placement};
use crate::store::{self, actors, followers, posts, received};
use crate::vocab::{Activity, Audience, Node, parse_document, same_origin};

/// How far into an activity we look for something of ours.
const MAX_REFERENCE_DEPTH: usize = 3;

fn refers_to_us(account: &Account, node: Node, depth: usize) -> bool {
    let references =
        ["inReplyTo", "object", "target", "tag"].into_iter().flat_map(|key| node.get(key).items());
    references.into_iter().any(|reference| {
        reference.id().is_some_and(|id| account.owns(id))
            || (depth > 1 && refers_to_us(account, reference, depth - 1))
    })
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
    outbox.forward(body, activity.object().id(), inboxes)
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
    let is_shown = post.filter(posts::Post::is_open).is_some_and(|post| {
        Moderation::shown_under(post.comment_policy(outbox.account.settings()))
            .contains(&placement.moderation)
    });
    if is_shown { forward(outbox, activity, body) } else { Ok(()) }
}

/// Forwards a reply that was held back until the owner approved it.
pub fn forward_approved(outbox: Outbox, note: &Note) -> store::Result<()> {
    let Some(body) = received::latest_about(outbox.db, &note.content.author, &note.content.id)?
    else {
        return Ok(());
    };
    let placement = Placement { moderation: Moderation::Approved, ..note.placement };
    match parse_document(&body).and_then(Activity::read) {
        Ok(activity) => forward_reply(outbox, &activity, &body, &placement),
        Err(_) => Ok(()),
    }
}

impl Arrival<'_> {
    /// For the Create, Update or Delete of a note.
    pub(super) fn forward_note(self, placement: &Placement) -> store::Result<()> {
        let is_cleared =
            Moderation::shown_under(CommentPolicy::Known).contains(&placement.moderation);
        if self.is_repeat || self.account.shuns(&self.sender.id) {
            Ok(())
        } else if placement.post.is_some() {
            forward_reply(self.outbox, self.activity, self.body, placement)
        } else if placement.visibility.is_open() && is_cleared {
            self.forward_if_addressed()
        } else {
            Ok(())
        }
    }

    /// For any other activity.
    pub(super) fn forward_if_addressed(self) -> store::Result<()> {
        let is_owed = !self.is_repeat
            && addresses_our_followers(self.account, self.activity)
            && self.activity.audience().visibility(None, &[]).is_open()
            && !self.account.shuns(&self.sender.id)
            && refers_to_us(self.account, self.activity.node(), MAX_REFERENCE_DEPTH)
            && actors::is_known(self.db, &self.sender.id)?;
        if is_owed { forward(self.outbox, self.activity, self.body) } else { Ok(()) }
    }
}
