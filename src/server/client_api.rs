//! Not written yet.
use std::sync::Arc;

use hyper::body::Incoming;

use super::current::Current;
use super::refusal::Refusal;
use super::request::Call;
use super::response::Response;

pub async fn answer(
    call: Call<'_>,
    _current: &Arc<Current>,
    _route: crate::config::Route<'_>,
    _body: Incoming,
) -> Result<Response, Refusal> {
    call.require_owner().await?;
    Err(Refusal::not_found())
}
