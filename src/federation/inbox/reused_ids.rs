//! snac gives every Like of one post the same id, also after an Undo. Only `published` tells such a new
//! act from a second copy of the old one, and every time compared here is from the sender's own clock.

use jiff::Timestamp;

use crate::store::{self, Db, received};
use crate::vocab::{Activity, ActivityKind, Node, parse_stored};

fn published(body: Option<Vec<u8>>) -> Option<Timestamp> {
    Node(&parse_stored(&body?).ok()?).get("published").time()
}

/// Forgets the earlier use of the activity's id, and its Undo, when the activity is dated after both.
pub(super) fn free_id(db: &Db, activity: &Activity, now: Timestamp) -> store::Result<()> {
    use ActivityKind::*;
    let can_be_redone = matches!(activity.kind, Announce | Dislike | EmojiReact | Follow | Like);
    let time = can_be_redone.then(|| activity.node().get("published").time()).flatten();
    let (actor, Some((id, time))) = (&activity.actor, activity.id.as_ref().zip(time)) else {
        return Ok(());
    };
    let earlier = received::body(db, actor, id)?;
    if earlier.is_none() && !received::is_retracted(db, actor, id, now)? {
        return Ok(());
    }
    let latest = published(earlier).max(published(received::latest_about(db, actor, id)?));
    if latest.is_some_and(|latest| latest < time) {
        received::remove(db, actor, id)?;
        received::lift_retraction(db, actor, id)?;
    }
    Ok(())
}

/// Whether the id that an Undo names has been used again since the Undo was made.
pub(super) fn is_outdated(db: &Db, undo: &Activity) -> store::Result<bool> {
    let Some((id, time)) = undo.object().id().zip(undo.node().get("published").time()) else {
        return Ok(false);
    };
    Ok(published(received::body(db, &undo.actor, id)?).is_some_and(|used| time < used))
}
