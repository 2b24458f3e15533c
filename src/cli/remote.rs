//! A deployed server, as `--remote` talks to it.

use std::error::Error;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use bytes::Bytes;
use http_body_util::Full;
use hyper::body::{Body, Incoming};
use hyper::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, HeaderValue};
use hyper::{HeaderMap, Method, Response};
use serde::Deserialize;
use tokio::runtime::Handle;
use url::Url;

use crate::config::{Problems, Route, SiteUrl};
use crate::federation::net::{self, Network};
use crate::owner::Operation;

/// The first publish of a large site with many images is slow on a small machine.
const OPERATION_DEADLINE: Duration = Duration::from_secs(30 * 60);
const MAX_ANSWER_BYTES: usize = 256 * 1024 * 1024;
const JSON: HeaderValue = HeaderValue::from_static("application/json");

pub struct Remote {
    pub url: SiteUrl,
    pub runtime: Handle,
    authorization: HeaderValue,
}

/// How the server says no.
#[derive(Deserialize)]
struct Refused {
    error: String,
    problems: Option<Problems>,
}

impl Remote {
    pub fn new(url: &str, token: &str, runtime: Handle) -> anyhow::Result<Self> {
        let url = if url.contains("://") { url.to_owned() } else { format!("https://{url}") };
        let is_plain = Url::parse(&url)
            .is_ok_and(|url| url.scheme() == "http" && !crate::config::is_loopback(&url));
        if is_plain {
            bail!("the token is never sent over plain http; start --remote with https://");
        }
        let authorization = HeaderValue::from_str(&format!("Bearer {}", token.trim()));
        let mut authorization = authorization
            .map_err(|_| anyhow!("FEDIPOST_TOKEN holds characters that no token has"))?;
        authorization.set_sensitive(true);
        Ok(Self {
            url: SiteUrl::try_from(url).map_err(anyhow::Error::msg)?,
            runtime,
            authorization,
        })
    }

    /// Sends the token to an address of this server, and gives only a successful response.
    /// It follows no redirect, which could lead the token elsewhere.
    pub async fn send<B>(
        &self,
        method: Method,
        address: &str,
        mut headers: HeaderMap,
        body: B,
    ) -> anyhow::Result<Response<Incoming>>
    where
        B: Body<Data = Bytes, Error: Into<Box<dyn Error + Send + Sync>>> + Send + 'static,
    {
        let url = Url::parse(address)?;
        if !crate::vocab::same_origin(address, self.url.as_str()) {
            bail!("{address} is not on {}, so the token is not sent there", self.url);
        }
        headers.insert(AUTHORIZATION, self.authorization.clone());
        headers.entry(ACCEPT).or_insert(JSON);
        let response = net::send(&Network::Chosen, &url, net::request(method, headers, body)).await;
        let response = response.with_context(|| format!("cannot reach {}", self.url))?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        } else if let Some(target) = net::redirect_target(&url, &response) {
            bail!(
                "{} redirects to {target}; give --remote the address that the blog itself has",
                self.url
            );
        }
        let body = net::read_body(response.into_body(), MAX_ANSWER_BYTES).await.unwrap_or_default();
        Err(match serde_json::from_slice(&body) {
            Ok(Refused { problems: Some(problems), .. }) => problems.into(),
            Ok(Refused { error, .. }) => anyhow!(error),
            Err(_) if body.starts_with(b"<") || body.is_empty() => {
                anyhow!("{} answered {status}; is Fedipost running there?", self.url)
            }
            Err(_) => anyhow!(
                "{} ({status})",
                crate::vocab::single_line(&String::from_utf8_lossy(&body), 500)
            ),
        })
    }

    pub fn call<T: Operation>(&self, operation: &T) -> anyhow::Result<T::Output> {
        let address = self.url.to(Route::Api { operation: T::NAME });
        let body = Full::new(Bytes::from(serde_json::to_vec(operation)?));
        let answer = self.runtime.block_on(async {
            let exchange = async {
                let response = self
                    .send(
                        Method::POST,
                        &address,
                        HeaderMap::from_iter([(CONTENT_TYPE, JSON)]),
                        body,
                    )
                    .await?;
                anyhow::Ok(net::read_body(response.into_body(), MAX_ANSWER_BYTES).await?)
            };
            tokio::time::timeout(OPERATION_DEADLINE, exchange).await
        });
        let answer = answer.with_context(|| format!("{} did not answer", self.url))??;
        serde_json::from_slice(&answer)
            .with_context(|| format!("{} did not answer as Fedipost does", self.url))
    }
}
