//! Obtains and renews certificates from an ACME authority (RFC 8555), by the `http-01` challenge.
//!
//! Each host name has a certificate of its own, so a former name that has lapsed cannot hold up the present one.

use std::collections::HashMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use bytes::Bytes;
use http_body_util::Full;
use instant_acme::{
    Account, AuthorizationStatus, BodyWrapper, BytesResponse, ChallengeType, HttpClient,
    Identifier, NewAccount, NewOrder, Order, OrderStatus, RetryPolicy,
};
use jiff::{SignedDuration, Timestamp};
use parking_lot::Mutex;
use url::Url;

use super::certificates::{Certificate, Certificates};
use crate::config::SiteUrl;
use crate::content::Digest;
use crate::federation::net::{self, Network, Validity};
use crate::store::DataDir;

const ORDER_DEADLINE: Duration = Duration::from_secs(180);
const POLLING: RetryPolicy = RetryPolicy::new().timeout(Duration::from_secs(70));
const MAX_ANSWER_BYTES: usize = 1024 * 1024;
/// Doubling from here keeps within the five failures an hour that Let's Encrypt allows a name.
const FIRST_RETRY: SignedDuration = SignedDuration::from_mins(2);
const LONGEST_RETRY: SignedDuration = SignedDuration::from_hours(2);
const ACCOUNT_FILE: &str = "account.json";

/// The answer to each token that the authority is about to ask for.
pub type Challenges = Mutex<HashMap<String, String>>;

struct Schedule {
    due: Timestamp,
    failures: u32,
}

pub struct Authority {
    directory: String,
    contact: Option<String>,
    /// One for each authority, so that a certificate from a staging one is never served for real.
    folder: PathBuf,
    challenges: Arc<Challenges>,
    schedules: HashMap<String, Schedule>,
}

fn later(time: Timestamp, wait: SignedDuration) -> Timestamp {
    time.checked_add(wait).unwrap_or(time)
}

/// When a third of its life is left, however long that life is.
fn renewal_time(validity: Validity) -> Timestamp {
    later(validity.start, validity.life() / 3 * 2)
}

fn retry_delay(failures: u32) -> SignedDuration {
    (FIRST_RETRY * (1 << failures.min(10))).min(LONGEST_RETRY)
}

impl Authority {
    pub fn new(
        directory: &str,
        email: Option<&str>,
        data: &DataDir,
        challenges: Arc<Challenges>,
    ) -> Self {
        Self {
            directory: directory.into(),
            contact: email.map(|email| format!("mailto:{email}")),
            folder: data.certificates().join(Digest::of(directory).short()),
            challenges,
            schedules: HashMap::new(),
        }
    }

    /// Does whatever is due for these addresses.
    pub async fn tend(&mut self, addresses: &[SiteUrl], certificates: &Certificates) {
        let host = |url: &SiteUrl| Some(Url::parse(url.as_str()).ok()?.host_str()?.to_owned());
        let hosts: Vec<String> = addresses.iter().filter_map(host).collect();
        for host in &hosts {
            if !self.schedules.contains_key(host) {
                let stored = fs::read(self.file(host))
                    .ok()
                    .and_then(|pem| Certificate::read(&pem, &pem).ok());
                let stored = stored.inspect(|stored| certificates.install(host, stored));
                let due =
                    stored.map_or(Timestamp::UNIX_EPOCH, |stored| renewal_time(stored.validity));
                self.schedules.insert(host.clone(), Schedule { due, failures: 0 });
            }
        }
        for host in hosts {
            let due = self.schedules.get(&host).filter(|schedule| schedule.due <= Timestamp::now());
            if let Some(failures) = due.map(|schedule| schedule.failures) {
                let next = self.renew(&host, failures, certificates).await;
                self.schedules.insert(host, next);
            }
        }
    }

    async fn renew(&self, host: &str, failures: u32, certificates: &Certificates) -> Schedule {
        let ordered = tokio::time::timeout(ORDER_DEADLINE, Box::pin(self.order(host))).await;
        self.challenges.lock().clear();
        let now = Timestamp::now();
        match ordered.context("the authority is too slow").flatten() {
            Ok(certificate) => {
                certificates.install(host, &certificate);
                let validity = certificate.validity;
                tracing::info!(host, expires = %validity.end, "obtained a certificate");
                // A clock that is far ahead must not make us order one after another.
                let soonest = later(now, (validity.life() / 3).min(LONGEST_RETRY));
                Schedule { due: renewal_time(validity).max(soonest), failures: 0 }
            }
            Err(error) => {
                let due = later(now, retry_delay(failures));
                tracing::warn!(
                    host, error = format!("{error:#}"), next_try = %due,
                    "no certificate was obtained; the name must lead to this machine, with port 80 open"
                );
                Schedule { due, failures: failures + 1 }
            }
        }
    }

