//! What a reader can ask for besides pages: a search, the way to their own server, a commenter's image.

use std::sync::Arc;
use std::time::Duration;

use hyper::{StatusCode, header};

use super::current::Current;
use super::refusal::Refusal;
use super::request::Call;
use super::response::{Ready, Response, UNSTORED};
use super::{files, negotiate};
use crate::content::Digest;
use crate::store::{self, Db, Store};
use crate::vocab::{Handle, web_url};

/// A visitor is waiting.
const LOOKUP_DEADLINE: Duration = Duration::from_secs(8);

/// A few hundredths of a second of the writer, which the inbox shares.
const POSTS_INDEXED_AT_ONCE: u32 = 100;

/// Posts are indexed by the first search after their publish, so a blog that nobody searches pays nothing.
async fn index_posts(store: &Store) -> store::Result<()> {
    let mut is_behind = store.read_async(store::search::is_behind).await?;
    while is_behind {
        is_behind =
            store.write_async(|db| store::search::catch_up(db, POSTS_INDEXED_AT_ONCE)).await?;
    }
    Ok(())
}

pub async fn search(call: Call<'_>, current: &Arc<Current>) -> Result<Response, Refusal> {
    let store = &call.server.owner.store;
    if let Err(error) = index_posts(store).await {
        tracing::warn!(%error, "the newest posts cannot be searched yet");
    }
    let (query, page) =
        (call.query("q").unwrap_or_default().into_owned(), call.page("page").unwrap_or(1));
    let (current, encoding) =
        (current.clone(), negotiate::encoding(call.header(header::ACCEPT_ENCODING)));
    let read = move |db: &Db| {
        let results = current.site.search(db, &query, page.max(1))?;
        Ok::<_, Refusal>(Ready::page(StatusCode::OK, results).finish(encoding))
    };
    Ok(store.read_async(read).await?.answer(&call.parts.headers))
}

/// `@name@host`, or the address of a profile such as `https://host/@name`.
fn visitor_handle(typed: &str) -> Option<Handle> {
    let from_url = || {
        let url = web_url(typed)?;
        let name = url.path_segments()?.rfind(|segment| !segment.is_empty())?;
        format!("{}@{}", name.trim_start_matches('@'), url.authority()).parse().ok()
    };
    typed.parse().ok().or_else(from_url)
}

/// Sends a visitor to their own server, to follow the blog or to answer a post there.
pub async fn interact(call: Call<'_>, current: &Arc<Current>) -> Result<Response, Refusal> {
    let typed = call.query("account").unwrap_or_default().trim().to_owned();
    let object = call.query("uri").filter(|uri| web_url(uri).is_some());
    let object = object.map_or_else(|| current.account.id.clone(), Into::into);
    let problem = match visitor_handle(&typed) {
        _ if typed.is_empty() => None,
        None => Some("That is not an address like @name@example.social."),
        Some(handle) => {
            call.limit_lookups()?;
            let fetcher = call.server.owner.federation.fetcher(current.account.clone());
            match tokio::time::timeout(LOOKUP_DEADLINE, fetcher.interaction_page(&handle, &object))
                .await
            {
                Ok(Ok(Some(page))) => {
                    return Ok(Ready::redirect(StatusCode::SEE_OTHER, page.as_str()).into());
                }
                Ok(Ok(None)) => Some(
                    "Your server has no page for this. Paste the address below into its search.",
                ),
                _ => Some(
                    "That account was not found. Check its spelling, or paste the address below into your server's search.",
                ),
            }
        }
    };
    let current = current.clone();
    let read = move |db: &Db| current.site.interact(db, &object, &typed, problem);
    Ok(Ready::page(StatusCode::OK, call.server.owner.store.read_async(read).await?)
        .cached(UNSTORED)
        .into())
}

pub async fn remote_image(
    call: Call<'_>,
    current: &Arc<Current>,
    key: &str,
) -> Result<Response, Refusal> {
    let url =
        current.account.identity.secret.remote_media_url(key).ok_or_else(Refusal::not_found)?;
    let image = call.server.owner.federation.remote_image(current.account.clone(), &url).await;
    let image = image.map_err(|cause| Refusal::not_found().because(cause))?;
    let head = Ready::new(StatusCode::OK, image.media_type, "")
        .cached("public, max-age=86400")
        .with_static(header::CONTENT_SECURITY_POLICY, "default-src 'none'; sandbox")
        .with(header::ETAG, &format!("\"{}-{}\"", Digest::of(&url).short(), image.size));
    files::send(call, head, &image.path, image.size).await
}
