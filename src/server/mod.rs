//! The HTTP server: it reads a request, calls the modules below, and responds.

mod access;
mod admin;
mod api;
mod cache;
mod client_api;
mod connections;
mod current;
mod discovery;
mod documents;
mod files;
mod inbox;
mod metrics;
mod negotiate;
mod pages;
pub mod preview;
mod probe;
mod publisher;
mod refusal;
mod request;
mod response;
mod router;
mod timers;
mod tls;
mod transfer;
mod visitors;

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::watch;

pub use self::files::stream_body;
pub use self::publisher::{PUBLISHER_COMMAND, own_program};
pub use self::tls::Https;

use self::connections::Connections;
use crate::config::ServerSettings;
use crate::content::Digest;
use crate::owner::Owner;

/// Room for a thousand servers that fetch a new post in the same instant.
const LISTEN_BACKLOG: u32 = 4096;
/// Within the time that systemd and Fly.io allow before they kill.
const STOP_DEADLINE: Duration = Duration::from_secs(4);

pub struct Server {
    owner: Owner,
    settings: ServerSettings,
    access: access::Access,
    current: current::Tracker,
    connections: Connections,
    counters: metrics::Counters,
}

/// Binds `address`, which may name a host.
pub async fn listen(address: &str) -> io::Result<TcpListener> {
    let mut addresses: Vec<_> = tokio::net::lookup_host(address).await?.collect();
    addresses.sort_by_key(|address| address.is_ipv6());
    let address = *addresses.first().ok_or(io::ErrorKind::AddrNotAvailable)?;
    match bind(address) {
        // `[::]` means every address, on a machine without IPv6 too.
        Err(error)
            if address.ip() == Ipv6Addr::UNSPECIFIED
                && error.kind() != io::ErrorKind::AddrInUse =>
        {
            bind((Ipv4Addr::UNSPECIFIED, address.port()).into())
        }
        bound => bound,
    }
}

fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // On Windows this would let a second server take the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(LISTEN_BACKLOG)
}

/// Ends on SIGTERM or SIGINT. The handlers are in place when this returns.
pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let (mut terminate, mut interrupt) =
            (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
        Ok(async move {
            tokio::select! {
                _ = terminate.recv() => {}
                _ = interrupt.recv() => {}
            }
        })
    }
    #[cfg(not(unix))]
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

impl Server {
    /// `token` is the digest of the machine's own `FEDIPOST_TOKEN`.
    pub fn new(owner: Owner, settings: ServerSettings, token: Option<Digest>) -> Arc<Self> {
        Arc::new(Self {
            access: access::Access::new(settings.rate_limit, token),
            current: current::Tracker::default(),
            connections: Connections::new(),
            counters: metrics::Counters::new(),
            owner,
            settings,
        })
    }

    /// Serves, delivers and keeps time until `stop` ends, then finishes what is under way.
    pub async fn run(
        self: Arc<Self>,
        listener: TcpListener,
        https: Option<Https>,
        stop: impl Future<Output = ()>,
    ) {
        let (stopping, is_stopping) = watch::channel(false);
        let work = tokio::spawn(self.owner.federation.clone().work(is_stopping));
        let background = [
            tokio::spawn(timers::run(self.clone())),
            match https {
                Some(https) => tokio::spawn(https.serve(self.clone(), listener)),
                None => tokio::spawn(connections::accept(self.clone(), listener)),
            },
        ];
        stop.await;
        tracing::info!("stopping");
        background.iter().for_each(|task| task.abort());
        stopping.send_replace(true);
        let finish = async { tokio::join!(work, self.connections.drain()) };
        if tokio::time::timeout(STOP_DEADLINE, finish).await.is_err() {
            tracing::info!("some requests were cut off; their deliveries stay in the queue");
        }
    }
}
