//! WebFinger, host-meta and NodeInfo. They are open to all, in secure mode too.

use std::sync::Arc;

use hyper::StatusCode;
use percent_encoding::percent_decode_str;

use super::cache::Answer;
use super::current::Current;
use super::negotiate::{Encoding, Wish};
use super::refusal::Refusal;
use super::request::Call;
use super::response::{Ready, Response, SHARED};
use crate::config::Route;
use crate::federation::documents;
use crate::store::Db;
use crate::store::changes::Topic;

const NODEINFO_TYPE: &str =
    r#"application/json; profile="http://nodeinfo.diaspora.software/ns/schema/2.1#""#;

fn open(ready: Ready) -> Ready {
    ready.cached(SHARED).for_any_origin()
}

pub async fn answer(
    call: Call<'_>,
    current: &Arc<Current>,
    route: Route<'_>,
) -> Result<Response, Refusal> {
    let account = &current.account;
    let ready = match route {
        Route::WebFinger => {
            // Not form-decoded: a `+` may be part of the resource.
            let mut pairs = call.parts.uri.query().unwrap_or_default().split('&');
            let resource = pairs
                .find_map(|pair| pair.strip_prefix("resource="))
                .filter(|text| !text.is_empty());
            let resource = resource.ok_or_else(|| {
                Refusal::new(StatusCode::BAD_REQUEST, "the query needs a `resource`")
            })?;
            let descriptor =
                documents::webfinger(account, &percent_decode_str(resource).decode_utf8_lossy());
            Ready::json(
                StatusCode::OK,
                "application/jrd+json",
                &descriptor.ok_or_else(Refusal::not_found)?,
            )
        }
        Route::HostMeta => Ready::new(
            StatusCode::OK,
            "application/xrd+xml; charset=utf-8",
            documents::host_meta(account),
        ),
        Route::NodeInfoIndex => {
            Ready::json(StatusCode::OK, "application/json", &documents::node_info_index(account))
        }
        _ => return node_info(call, current).await,
    };
    Ok(open(ready).finish(Encoding::Identity).answer(&call.parts.headers))
}

async fn node_info(call: Call<'_>, current: &Arc<Current>) -> Result<Response, Refusal> {
    let make = |db: &Db, current: &Current| {
        let ready = Ready::json(
            StatusCode::OK,
            NODEINFO_TYPE,
            &documents::node_info(db, &current.account)?,
        );
        Ok(Some((Answer::Ready(open(ready)), Topic::Site)))
    };
    match current
        .cached(call, "nodeinfo", (Wish::Anything, Encoding::Identity), || make)
        .await?
        .as_deref()
    {
        Some(Answer::Ready(ready)) => Ok(ready.answer(&call.parts.headers)),
        _ => Err(Refusal::not_found()),
    }
}
