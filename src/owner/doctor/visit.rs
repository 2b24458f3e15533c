//! The checks that go through the public address, and so through whatever stands in front of the server.

use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use bytes::Bytes;
use http_body_util::Full;
use hyper::header::{ACCEPT, CONTENT_TYPE, HeaderValue};
use hyper::{HeaderMap, Method, Response};
use jiff::{SignedDuration, Timestamp};
use rustls::pki_types::ServerName;
use serde_json::Value;
use url::Url;

use super::{Arrival, Expected, Finding, Outcome};
use crate::config::{Route, random_token};
use crate::federation::net::{self, MAX_REDIRECTS, Network, Validity};
use crate::vocab::{As2Type, MAX_DOCUMENT_BYTES, Node, parse_document, single_line};

const DEADLINE: Duration = Duration::from_secs(10);
/// A home page with whole posts on it is larger than any document.
const MAX_PAGE_BYTES: usize = 16 * MAX_DOCUMENT_BYTES;
const AS2: &str = "application/activity+json";
const HTML: &str = "text/html";
const EXPIRY_NOTICE: SignedDuration = SignedDuration::from_hours(14 * 24);

pub async fn visit(expected: &Expected) -> Vec<Finding> {
    let network = if expected.url.is_loopback() { Network::Loopback } else { Network::Chosen };
    let visitor = Visitor { expected, network };
    let mut findings = Vec::new();
    if expected.url.is_loopback() {
        let message = format!("{} is a trial that no other machine can reach", expected.url);
        findings.push(Finding::warning(
            "url",
            message,
            "set `url` to an https address to go public",
        ));
    }
    if expected.url.is_https() {
        let fix = "point the name at this server, and give it a certificate for that name; with `acme`, its log says what failed";
        findings.push(judge("certificate", visitor.certificate().await, fix));
    }
    let fix = "start `fedipost serve`, and make the address lead to it with no login or bot check in between";
    findings.push(judge("actor", visitor.actor().await, fix));
    // The rest could only fail for the same reason.
    if findings.iter().any(|finding| finding.outcome == Outcome::Failed) {
        return findings;
    }
    let fix = "pass /.well-known/webfinger on the handle's domain to this server, or redirect it here, with its query";
    findings.push(judge("webfinger", visitor.webfinger().await, fix));
    let fix = "make the proxy or CDN pass on `Accept` and obey `Vary` and `Cache-Control`, or stop it from caching pages";
    findings.push(judge("cache", visitor.negotiation().await, fix));
    let fix = "let POSTs to /ap/ through with their path, headers and body unchanged";
    findings.push(judge("signature", visitor.round_trip().await, fix));
    findings
}

/// For a server that cannot even be asked to examine itself.
pub fn unreachable_server(cause: &str) -> Finding {
    let fix = "check the name's DNS records, the firewall and the server's log, or run `fedipost doctor` on its machine";
    Finding::failed("server", cause, fix)
}

fn judge(check: &str, result: anyhow::Result<Finding>, fix: &str) -> Finding {
    result.unwrap_or_else(|error| {
        Finding::failed(check, single_line(&format!("{error:#}"), 400), fix)
    })
}

struct Visitor<'a> {
    expected: &'a Expected,
    network: Network,
}

