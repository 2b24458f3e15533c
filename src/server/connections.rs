//! Accepts connections, and keeps slow or silent ones from starving the rest.
//!
//! A connection is alive when a request's headers are complete or it takes bytes from us. Sending
//! headers byte by byte does not count. One sweep a second closes the lifeless, so a request costs
//! no timer; and at the cap the least lively makes room for the newcomer.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::io::{self, IoSlice};
use std::net::IpAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Poll};
use std::time::Duration;

use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::AbortHandle;

use super::{Server, router};

/// At about 20 KB each.
const MAX_CONNECTIONS: u64 = 2048;
/// For the connections, as many deliveries and the files being sent.
const WANTED_OPEN_FILES: u64 = 8 * MAX_CONNECTIONS;
/// For a request's headers, for the next request, and for a reader to take more of a response.
const PATIENCE_SECONDS: u64 = 20;
/// Bounds a request's headers.
pub const MAX_HEADER_BYTES: usize = 32 * 1024;
const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(10);
const DRAIN_POLL: Duration = Duration::from_millis(20);

/// Seconds since the start, as the sweep counts them.
static CLOCK: AtomicU64 = AtomicU64::new(0);

/// The signs of life of one connection.
#[derive(Default)]
pub struct Pulse {
    last_alive: AtomicU64,
    requests: AtomicUsize,
}

impl Pulse {
    fn beat(&self) {
        self.last_alive.store(CLOCK.load(Relaxed), Relaxed);
    }
}

/// Marks a request as being answered, for as long as it lives.
struct Busy(Arc<Pulse>);

impl Drop for Busy {
    fn drop(&mut self) {
        self.0.requests.fetch_sub(1, Relaxed);
        self.0.beat();
    }
}

type Registry = Mutex<BTreeMap<u64, (Arc<Pulse>, AbortHandle)>>;

pub struct Connections {
    open: Arc<Registry>,
    next_number: AtomicU64,
    cap: usize,
}

impl Connections {
    pub fn new() -> Self {
        let open_files =
            rlimit::increase_nofile_limit(WANTED_OPEN_FILES).unwrap_or(WANTED_OPEN_FILES);
        // Half stay free for the database and for deliveries.
        let cap = MAX_CONNECTIONS.min(open_files / 2) as usize;
        Self { open: Arc::default(), next_number: AtomicU64::new(0), cap }
    }

    pub fn count(&self) -> usize {
        self.open.lock().len()
    }

    /// Runs one connection, from its first byte, under the cap and the sweep.
    pub fn spawn<F: Future<Output = ()> + Send + 'static>(
        &self,
        serve: impl FnOnce(Arc<Pulse>) -> F,
    ) {
        if self.count() >= self.cap {
            self.close_least_lively();
        }
        let (pulse, number) = (Arc::new(Pulse::default()), self.next_number.fetch_add(1, Relaxed));
        pulse.beat();
        let (registry, connection) = (self.open.clone(), serve(pulse.clone()));
        let mut open = self.open.lock();
        let task = tokio::spawn(async move {
            connection.await;
            registry.lock().remove(&number);
        });
        open.insert(number, (pulse, task.abort_handle()));
    }

    fn close_least_lively(&self) {
        let mut open = self.open.lock();
        let least = open.iter().min_by_key(|(_, (pulse, _))| pulse.last_alive.load(Relaxed));
        if let Some((_, task)) =
            least.map(|(number, _)| *number).and_then(|number| open.remove(&number))
        {
            task.abort();
        }
    }

    /// Call it once a second.
    pub fn sweep(&self) {
        let now = CLOCK.fetch_add(1, Relaxed) + 1;
        self.open.lock().retain(|_, (pulse, task)| {
            let silence = now.saturating_sub(pulse.last_alive.load(Relaxed));
            if silence > PATIENCE_SECONDS && pulse.requests.load(Relaxed) == 0 {
                task.abort();
            }
            !task.is_finished()
        });
    }

    /// Waits until no request is being answered, and a moment more for the last answers to leave.
    pub async fn drain(&self) {
        loop {
            let is_idle =
                self.open.lock().values().all(|(pulse, _)| pulse.requests.load(Relaxed) == 0);
            tokio::time::sleep(DRAIN_POLL).await;
            if is_idle {
                return;
            }
        }
    }

    /// The next client. A failure, such as having no file descriptor left, closes a connection and waits.
    pub async fn next(&self, listener: &TcpListener) -> (TcpStream, IpAddr) {
        loop {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    let _ = stream.set_nodelay(true);
                    return (stream, peer.ip().to_canonical());
                }
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    tracing::debug!(%error, "a connection could not be accepted");
                    self.close_least_lively();
                    tokio::time::sleep(PAUSE_AFTER_FAILED_ACCEPT).await;
                }
            }
        }
    }
}

pub async fn accept(server: Arc<Server>, listener: TcpListener) {
    loop {
        let (stream, peer) = server.connections.next(&listener).await;
        server.connections.spawn(|pulse| {
            let stream = TokioIo::new(Watched { stream, pulse: pulse.clone() });
            let connection = http1().serve_connection(stream, service(server.clone(), peer, pulse));
            // A client that hangs up or talks nonsense is no news.
            async { drop(connection.await) }
        });
    }
}

/// With no timer of its own: the sweep closes what is slow.
pub fn http1() -> hyper::server::conn::http1::Builder {
    let mut builder = hyper::server::conn::http1::Builder::new();
    builder.max_header_size(MAX_HEADER_BYTES).max_buf_size(MAX_HEADER_BYTES);
    builder.header_read_timeout(None).half_close(true);
    builder
}

/// Answers the requests of one connection.
pub fn service(
    server: Arc<Server>,
    peer: IpAddr,
    pulse: Arc<Pulse>,
) -> impl hyper::service::Service<
    hyper::Request<hyper::body::Incoming>,
    Response = super::response::Response,
    Error = Infallible,
    Future: Send + 'static,
> {
    service_fn(move |request| {
        pulse.requests.fetch_add(1, Relaxed);
        pulse.beat();
        let (server, busy) = (server.clone(), Busy(pulse.clone()));
        async move {
            let _busy = busy;
            let response = router::answer(&server, request, peer).await;
            server.counters.count(response.status());
            Ok(response)
        }
    })
}

/// A stream whose every write is a sign of life.
pub struct Watched<S> {
    pub stream: S,
    pub pulse: Arc<Pulse>,
}

impl<S> Watched<S> {
    fn note(&self, written: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        if written.is_ready() {
            self.pulse.beat();
        }
        written
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for Watched<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buffer)
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for Watched<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write(cx, bytes);
        self.note(written)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write_vectored(cx, parts);
        self.note(written)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
