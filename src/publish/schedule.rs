//! Pushing a post apart from a publish: when its date comes, or when the author asks.

use jiff::Timestamp;

use crate::federation::{Account, Outbox, Task};
use crate::store::changes::{self, Topic};
use crate::store::posts::{self, Post, PostState, Reach};
use crate::store::{self, Db, Store, links};

/// Pushes a federated post to its audience, and makes its later edits go there too.
pub fn announce(outbox: Outbox, post: &mut Post) -> store::Result<()> {
    post.reach = Reach::Pushed;
    posts::save(outbox.db, post, None)?;
    outbox.create(post)?;
    if links::of_post(outbox.db, post.key)?.iter().any(|link| !link.is_resolved()) {
        Task::ResolveLinks { post: post.key }.add(outbox.db, outbox.now)?;
    }
    if post.meta.pinned { outbox.pin(post) } else { Ok(()) }
}

/// Makes the scheduled posts live whose time has come. State and deliveries change in one
/// transaction, so each is sent once whatever happens to the process.
pub fn release_due(store: &Store, now: Timestamp) -> store::Result<()> {
    if store.read(|db| posts::due(db, now))?.is_empty() {
        return Ok(());
    }
    // A publish under way releases them itself.
    let Some(_lock) = store.data().try_lock_for_publish()? else { return Ok(()) };
    store.write(|db| release(db, now))
}

fn release(db: &Db, now: Timestamp) -> store::Result<()> {
    let account = Account::load(db)?;
    let outbox = Outbox { db, account: &account, now };
    let mut due = posts::due(db, now)?;
    for post in &mut due {
        post.state = PostState::Live;
        posts::save(db, post, None)?;
        tracing::info!(file = post.file, "a scheduled post is now public");
    }
    for post in due.iter_mut().filter(|post| post.is_federated() && post.reach == Reach::Pushed) {
        announce(outbox, post)?;
    }
    for file in due
        .iter()
        .filter(|post| !post.is_federated())
        .filter_map(|post| post.meta.translation_of.as_ref())
    {
        let is_older = |original: &Post| {
            original.is_federated() && due.iter().all(|post| post.key != original.key)
        };
        if let Some(mut original) = posts::by_file(db, file)?.filter(is_older) {
            original.edited = Some(original.next_edit_time(now));
            posts::save(db, &mut original, None)?;
            outbox.update(&original)?;
        }
    }
    changes::record(db, Topic::Site)
}
