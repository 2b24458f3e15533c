//! One request on one connection: resolve, vet, and dial those very addresses.
//!
//! There is no pool. A post goes to a thousand servers once each, so idle connections would only cost memory.

use std::convert::Infallible;
use std::error::Error;
use std::future::{Ready, ready};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::{Body, Incoming};
use hyper::header::{HOST, HeaderValue, LOCATION, USER_AGENT};
use hyper::{HeaderMap, Method, Request, Response, Uri};
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::client::legacy::connect::dns::Name;
use hyper_util::rt::TokioIo;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::sync::Semaphore;
use tower_service::Service;
use url::{Host, Position, Url};

use super::{FetchError, Network};

/// For a whole request to another server, redirects and body included.
pub const REQUEST_DEADLINE: Duration = Duration::from_secs(30);
const CONNECT_DEADLINE: Duration = Duration::from_secs(10);
/// Bounds a response's headers, and each connection's memory.
const MAX_BUFFER_BYTES: usize = 64 * 1024;
/// Each look-up holds a thread until the system's resolver answers.
static LOOKUPS: Semaphore = Semaphore::const_new(64);

/// GoToSocial refuses a request that has none.
const AGENT: &str = concat!("Fedipost/", env!("CARGO_PKG_VERSION"));

/// A request for [`send`].
pub fn request<B>(method: Method, headers: HeaderMap, body: B) -> Request<B> {
    let mut request = Request::new(body);
    *request.method_mut() = method;
    *request.headers_mut() = headers;
    request
}

/// Sends `request` to `url`. The caller sets the deadline and follows redirects.
pub async fn send<B>(
    network: &Network,
    url: &Url,
    mut request: Request<B>,
) -> Result<Response<Incoming>, FetchError>
where
    B: Body<Data = Bytes, Error: Into<Box<dyn Error + Send + Sync>>> + Send + 'static,
{
    network.check_url(url).map_err(FetchError::Refused)?;
    let unusable =
        || FetchError::Unusable(format!("the address on {} is not valid", url.authority()));
    *request.uri_mut() =
        url[Position::BeforePath..Position::AfterQuery].parse().map_err(|_| unusable())?;
    let host = HeaderValue::from_str(url.authority()).map_err(|_| unusable())?;
    request.headers_mut().insert(HOST, host);
    request.headers_mut().insert(USER_AGENT, HeaderValue::from_static(AGENT));
    let stream = connect(network, url).await?;
    let failed = |error: &dyn Error| unreachable(url, error);
    if url.scheme() == "http" {
        return exchange(stream, request).await.map_err(|error| failed(&error));
    }
    let name = url.host_str().unwrap_or_default().trim_matches(['[', ']']).to_owned();
    let name = ServerName::try_from(name).map_err(|_| unusable())?;
    // Boxed, since the TLS state would triple the size of every caller's future.
    let handshake = Box::pin(tokio_rustls::TlsConnector::from(tls_config()?).connect(name, stream));
    let stream = Box::new(handshake.await.map_err(|error| failed(&error))?);
    exchange(stream, request).await.map_err(|error| failed(&error))
}

async fn exchange<S, B>(stream: S, request: Request<B>) -> hyper::Result<Response<Incoming>>
where
    S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
    B: Body<Data = Bytes, Error: Into<Box<dyn Error + Send + Sync>>> + Send + 'static,
{
    let mut builder = hyper::client::conn::http1::Builder::new();
    builder.max_buf_size(MAX_BUFFER_BYTES).title_case_headers(true);
    let (mut sender, connection) = builder.handshake(TokioIo::new(stream)).await?;
    // It ends when the response has been read or dropped.
    tokio::spawn(connection);
    sender.send_request(request).await
}

fn unreachable(url: &Url, error: &dyn Error) -> FetchError {
    let root_cause = std::iter::successors(Some(error), |error| (*error).source()).last();
    FetchError::Unreachable(format!("{}: {}", url.authority(), root_cause.unwrap_or(error)))
}

