//! Tells the owner: in `fedipost inbox`, and through the webhook for what deserves a ring.

use crate::federation::{Outbox, Task};
use crate::store;
use crate::store::notices::{self, Event, NoticeKind};

pub fn notify(outbox: Outbox, actor: &str, event: &Event) -> store::Result<()> {
    use NoticeKind::*;
    let notice = notices::add(outbox.db, actor, event, outbox.now)?;
    let rings =
        matches!(event.kind, Follow | FollowRequest | Reply | Mention | Private | Quote | Report);
    if rings && outbox.account.settings().webhook.is_some() {
        Task::Ring { notice }.add(outbox.db, outbox.now)?;
    }
    Ok(())
}