impl Visitor<'_> {
    async fn send(
        &self,
        method: Method,
        url: &Url,
        headers: HeaderMap,
        body: Bytes,
    ) -> anyhow::Result<Response<Bytes>> {
        let exchange = async {
            let request = net::request(method, headers, Full::new(body));
            let (head, body) = net::send(&self.network, url, request).await?.into_parts();
            Ok(Response::from_parts(head, net::read_body(body, MAX_PAGE_BYTES).await?))
        };
        tokio::time::timeout(DEADLINE, exchange)
            .await
            .map_err(|_| anyhow!("{url} did not answer"))?
    }

    /// The successful answer at the end of any redirects.
    async fn get(&self, address: &str, accept: &'static str) -> anyhow::Result<Response<Bytes>> {
        let mut url = Url::parse(address)?;
        for _ in 0..=MAX_REDIRECTS {
            let headers = HeaderMap::from_iter([(ACCEPT, HeaderValue::from_static(accept))]);
            let response = self.send(Method::GET, &url, headers, Bytes::new()).await?;
            match net::redirect_target(&url, &response) {
                Some(next) => url = next,
                None if response.status().is_success() => return Ok(response),
                None => bail!("{url} answered {}", response.status()),
            }
        }
        bail!("{address} redirects more than {MAX_REDIRECTS} times")
    }

    async fn document(&self, address: &str, accept: &'static str) -> anyhow::Result<Value> {
        parse_document(self.get(address, accept).await?.body())
            .map_err(|_| anyhow!("{address} did not answer with JSON"))
    }

    async fn certificate(&self) -> anyhow::Result<Finding> {
        let url = Url::parse(self.expected.url.as_str())?;
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']).to_owned();
        let shake_hands = async {
            let stream =
                tokio::net::TcpStream::connect((host.as_str(), url.port().unwrap_or(443))).await?;
            let connector = tokio_rustls::TlsConnector::from(net::tls_config()?);
            anyhow::Ok(connector.connect(ServerName::try_from(host.clone())?, stream).await?)
        };
        let stream =
            tokio::time::timeout(DEADLINE, shake_hands).await.context("no answer").flatten();
        let stream = stream.with_context(|| format!("no TLS connection to {}", url.authority()))?;
        let own = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
        let validity = own.and_then(Validity::of).context("the certificate cannot be read")?;
        let message = format!("it is trusted, and lasts until {}", validity.end);
        // Renewal is due with a third left, so less than a quarter means that it is failing.
        if validity.end.duration_since(Timestamp::now()) < EXPIRY_NOTICE.min(validity.life() / 4) {
            return Ok(Finding::warning(
                "certificate",
                message,
                "renew it; with `acme`, the server's log says what failed",
            ));
        }
        Ok(Finding::ok("certificate", message))
    }

    async fn actor(&self) -> anyhow::Result<Finding> {
        let id = self.expected.url.actor();
        // Whether a cache mixes up the two forms is a later question.
        let actor = self.document(&format!("{id}?doctor={}", random_token()?), AS2).await?;
        if actor["id"] != id || actor["publicKey"]["publicKeyPem"] != self.expected.public_key {
            let fix = "point the name at this installation, or run this where the blog is served, with --remote";
            return Ok(Finding::failed(
                "actor",
                format!("{id} is answered by another installation, with another key"),
                fix,
            ));
        }
        Ok(Finding::ok("actor", format!("{id} answers with this account's key")))
    }

    async fn webfinger(&self) -> anyhow::Result<Finding> {
        let Expected { url, handle, .. } = self.expected;
        let scheme = if url.is_https() { "https" } else { "http" };
        let domain = handle.rsplit('@').next().unwrap_or_default();
        // Others start from the handle, or from the actor's own host, and expect to end at the actor.
        for host in [domain, url.authority()] {
            let address = format!("{scheme}://{host}{}?resource=acct:{handle}", Route::WebFinger);
            let descriptor = self.document(&address, "application/jrd+json").await?;
            let mut links = Node(&descriptor).get("links").items();
            let leads_back =
                links.any(|link| link.0["rel"] == "self" && link.0["href"] == url.actor());
            ensure!(leads_back, "{address} does not lead to {}", url.actor());
        }
        Ok(Finding::ok("webfinger", format!("@{handle} leads to the actor")))
    }

    async fn negotiation(&self) -> anyhow::Result<Finding> {
        for address in [self.expected.url.page("/"), self.expected.url.actor()] {
            // A new query gets past what is cached already, so that each order is really tried.
            let fresh = || random_token().map(|token| format!("{address}?doctor={token}"));
            for (url, order) in
                [(fresh()?, [HTML, AS2]), (fresh()?, [AS2, HTML]), (address.clone(), [HTML, AS2])]
            {
                for accept in order {
                    let response = self.get(&url, accept).await?;
                    let media_type =
                        response.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
                    match (accept, media_type.and_then(As2Type::of_content)) {
                        (HTML, Some(_)) => bail!("a browser that asks for {address} gets JSON"),
                        (AS2, None) => bail!("a server that asks for {address} gets the web page"),
                        _ => {}
                    }
                }
            }
        }
        Ok(Finding::ok("cache", "browsers and servers each get their own form, in either order"))
    }

    async fn round_trip(&self) -> anyhow::Result<Finding> {
        let Expected { url, probe, .. } = self.expected;
        let headers = probe
            .headers
            .iter()
            .filter_map(|(name, value)| name.parse().ok().zip(value.parse().ok()));
        let response = self
            .send(
                Method::POST,
                &probe.url,
                HeaderMap::from_iter(headers),
                probe.body.clone().into(),
            )
            .await?;
        let Ok(arrival) = serde_json::from_slice::<Arrival>(response.body()) else {
            let reason = Some(response.body())
                .filter(|body| !body.starts_with(b"<"))
                .cloned()
                .unwrap_or_default();
            bail!(
                "a signed delivery was answered with {} {}",
                response.status(),
                String::from_utf8_lossy(&reason)
            );
        };
        Ok(if !arrival.host.eq_ignore_ascii_case(url.authority()) {
            let message = format!(
                "a proxy changes `Host` from {} to {}",
                url.authority(),
                single_line(&arrival.host, 100)
            );
            Finding::failed(
                "signature",
                message,
                "have it pass `Host` on; in nginx, `proxy_set_header Host $http_host;`",
            )
        } else if let Some(proxy) = arrival.unknown_proxy {
            let message = format!(
                "it arrives whole, but everyone behind the proxy at {proxy} shares one rate limit"
            );
            Finding::warning(
                "signature",
                message,
                format!("set FEDIPOST_TRUSTED_PROXIES={proxy} on the server"),
            )
        } else {
            Finding::ok("signature", "a signed delivery reaches the inbox unchanged")
        })
    }
}
