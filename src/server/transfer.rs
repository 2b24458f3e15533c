//! The API's calls that move files. None holds one in memory. The caller has checked the token.

use std::io::{self, BufWriter, Read, Write};
use std::time::Duration;

use bytes::Bytes;
use futures_util::stream;
use http_body_util::{BodyExt, Either, StreamBody};
use hyper::body::{Frame, Incoming};
use hyper::{Method, StatusCode};
use serde::Serialize;
use serde_json::json;
use tempfile::TempDir;
use tokio::runtime::Handle;
use tokio::sync::mpsc;

use super::api::MAX_OPERATION_BYTES;
use super::publisher;
use super::refusal::Refusal;
use super::request::{Call, read_body};
use super::response::{Ready, Response};
use crate::owner::{self, Owner, archive, backup, export, remote_publish, uploads};

/// For each piece of an upload. The whole may take as long as it needs.
const SILENCE_DEADLINE: Duration = Duration::from_secs(60);
const CHUNK_BYTES: usize = 64 * 1024;
const JSON: &str = "application/json";

pub async fn answer(call: Call<'_>, operation: &str, body: Incoming) -> Result<Response, Refusal> {
    if call.parts.method != Method::POST {
        return Err(Refusal::wrong_method("POST"));
    }
    match operation {
        remote_publish::OPERATION => {
            let submission = read_body(body, MAX_OPERATION_BYTES).await?;
            let publish = move |owner: &Owner| publisher::publish(owner.store.data(), &submission);
            Ok(Ready::new(StatusCode::OK, JSON, call.as_owner(publish).await?).into())
        }
        uploads::OPERATION => {
            receive(call, body, |owner, files| uploads::receive(owner.store.data(), files)).await
        }
        backup::RESTORE_OPERATION => {
            receive(call, body, |owner, file| {
                backup::Verified::unpack(owner.store.data(), file)?.load_into(owner)
            })
            .await
        }
        backup::OPERATION => Ok(send(call.as_owner(backup::gather).await?)),
        export::OPERATION => Ok(send(call.as_owner(export::gather).await?)),
        _ => Err(Refusal::new(
            StatusCode::NOT_FOUND,
            concat!(
                "this server, Fedipost ",
                env!("CARGO_PKG_VERSION"),
                ", has no such operation; upgrade it"
            ),
        )),
    }
}

async fn receive<T: Serialize + Send + 'static>(
    call: Call<'_>,
    body: Incoming,
    take: impl FnOnce(&Owner, &mut dyn Read) -> owner::Result<T> + Send + 'static,
) -> Result<Response, Refusal> {
    let mut reader = BodyReader { body, unread: Bytes::new(), runtime: Handle::current() };
    let work = move |owner: &Owner| {
        let taken = take(owner, &mut reader)?;
        // An answer that overtakes the end of the request can be lost with the connection.
        io::copy(&mut reader, &mut io::sink())?;
        Ok(taken)
    };
    Ok(Ready::json(StatusCode::OK, JSON, &json!(call.as_owner(work).await?)).into())
}

/// Sends the folder as an archive. A failure on the way breaks the response off, so it cannot pass for whole.
fn send(folder: TempDir) -> Response {
    let (sender, mut receiver) = mpsc::channel(2);
    tokio::task::spawn_blocking(move || {
        let writer = BufWriter::with_capacity(CHUNK_BYTES, BodyWriter(sender.clone()));
        if let Err(error) = archive::pack(folder.path(), writer) {
            tracing::warn!(%error, "a download was not finished");
            let _ = sender.blocking_send(Err(error));
        }
    });
    let frames = stream::poll_fn(move |context| receiver.poll_recv(context));
    let mut response = Response::from(Ready::new(StatusCode::OK, "application/gzip", ""));
    *response.body_mut() = Either::Right(StreamBody::new(frames).boxed_unsync());
    response
}

/// A request's body, for a thread that may block.
struct BodyReader {
    body: Incoming,
    unread: Bytes,
    runtime: Handle,
}

impl Read for BodyReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() {
            let next = async { tokio::time::timeout(SILENCE_DEADLINE, self.body.frame()).await };
            let Some(frame) = self.runtime.block_on(next)? else { return Ok(0) };
            self.unread = frame.map_err(io::Error::other)?.into_data().unwrap_or_default();
        }
        let length = buffer.len().min(self.unread.len());
        buffer[..length].copy_from_slice(&self.unread.split_to(length));
        Ok(length)
    }
}

/// A response's body, for a thread that may block.
struct BodyWriter(mpsc::Sender<io::Result<Frame<Bytes>>>);

impl Write for BodyWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let frame = Frame::data(Bytes::copy_from_slice(bytes));
        self.0.blocking_send(Ok(frame)).map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
