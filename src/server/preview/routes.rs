//! A request to a preview: its own few addresses, and the site's pages with a toolbar added.

use std::net::IpAddr;

use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper::header::{self, HeaderValue};
use hyper::{Request, StatusCode};
use jiff::Timestamp;
use serde_json::Value;

use super::{Outcome, Shared};
use crate::config::Route;
use crate::federation::documents;
use crate::server::refusal::Refusal;
use crate::server::request::Call;
use crate::server::response::{Ready, Response, TEXT, UNSTORED};
use crate::server::router;
use crate::site::preview::{self, Tool};
use crate::store::posts::{self, Post};

pub(super) async fn answer(shared: &Shared, request: Request<Incoming>, peer: IpAddr) -> Response {
    let outcome = shared.outcome.read().await;
    let (mut parts, body) = request.into_parts();
    let call = Call { server: &shared.server, parts: &parts, peer };
    let post = match own_answer(call, shared, &outcome).await {
        Ok(Own::Answer(ready)) => return ready.into(),
        Ok(Own::Pass { is_federated }) => is_federated.then(|| parts.uri.path().to_owned()),
        Err(refusal) => return refusal.respond(call).into(),
    };
    // The toolbar goes into plain, whole HTML.
    parts.headers.remove(header::ACCEPT_ENCODING);
    parts.headers.remove(header::IF_NONE_MATCH);
    parts.headers.insert(header::ACCEPT, HeaderValue::from_static("text/html"));
    let response = router::answer(&shared.server, Request::from_parts(parts, body), peer).await;
    with_toolbar(response, &outcome, post.as_deref()).await
}

enum Own {
    Answer(Ready),
    /// For the router.
    Pass {
        is_federated: bool,
    },
}

async fn own_answer(call: Call<'_>, shared: &Shared, outcome: &Outcome) -> Result<Own, Refusal> {
    let page = |status, page| Ok(Own::Answer(Ready::page(status, page).cached(UNSTORED)));
    if !call.host().is_some_and(|host| is_own_host(host, &shared.address)) {
        return Err(Refusal::new(
            StatusCode::FORBIDDEN,
            "open the preview at the address that it printed",
        ));
    } else if !call.is_read() {
        return Err(Refusal::wrong_method("GET, HEAD"));
    }
    let path = call.parts.uri.path();
    // The icon and styles of a page that is still loading should not get the errors in their place.
    let wants_page =
        call.header(header::ACCEPT).is_none_or(|it| it == "*/*" || it.contains("text/html"));
    match Tool::decode(path) {
        Some(Tool::Version) => {
            Ok(Own::Answer(Ready::new(StatusCode::OK, TEXT, outcome.version.clone())))
        }
        Some(Tool::Script) => page(StatusCode::OK, preview::script()),
        Some(Tool::Stylesheet) => page(StatusCode::OK, preview::stylesheet()),
        _ if wants_page && !outcome.errors.is_empty() => {
            page(StatusCode::INTERNAL_SERVER_ERROR, outcome.errors_page()?)
        }
        Some(Tool::Mastodon { page: link }) => {
            let (actor, object) = documents_at(call, link).await?.ok_or_else(Refusal::not_found)?;
            page(StatusCode::OK, outcome.mastodon_page(link, &actor, &object)?)
        }
        None => {
            let account = call.as_owner(|owner| owner.account()).await?;
            match account.url().site_path(path).as_deref().map(Route::decode) {
                None | Some(Route::Page { .. } | Route::Search) => {
                    Ok(Own::Pass { is_federated: documents_at(call, path).await?.is_some() })
                }
                Some(_) => page(StatusCode::NOT_FOUND, outcome.unavailable_page()?),
            }
        }
    }
}

/// Another site could point its own name at this machine, and so have a browser read the drafts for it.
fn is_own_host(host: &str, address: &str) -> bool {
    let name =
        host.rsplit_once(':').filter(|_| !host.ends_with(']')).map_or(host, |(name, _)| name);
    name == "localhost"
        || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        || host.eq_ignore_ascii_case(address)
}

/// The actor and the object of the federated post that `link` leads to.
async fn documents_at(call: Call<'_>, link: &str) -> Result<Option<(Value, Value)>, Refusal> {
    let link = link.to_owned();
    call.as_owner(move |owner| {
        owner.read(|db, account| {
            let post = account.url().site_path(&link).map(|path| posts::by_path(db, &path));
            let Some(post) = post.transpose()?.flatten().filter(Post::is_federated) else {
                return Ok(None);
            };
            let object = documents::object(db, account, &post, Timestamp::now())?;
            Ok(Some((documents::actor(account).into(), object.into())))
        })
    })
    .await
}

/// `post` is the link to the page, when it shows a federated post.
async fn with_toolbar(response: Response, outcome: &Outcome, post: Option<&str>) -> Response {
    let (head, body) = response.into_parts();
    let text = |name| head.headers.get(name).and_then(|value| value.to_str().ok());
    let is_html = text(header::CONTENT_TYPE).is_some_and(|kind| kind.starts_with("text/html"));
    // The author's own HTML files have no policy, and stay as they are.
    let Some(policy) = text(header::CONTENT_SECURITY_POLICY).filter(|_| is_html) else {
        return Response::from_parts(head, body);
    };
    let html = body.collect().await.map(|all| all.to_bytes()).unwrap_or_default();
    match outcome.with_toolbar(&String::from_utf8_lossy(&html), policy, post) {
        Ok(page) => Ready::page(head.status, page).cached(UNSTORED).into(),
        Err(error) => Ready::new(StatusCode::INTERNAL_SERVER_ERROR, TEXT, error.to_string()).into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_address_or_the_name_listened_on_is_answered() {
        for host in ["localhost:1", "127.0.0.1:1", "[::1]:1", "[::1]", "desk.example:1"] {
            assert!(is_own_host(host, "desk.example:1"), "{host}");
        }
        assert!(!is_own_host("localhost.other.example:1", "desk.example:1"));
    }
}
