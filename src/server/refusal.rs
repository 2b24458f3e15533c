//! Errors become statuses here. The client gets a short reason, and the log gets the cause.

use std::time::Duration;

use hyper::StatusCode;
use hyper::header::{self, HeaderName};
use serde_json::json;

use super::request::Call;
use super::response::{Ready, TEXT, VARY};
use crate::config::Problems;
use crate::federation::InboxError;
use crate::vocab::single_line;
use crate::{owner, site, store};

const MAX_LOGGED_CHARS: usize = 500;
const RETRY_SECONDS: &str = "10";

#[derive(Debug)]
pub struct Refusal(Box<Details>);

#[derive(Debug)]
struct Details {
    status: StatusCode,
    reason: String,
    /// For the log alone.
    cause: Option<String>,
    header: Option<(HeaderName, String)>,
    /// Only the owner's requests have these.
    problems: Option<Problems>,
}

impl Refusal {
    pub fn new(status: StatusCode, reason: impl Into<String>) -> Self {
        Self(Box::new(Details {
            status,
            reason: reason.into(),
            cause: None,
            header: None,
            problems: None,
        }))
    }

    pub fn not_found() -> Self {
        Self::new(StatusCode::NOT_FOUND, "not found")
    }

    pub fn wrong_method(allowed: &str) -> Self {
        Self::new(StatusCode::METHOD_NOT_ALLOWED, format!("this address takes {allowed}"))
            .with(header::ALLOW, allowed)
    }

    pub fn too_many(reason: &str, wait: Duration) -> Self {
        let seconds = wait.as_secs() + 1;
        Self::new(StatusCode::TOO_MANY_REQUESTS, reason)
            .with(header::RETRY_AFTER, &seconds.to_string())
    }

    /// A passing fault. Other servers try again after a 503, and delete their copy after a 404.
    pub fn unavailable(reason: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, reason).with(header::RETRY_AFTER, RETRY_SECONDS)
    }

    pub fn with(mut self, name: HeaderName, value: &str) -> Self {
        self.0.header = Some((name, value.to_owned()));
        self
    }

    pub fn because(mut self, cause: impl ToString) -> Self {
        self.0.cause = Some(cause.to_string());
        self
    }

    pub fn status(&self) -> StatusCode {
        self.0.status
    }

    pub fn reason(&self) -> &str {
        &self.0.reason
    }

    /// Logs the refusal and gives its response, as JSON for a client that asks for plain JSON.
    pub fn respond(self, call: Call) -> Ready {
        self.log(call);
        let Details { status, reason, header, problems, .. } = *self.0;
        let ready = match call.header(header::ACCEPT) {
            Some("application/json") => Ready::json(
                status,
                "application/json",
                &json!({"error": reason, "problems": problems}),
            ),
            _ => Ready::new(status, TEXT, reason + "\n"),
        };
        let ready = ready.with_static(header::VARY, VARY);
        header.into_iter().fold(ready, |ready, (name, value)| ready.with(name, &value))
    }

    fn log(&self, call: Call) {
        let clean = |text: &str| single_line(text, MAX_LOGGED_CHARS);
        // The path alone: a query may hold a login link's secret.
        let (method, path) = (call.parts.method.as_str(), clean(call.parts.uri.path()));
        let (status, client, reason) =
            (self.status().as_u16(), call.client(), clean(self.reason()));
        let cause = self.0.cause.as_deref().map(clean);
        let key = crate::federation::claimed_key_id(&call.parts.headers).map(clean);
        match status {
            // Crawlers and floods would fill the log with these.
            404 | 429 => tracing::debug!(status, method, path, %client, reason, cause, "refused"),
            500.. => tracing::warn!(status, method, path, %client, reason, cause, key, "failed"),
            _ => tracing::info!(status, method, path, %client, reason, cause, key, "refused"),
        }
    }
}

impl From<store::Error> for Refusal {
    fn from(error: store::Error) -> Self {
        match error {
            store::Error::Unpublished => Self::unavailable("nothing is published yet"),
            error => Self::unavailable("storage is not available; try again later").because(error),
        }
    }
}

impl From<std::io::Error> for Refusal {
    fn from(error: std::io::Error) -> Self {
        store::Error::from(error).into()
    }
}

impl From<site::Error> for Refusal {
    fn from(error: site::Error) -> Self {
        match error {
            site::Error::Store(error) => error.into(),
            site::Error::Template(problems) => {
                Self::new(StatusCode::INTERNAL_SERVER_ERROR, "the page could not be made")
                    .because(problems)
            }
        }
    }
}

impl From<InboxError> for Refusal {
    fn from(error: InboxError) -> Self {
        let reason = error.to_string();
        match error {
            InboxError::Malformed(_) => Self::new(StatusCode::BAD_REQUEST, reason),
            InboxError::Signature(error) => {
                let refusal = Self::new(StatusCode::UNAUTHORIZED, reason)
                    .with(header::WWW_AUTHENTICATE, "Signature");
                error.private_cause().into_iter().fold(refusal, Self::because)
            }
            InboxError::Blocked => Self::new(StatusCode::FORBIDDEN, reason),
            InboxError::KeyUnavailable(cause) => Self::unavailable(reason).because(cause),
            InboxError::TooManyFetches(wait) => Self::too_many(&reason, wait),
            InboxError::Store(error) => error.into(),
        }
    }
}

/// The owner is told everything.
impl From<owner::Error> for Refusal {
    fn from(error: owner::Error) -> Self {
        let status = match &error {
            owner::Error::Problems(_) => StatusCode::UNPROCESSABLE_ENTITY,
            owner::Error::Invalid(_) => StatusCode::BAD_REQUEST,
            owner::Error::Forbidden(_) => StatusCode::FORBIDDEN,
            owner::Error::NotFound(_) => StatusCode::NOT_FOUND,
            owner::Error::Conflict(_) => StatusCode::CONFLICT,
            // Not 502, whose body a CDN replaces with its own.
            owner::Error::Unreachable(_) => StatusCode::FAILED_DEPENDENCY,
            owner::Error::Store(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        let mut refusal = Self::new(status, error.to_string());
        if let owner::Error::Problems(problems) = error {
            refusal.0.problems = Some(problems);
        }
        refusal
    }
}
