//! The owner's operations over HTTP, for `--remote`: JSON in, JSON out.

use hyper::body::Incoming;
use hyper::{Method, StatusCode};

use super::refusal::Refusal;
use super::request::{Call, read_body};
use super::response::{Ready, Response};
use super::transfer;
use crate::owner;

/// Holds the list of a site with 100,000 files.
pub const MAX_OPERATION_BYTES: usize = 20 * 1024 * 1024;

pub async fn answer(call: Call<'_>, operation: &str, body: Incoming) -> Result<Response, Refusal> {
    call.require_owner().await?;
    let Some((_, run)) = owner::endpoints().find(|(name, _)| *name == operation) else {
        return transfer::answer(call, operation, body).await;
    };
    if call.parts.method != Method::POST {
        return Err(Refusal::wrong_method("POST"));
    }
    let request = read_body(body, MAX_OPERATION_BYTES).await?;
    let output = call.as_owner(move |owner| run(owner, &request)).await?;
    Ok(Ready::json(StatusCode::OK, "application/json", &output).into())
}
