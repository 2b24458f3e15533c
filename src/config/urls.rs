//! The site's `url`, from which every link and id is built.
//!
//! A *site path* starts with `/`, is not percent-encoded, and leaves out the path of the `url`.

use std::borrow::Cow;
use std::fmt;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use url::{Host, Position, Url};

use super::{ActorCollection, Route};

const NOT_IN_A_PATH: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'#')
    .add(b'%')
    .add(b'<')
    .add(b'>')
    .add(b'?')
    .add(b'[')
    .add(b'\\')
    .add(b']')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// Percent-encodes a site path for use in a URL.
pub fn encode_path(path: &str) -> Cow<'_, str> {
    utf8_percent_encode(path, NOT_IN_A_PATH).into()
}

/// Whether `url` names this machine: `localhost`, 127.0.0.0/8 or `[::1]`.
pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct SiteUrl {
    /// The whole URL, with no slash at its end.
    base: String,
    authority_start: usize,
    path_start: usize,
    is_loopback: bool,
}

impl SiteUrl {
    /// The URL with no slash at its end.
    pub fn as_str(&self) -> &str {
        &self.base
    }

    /// Scheme, host and port.
    pub fn origin(&self) -> &str {
        &self.base[..self.path_start]
    }

    /// The host, with the port when it is not the scheme's own.
    pub fn authority(&self) -> &str {
        &self.base[self.authority_start..self.path_start]
    }

    /// Empty, or a percent-encoded path such as `/blog`.
    pub fn base_path(&self) -> &str {
        &self.base[self.path_start..]
    }

    /// A loopback site is a trial: it federates over http, and with loopback only.
    pub fn is_loopback(&self) -> bool {
        self.is_loopback
    }

    pub fn is_https(&self) -> bool {
        self.base.starts_with("https:")
    }

    /// The absolute URL of a route.
    pub fn to(&self, route: Route) -> String {
        let base = if route.is_at_host_root() { self.origin() } else { &self.base };
        format!("{base}{route}")
    }

    /// The absolute URL of a site path.
    pub fn page(&self, path: &str) -> String {
        self.to(Route::Page { path })
    }

    /// A link to a site path from the host's root, which works under any host name.
    pub fn link(&self, path: &str) -> String {
        format!("{}{}", self.base_path(), encode_path(path))
    }

    pub fn actor(&self) -> String {
        self.to(Route::Actor)
    }

    pub fn followers(&self) -> String {
        self.to(Route::Collection(ActorCollection::Followers))
    }

    /// The ActivityStreams id of a post.
    pub fn post_id(&self, uid: &str) -> String {
        self.to(Route::Post { uid })
    }

    /// The site path of a request's path, or `None` when it lies outside the site.
    pub fn site_path<'a>(&self, request_path: &'a str) -> Option<Cow<'a, str>> {
        match request_path.strip_prefix(self.base_path())? {
            "" => Some("/".into()),
            rest if rest.starts_with('/') => percent_decode_str(rest).decode_utf8().ok(),
            _ => None,
        }
    }

    /// The site path that an absolute URL points at, or `None` when it is not ours.
    pub fn path_of<'a>(&self, url: &'a str) -> Option<Cow<'a, str>> {
        let path = url.strip_prefix(self.origin())?.split(['?', '#']).next()?;
        self.site_path(path)
    }
}

impl Default for SiteUrl {
    fn default() -> Self {
        let base = String::from("http://localhost:8080");
        Self { authority_start: "http://".len(), path_start: base.len(), is_loopback: true, base }
    }
}

impl TryFrom<String> for SiteUrl {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let not_an_address =
            || format!("{text:?} is not a web address; write one such as \"https://blog.example\"");
        let url = Url::parse(text.trim()).map_err(|_| not_an_address())?;
        let has_extras = url.query().is_some() || url.fragment().is_some();
        if !matches!(url.scheme(), "http" | "https") || has_extras || !url.username().is_empty() {
            return Err(not_an_address());
        }
        let is_loopback = is_loopback(&url);
        if url.scheme() == "http" && !is_loopback {
            return Err(format!("other servers refuse {text:?}; start it with https://"));
        }
        Ok(Self {
            base: url.as_str().trim_end_matches('/').to_owned(),
            authority_start: url[..Position::BeforeHost].len(),
            path_start: url[..Position::BeforePath].len(),
            is_loopback,
        })
    }
}

impl From<SiteUrl> for String {
    fn from(url: SiteUrl) -> Self {
        url.base
    }
}

impl fmt::Display for SiteUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.base)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn url(text: &str) -> SiteUrl {
        SiteUrl::try_from(text.to_owned()).unwrap()
    }

    #[test]
    fn a_site_below_a_path_keeps_well_known_routes_at_the_root() {
        let site = url("https://Example.com/blog/");
        assert_eq!(site.actor(), "https://example.com/blog/ap/actor");
        assert_eq!(site.to(Route::WebFinger), "https://example.com/.well-known/webfinger");
        assert_eq!(site.link("/thé vert/"), "/blog/th%C3%A9%20vert/");
        assert_eq!(site.site_path("/blog/th%C3%A9/").as_deref(), Some("/thé/"));
        assert_eq!(site.site_path("/blogger"), None);
    }

    #[test]
    fn a_host_that_only_starts_like_ours_is_not_ours() {
        let site = url("https://blog.example");
        assert_eq!(site.path_of("https://blog.example/a?b#c").as_deref(), Some("/a"));
        assert_eq!(site.path_of("https://blog.example.evil/a"), None);
        assert_eq!(site.path_of("https://blog.example:8443/a"), None);
    }

    #[test]
    fn plain_http_is_for_loopback_only() {
        assert!(url("http://127.3.0.1:9000").is_loopback());
        assert!(url("http://[::1]:9000").is_loopback());
        assert!(SiteUrl::try_from("http://blog.example".to_owned()).is_err());
    }
}
