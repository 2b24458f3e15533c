//! Port 80 beside HTTPS: it answers the authority's challenges and the health check, and redirects the rest.

use std::convert::Infallible;
use std::sync::Arc;

use hyper::body::Incoming;
use hyper::header::HOST;
use hyper::http::uri::Authority;
use hyper::service::service_fn;
use hyper::{Request, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::net::TcpListener;

use super::acme::Challenges;
use super::addresses;
use crate::config::{Route, SiteUrl};
use crate::server::response::{Ready, Response, TEXT};
use crate::server::{Server, connections};

const CHALLENGE_PATH: &str = "/.well-known/acme-challenge/";

pub async fn accept(
    server: &Arc<Server>,
    listener: TcpListener,
    machine_url: Option<&SiteUrl>,
    challenges: &Arc<Challenges>,
) {
    let shared = Arc::new((server.clone(), machine_url.cloned(), challenges.clone()));
    loop {
        let (stream, _) = server.connections.next(&listener).await;
        let shared = shared.clone();
        let service = service_fn(move |request| {
            let shared = shared.clone();
            async move {
                let (server, machine_url, challenges) = &*shared;
                let addresses = addresses(server, machine_url.as_ref()).await;
                Ok::<_, Infallible>(Response::from(answer(&request, &addresses, challenges)))
            }
        });
        let connection =
            connections::http1().keep_alive(false).serve_connection(TokioIo::new(stream), service);
        server.connections.spawn(|_| async { drop(connection.await) });
    }
}

fn answer(request: &Request<Incoming>, addresses: &[SiteUrl], challenges: &Challenges) -> Ready {
    let path = request.uri().path();
    if let Some(token) = path.strip_prefix(CHALLENGE_PATH) {
        return match challenges.lock().get(token) {
            Some(proof) => Ready::new(StatusCode::OK, TEXT, proof.clone()),
            None => Ready::new(StatusCode::NOT_FOUND, TEXT, "not found\n"),
        };
    } else if Route::decode(path) == Route::Health {
        return Ready::new(StatusCode::OK, TEXT, "ok\n");
    }
    let host_of =
        |authority: &[u8]| Some(Authority::try_from(authority).ok()?.host().to_lowercase());
    let asked = request.headers().get(HOST).and_then(|host| host_of(host.as_bytes()));
    // Only ever to an address of our own, whatever host the request names.
    let named = addresses.iter().find(|url| host_of(url.authority().as_bytes()) == asked);
    let target = request.uri().path_and_query().map(|target| target.as_str());
    let target = target.filter(|target| target.starts_with('/')).unwrap_or("/");
    match named.or(addresses.first()) {
        Some(url) => {
            Ready::redirect(StatusCode::PERMANENT_REDIRECT, &format!("{}{target}", url.origin()))
        }
        None => Ready::new(
            StatusCode::SERVICE_UNAVAILABLE,
            TEXT,
            "this blog has no https address yet\n",
        ),
    }
}
