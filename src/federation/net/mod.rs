//! The one way out. Every request, to whatever end, is vetted and sent here.

mod address;
mod certificate;
mod client;
mod fetch;
mod webfinger;

use hyper::StatusCode;

pub use address::Network;
pub use certificate::Validity;
pub use client::{
    REQUEST_DEADLINE, read_body, redirect_target, request, send, tls_config, tls_provider,
};
pub use fetch::{Fetcher, MAX_REDIRECTS};
pub use webfinger::LookupError;

use crate::store;
use crate::vocab::ReadError;

#[derive(Debug, thiserror::Error)]
pub enum FetchError {
    /// By the network rule or by a block. Nothing was sent.
    #[error("{0}")]
    Refused(String),
    #[error("{0}")]
    Unreachable(String),
    #[error("the server answered {0}")]
    Status(StatusCode),
    #[error("{0}")]
    Unusable(String),
    #[error(transparent)]
    Store(#[from] store::Error),
}

impl FetchError {
    /// Whether a later try may succeed.
    pub fn is_passing(&self) -> bool {
        match self {
            Self::Unreachable(_) | Self::Store(_) => true,
            Self::Status(status) => is_passing(*status),
            Self::Refused(_) | Self::Unusable(_) => false,
        }
    }

    pub fn is_gone(&self) -> bool {
        matches!(self, Self::Status(StatusCode::NOT_FOUND | StatusCode::GONE))
    }
}

impl From<ReadError> for FetchError {
    fn from(error: ReadError) -> Self {
        Self::Unusable(error.to_string())
    }
}

impl From<std::io::Error> for FetchError {
    fn from(error: std::io::Error) -> Self {
        Self::Store(error.into())
    }
}

/// The statuses that Mastodon retries. A 401 may mean only that our key could not be fetched.
pub fn is_passing(status: StatusCode) -> bool {
    matches!(status.as_u16(), 401 | 408 | 429 | 500 | 502..=599)
}
