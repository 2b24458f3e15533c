//! Not written yet.
use std::sync::Arc;

use hyper::body::Incoming;

use super::current::Current;
use super::refusal::Refusal;
use super::request::Call;
use super::response::Response;

pub async fn answer(
    _call: Call<'_>,
    _current: &Arc<Current>,
    _rest: &str,
    _body: Incoming,
) -> Result<Response, Refusal> {
    Err(Refusal::not_found())
}
