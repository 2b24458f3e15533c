//! The pages and the toolbar that only a preview has. They owe nothing to the author's theme, which may be what is broken.

mod mastodon;

use std::sync::LazyLock;

use minijinja::value::Serde;
use minijinja::{Environment, Value, context};
use serde::Serialize;

use super::policy::Policy;
use super::{Page, Result, theme};
use crate::config::{Problem, Problems};

const FOLDER: &str = "/_fedipost/preview";
const POLICY: &str = "default-src 'none'; img-src 'self' data: https:; media-src 'self' https:";

static TEMPLATES: LazyLock<Environment<'static>> = LazyLock::new(|| {
    let mut environment = theme::plain_environment();
    environment.set_loader(|name| {
        Ok(match name {
            "frame.html" => Some(include_str!("frame.html").to_owned()),
            "mastodon.html" => Some(include_str!("mastodon.html").to_owned()),
            "notice.html" => Some(include_str!("notice.html").to_owned()),
            "toolbar.html" => Some(include_str!("toolbar.html").to_owned()),
            _ => None,
        })
    });
    environment.add_global("tools", FOLDER);
    environment
});

/// The preview's own addresses, at the host's root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tool<'a> {
    Version,
    Script,
    Stylesheet,
    /// With the link to the post's page.
    Mastodon {
        page: &'a str,
    },
}

impl<'a> Tool<'a> {
    pub fn decode(path: &'a str) -> Option<Self> {
        match path.strip_prefix(FOLDER)? {
            "/version" => Some(Self::Version),
            "/reload.js" => Some(Self::Script),
            "/tools.css" => Some(Self::Stylesheet),
            rest => {
                let page = rest.strip_prefix("/mastodon");
                page.filter(|page| page.starts_with('/')).map(|page| Self::Mastodon { page })
            }
        }
    }
}

pub fn script() -> Page {
    Page::new(include_str!("reload.js").into(), "text/javascript; charset=utf-8")
}

pub fn stylesheet() -> Page {
    Page::new(include_str!("tools.css").into(), "text/css; charset=utf-8")
}

/// What came of the last change to the working files.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Outcome {
    /// An open page reloads when this changes.
    pub version: String,
    /// While there is one, it is all that the preview shows.
    pub errors: Vec<Problem>,
    pub warnings: Vec<Problem>,
    pub withheld: Vec<Withheld>,
}

/// A post that the published home page would not show.
#[derive(Clone, Debug, Serialize)]
pub struct Withheld {
    pub name: String,
    pub link: String,
    pub reason: &'static str,
}

impl Outcome {
    /// With a version that no earlier preview had, so that pages left open also follow a restart.
    pub fn new() -> Self {
        Self { version: jiff::Timestamp::now().to_string(), ..Self::default() }
    }

    /// A page of the site with the toolbar added. `post` is the link to it, when it shows a federated post.
    pub fn with_toolbar(&self, html: &str, policy: &str, post: Option<&str>) -> Result<Page> {
        let toolbar = self.render("toolbar.html", context! { post })?;
        let (body, end) = html.split_at(html.rfind("</body>").unwrap_or(html.len()));
        Ok(with_tools_allowed([body, &toolbar, end].concat(), policy))
    }

    pub fn errors_page(&self) -> Result<Page> {
        self.own_page("notice.html", context! { title => "The site cannot be published like this" })
    }

    /// For following, replying, the admin page and all else that needs a real server.
    pub fn unavailable_page(&self) -> Result<Page> {
        self.own_page("notice.html", context! { title => "This is not part of a preview" })
    }

    fn own_page(&self, name: &str, variables: Value) -> Result<Page> {
        Ok(with_tools_allowed(self.render(name, variables)?, POLICY))
    }

    fn render(&self, name: &str, variables: Value) -> Result<String, Problems> {
        let variables = context! { outcome => Serde(self), ..variables };
        let rendered = TEMPLATES.get_template(name).and_then(|it| it.render(variables));
        rendered.map_err(|error| theme::problem("preview", name, &error).into())
    }
}

fn with_tools_allowed(html: String, policy: &str) -> Page {
    let mut policy = Policy::parse(policy);
    for directive in ["script-src", "style-src", "connect-src"] {
        policy.allow(directive, "'self'");
    }
    Page::html(html, policy.to_string())
}
