//! The working files in a browser, kept up to date as they change.
//!
//! They are published into a throwaway store and served by the real router, so a preview is what
//! readers will get. Nothing federates: no worker delivers, and only pages and searches are routed.

mod routes;
mod stage;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio::sync::RwLock;

use self::stage::Stage;
pub use self::stage::Workspace;
use super::Server;
use crate::config::{Environment, ServerSettings};
use crate::owner::{self, Owner};
pub use crate::site::preview::Outcome;
use crate::store::{DataDir, Store};

const MIN_PAUSE_BETWEEN_SCANS: Duration = Duration::from_millis(150);
/// A large site is scanned less often, so that watching it takes a fifth of a core at most.
const PAUSE_PER_SCAN_TIME: u32 = 4;

pub struct Preview {
    shared: Arc<Shared>,
    stage: Stage,
    _scratch: TempDir,
}

struct Shared {
    server: Arc<Server>,
    /// As the author gave it to listen on.
    address: String,
    /// Written for the whole of a change, so that no request sees half of one.
    outcome: Arc<RwLock<Outcome>>,
}

impl Preview {
    /// Call it on the runtime that will serve.
    pub fn new(workspace: Workspace, address: &str) -> owner::Result<Self> {
        let scratch = tempfile::Builder::new().prefix("fedipost-preview-").tempdir()?;
        let store = Store::open(&DataDir::new(scratch.path().into()))?;
        let owner = Owner::new(store, tokio::runtime::Handle::current());
        let settings = ServerSettings::parse("", &Environment::new())?;
        let shared = Arc::new(Shared {
            server: Server::new(owner.clone(), settings, None),
            address: address.to_owned(),
            outcome: Arc::default(),
        });
        Ok(Self { shared, stage: Stage::new(workspace, owner), _scratch: scratch })
    }

    /// Serves until `stop` ends. `tell` hears the outcome of each change to the files.
    pub async fn run(
        self,
        listener: TcpListener,
        stop: impl Future<Output = ()>,
        mut tell: impl FnMut(&Outcome),
    ) -> std::io::Result<()> {
        let Self { shared, stage, _scratch } = self;
        let serve = async {
            let (stage, _) = refresh(stage, &shared, &mut tell).await?;
            tokio::select! {
                never = accept(&shared, listener) => match never {},
                failure = watch(stage, &shared, &mut tell) => failure,
            }
        };
        tokio::select! {
            failure = serve => failure,
            () = stop => Ok(()),
        }
    }
}

async fn watch(
    mut stage: Stage,
    shared: &Shared,
    tell: &mut impl FnMut(&Outcome),
) -> std::io::Result<()> {
    loop {
        let scan_time;
        (stage, scan_time) = refresh(stage, shared, tell).await?;
        tokio::time::sleep(MIN_PAUSE_BETWEEN_SCANS.max(scan_time * PAUSE_PER_SCAN_TIME)).await;
    }
}

/// Scans once, and stages what changed. Gives the stage back, with the time that the scan took.
async fn refresh(
    mut stage: Stage,
    shared: &Shared,
    tell: &mut impl FnMut(&Outcome),
) -> std::io::Result<(Stage, Duration)> {
    let outcome = shared.outcome.clone();
    let work = tokio::task::spawn_blocking(move || {
        let start = Instant::now();
        let changed = stage.scan();
        let scan_time = start.elapsed();
        let staged = changed.map(|sources| {
            let mut outcome = outcome.blocking_write();
            *outcome = stage.show(sources);
            outcome.clone()
        });
        (stage, scan_time, staged)
    });
    let (stage, scan_time, staged) = work.await?;
    staged.iter().for_each(tell);
    Ok((stage, scan_time))
}

async fn accept(shared: &Arc<Shared>, listener: TcpListener) -> Infallible {
    loop {
        let (stream, peer) = shared.server.connections.next(&listener).await;
        let shared = shared.clone();
        let service = service_fn(move |request| {
            let shared = shared.clone();
            async move { Ok::<_, Infallible>(routes::answer(&shared, request, peer).await) }
        });
        let builder = hyper::server::conn::http1::Builder::new();
        tokio::spawn(builder.serve_connection(TokioIo::new(stream), service));
    }
}
