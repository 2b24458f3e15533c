//! Whether the server's clock agrees with anyone else's. Signatures carry the time, and others check it.

use std::collections::BTreeSet;
use std::time::Duration;

use bytes::Bytes;
use futures_util::future::join_all;
use http_body_util::Empty;
use hyper::{HeaderMap, Method, header};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use url::Url;

use super::{Finding, Outcome};
use crate::config::Route;
use crate::federation::{Account, net};
use crate::owner::Owner;
use crate::store::followers;

const MAX_SERVERS_ASKED: usize = 3;
const DEADLINE: Duration = Duration::from_secs(5);
const NOTABLE_SKEW_SECONDS: u64 = 30;
/// The strictest servers allow about this much.
const FATAL_SKEW_SECONDS: u64 = 300;

/// Another clock, and how far the server's is ahead of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Witness {
    pub name: String,
    pub skew_seconds: i64,
}

/// Reads the time off a few servers that the blog delivers to anyway.
pub(super) fn ask_followers(owner: &Owner, account: &Account) -> Vec<Witness> {
    let inboxes = owner.store.read(followers::inboxes).unwrap_or_default();
    let path = Route::NodeInfoIndex.to_string();
    let urls: BTreeSet<Url> =
        inboxes.iter().filter_map(|inbox| Url::parse(inbox).ok()?.join(&path).ok()).collect();
    let network = account.network();
    let ask = async |url: Url| {
        let request = net::request(Method::GET, HeaderMap::new(), Empty::<Bytes>::new());
        let response =
            tokio::time::timeout(DEADLINE, net::send(&network, &url, request)).await.ok()?.ok()?;
        let text = |name| response.headers().get(name)?.to_str().ok();
        let date =
            Timestamp::try_from(httpdate::parse_http_date(text(header::DATE)?).ok()?).ok()?;
        // An answer from a cache may bear the date on which it was made.
        let skew_seconds = Timestamp::now().duration_since(date).as_secs();
        text(header::AGE).is_none().then(|| Witness { name: url.authority().into(), skew_seconds })
    };
    let answers =
        owner.runtime.block_on(join_all(urls.into_iter().take(MAX_SERVERS_ASKED).map(ask)));
    answers.into_iter().flatten().collect()
}

/// One clock that agrees clears the server, since any other may itself be wrong.
pub fn judge_clock(witnesses: &[Witness]) -> Finding {
    let Some(closest) = witnesses.iter().min_by_key(|witness| witness.skew_seconds.unsigned_abs())
    else {
        let message =
            "there is no other clock to compare with; run this with --remote from another machine";
        return Finding::new("clock", Outcome::Skipped, message);
    };
    let (skew, name) = (closest.skew_seconds.unsigned_abs(), &closest.name);
    let side = if closest.skew_seconds > 0 { "ahead of" } else { "behind" };
    let message = format!("the server's clock is {skew} s {side} {name}");
    let fix = "turn on time synchronisation there, as with `timedatectl set-ntp true`";
    match skew {
        ..NOTABLE_SKEW_SECONDS => {
            Finding::ok("clock", format!("the server's clock agrees with {name}"))
        }
        NOTABLE_SKEW_SECONDS..FATAL_SKEW_SECONDS => Finding::warning("clock", message, fix),
        _ => Finding::failed("clock", message + ", so its signatures may be refused", fix),
    }
}