    async fn order(&self, host: &str) -> anyhow::Result<Certificate> {
        let names = [Identifier::Dns(host.into())];
        let order = self.account().await?.new_order(&NewOrder::new(&names)).await;
        if let Err(instant_acme::Error::Api(problem)) = &order
            && problem.r#type.as_deref().is_some_and(|kind| kind.ends_with(":accountDoesNotExist"))
        {
            // The next try then registers anew.
            fs::remove_file(self.folder.join(ACCOUNT_FILE))?;
        }
        let mut order = order?;
        self.prove(&mut order).await?;
        let key = order.finalize().await?;
        let pem = format!("{key}\n{}", order.poll_certificate(&POLLING).await?);
        let certificate = Certificate::read(pem.as_bytes(), pem.as_bytes())?;
        if let Err(error) = store(&self.file(host), pem.as_bytes()) {
            tracing::warn!(host, %error, "the certificate is in use, but could not be stored");
        }
        Ok(certificate)
    }

    async fn prove(&self, order: &mut Order) -> anyhow::Result<()> {
        let mut authorizations = order.authorizations();
        while let Some(mut authorization) = authorizations.next().await.transpose()? {
            if authorization.status == AuthorizationStatus::Pending {
                let challenge = authorization.challenge(ChallengeType::Http01);
                let mut challenge =
                    challenge.context("the authority offers no http-01 challenge")?;
                let answer = challenge.key_authorization().as_str().to_owned();
                self.challenges.lock().insert(challenge.token.clone(), answer);
                challenge.set_ready().await?;
            }
        }
        if order.poll_ready(&POLLING).await? == OrderStatus::Ready {
            return Ok(());
        }
        // Only the challenge says what the authority saw.
        if let Some(Ok(mut authorization)) = order.authorizations().next().await {
            let challenges = &authorization.refresh().await?.challenges;
            if let Some(problem) = challenges.iter().find_map(|challenge| challenge.error.as_ref())
            {
                bail!("{problem}");
            }
        }
        bail!("the authority refused the order")
    }

    async fn account(&self) -> anyhow::Result<Account> {
        let (builder, file) =
            (Account::builder_with_http(Box::new(Client)), self.folder.join(ACCOUNT_FILE));
        if let Some(stored) =
            fs::read(&file).ok().and_then(|json| serde_json::from_slice(&json).ok())
        {
            return Ok(builder.from_credentials(stored).await?);
        }
        let contact = self.contact.as_deref();
        let new = NewAccount {
            contact: contact.as_slice(),
            terms_of_service_agreed: true,
            only_return_existing: false,
        };
        let (account, credentials) = builder.create(&new, self.directory.clone(), None).await?;
        store(&file, &serde_json::to_vec(&credentials)?)?;
        Ok(account)
    }

    fn file(&self, host: &str) -> PathBuf {
        self.folder.join(format!("{host}.pem"))
    }
}

/// Whole or not at all, and for this user alone.
fn store(path: &Path, bytes: &[u8]) -> std::io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}

/// Sends the library's requests through our one client, with its roots and its limits.
struct Client;

impl HttpClient for Client {
    fn request(
        &self,
        request: hyper::Request<BodyWrapper<Bytes>>,
    ) -> Pin<Box<dyn Future<Output = Result<BytesResponse, instant_acme::Error>> + Send>> {
        Box::pin(async move {
            let exchange = async {
                let url = Url::parse(&request.uri().to_string())?;
                let (head, body) = net::send(&Network::Chosen, &url, request).await?.into_parts();
                let body = Full::new(net::read_body(body, MAX_ANSWER_BYTES).await?);
                anyhow::Ok(hyper::Response::from_parts(head, body).into())
            };
            exchange.await.map_err(|error| instant_acme::Error::Other(error.into()))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ninety_day_certificate_is_renewed_after_sixty() {
        let time = |text: &str| text.parse::<Timestamp>().unwrap();
        let validity =
            Validity { start: time("2026-01-01T00:00Z"), end: time("2026-04-01T00:00Z") };
        assert_eq!(renewal_time(validity), time("2026-03-02T00:00Z"));
    }

    #[test]
    fn no_sixth_try_falls_within_an_hour() {
        assert!((0..5).map(retry_delay).sum::<SignedDuration>() > SignedDuration::from_hours(1));
        assert_eq!(retry_delay(u32::MAX), LONGEST_RETRY);
    }
}
