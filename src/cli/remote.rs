//! A deployed server, as `--remote` talks to it.

use std::error::Error;
use std::fs::File;
use std::io::{Seek, Write};
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::body::{Body, Incoming};
use hyper::header::{ACCEPT, AUTHORIZATION, CONTENT_LENGTH, CONTENT_TYPE, HeaderValue};
use hyper::{HeaderMap, Method, Response, StatusCode};
use indicatif::{ProgressBar, ProgressStyle};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::runtime::Handle;
use tokio::time::timeout;
use url::Url;

use crate::config::{Problems, Route, SiteUrl};
use crate::federation::net::{self, Network};
use crate::owner::Operation;
use crate::server::stream_body;

/// The first publish of a large site with many images is slow on a small machine.
const OPERATION_DEADLINE: Duration = Duration::from_secs(30 * 60);
/// An upload is given the time that it would take at this speed.
const SLOWEST_BYTES_PER_SECOND: u64 = 16 * 1024;
const SILENCE_DEADLINE: Duration = Duration::from_secs(60);
const BINARY: HeaderValue = HeaderValue::from_static("application/octet-stream");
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
        let response = response.with_context(|| self.unreachable())?;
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
            Err(_) if status == StatusCode::PAYLOAD_TOO_LARGE => anyhow!(
                "a proxy in front of {} refuses a request this large; raise its limit (in nginx, client_max_body_size)",
                self.url
            ),
            Err(_) if body.starts_with(b"<") || body.is_empty() => {
                anyhow!("{} answered {status}; is Fedipost running there?", self.url)
            }
            Err(_) => anyhow!(
                "{} ({status})",
                crate::vocab::single_line(&String::from_utf8_lossy(&body), 500)
            ),
        })
    }

    fn unreachable(&self) -> String {
        let url = &self.url;
        // A server on this machine seldom has a certificate.
        match url.as_str().strip_prefix("https://").filter(|_| url.is_loopback()) {
            Some(rest) => {
                format!("cannot reach {url} (for plain HTTP, write --remote http://{rest})")
            }
            None => format!("cannot reach {url}"),
        }
    }

    pub fn call<T: Operation>(&self, operation: &T) -> anyhow::Result<T::Output> {
        self.post_json(T::NAME, operation)
    }

    pub fn post_json<T: DeserializeOwned>(
        &self,
        operation: &str,
        request: &impl Serialize,
    ) -> anyhow::Result<T> {
        let body = Full::new(Bytes::from(serde_json::to_vec(request)?));
        self.post(operation, HeaderMap::from_iter([(CONTENT_TYPE, JSON)]), body, OPERATION_DEADLINE)
    }

    /// Streams all of `file` to the server, advancing `bar` by each byte.
    pub fn upload<T: DeserializeOwned>(
        &self,
        operation: &str,
        mut file: File,
        bar: &ProgressBar,
    ) -> anyhow::Result<T> {
        file.rewind()?;
        let (length, bar) = (file.metadata()?.len(), bar.clone());
        let body = stream_body(file.into(), length).map_frame(move |frame| {
            bar.inc(frame.data_ref().map_or(0, |data| data.len() as u64));
            frame
        });
        let headers = [(CONTENT_TYPE, BINARY), (CONTENT_LENGTH, length.into())];
        let travel = Duration::from_secs(length / SLOWEST_BYTES_PER_SECOND);
        self.post(operation, HeaderMap::from_iter(headers), body, OPERATION_DEADLINE + travel)
    }

    /// Writes what the server sends into `file`.
    pub fn download(&self, operation: &str, file: &mut impl Write) -> anyhow::Result<()> {
        let address = self.url.to(Route::Api { operation });
        let bar = ProgressBar::no_length()
            .with_style(ProgressStyle::with_template("Downloading {bytes}")?);
        let silent = || format!("{} did not answer", self.url);
        let downloaded = self.runtime.block_on(async {
            let ask = self.send(
                Method::POST,
                &address,
                HeaderMap::from_iter([(CONTENT_LENGTH, 0.into())]),
                Full::default(),
            );
            let mut body =
                timeout(OPERATION_DEADLINE, ask).await.with_context(silent)??.into_body();
            while let Some(frame) =
                timeout(SILENCE_DEADLINE, body.frame()).await.with_context(silent)?
            {
                let data = frame.context("the download broke off")?.into_data().unwrap_or_default();
                file.write_all(&data)?;
                bar.inc(data.len() as u64);
            }
            Ok(())
        });
        bar.finish_and_clear();
        downloaded
    }

    fn post<T: DeserializeOwned>(
        &self,
        operation: &str,
        headers: HeaderMap,
        body: impl Body<Data = Bytes, Error: Into<Box<dyn Error + Send + Sync>>> + Send + 'static,
        deadline: Duration,
    ) -> anyhow::Result<T> {
        serde_json::from_slice(&self.exchange(operation, headers, body, deadline)?)
            .with_context(|| format!("{} did not answer as Fedipost does", self.url))
    }

    fn exchange(
        &self,
        operation: &str,
        headers: HeaderMap,
        body: impl Body<Data = Bytes, Error: Into<Box<dyn Error + Send + Sync>>> + Send + 'static,
        deadline: Duration,
    ) -> anyhow::Result<Bytes> {
        let address = self.url.to(Route::Api { operation });
        let answer = self.runtime.block_on(async {
            let exchange = async {
                let response = self.send(Method::POST, &address, headers, body).await?;
                anyhow::Ok(net::read_body(response.into_body(), MAX_ANSWER_BYTES).await?)
            };
            timeout(deadline, exchange).await
        });
        answer.with_context(|| format!("{} did not answer", self.url))?
    }
}

pub fn upload_bar(bytes: u64) -> anyhow::Result<ProgressBar> {
    let style = ProgressStyle::with_template("Uploading {bar:30} {bytes}/{total_bytes}")?;
    Ok(ProgressBar::new(bytes).with_style(style))
}
