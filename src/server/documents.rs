//! GETs under `/ap/`. What anyone may see is served from the cache without a look at the signature,
//! so the crowd that follows a new post costs no key fetch.

use std::sync::Arc;

use hyper::{StatusCode, header};
use jiff::Timestamp;

use super::cache::Answer;
use super::current::{Current, Made};
use super::negotiate::{self, Wish};
use super::pages;
use super::refusal::Refusal;
use super::request::Call;
use super::response::{Ready, Response, SHARED, UNSTORED, VARY};
use crate::config::{ActorCollection, Route};
use crate::federation::documents::{CREATE_SUFFIX, Found, Reading, Viewer};
use crate::federation::{Account, InboxError, claimed_key_id};
use crate::store::changes::Topic;
use crate::store::{Db, notes, posts};
use crate::vocab::As2Type;

pub fn ready(found: Found, media_type: As2Type, caching: &'static str) -> Option<Ready> {
    let (status, document) = match found {
        Found::Document(document) => (StatusCode::OK, document),
        Found::Gone(tombstone) => (StatusCode::GONE, tombstone),
        Found::Missing => return None,
    };
    Some(Ready::json(status, media_type.as_str(), &document).cached(caching).for_any_origin())
}

/// A signature costs nothing to make up, so one that needs a key fetch counts like an inbox request.
async fn reader(call: Call<'_>, account: &Arc<Account>) -> Result<String, InboxError> {
    call.server.owner.federation.reader(account, call.signed(), &|| call.charge()).await
}

/// Turns away a blocked reader, and in secure mode an unsigned one. Gives the reader if that took knowing them.
pub async fn admit(call: Call<'_>, current: &Current) -> Result<Option<Viewer>, Refusal> {
    let account = &current.account;
    if call.parts.headers.contains_key(header::AUTHORIZATION) && call.bearer().is_some() {
        return Box::pin(call.require_owner()).await.map(|()| Some(Viewer::Owner));
    } else if account.settings().federation.secure_mode {
        return Ok(Some(Viewer::Actor(Box::pin(reader(call, account)).await?)));
    }
    match claimed_key_id(&call.parts.headers).and_then(|key| key.split('#').next()) {
        Some(claimed) if account.shuns(claimed) => Err(InboxError::Blocked.into()),
        _ => Ok(None),
    }
}

/// Whoever signed the request. A bad signature makes a stranger, since a 401 would show that something is hidden here.
async fn signer(call: Call<'_>, current: &Current) -> Result<Viewer, Refusal> {
    match reader(call, &current.account).await {
        Ok(actor) => Ok(Viewer::Actor(actor)),
        Err(InboxError::Malformed(_) | InboxError::Signature(_) | InboxError::Blocked) => {
            Ok(Viewer::Anonymous)
        }
        Err(passing) => Err(passing.into()),
    }
}

pub async fn answer(
    call: Call<'_>,
    current: &Arc<Current>,
    route: Route<'_>,
) -> Result<Response, Refusal> {
    let wish = negotiate::wish(call.header(header::ACCEPT));
    let is_for_people = match route {
        Route::Post { .. } => wish.as2().is_none() && call.bearer().is_none(),
        Route::Actor => wish == Wish::Html,
        _ => false,
    };
    // The actor holds the key that others need to check our own signed GETs, so it is open to all.
    let viewer =
        if is_for_people || route == Route::Actor { None } else { admit(call, current).await? };
    let is_signed = call.parts.headers.contains_key("signature");
    let is_personal =
        matches!(route, Route::Collection(ActorCollection::Outbox) | Route::FollowersSync);
    let (media_type, page) = (wish.as2().unwrap_or(As2Type::ActivityJson), call.page("page"));
    let encoding = negotiate::encoding(call.header(header::ACCEPT_ENCODING));
    if viewer != Some(Viewer::Owner) && !(is_personal && is_signed) {
        let path = call.parts.uri.path();
        // No site path starts with a space or a digit.
        let key = page.map_or_else(|| [" ", path].concat(), |page| format!("{page}?{path}"));
        let variant = (if is_for_people { Wish::Html } else { Wish::As2(media_type) }, encoding);
        let maker = || {
            let path = route.to_string();
            move |db: &Db, current: &Current| match is_for_people {
                true => for_people(db, current, Route::decode(&path)),
                false => for_anyone(db, current, Route::decode(&path), page, media_type),
            }
        };
        match current.cached(call, &key, variant, maker).await?.as_deref() {
            Some(Answer::Ready(ready)) => return Ok(ready.answer(&call.parts.headers)),
            _ if is_for_people || !is_signed => {
                return Box::pin(pages::missing(call, current)).await;
            }
            _ => {}
        }
    }
    Box::pin(uncached(call, current, current.account.clone(), viewer, route)).await
}

