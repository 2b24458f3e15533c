//! Calls the owner's webhook with plain text and the headers that ntfy reads.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use http_body_util::Full;
use hyper::header::{AUTHORIZATION, CONTENT_TYPE, HeaderName};
use hyper::{HeaderMap, Method};
use percent_encoding::percent_decode_str;

use super::{Done, Errand};
use crate::config::Route;
use crate::content::plain_text;
use crate::federation::net::{self, FetchError, REQUEST_DEADLINE};
use crate::store::notes::{self, Note};
use crate::store::notices::{self, Notice, NoticeKind};
use crate::vocab::single_line;

const MAX_QUOTED_CHARS: usize = 500;

/// The title and the text. The words of a private message or a report stay on our server.
fn message(notice: &Notice, note: Option<&Note>) -> (&'static str, String) {
    let (title, deed) = match notice.event.kind {
        NoticeKind::Follow => ("New follower", "follows you"),
        NoticeKind::FollowRequest => ("Follow request", "asks to follow you"),
        NoticeKind::Reply => ("New reply", "replied"),
        NoticeKind::Quote => ("New quote", "quoted you"),
        NoticeKind::Private => ("Private message", "wrote to you privately"),
        NoticeKind::Report => ("Report", "sent a report about your blog"),
        _ => ("Mention", "mentioned you"),
    };
    let person = &notice.person;
    let words = note.filter(|note| note.placement.visibility.is_open()).map(|note| {
        let text =
            note.content.content_warning.clone().unwrap_or_else(|| plain_text(&note.content.html));
        format!(": {}", single_line(&text, MAX_QUOTED_CHARS))
    });
    (title, format!("{} ({}) {deed}{}", person.name(), person.address(), words.unwrap_or_default()))
}

impl Errand {
    pub(super) async fn ring(&self, key: i64) -> Done {
        let account = self.fetcher.account();
        let read = self.read(move |db| {
            let Some(notice) = notices::get(db, key)? else { return Ok(None) };
            let note = notice.event.note.map(|key| notes::by_key(db, key)).transpose()?.flatten();
            Ok(Some(message(&notice, note.as_ref())))
        });
        let Some(((title, text), mut url)) = read.await?.zip(account.settings().webhook.clone())
        else {
            return Ok(());
        };
        let login = format!("{}:{}", url.username(), url.password().unwrap_or_default());
        let login: Vec<u8> = percent_decode_str(&login).collect();
        let has_login = login.len() > 1 && url.set_username("").and(url.set_password(None)).is_ok();
        let headers = [
            Some((CONTENT_TYPE, "text/plain; charset=utf-8".to_owned())),
            Some((HeaderName::from_static("title"), title.to_owned())),
            Some((HeaderName::from_static("click"), account.url().to(Route::Admin { rest: "" }))),
            has_login.then(|| (AUTHORIZATION, format!("Basic {}", STANDARD.encode(login)))),
        ];
        let headers = headers
            .into_iter()
            .flatten()
            .filter_map(|(name, value)| Some((name, value.try_into().ok()?)));
        let request =
            net::request(Method::POST, HeaderMap::from_iter(headers), Full::new(Bytes::from(text)));
        let network = account.network();
        let sent = tokio::time::timeout(REQUEST_DEADLINE, net::send(&network, &url, request)).await;
        let result = match sent.unwrap_or(Err(FetchError::Unreachable("it is too slow".into()))) {
            Ok(response) if response.status().is_success() => return Ok(()),
            Ok(response) => FetchError::Status(response.status()),
            Err(error) => error,
        };
        tracing::warn!(cause = %result, "the webhook was not reached");
        Err(result.into())
    }
}
