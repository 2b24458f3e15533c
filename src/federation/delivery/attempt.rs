//! One try at one inbox, with the second knocks that some servers need.

use std::io;
use std::sync::Arc;

use bytes::Bytes;
use http_body_util::Full;
use hyper::body::Incoming;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::{HeaderMap, Method, Response, StatusCode};
use jiff::Timestamp;
use url::{Position, Url};

use super::on_a_core;
use super::outcome::Outcome;
use crate::federation::keys::Keys;
use crate::federation::net::{self, FetchError, MAX_REDIRECTS, REQUEST_DEADLINE};
use crate::federation::signature::{Outgoing, sign_with};
use crate::federation::{Account, sync};
use crate::store::activities::{self, ActivityKey};
use crate::store::deliveries::{self, Due};
use crate::store::servers::Scheme;
use crate::store::{self, Db, Store};
use crate::vocab::{As2Type, Node, Visibility, parse_stored, web_url};

/// An activity as all its deliveries share it.
pub struct Parcel {
    body: Bytes,
    /// After a change of `url`, some activities are the former actor's.
    actor: String,
    published: Timestamp,
    is_for_followers_only: bool,
}

impl Parcel {
    pub fn load(db: &Db, key: ActivityKey) -> store::Result<Self> {
        let sent = activities::by_key(db, key)?.ok_or(io::Error::other("its activity is gone"))?;
        let document = parse_stored(&sent.body).unwrap_or_default();
        Ok(Self {
            actor: Node(&document).get("actor").id().unwrap_or_default().to_owned(),
            body: sent.body.into(),
            published: sent.published,
            is_for_followers_only: sent.visibility == Visibility::Followers,
        })
    }
}

/// One way of signing a request.
#[derive(Clone)]
struct Knock {
    scheme: Scheme,
    keys: Arc<Keys>,
    signs_query: bool,
}

/// The ways to try while the answer is 401, the likeliest first.
fn knocks(account: &Account, knows_old_key: bool, scheme: Scheme, inbox: &Url) -> Vec<Knock> {
    let previous = account.previous_keys.iter().filter(|_| knows_old_key);
    let mut knocks = Vec::new();
    for keys in previous.chain([&account.keys]) {
        let knock = |scheme, signs_query| Knock { scheme, keys: keys.clone(), signs_query };
        knocks.extend([knock(scheme, true), knock(scheme.other(), true)]);
        knocks.extend(inbox.query().map(|_| knock(Scheme::Cavage, false)));
    }
    knocks
}

pub async fn send(
    store: &Store,
    account: &Arc<Account>,
    due: &Due,
    parcel: &Arc<Parcel>,
) -> store::Result<Outcome> {
    let Some(inbox) = web_url(&due.inbox) else {
        return Ok(Outcome::Refused("the inbox is not an http(s) URL".into()));
    };
    let mut headers = HeaderMap::new();
    // Like Mastodon, only where a wrong follower would see something private.
    if parcel.is_for_followers_only {
        let (account, inbox) = (account.clone(), due.inbox.clone());
        let header = store.read_async(move |db| sync::header(db, &account, &inbox)).await?;
        if let Some(value) = header.and_then(|header| HeaderValue::try_from(header).ok()) {
            headers.insert(sync::HEADER, value);
        }
    }
    // Until the Update with the new key arrives, a server knows only the old one.
    let knows_old_key = account.identity.keys_rotated.is_some_and(|at| parcel.published <= at) && {
        let server = due.server.clone();
        store.read_async(move |db| deliveries::awaits_new_key(db, Some(&server))).await?
    };
    let mut outcome = Outcome::Postponed { cause: String::new(), not_before: None };
    for knock in knocks(account, knows_old_key, due.scheme, &inbox) {
        let post = Box::pin(post(account, parcel, inbox.clone(), &knock, &headers));
        let response = match tokio::time::timeout(REQUEST_DEADLINE, post).await {
            Ok(Ok(response)) => response,
            Ok(Err(error)) => return Ok(Outcome::of_error(&error)),
            Err(_) => {
                let cause = format!("no answer within {REQUEST_DEADLINE:?}");
                return Ok(Outcome::Postponed { cause, not_before: None });
            }
        };
        let status = response.status();
        // A server that does not know RFC 9421 may call it a bad request.
        let is_unknown_scheme =
            status == StatusCode::BAD_REQUEST && knock.scheme == Scheme::Rfc9421;
        if is_unknown_scheme && due.scheme != Scheme::Rfc9421 {
            continue;
        }
        outcome = Outcome::of_response(status, response.headers(), knock.scheme, Timestamp::now());
        if status != StatusCode::UNAUTHORIZED && !is_unknown_scheme {
            break;
        }
    }
    Ok(outcome)
}

async fn post(
    account: &Account,
    parcel: &Parcel,
    mut url: Url,
    knock: &Knock,
    extra_headers: &HeaderMap,
) -> Result<Response<Incoming>, FetchError> {
    let key_id = account.key_id_for(&parcel.actor);
    for _ in 0..=MAX_REDIRECTS {
        if account.shuns_server_of(url.as_str()) {
            return Err(FetchError::Refused(format!("{} is blocked", url.authority())));
        }
        let signing = (url.clone(), parcel.body.clone(), knock.clone(), key_id.clone());
        let mut headers = extra_headers.clone();
        let sign = move || {
            let (url, body, knock, key_id) = signing;
            let end = if knock.signs_query { Position::AfterQuery } else { Position::AfterPath };
            let target = &url[Position::BeforePath..end];
            let (method, now) = (&Method::POST, Timestamp::now());
            let request = Outgoing { method, url: &url, target, body: Some(&body), now };
            sign_with(&request, &mut headers, knock.scheme, &knock.keys, &key_id)?;
            Ok(headers)
        };
        let mut headers = on_a_core(sign).await?;
        headers.insert(CONTENT_TYPE, HeaderValue::from_static(As2Type::LdJson.as_str()));
        let request = net::request(Method::POST, headers, Full::new(parcel.body.clone()));
        let response = net::send(&account.network(), &url, request).await?;
        // Only these two redirects keep a POST a POST.
        let keeps_method = matches!(response.status().as_u16(), 307 | 308);
        match net::redirect_target(&url, &response).filter(|_| keeps_method) {
            Some(next) => url = next,
            None => return Ok(response),
        }
    }
    Err(FetchError::Unusable(format!("it redirects more than {MAX_REDIRECTS} times")))
}
