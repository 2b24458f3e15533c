//! From a request to its handler.

use std::net::IpAddr;
use std::sync::Arc;

use http_body_util::{Either, Full};
use hyper::body::{Body, Incoming};
use hyper::{Method, Request, StatusCode, header};

use super::current::Current;
use super::refusal::Refusal;
use super::request::Call;
use super::response::{Ready, Response, TEXT};
use super::{
    Server, admin, api, client_api, discovery, documents, inbox, metrics, pages, visitors,
};
use crate::config::{ActorCollection, Route, SiteUrl};
use crate::site::holding_page;

pub async fn answer(server: &Arc<Server>, request: Request<Incoming>, peer: IpAddr) -> Response {
    let (parts, body) = request.into_parts();
    let call = Call { server, parts: &parts, peer };
    let mut response =
        route(call, body).await.unwrap_or_else(|refusal| refusal.respond(call).into());
    if parts.method == Method::HEAD {
        let length = response
            .body()
            .size_hint()
            .exact()
            .filter(|_| response.status() != StatusCode::NOT_MODIFIED);
        if let Some(length) = length {
            response.headers_mut().entry(header::CONTENT_LENGTH).or_insert(length.into());
        }
        *response.body_mut() = Either::Left(Full::default());
    }
    response
}

// The rare branches are boxed, so that the future of an ordinary GET stays small.
async fn route(call: Call<'_>, body: Incoming) -> Result<Response, Refusal> {
    let raw_path = call.parts.uri.path();
    let Server { current, owner, .. } = &**call.server;
    let current =
        if call.is_read() { current.get(owner).await } else { current.recent(owner).await };
    let Some(current) = current? else {
        return Box::pin(unpublished(call, body)).await;
    };
    let former_url = current.account.relocation.former_url.as_ref();
    let former_url = former_url.filter(|former| is_addressed(call, former, current.account.url()));
    let at_root = Some(Route::decode(raw_path)).filter(|route| route.is_at_host_root());
    let path = former_url.unwrap_or(current.account.url()).site_path(raw_path);
    let Some(route) = at_root.or(path.as_deref().map(Route::decode)) else {
        return Box::pin(pages::outside(call, &current)).await;
    };
    if former_url.is_some() && call.is_read() && !route.is_at_host_root() {
        return Box::pin(documents::at_former_url(call, &current, route)).await;
    }
    match (route, &call.parts.method) {
        (Route::Admin { rest }, _) => Box::pin(admin::answer(call, &current, rest, body)).await,
        (Route::Api { operation }, _) => Box::pin(api::answer(call, operation, body)).await,
        (Route::Inbox | Route::SharedInbox, &Method::POST) => {
            Box::pin(inbox::receive(call, &current, body)).await
        }
        (Route::Collection(ActorCollection::Outbox), &Method::POST)
        | (Route::UploadMedia | Route::ProxyUrl, _) => {
            Box::pin(client_api::answer(call, route, body)).await
        }
        _ if call.is_read() => read(call, &current, route).await,
        (Route::Inbox | Route::SharedInbox | Route::Collection(ActorCollection::Outbox), _) => {
            Err(Refusal::wrong_method("GET, HEAD, POST"))
        }
        _ => Err(Refusal::wrong_method("GET, HEAD")),
    }
}

/// Whether the request is for the address that the blog has moved away from.
fn is_addressed(call: Call, former: &SiteUrl, present: &SiteUrl) -> bool {
    let is_under = |url: &SiteUrl| url.site_path(call.parts.uri.path()).is_some();
    let is_more_exact = former.base_path().len() > present.base_path().len() && is_under(former);
    call.host().is_some_and(|host| host.eq_ignore_ascii_case(former.authority()))
        && (former.authority() != present.authority() || !is_under(present) || is_more_exact)
}

async fn read(
    call: Call<'_>,
    current: &Arc<Current>,
    route: Route<'_>,
) -> Result<Response, Refusal> {
    match route {
        Route::Page { path } => pages::page(call, current, path).await,
        Route::Health => Ok(health()),
        Route::Metrics => Box::pin(metrics::answer(call)).await,
        Route::WebFinger | Route::HostMeta | Route::NodeInfoIndex | Route::NodeInfo => {
            Box::pin(discovery::answer(call, current, route)).await
        }
        Route::Search => Box::pin(visitors::search(call, current)).await,
        Route::Interact => Box::pin(visitors::interact(call, current)).await,
        Route::RemoteMedia { key } => Box::pin(visitors::remote_image(call, current, key)).await,
        _ => documents::answer(call, current, route).await,
    }
}

/// Says that the process answers, and no more: a platform takes a failing server out of service.
fn health() -> Response {
    Ready::new(StatusCode::OK, TEXT, "ok\n").into()
}

/// Before the first publish the site's `url` is unknown, so the API is found under any path.
async fn unpublished(call: Call<'_>, body: Incoming) -> Result<Response, Refusal> {
    let path = call.parts.uri.path();
    match Route::decode(path.find("/_fedipost/").map_or(path, |start| &path[start..])) {
        Route::Health => Ok(health()),
        Route::Metrics => metrics::answer(call).await,
        Route::Api { operation } => api::answer(call, operation, body).await,
        Route::Page { path } if call.is_read() && path.ends_with('/') => {
            // Only the front door says 200: elsewhere a post may be about to come back.
            let status = if path == "/" { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
            Ok(Ready::page(status, holding_page()).cached(super::response::UNSTORED).into())
        }
        _ => Err(crate::store::Error::Unpublished.into()),
    }
}
