//! Work that needs the network and must outlast a restart. A job may run twice, so each is safe to repeat.

mod accounts;
mod links;
mod threads;
mod webhook;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::task::{self, JoinSet};

pub use links::{Lookup, look_up};

use super::delivery::{POLL_INTERVAL, retry_delay};
use super::inbox::QuoteRequest;
use super::net::{FetchError, Fetcher, LookupError};
use super::sync::Statement;
use super::{Federation, Outbox};
use crate::store::jobs::{self, Job};
use crate::store::posts::PostKey;
use crate::store::{self, Db, servers};

/// The owner's own jobs start beyond this, so that no crowd of slow servers delays them.
const MAX_RUNNING_JOBS: usize = 64;
/// So that a slow server holds up no other, and a small one is not flooded.
const MAX_JOBS_PER_SERVER: usize = 8;
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(1);

/// Stored as JSON, so no variant or field may be renamed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Task {
    ProveHandle {
        actor: String,
    },
    /// Brings our copy of an account in line with its origin: replaces or removes it.
    RefreshActor {
        id: String,
    },
    CheckMove {
        from: String,
        to: String,
    },
    SyncFollowing {
        actor: String,
        statement: Statement,
    },
    /// Brings our copy of a post in line with its origin: stores, replaces or removes it.
    FetchNote {
        id: String,
        shared: Option<Share>,
    },
    FetchReplies {
        note: String,
        round: usize,
    },
    AnswerQuote(QuoteRequest),
    /// Looks up the mentions, parent and quote of one of our posts.
    ResolveLinks {
        post: PostKey,
    },
    /// Calls the owner's webhook.
    Ring {
        notice: i64,
    },
}

/// A boost by someone whom the blog follows.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Share {
    pub actor: String,
    pub activity: String,
}

impl Task {
    pub fn add(&self, db: &Db, due: Timestamp) -> store::Result<()> {
        jobs::add(db, self, &self.server(), due)
    }

    /// The host that the task asks first. Empty for the owner's own work.
    fn server(&self) -> String {
        match self {
            Self::ProveHandle { actor: url }
            | Self::RefreshActor { id: url }
            | Self::CheckMove { to: url, .. }
            | Self::SyncFollowing { actor: url, .. }
            | Self::FetchNote { id: url, .. }
            | Self::FetchReplies { note: url, .. }
            | Self::AnswerQuote(QuoteRequest { actor: url, .. }) => servers::name_of(url),
            Self::ResolveLinks { .. } | Self::Ring { .. } => String::new(),
        }
    }
}

struct Failure {
    cause: String,
    is_passing: bool,
}

impl From<FetchError> for Failure {
    fn from(error: FetchError) -> Self {
        Self { cause: error.to_string(), is_passing: error.is_passing() }
    }
}

impl From<LookupError> for Failure {
    fn from(error: LookupError) -> Self {
        Self { cause: error.to_string(), is_passing: error.is_passing() }
    }
}

impl From<store::Error> for Failure {
    fn from(error: store::Error) -> Self {
        FetchError::from(error).into()
    }
}

type Done = Result<(), Failure>;

/// One job being done.
struct Errand {
    federation: Arc<Federation>,
    fetcher: Fetcher,
    /// How often it has failed before.
    attempts: u32,
}

impl Errand {
    async fn run(&self, task: Task) -> Done {
        match task {
            Task::ProveHandle { actor } => self.prove_handle(actor).await,
            Task::RefreshActor { id } => self.refresh_actor(id).await,
            Task::CheckMove { from, to } => self.check_move(from, to).await,
            Task::SyncFollowing { actor, statement } => self.sync_following(actor, statement).await,
            Task::FetchNote { id, shared } => self.fetch_note(id, shared).await,
            Task::FetchReplies { note, round } => self.fetch_replies(note, round).await,
            Task::AnswerQuote(request) => self.answer_quote(request).await,
            Task::ResolveLinks { post } => self.resolve_links(post).await,
            Task::Ring { notice } => self.ring(notice).await,
        }
    }

    async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Db) -> store::Result<T> + Send + 'static,
    ) -> store::Result<T> {
        self.federation.store.read_async(read).await
    }

    async fn write<T: Send + 'static>(
        &self,
        write: impl FnOnce(Outbox) -> store::Result<T> + Send + 'static,
    ) -> store::Result<T> {
        // A fetch takes a while, and settings or blocks may have changed meanwhile.
        let federation = self.federation.clone();
        let account = self.read(move |db| federation.account(db)).await?;
        let write = move |db: &Db| write(Outbox { db, account: &account, now: Timestamp::now() });
        self.federation.store.write_async(write).await
    }
}

/// The key and the server of each job under way.
#[derive(Default)]
struct Running(HashMap<task::Id, (i64, String)>);

impl Running {
    fn is_busy(&self, server: &str) -> bool {
        self.0.values().filter(|(_, name)| name == server).count() >= MAX_JOBS_PER_SERVER
    }

    fn busy_servers(&self) -> Vec<String> {
        self.0.values().map(|(_, name)| name).filter(|name| self.is_busy(name)).cloned().collect()
    }

    fn admits(&self, key: i64, server: &str) -> bool {
        (server.is_empty() || self.0.len() < MAX_RUNNING_JOBS)
            && !self.is_busy(server)
            && self.0.values().all(|job| job.0 != key)
    }
}

pub async fn run(federation: Arc<Federation>) {
    let (mut tasks, mut running) = (JoinSet::new(), Running::default());
    loop {
        while let Some(ended) = tasks.try_join_next_with_id() {
            running.0.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
        }
        let (shared, busy) = (federation.clone(), running.busy_servers());
        let look = federation.store.read_async(move |db| {
            let due: Vec<Job<Task>> =
                jobs::due(db, Timestamp::now(), &busy, MAX_RUNNING_JOBS as u32)?;
            due.into_iter()
                .map(|job| Ok((job, shared.account(db)?)))
                .collect::<store::Result<Vec<_>>>()
        });
        let due = match look.await {
            Ok(due) => due,
            Err(error) => {
                tracing::warn!(%error, "the jobs cannot be read");
                tokio::time::sleep(PAUSE_AFTER_ERROR).await;
                continue;
            }
        };
        let is_backlog = due.len() >= MAX_RUNNING_JOBS;
        for (job, account) in due {
            let server = job.task.server();
            if running.admits(job.key, &server) {
                let (key, fetcher) = (job.key, federation.fetcher(account));
                let errand =
                    Errand { federation: federation.clone(), fetcher, attempts: job.attempts };
                running.0.insert(tasks.spawn(finish(errand, job)).id(), (key, server));
            }
        }
        tokio::time::sleep(if is_backlog { POLL_INTERVAL / 5 } else { 2 * POLL_INTERVAL }).await;
    }
}

async fn finish(errand: Errand, job: Job<Task>) {
    let failure = Box::pin(errand.run(job.task.clone())).await.err();
    if let Some(failure) = &failure {
        tracing::debug!(task = ?job.task, cause = failure.cause, "a job failed");
    }
    let delay =
        failure.filter(|failure| failure.is_passing).and_then(|_| retry_delay(job.attempts));
    let record =
        move |db: &Db| match delay.and_then(|delay| Timestamp::now().checked_add(delay).ok()) {
            Some(due) => jobs::postpone(db, job.key, due),
            None => jobs::finish(db, &job),
        };
    if let Err(error) = errand.federation.store.write_async(record).await {
        tracing::warn!(%error, "a job's result cannot be stored yet");
        tokio::time::sleep(PAUSE_AFTER_ERROR).await;
    }
}
