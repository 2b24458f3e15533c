//! POSTs to the inbox and the shared inbox.

use hyper::body::Incoming;
use hyper::{StatusCode, header};

use super::current::Current;
use super::refusal::Refusal;
use super::request::{Call, read_body, take_room};
use super::response::{Ready, Response, TEXT};
use crate::federation::InboxError;
use crate::vocab::{MAX_DOCUMENT_BYTES, count_values};

/// Nearly every activity has fewer, and so is never refused for lack of room.
const FREE_VALUES: usize = 128;
/// The most that a parsed value takes, which is as the only member of an object.
const BYTES_PER_VALUE: usize = 512;

/// Some servers leave out the profile, or send plain JSON. The signature is what counts.
const ACCEPTED_TYPES: [&str; 3] =
    ["application/activity+json", "application/ld+json", "application/json"];

pub fn require_activity_type(call: Call) -> Result<(), Refusal> {
    let essence = call
        .header(header::CONTENT_TYPE)
        .and_then(|value| value.split(';').next())
        .unwrap_or_default();
    if ACCEPTED_TYPES.iter().any(|accepted| accepted.eq_ignore_ascii_case(essence.trim())) {
        return Ok(());
    }
    Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "send application/activity+json"))
}

pub async fn receive(
    call: Call<'_>,
    current: &Current,
    body: Incoming,
) -> Result<Response, Refusal> {
    call.limit_inbox()?;
    require_activity_type(call)?;
    let body = read_body(body, MAX_DOCUMENT_BYTES).await?;
    if call.parts.headers.contains_key(crate::federation::PROBE_HEADER) {
        return super::probe::answer(call, current, &body);
    }
    // The parsed activity waits in memory while its key is fetched.
    let values = count_values(&body).map_err(InboxError::from)?;
    let _room = take_room(values.saturating_sub(FREE_VALUES) * BYTES_PER_VALUE)?;
    call.server.owner.federation.receive(current.account.clone(), call.signed(), body).await?;
    Ok(Ready::new(StatusCode::ACCEPTED, TEXT, "").into())
}
