//! Figures for Prometheus, in its text format, for the owner alone.

use std::fmt::{Display, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hyper::StatusCode;
use jiff::Timestamp;

use super::refusal::Refusal;
use super::request::Call;
use super::response::{Ready, Response};
use crate::owner::Operation;
use crate::owner::status::GetStatus;

const MEDIA_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

pub struct Counters {
    started: Timestamp,
    /// From 2xx to 5xx.
    responses: [AtomicU64; 4],
}

impl Counters {
    pub fn new() -> Self {
        Self { started: Timestamp::now(), responses: Default::default() }
    }

    pub fn count(&self, status: StatusCode) {
        if let Some(counter) =
            self.responses.get(usize::from(status.as_u16() / 100).wrapping_sub(2))
        {
            counter.fetch_add(1, Relaxed);
        }
    }
}

fn describe(page: &mut String, name: &str, kind: &str, help: &str) {
    let _ = writeln!(page, "# HELP fedipost_{name} {help}\n# TYPE fedipost_{name} {kind}");
}

fn gauge(page: &mut String, name: &str, help: &str, value: impl Display) {
    describe(page, name, "gauge", help);
    let _ = writeln!(page, "fedipost_{name} {value}");
}

pub async fn answer(call: Call<'_>) -> Result<Response, Refusal> {
    call.require_owner().await?;
    if !call.server.settings.has_metrics {
        return Err(Refusal::new(
            StatusCode::NOT_FOUND,
            "metrics are off; set FEDIPOST_METRICS=true on the server",
        ));
    }
    let (status, database_bytes) = call
        .as_owner(|owner| {
            Ok(((GetStatus {}).run(owner)?, owner.store.data().database().metadata()?.len()))
        })
        .await?;
    let (counters, mut page) = (&call.server.counters, String::new());
    describe(&mut page, "http_responses_total", "counter", "Responses by class of status.");
    for (class, counter) in (2..).zip(&counters.responses) {
        let count = counter.load(Relaxed);
        let _ = writeln!(page, "fedipost_http_responses_total{{class=\"{class}xx\"}} {count}");
    }
    let gauges = [
        ("connections", "Open connections.", call.server.connections.count() as u64),
        ("posts", "Live posts.", status.posts),
        ("posts_scheduled", "Posts that wait for their date.", status.scheduled),
        ("followers", "Accepted followers.", status.followers),
        ("follow_requests", "Follows that wait for approval.", status.follow_requests),
        ("activities_received", "Stored incoming activities.", status.received),
        ("deliveries_queued", "Deliveries that wait for a try.", status.queued),
        ("deliveries_failed", "Deliveries that were given up.", status.failed),
        ("database_bytes", "Size of the database file.", database_bytes),
    ];
    gauges.iter().for_each(|(name, help, value)| gauge(&mut page, name, help, value));
    gauge(
        &mut page,
        "start_time_seconds",
        "When the server started.",
        counters.started.as_second(),
    );
    Ok(Ready::new(StatusCode::OK, MEDIA_TYPE, page).into())
}
