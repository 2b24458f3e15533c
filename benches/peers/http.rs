//! The client side of the load.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::client::conn::http1::{SendRequest, handshake};
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use tokio::net::TcpStream;
use tokio::task::JoinSet;

pub const AS2: &str = "application/activity+json";
pub const CONNECTIONS: usize = 64;

pub type Request = hyper::Request<Full<Bytes>>;

pub struct Connection(SendRequest<Full<Bytes>>);

impl Connection {
    pub async fn open(address: &str) -> Result<Self> {
        let stream = TcpStream::connect(address).await?;
        stream.set_nodelay(true)?;
        let (sender, connection) = handshake(TokioIo::new(stream)).await?;
        tokio::spawn(connection);
        Ok(Self(sender))
    }

    /// The body of the answer, which must be a success.
    pub async fn send(&mut self, request: Request) -> Result<Bytes> {
        self.0.ready().await?;
        let (head, body) = self.0.send_request(request).await?.into_parts();
        let body = body.collect().await?.to_bytes();
        ensure!(head.status.is_success(), "{}: {}", head.status, String::from_utf8_lossy(&body));
        Ok(body)
    }
}

/// One GET on a connection of its own.
pub async fn get(address: &str, path: &str, accept: &str, encoding: &str) -> Result<Bytes> {
    let request = hyper::Request::get(path)
        .header("host", address)
        .header("accept", accept)
        .header("accept-encoding", encoding);
    Connection::open(address).await?.send(request.body(Full::default())?).await
}

pub async fn document(address: &str, path: &str) -> Result<serde_json::Value> {
    Ok(serde_json::from_slice(&get(address, path, AS2, "identity").await?)?)
}

/// Sends all the requests over [`CONNECTIONS`] connections, and gives the seconds that it took.
pub async fn send_all(address: &str, requests: Vec<Request>) -> Result<f64> {
    let (queue, mut senders) = (Arc::new(Mutex::new(requests.into_iter())), JoinSet::new());
    let start = Instant::now();
    for _ in 0..CONNECTIONS {
        let (queue, mut connection) = (queue.clone(), Connection::open(address).await?);
        senders.spawn(async move {
            let next = || queue.lock().next();
            while let Some(request) = next() {
                connection.send(request).await?;
            }
            anyhow::Ok(())
        });
    }
    senders.join_all().await.into_iter().collect::<Result<()>>()?;
    Ok(start.elapsed().as_secs_f64())
}
