//! Works through the delivery queue: in order for each server, and for all servers at once.
//!
//! One task serves one server until its queue is empty or it fails. The queue is the table; this
//! process only remembers which servers it is busy with, so a crash repeats a request and loses none.

mod attempt;
mod outcome;

use std::collections::{HashMap, VecDeque};
use std::io;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use jiff::Timestamp;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::{Id, JoinSet};

pub use outcome::retry_delay;

use self::attempt::Parcel;
use super::{Account, Federation};
use crate::store::deliveries::{self, Due};
use crate::store::{self, Db};

/// Enough to keep every core signing while servers take a tenth of a second to answer.
const MAX_BRISK_SERVERS: usize = 384;
/// A server that takes longer gives up its place among the brisk, so it holds up no other.
const BRISK_PATIENCE: Duration = Duration::from_millis(500);
/// With the slow ones. Bounds memory and open files.
const MAX_BUSY_SERVERS: usize = 1536;
const SERVERS_PER_LOOK: usize = 2048;
/// How soon a commit by another process, such as `publish`, is noticed.
pub const POLL_INTERVAL: Duration = Duration::from_millis(50);
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(1);

/// Runs a signing off the threads that serve readers, on as many threads as keep every core busy.
pub async fn on_a_core<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    static CORES: LazyLock<Semaphore> = LazyLock::new(|| {
        Semaphore::new(1 + std::thread::available_parallelism().map_or(1, usize::from))
    });
    let _core = CORES.acquire().await;
    tokio::task::spawn_blocking(work).await?
}

struct Work {
    account: Arc<Account>,
    due: Due,
    parcel: Arc<Parcel>,
}

pub async fn run(federation: Arc<Federation>, tasks: &mut JoinSet<()>) {
    let brisk = Arc::new(Semaphore::new(MAX_BRISK_SERVERS));
    let mut busy: HashMap<Id, String> = HashMap::new();
    loop {
        // A server is freed only here, before the look, so a stale row cannot start it twice.
        while let Some(ended) = tasks.try_join_next_with_id() {
            busy.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
        }
        let mut waiting = match look(&federation, busy.values().cloned().collect()).await {
            Ok(waiting) => waiting,
            Err(store::Error::Unpublished) => VecDeque::new(),
            Err(error) => {
                tracing::warn!(%error, "the delivery queue cannot be read");
                tokio::time::sleep(PAUSE_AFTER_ERROR).await;
                continue;
            }
        };
        let has_more = waiting.len() >= SERVERS_PER_LOOK;
        while let Some(work) = waiting.pop_front() {
            while let Some(ended) = if tasks.len() >= MAX_BUSY_SERVERS {
                tasks.join_next_with_id().await
            } else {
                tasks.try_join_next_with_id()
            } {
                busy.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
            }
            let Ok(place) = brisk.clone().acquire_owned().await else { return };
            let server = work.due.server.clone();
            busy.insert(tasks.spawn(serve(federation.clone(), work, place)).id(), server);
        }
        if !has_more {
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }
}

/// The oldest delivery of each server whose turn it is, but for the `busy` ones.
async fn look(
    federation: &Arc<Federation>,
    busy: std::collections::HashSet<String>,
) -> store::Result<VecDeque<Work>> {
    let shared = federation.clone();
    let read = move |db: &Db| {
        let (mut parcels, mut waiting) = (HashMap::new(), VecDeque::new());
        let due = deliveries::due(db, Timestamp::now(), (busy.len() + SERVERS_PER_LOOK) as u32)?;
        for due in due.into_iter().filter(|due| !busy.contains(&due.server)) {
            let parcel = match parcels.get(&due.activity) {
                Some(parcel) => Arc::clone(parcel),
                None => Arc::new(Parcel::load(db, due.activity)?),
            };
            parcels.insert(due.activity, parcel.clone());
            waiting.push_back(Work { account: shared.account(db)?, due, parcel });
        }
        Ok(waiting)
    };
    federation.store.read_async(read).await
}

async fn serve(federation: Arc<Federation>, first: Work, place: OwnedSemaphorePermit) {
    let server = first.due.server.clone();
    let deliver_all = async {
        let mut next = Some(first);
        while let Some(work) = next {
            next = deliver(&federation, work).await?;
        }
        Ok::<_, store::Error>(())
    };
    let mut deliver_all = std::pin::pin!(deliver_all);
    let brisk = tokio::time::timeout(BRISK_PATIENCE, &mut deliver_all).await;
    drop(place);
    let result = match brisk {
        Ok(result) => result,
        Err(_) => deliver_all.await,
    };
    if let Err(error) = result {
        tracing::warn!(server, %error, "a delivery could not be prepared");
        tokio::time::sleep(PAUSE_AFTER_ERROR).await;
    }
}

/// Tries one delivery, records how it went, and gives the server's next one if that is due.
async fn deliver(federation: &Arc<Federation>, work: Work) -> store::Result<Option<Work>> {
    let Work { account, due, parcel } = work;
    let outcome = attempt::send(&federation.store, &account, &due, &parcel).await?;
    let (due, outcome) = (Arc::new(due), Arc::new(outcome));
    // Giving up here would send the activity again and again for as long as the disk is full.
    let next = loop {
        let (due, outcome) = (due.clone(), outcome.clone());
        let record = federation.store.write_repeatable(move |db| {
            let now = Timestamp::now();
            outcome.record(db, &due, now)?;
            deliveries::due_on(db, &due.server, now)
        });
        match record.await {
            Ok(next) => break next,
            Err(error) => tracing::warn!(%error, "a delivery's result cannot be stored yet"),
        }
        tokio::time::sleep(PAUSE_AFTER_ERROR).await;
    };
    let Some(Due { server, .. }) = next else { return Ok(None) };
    let shared = federation.clone();
    let load = move |db: &Db| {
        // Asked again in the parcel's own snapshot: a deletion may have cancelled it since.
        let Some(due) = deliveries::due_on(db, &server, Timestamp::now())? else { return Ok(None) };
        let parcel = Arc::new(Parcel::load(db, due.activity)?);
        Ok(Some(Work { account: shared.account(db)?, due, parcel }))
    };
    federation.store.read_async(load).await
}