/// The document as `account` shows it to this one reader, who is `viewer` if that is known by now.
async fn uncached(
    call: Call<'_>,
    current: &Current,
    account: Arc<Account>,
    viewer: Option<Viewer>,
    route: Route<'_>,
) -> Result<Response, Refusal> {
    let viewer = match viewer {
        Some(viewer) => viewer,
        None => signer(call, current).await?,
    };
    let wish = negotiate::wish(call.header(header::ACCEPT));
    let encoding = negotiate::encoding(call.header(header::ACCEPT_ENCODING));
    let (path, page) = (route.to_string(), call.page("page"));
    let read = move |db: &Db| {
        let reading = Reading { db, account: &account, viewer: &viewer, now: Timestamp::now() };
        let found = reading.get(Route::decode(&path), page)?;
        ready(found, wish.as2().unwrap_or(As2Type::ActivityJson), UNSTORED)
            .map(|ready| ready.finish(encoding))
            .ok_or_else(Refusal::not_found)
    };
    Ok(call.server.owner.store.read_async(read).await?.answer(&call.parts.headers))
}

/// The page that goes with an id.
fn for_people(db: &Db, current: &Current, route: Route) -> Made {
    let path = match route {
        Route::Post { uid } => {
            match posts::by_uid(db, uid)?.filter(|post| post.is_open() && post.is_federated()) {
                Some(post) => post.path,
                None if posts::tombstone(db, uid)?.is_some_and(|buried| buried.was_open) => {
                    return pages::missing_page(db, current, StatusCode::GONE);
                }
                None => return Ok(None),
            }
        }
        _ => "/".to_owned(),
    };
    Ok(Some((
        Answer::Ready(Ready::redirect(StatusCode::FOUND, &current.account.url().page(&path))),
        Topic::Site,
    )))
}

fn for_anyone(
    db: &Db,
    current: &Current,
    route: Route,
    page: Option<u32>,
    media_type: As2Type,
) -> Made {
    let account = &current.account;
    let found = Reading { db, account, viewer: &Viewer::Anonymous, now: Timestamp::now() }
        .get(route, page)?;
    let is_open = route == Route::Actor || !account.settings().federation.secure_mode;
    let Some(mut ready) = ready(found, media_type, if is_open { SHARED } else { UNSTORED }) else {
        return Ok(None);
    };
    if matches!(route, Route::Collection(_) | Route::Inbox | Route::SharedInbox) {
        ready = ready.with(header::VARY, &format!("{VARY}, Authorization, Signature"));
    }
    let of_post = |uid| {
        Ok::<_, Refusal>(posts::by_uid(db, uid)?.map_or(Topic::Site, |post| Topic::Post(post.key)))
    };
    let topic = match route {
        Route::Actor => Topic::Site,
        Route::Post { uid } => of_post(uid)?,
        Route::Activity { uid } if uid.ends_with(CREATE_SUFFIX) => {
            of_post(uid.trim_end_matches(CREATE_SUFFIX))?
        }
        Route::PostCollection { uid, collection } => {
            use crate::config::PostCollection::{Context, Replies};
            let root = notes::root_of(db, &account.url().post_id(uid))?
                .filter(|_| matches!(collection, Replies | Context));
            root.map_or_else(|| of_post(uid), |root| Ok(Topic::Post(root)))?
        }
        // Revoking a stamp sends an activity, and so changes the account.
        _ => Topic::Account,
    };
    Ok(Some((Answer::Ready(ready), topic)))
}

/// A GET at the address that the blog left. Other servers keep what they have under its old id,
/// and drop a quote whose stamp does not answer there, so those ids still answer. All else redirects.
pub async fn at_former_url(
    call: Call<'_>,
    current: &Current,
    route: Route<'_>,
) -> Result<Response, Refusal> {
    let wish = negotiate::wish(call.header(header::ACCEPT));
    let is_old_id = match route {
        Route::Actor => wish != Wish::Html,
        Route::Post { .. } => wish.as2().is_some(),
        Route::PostCollection { .. } | Route::Activity { .. } | Route::QuoteStamp { .. } => true,
        _ => false,
    };
    if let Some(former) = is_old_id.then(|| current.account.former()).flatten() {
        let viewer = match route {
            Route::Actor => Some(Viewer::Anonymous),
            _ => admit(call, current).await?,
        };
        return uncached(call, current, Arc::new(former), viewer, route).await;
    }
    let query = call.parts.uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    let new_place = current.account.url().to(route) + &query;
    let redirect = Ready::redirect(StatusCode::MOVED_PERMANENTLY, &new_place);
    Ok(redirect.with_static(header::VARY, VARY).into())
}
