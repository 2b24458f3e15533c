//! Pages, feeds and search results, made from stored data and templates. Nothing here writes.
//!
//! Privacy rests on two rules of the store: a page is made only for a post that [`Post::is_open`],
//! and every list comes from `store::listing`, which knows only posts that [`Post::is_listed`].

mod admin;
mod catalog;
mod conversation;
mod entry;
mod feed;
mod generated;
mod layout;
mod lists;
mod pager;
mod policy;
mod post;
pub mod preview;
mod remote;
mod search;
mod sitemap;
#[cfg(test)]
mod tests;
mod theme;
mod thread;
mod trial;
mod words;
mod xml;

use std::borrow::Cow;

use jiff::tz::TimeZone;
use minijinja::context;

use self::catalog::Catalog;
use self::layout::Head;
use self::policy::Policy;
use self::theme::Theme;
pub use self::theme::built_in_templates;
use crate::config::generated::Generated;
use crate::config::{Problems, Secret, Settings, SiteUrl};
use crate::content::{Profile, escape_html};
#[cfg(doc)]
use crate::store::posts::Post;
use crate::store::sources::{self, Templates};
use crate::store::state::{self, Edition, Identity};
use crate::store::{self, Db};

const HTML: &str = "text/html; charset=utf-8";

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Store(#[from] store::Error),
    /// Names the template's file and line.
    #[error(transparent)]
    Template(#[from] Problems),
}

type Result<T, E = Error> = std::result::Result<T, E>;

/// A page, a feed or a stylesheet, ready to send.
#[derive(Clone, Debug)]
pub struct Page {
    pub body: String,
    /// With its charset.
    pub media_type: &'static str,
    /// The `Content-Security-Policy` of an HTML page.
    pub security_policy: Option<Cow<'static, str>>,
    /// Its URL changes with its content, so browsers may keep it for good.
    pub is_immutable: bool,
}

impl Page {
    fn new(body: String, media_type: &'static str) -> Self {
        Self { body, media_type, security_policy: None, is_immutable: false }
    }

    fn html(body: String, policy: String) -> Self {
        Self { security_policy: Some(policy.into()), ..Self::new(body, HTML) }
    }
}

/// What will answer the requests for the pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Host {
    Fedipost,
    /// Any file server. It can neither search, look up a visitor's account nor fetch remote images.
    Static,
}

/// The settings and compiled templates of one publish. Shared between threads.
pub struct Site {
    settings: Settings,
    profile: Profile,
    published: jiff::Timestamp,
    time_zone: TimeZone,
    secret: Secret,
    host: Host,
    theme: Theme,
    catalog: Catalog,
}

impl Site {
    /// Fails with every syntax error in the author's templates.
    pub fn new(edition: Edition, secret: Secret, templates: Templates) -> Result<Self, Problems> {
        let Edition { settings, profile, published, .. } = edition;
        let site = Self {
            theme: Theme::new(&settings, templates)?,
            time_zone: settings.content.time_zone(),
            catalog: Catalog::default(),
            host: Host::Fedipost,
            settings,
            profile,
            published,
            secret,
        };
        Ok(site.with_globals())
    }

    /// The last publish. Fails with `store::Error::Unpublished` when there is none.
    pub fn load(db: &Db) -> Result<Self> {
        let identity: Identity = state::require(db)?;
        Ok(Self::new(state::require(db)?, identity.secret, sources::templates(db)?)?)
    }

    /// Leaves out whatever needs a running Fedipost, and puts all of a post's replies on its one page.
    pub fn for_static_host(self) -> Self {
        Self { host: Host::Static, ..self }.with_globals()
    }

    /// A link to the theme's stylesheet, from the host's root.
    pub fn stylesheet_link(&self) -> String {
        self.url().link(&Generated::Stylesheet(&self.theme.stylesheet_version).path())
    }

    /// The body of a 404 or a 410.
    pub fn missing(&self, db: &Db, status: u16) -> Result<Page> {
        let title = self.theme.words.get(if status == 410 { "gone" } else { "not_found" });
        self.render(db, "missing.html", Head::unindexed(title), context! { status })
    }

    /// The page behind the Follow and Reply forms, for when the visitor's server is not known yet.
    ///
    /// Those forms GET `Route::Interact` with `account` (what the visitor typed) and, to reply, `uri`
    /// (the id of what is answered).
    pub fn interact(
        &self,
        db: &Db,
        uri: &str,
        account: &str,
        problem: Option<&str>,
    ) -> Result<Page> {
        let uri = Some(uri).filter(|uri| !uri.is_empty() && *uri != self.url().actor());
        let title = self.theme.words.get(if uri.is_some() { "reply" } else { "follow" });
        self.render(db, "interact.html", Head::unindexed(title), context! { uri, account, problem })
    }

    /// A page that leads on to a site path, for a host that cannot redirect.
    pub fn redirect(&self, path: &str) -> String {
        let (link, url) =
            (escape_html(&self.url().link(path)), escape_html(&self.url().page(path)));
        format!(
            include_str!("redirect.html"),
            language = self.settings.language,
            link = link,
            url = url
        )
    }

    fn url(&self) -> &SiteUrl {
        &self.settings.url
    }
}

/// What a server shows before its first publish.
pub fn holding_page() -> Page {
    const PAGE: &str = include_str!("holding.html");
    let mut policy = Policy::parse("default-src 'none'; img-src data:; frame-ancestors 'none'");
    policy.allow_embeds_of(PAGE);
    Page::html(PAGE.into(), policy.to_string())
}
