//! Tells `doctor` how its signed request looked when it arrived.

use hyper::StatusCode;
use serde_json::json;

use super::current::Current;
use super::refusal::Refusal;
use super::request::Call;
use super::response::{Ready, Response};
use crate::federation::{InboxError, Probe};
use crate::owner::doctor::Arrival;

pub fn answer(call: Call, current: &Current, body: &[u8]) -> Result<Response, Refusal> {
    Probe::verify(&current.account, call.signed(), body).map_err(InboxError::from)?;
    let settings = &call.server.settings;
    let is_trusted = settings.is_on_fly
        || settings.trusted_proxies.iter().any(|range| range.contains(&call.peer));
    let is_forwarded = call.parts.headers.contains_key("x-forwarded-for");
    let arrival = Arrival {
        host: call.host().unwrap_or_default().into(),
        unknown_proxy: (is_forwarded && !is_trusted).then_some(call.peer),
    };
    Ok(Ready::json(StatusCode::OK, "application/json", &json!(arrival)).into())
}
