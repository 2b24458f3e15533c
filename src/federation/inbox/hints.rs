//! An activity that someone other than its actor passed on. It proves nothing, and only says what to fetch.

use std::sync::Arc;

use jiff::Timestamp;

use crate::federation::senders::Sender;
use crate::federation::{Account, Federation, Task};
use crate::store::{self, Db, actors, notes, relays};
use crate::vocab::{Activity, ActivityKind, Audience, Node};

/// Whether a post, as the forwarder tells it, has to do with us.
pub(super) fn claims_to_concern_us(db: &Db, account: &Account, post: Node) -> store::Result<bool> {
    let parent = post.get("inReplyTo").id();
    Ok(Audience::read(post).includes(&account.id)
        || parent.is_some_and(|parent| account.owns(parent))
        || parent.map(|parent| notes::root_of(db, parent)).transpose()?.flatten().is_some())
}

/// The fetch that a second-hand activity calls for. A Follow, Like, Undo, Block or Move calls for none.
pub(super) fn task_for(
    db: &Db,
    account: &Account,
    activity: Node,
    wants_everything: bool,
) -> store::Result<Option<Task>> {
    let object = activity.get("object");
    let Some(id) = object.web_id().filter(|id| !account.owns(id) && !account.shuns(id)) else {
        return Ok(None);
    };
    let is_stored = notes::by_id(db, &id)?.is_some();
    let is_wanted = match ActivityKind::of(activity) {
        ActivityKind::Create => {
            !is_stored && (wants_everything || claims_to_concern_us(db, account, object)?)
        }
        ActivityKind::Update => is_stored || claims_to_concern_us(db, account, object)?,
        ActivityKind::Delete => is_stored,
        _ => false,
    };
    Ok(is_wanted.then_some(Task::FetchNote { id, shared: None }))
}

impl Federation {
    pub(super) async fn take_hint(
        &self,
        account: Arc<Account>,
        forwarder: Arc<Sender>,
        activity: Activity,
    ) -> store::Result<()> {
        let decide = move |db: &Db| {
            let wants_everything = actors::is_known(db, &forwarder.actor.id)?
                && !relays::is_relay(db, &forwarder.actor.id)?;
            task_for(db, &account, activity.node(), wants_everything)
        };
        match self.store.read_async(decide).await? {
            Some(task) => self.store.write_async(move |db| task.add(db, Timestamp::now())).await,
            None => Ok(()),
        }
    }
}
