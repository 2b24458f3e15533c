//! How others find the account: WebFinger, host-meta and NodeInfo.

use serde_json::{Value, json};

use crate::config::Route;
use crate::content::escape_html;
use crate::federation::Account;
use crate::store::posts;
use crate::store::{self, Db};
use crate::vocab::{As2Type, Handle};

const NODEINFO_SCHEMA: &str = "http://nodeinfo.diaspora.software/ns/schema/2.1";

/// The descriptor of `resource`, when that is the account by any of its names.
pub fn webfinger(account: &Account, resource: &str) -> Option<Value> {
    let (settings, url) = (account.settings(), account.url());
    let home = url.page("/");
    // With a handle on another domain, Mastodon asks for both names and wants one answer.
    let is_our_handle = resource.parse::<Handle>().is_ok_and(|handle| {
        handle.user.eq_ignore_ascii_case(settings.author.username.as_str())
            && [settings.handle_domain(), url.authority()].contains(&handle.host.as_str())
    });
    if !is_our_handle && ![&account.id, &home, url.as_str()].contains(&resource) {
        return webfinger(&account.former()?, resource);
    }
    Some(json!({
        "subject": format!("acct:{}", settings.handle()),
        "aliases": [account.id, home],
        "links": [
            {"rel": "self", "type": As2Type::ActivityJson.as_str(), "href": account.id},
            {"rel": "http://webfinger.net/rel/profile-page", "type": "text/html", "href": home},
        ],
    }))
}

pub fn host_meta(account: &Account) -> String {
    let endpoint = escape_html(&account.url().to(Route::WebFinger));
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<XRD xmlns="http://docs.oasis-open.org/ns/xri/xrd-1.0">
  <Link rel="lrdd" type="application/jrd+json" template="{endpoint}?resource={{uri}}"/>
</XRD>
"#
    )
}

pub fn node_info_index(account: &Account) -> Value {
    json!({"links": [{"rel": NODEINFO_SCHEMA, "href": account.url().to(Route::NodeInfo)}]})
}

pub fn node_info(db: &Db, account: &Account) -> store::Result<Value> {
    let settings = account.settings();
    Ok(json!({
        "version": "2.1",
        "software": {"name": "fedipost", "version": env!("CARGO_PKG_VERSION")},
        "protocols": ["activitypub"],
        "services": {"inbound": [], "outbound": ["atom1.0", "rss2.0"]},
        "openRegistrations": false,
        "usage": {"users": {"total": 1}, "localPosts": posts::count_open(db)?},
        "metadata": {"nodeName": settings.title, "nodeDescription": settings.description},
    }))
}
