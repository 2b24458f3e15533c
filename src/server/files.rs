//! Files from disk, streamed, with ranges for audio and video.

use std::io::{self, SeekFrom};
use std::ops::Range;
use std::path::Path;

use bytes::Bytes;
use futures_util::stream;
use http_body_util::{BodyExt, Either, StreamBody};
use hyper::body::Frame;
use hyper::{StatusCode, header};
use tokio::io::{AsyncReadExt, AsyncSeekExt};

use super::cache::Answer;
use super::refusal::Refusal;
use super::request::Call;
use super::response::{Body, IMMUTABLE, Ready, Response, SHARED, is_unmodified};
use crate::content::{MEDIA_FOLDER, ServedFile};
use crate::store::DataDir;

const CHUNK_BYTES: u64 = 32 * 1024;
/// Text up to this size is kept compressed in the cache.
const MAX_CACHED_TEXT_BYTES: u64 = 1024 * 1024;

/// The headers of a file that a publish stored.
fn headers(file: &ServedFile, body: Vec<u8>) -> Ready {
    // Paths in the media folder are named after their content.
    let caching = if file.path.starts_with(MEDIA_FOLDER) { IMMUTABLE } else { SHARED };
    Ready::new(StatusCode::OK, &file.media_type, body).cached(caching).for_any_origin()
}

pub fn answer(data: &DataDir, file: ServedFile) -> io::Result<Answer> {
    let is_text =
        ["text/", "json", "xml", "javascript"].iter().any(|part| file.media_type.contains(part));
    if !is_text || file.size > MAX_CACHED_TEXT_BYTES {
        return Ok(Answer::File(file));
    }
    Ok(Answer::Ready(headers(&file, std::fs::read(data.media().path(&file.blob))?)))
}

pub async fn served(call: Call<'_>, file: &ServedFile) -> Result<Response, Refusal> {
    let head = headers(file, Vec::new()).with(header::ETAG, &format!("\"{}\"", file.blob.short()));
    send(call, head, &call.server.owner.store.data().media().path(&file.blob), file.size).await
}

/// The one range that a `Range` header asks for. `None` means the whole file, and an empty range that it cannot be met.
fn wanted_range(header: &str, size: u64) -> Option<Range<u64>> {
    let (first, last) = header.trim().strip_prefix("bytes=")?.split_once('-')?;
    match (first.trim(), last.trim()) {
        ("", length) => Some(size.saturating_sub(length.parse().ok()?)..size),
        (first, "") => Some(first.parse().ok()?..size),
        (first, last) => {
            let (first, last): (u64, u64) = (first.parse().ok()?, last.parse().ok()?);
            (first <= last).then(|| first..size.min(last.saturating_add(1)))
        }
    }
}

/// Sends the file at `path` under the headers of `head`.
pub async fn send(
    call: Call<'_>,
    head: Ready,
    path: &Path,
    size: u64,
) -> Result<Response, Refusal> {
    if is_unmodified(&call.parts.headers, &head.headers) {
        return Ok(head.answer(&call.parts.headers));
    }
    let is_same_version = call
        .parts
        .headers
        .get(header::IF_RANGE)
        .is_none_or(|tag| head.headers.get(header::ETAG) == Some(tag));
    let range = call
        .header(header::RANGE)
        .filter(|_| is_same_version)
        .and_then(|range| wanted_range(range, size));
    let mut head = head.with_static(header::ACCEPT_RANGES, "bytes");
    if let Some(range) = &range {
        if range.is_empty() {
            let refusal =
                Refusal::new(StatusCode::RANGE_NOT_SATISFIABLE, "the range lies outside the file");
            return Err(refusal.with(header::CONTENT_RANGE, &format!("bytes */{size}")));
        }
        head.status = StatusCode::PARTIAL_CONTENT;
        head = head.with(
            header::CONTENT_RANGE,
            &format!("bytes {}-{}/{size}", range.start, range.end - 1),
        );
    }
    let range = range.unwrap_or(0..size);
    let mut file = tokio::fs::File::open(path).await?;
    file.seek(SeekFrom::Start(range.start)).await?;
    let length = range.end - range.start;
    let mut response = Response::from(head.with(header::CONTENT_LENGTH, &length.to_string()));
    *response.body_mut() = stream_body(file, length);
    Ok(response)
}

/// The next `length` bytes of `file`.
pub fn stream_body(file: tokio::fs::File, length: u64) -> Body {
    let chunks = stream::try_unfold((file, length), async |(mut file, left)| {
        if left == 0 {
            return Ok(None);
        }
        let mut chunk = vec![0; left.min(CHUNK_BYTES) as usize];
        file.read_exact(&mut chunk).await?;
        let left = left - chunk.len() as u64;
        Ok(Some((Frame::data(Bytes::from(chunk)), (file, left))))
    });
    Either::Right(StreamBody::new(chunks).boxed_unsync())
}

#[cfg(test)]
mod tests {
    use super::wanted_range;

    #[test]
    fn ranges_are_clipped_to_the_file() {
        let range = |header| wanted_range(header, 100);
        assert_eq!(
            [range("bytes=0-9"), range("bytes=90-"), range("bytes=-10")],
            [Some(0..10), Some(90..100), Some(90..100)]
        );
        assert_eq!(range("bytes=50-18446744073709551615"), Some(50..100));
        assert!(range("bytes=100-").unwrap().is_empty() && range("bytes=-0").unwrap().is_empty());
        assert_eq!(
            [range("bytes=9-1"), range("bytes=0-1,5-6"), range("lines=1-2")],
            [None, None, None]
        );
    }
}
