//! HTTPS without a proxy: HTTP/1.1 and HTTP/2 over TLS, the certificates for it, and the plain port beside it.

mod acme;
mod certificates;
mod plain_port;

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use futures_util::TryFutureExt;
use hyper::body::Incoming;
use hyper::header::{COOKIE, HeaderValue, STRICT_TRANSPORT_SECURITY};
use hyper::service::{Service, service_fn};
use hyper::{HeaderMap, Request};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;

use self::acme::{Authority, Challenges};
use self::certificates::{Certificates, Files};
use super::Server;
use super::connections::{self, MAX_HEADER_BYTES, Pulse, Watched};
use crate::config::{CertificateSource, SiteUrl};
use crate::federation::net::tls_provider;
use crate::store::DataDir;

/// A year. Subdomains are left out: they may be other people's services.
const HSTS: HeaderValue = HeaderValue::from_static("max-age=31536000");
/// These two bound what one HTTP/2 connection can make us hold.
const MAX_STREAMS: u32 = 64;
const WINDOW_BYTES: u32 = 256 * 1024;
/// Between looks at whether a certificate is due, or its files have changed.
const CHECK_INTERVAL: Duration = Duration::from_secs(2);

enum Keeper {
    Acme(Authority),
    Files(Files),
}

pub struct Https {
    acceptor: TlsAcceptor,
    certificates: Arc<Certificates>,
    keeper: Keeper,
    challenges: Arc<Challenges>,
    /// `FEDIPOST_URL`, the only name known before the first publish.
    machine_url: Option<SiteUrl>,
    plain: Option<TcpListener>,
}

impl Https {
    /// Fails when certificate files are unusable. With ACME it starts without a certificate.
    pub fn new(
        source: &CertificateSource,
        data: &DataDir,
        machine_url: Option<SiteUrl>,
        plain: Option<TcpListener>,
    ) -> anyhow::Result<Self> {
        let (certificates, challenges) =
            (Arc::<Certificates>::default(), Arc::<Challenges>::default());
        let keeper = match source {
            CertificateSource::Acme { directory, email } => {
                Keeper::Acme(Authority::new(directory, email.as_deref(), data, challenges.clone()))
            }
            CertificateSource::Files { chain, key } => {
                let mut files = Files::new(chain, key);
                files.reload_if_changed(&certificates)?;
                Keeper::Files(files)
            }
        };
        let mut config = rustls::ServerConfig::builder_with_provider(tls_provider())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_cert_resolver(certificates.clone());
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        let acceptor = TlsAcceptor::from(Arc::new(config));
        Ok(Self { acceptor, certificates, keeper, challenges, machine_url, plain })
    }

    pub(super) async fn serve(self, server: Arc<Server>, listener: TcpListener) {
        let Self { acceptor, certificates, mut keeper, challenges, machine_url, plain } = self;
        let keep_certificates = async {
            loop {
                match &mut keeper {
                    Keeper::Acme(authority) => {
                        authority
                            .tend(&addresses(&server, machine_url.as_ref()).await, &certificates)
                            .await;
                    }
                    Keeper::Files(files) => {
                        if let Err(error) = files.reload_if_changed(&certificates) {
                            tracing::warn!(
                                error = format!("{error:#}"),
                                "the last good certificate stays in use"
                            );
                        }
                    }
                }
                tokio::time::sleep(CHECK_INTERVAL).await;
            }
        };
        let serve_plain = async {
            if let Some(plain) = plain {
                plain_port::accept(&server, plain, machine_url.as_ref(), &challenges).await;
            }
        };
        let serve_secure = async {
            loop {
                let (stream, peer) = server.connections.next(&listener).await;
                server
                    .connections
                    .spawn(|pulse| converse(server.clone(), acceptor.clone(), stream, peer, pulse));
            }
        };
        tokio::join!(serve_plain, serve_secure, keep_certificates);
    }
}

/// Every address that this server answers for, the present one first.
async fn addresses(server: &Server, machine_url: Option<&SiteUrl>) -> Vec<SiteUrl> {
    let current = server.current.get(&server.owner).await.ok().flatten();
    let account = current.as_ref().map(|current| &current.account);
    let former = account.and_then(|account| account.relocation.former_url.as_ref());
    let all = [account.map(|account| account.url()), machine_url, former];
    all.into_iter().flatten().filter(|url| url.is_https()).cloned().collect()
}

async fn converse(
    server: Arc<Server>,
    acceptor: TlsAcceptor,
    stream: TcpStream,
    peer: IpAddr,
    pulse: Arc<Pulse>,
) {
    let stream = match acceptor.accept(stream).await {
        Ok(stream) => stream,
        Err(error) => return tracing::debug!(%peer, %error, "no TLS handshake"),
    };
    let is_http2 = stream.get_ref().1.alpn_protocol() == Some(b"h2");
    let stream = TokioIo::new(Watched { stream, pulse: pulse.clone() });
    let answer = connections::service(server, peer, pulse);
    let service = service_fn(move |mut request: Request<Incoming>| {
        join_cookies(request.headers_mut());
        answer.call(request).map_ok(|mut response| {
            response.headers_mut().insert(STRICT_TRANSPORT_SECURITY, HSTS);
            response
        })
    });
    // A client that hangs up or talks nonsense is no news.
    if is_http2 {
        let mut builder = hyper::server::conn::http2::Builder::new(TokioExecutor::new());
        builder.max_concurrent_streams(MAX_STREAMS).max_header_list_size(MAX_HEADER_BYTES as u32);
        builder
            .initial_connection_window_size(WINDOW_BYTES)
            .max_send_buf_size(WINDOW_BYTES as usize / 4);
        drop(builder.serve_connection(stream, service).await);
    } else {
        drop(connections::http1().serve_connection(stream, service).await);
    }
}

/// HTTP/2 may send each cookie in a header of its own (RFC 9113, section 8.2.3).
fn join_cookies(headers: &mut HeaderMap) {
    let cookies: Vec<_> = headers.get_all(COOKIE).iter().map(HeaderValue::as_bytes).collect();
    if cookies.len() > 1
        && let Ok(joined) = HeaderValue::from_bytes(&cookies.join(&b"; "[..]))
    {
        headers.insert(COOKIE, joined);
    }
}
