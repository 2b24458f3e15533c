//! Not written yet.
use hyper::body::Incoming;

use super::refusal::Refusal;
use super::request::Call;
use super::response::Response;

pub async fn metrics(call: Call<'_>) -> Result<Response, Refusal> {
    call.require_owner().await?;
    Err(Refusal::not_found())
}

/// The API's calls that stream a file. The caller has checked the token.
pub async fn transfer(
    _call: Call<'_>,
    _operation: &str,
    _body: Incoming,
) -> Result<Response, Refusal> {
    Err(Refusal::not_found())
}
