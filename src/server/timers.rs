//! What the server does unasked: scheduled posts, poll results and tidying up.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use tokio::time::MissedTickBehavior;

use super::Server;
use crate::federation::Outbox;
use crate::owner::Owner;
use crate::publish;
use crate::store::{self, maintenance, polls};

const TICK: Duration = Duration::from_secs(1);
const TICKS_PER_TIDY: u64 = 60;
const TICKS_PER_EXPIRY: u64 = 3600;

pub async fn run(server: Arc<Server>) {
    let sweep = async {
        loop {
            tokio::time::sleep(TICK).await;
            server.connections.sweep();
        }
    };
    tokio::join!(sweep, keep_time(&server));
}

async fn keep_time(server: &Server) {
    let mut ticks = tokio::time::interval(TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut has_failed = false;
    for tick in 0.. {
        ticks.tick().await;
        if tick % TICKS_PER_TIDY == 0 {
            server.access.tidy();
        }
        let owner = server.owner.clone();
        let done = tokio::task::spawn_blocking(move || do_what_is_due(&owner, tick)).await;
        let result = done.unwrap_or_else(|error| Err(std::io::Error::from(error).into()));
        // Once for each spell of trouble, not once a second.
        if let Some(error) = result.as_ref().err().filter(|_| !has_failed) {
            tracing::warn!(%error, "timed work is waiting");
        }
        has_failed = result.is_err();
    }
}

fn do_what_is_due(owner: &Owner, tick: u64) -> store::Result<()> {
    let (store, now) = (&owner.store, Timestamp::now());
    publish::release_due(store, now)?;
    if !store.read(|db| polls::due(db, now))?.is_empty() {
        let account = store.read(|db| owner.federation.account(db))?;
        store.write(|db| Outbox { db, account: &account, now }.tell_polls())?;
    }
    if tick.is_multiple_of(TICKS_PER_EXPIRY) {
        store.write(|db| maintenance::expire(db, now))?;
    }
    if tick.is_multiple_of(TICKS_PER_TIDY) && store.read(maintenance::is_overfull)? {
        store.write(maintenance::trim)?;
    }
    Ok(())
}