async fn connect(network: &Network, url: &Url) -> Result<TcpStream, FetchError> {
    let port = url.port_or_known_default().unwrap_or_default();
    let mut addresses: Vec<SocketAddr> = match url.host() {
        Some(Host::Ipv4(address)) => vec![(address, port).into()],
        Some(Host::Ipv6(address)) => vec![(address, port).into()],
        Some(Host::Domain("localhost")) => {
            vec![(Ipv4Addr::LOCALHOST, port).into(), (Ipv6Addr::LOCALHOST, port).into()]
        }
        _ => {
            let _slot = LOOKUPS.acquire().await;
            let found = tokio::net::lookup_host((url.host_str().unwrap_or_default(), port)).await;
            found.map_err(|error| unreachable(url, &error))?.collect()
        }
    };
    let refusal = addresses.iter().find_map(|address| network.check_address(address.ip()).err());
    addresses.retain(|address| network.check_address(address.ip()).is_ok());
    if let Some(refusal) = refusal.filter(|_| addresses.is_empty()) {
        return Err(FetchError::Refused(refusal));
    }
    // hyper's connector races IPv6 against IPv4. The name below only makes it ask our resolver.
    let mut connector = HttpConnector::new_with_resolver(Vetted(addresses));
    connector.set_connect_timeout(Some(CONNECT_DEADLINE));
    connector.set_nodelay(true);
    let stream = connector.call(Uri::from_static("http://vetted.invalid")).await;
    Ok(stream.map_err(|error| unreachable(url, &error))?.into_inner())
}

/// A resolver that knows only the addresses that passed the guard.
#[derive(Clone)]
struct Vetted(Vec<SocketAddr>);

impl Service<Name> for Vetted {
    type Response = std::vec::IntoIter<SocketAddr>;
    type Error = Infallible;
    type Future = Ready<Result<Self::Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, _: Name) -> Self::Future {
        ready(Ok(self.0.clone().into_iter()))
    }
}

#[expect(
    deprecated,
    reason = "ring has no post-quantum key exchange; the provider that has is aws-lc"
)]
pub fn tls_provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// Trusts Mozilla's roots, and those in the file that `SSL_CERT_FILE` names.
pub fn tls_config() -> Result<Arc<rustls::ClientConfig>, FetchError> {
    static CONFIG: OnceLock<Result<Arc<rustls::ClientConfig>, String>> = OnceLock::new();
    let config = CONFIG.get_or_init(|| {
        let mut roots = rustls::RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
        if let Some(file) = std::env::var_os("SSL_CERT_FILE") {
            let extra = CertificateDer::pem_file_iter(file);
            let extra = extra.map_err(|error| format!("SSL_CERT_FILE is unreadable: {error}"))?;
            roots.add_parsable_certificates(extra.flatten());
        }
        let builder = rustls::ClientConfig::builder_with_provider(tls_provider())
            .with_safe_default_protocol_versions();
        let builder = builder.map_err(|error| error.to_string())?.with_root_certificates(roots);
        Ok(Arc::new(builder.with_no_client_auth()))
    });
    config.clone().map_err(FetchError::Unreachable)
}

/// Reads a whole body. We ask for no compression, so `max_bytes` bounds what is parsed.
pub async fn read_body(body: Incoming, max_bytes: usize) -> Result<Bytes, FetchError> {
    let too_large = || FetchError::Unusable(format!("the answer is larger than {max_bytes} bytes"));
    if body.size_hint().lower() > max_bytes as u64 {
        return Err(too_large());
    }
    match Limited::new(body, max_bytes).collect().await {
        Ok(collected) => Ok(collected.to_bytes()),
        Err(error) if error.is::<LengthLimitError>() => Err(too_large()),
        Err(error) => Err(FetchError::Unreachable(format!("the answer broke off: {error}"))),
    }
}

/// Where a redirect from `url` leads.
pub fn redirect_target<B>(url: &Url, response: &Response<B>) -> Option<Url> {
    let is_redirect = matches!(response.status().as_u16(), 301 | 302 | 303 | 307 | 308);
    let location = response.headers().get(LOCATION).filter(|_| is_redirect)?;
    crate::vocab::web_url(url.join(location.to_str().ok()?).ok()?.as_str())
}
