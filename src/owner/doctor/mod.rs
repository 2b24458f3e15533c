//! Finds what would keep the blog from federating, and says how to mend it.
//!
//! [`Examine`] looks at the server's machine. [`visit`] then goes to the public address as another
//! server would, from wherever the command runs.

mod clock;
mod machine;
mod visit;

use std::net::IpAddr;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub use self::clock::{Witness, judge_clock};
pub use self::machine::damaged_database;
pub use self::visit::{unreachable_server, visit};
use super::{Endpoint, Operation, Owner, Result, endpoint};
use crate::config::SiteUrl;
use crate::federation::Probe;
use crate::store;

pub(super) const ENDPOINTS: &[Endpoint] = &[endpoint::<Examine>()];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Ok,
    Skipped,
    Warning,
    Failed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Finding {
    pub check: String,
    pub outcome: Outcome,
    pub message: String,
    pub fix: Option<String>,
}

impl Finding {
    fn new(check: &str, outcome: Outcome, message: impl Into<String>) -> Self {
        Self { check: check.into(), outcome, message: message.into(), fix: None }
    }

    fn ok(check: &str, message: impl Into<String>) -> Self {
        Self::new(check, Outcome::Ok, message)
    }

    fn warning(check: &str, message: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { fix: Some(fix.into()), ..Self::new(check, Outcome::Warning, message) }
    }

    fn failed(check: &str, message: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { outcome: Outcome::Failed, ..Self::warning(check, message, fix) }
    }
}

/// What the public address should show.
#[derive(Serialize, Deserialize)]
pub struct Expected {
    url: SiteUrl,
    handle: String,
    public_key: String,
    probe: Probe,
}

/// How the probe looked to the server.
#[derive(Serialize, Deserialize)]
pub struct Arrival {
    pub host: String,
    /// A peer that forwards for others but is not among `trusted_proxies`.
    pub unknown_proxy: Option<IpAddr>,
}

#[derive(Serialize, Deserialize)]
pub struct Examine {}

#[derive(Serialize, Deserialize)]
pub struct Examination {
    pub findings: Vec<Finding>,
    /// `None` when there is no account to look for.
    pub expected: Option<Expected>,
    pub witnesses: Vec<Witness>,
    /// By the server's clock.
    pub now: Timestamp,
}

impl Operation for Examine {
    const NAME: &'static str = "examine";
    type Output = Examination;

    fn run(self, owner: &Owner) -> Result<Examination> {
        let mut findings = machine::examine(owner);
        let (expected, witnesses) = match owner.store.read(|db| owner.federation.account(db)) {
            Ok(account) => {
                let expected = Expected {
                    url: account.url().clone(),
                    handle: account.settings().handle(),
                    public_key: account.public_key_pem().into(),
                    probe: Probe::new(&account)?,
                };
                (Some(expected), clock::ask_followers(owner, &account))
            }
            Err(error) => {
                findings.push(match error {
                    store::Error::Unpublished => Finding::failed(
                        "account",
                        "nothing is published yet",
                        "run `fedipost publish`, or `fedipost restore FILE`",
                    ),
                    error => damaged_database(&error),
                });
                (None, Vec::new())
            }
        };
        Ok(Examination { findings, expected, witnesses, now: Timestamp::now() })
    }
}
