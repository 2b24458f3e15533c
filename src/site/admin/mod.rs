//! The admin page's HTML. Its templates are compiled in, and no theme replaces them: they see what is private.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::Timestamp;
use minijinja::value::Serde;
use minijinja::{Environment, Value, context};

use super::remote::{initial, tint, with_emoji};
use super::theme::{plain_environment, problem};
use super::{Page, Result, Site};
use crate::config::{Problems, Route};
use crate::content::{Digest, escape_html};

const STYLE: &str = include_str!("admin.css");
const TEMPLATES: [(&str, &str); 10] = [
    ("comments", include_str!("comments.html")),
    ("deliveries", include_str!("deliveries.html")),
    ("forms", include_str!("forms.html")),
    ("frame", include_str!("frame.html")),
    ("inbox", include_str!("inbox.html")),
    ("login", include_str!("login.html")),
    ("logins", include_str!("logins.html")),
    ("note", include_str!("note.html")),
    ("people", include_str!("people.html")),
    ("refused", include_str!("refused.html")),
];

/// No script runs here, and nothing is loaded from anywhere else.
fn security_policy() -> String {
    let style = STANDARD.encode(Digest::of(STYLE).0);
    format!(
        "default-src 'none'; style-src 'self' 'sha256-{style}'; img-src 'self' data:; font-src 'self'; \
         form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    )
}

impl Site {
    /// `variables` become the template's globals.
    pub fn admin_page(&self, template: &str, variables: &serde_json::Value) -> Result<Page> {
        let mut environment = self.admin_environment();
        for (name, value) in variables.as_object().into_iter().flatten() {
            environment.add_global(name.clone(), Value::from(Serde(value)));
        }
        let site = context! {
            title => &self.settings.title,
            home => self.url().link("/"),
            stylesheet => self.stylesheet_link(),
            style => Value::from_safe_string(STYLE.into()),
        };
        environment.add_global("site", site);
        environment.add_global(
            "admin",
            format!("{}{}", self.url().base_path(), Route::Admin { rest: "" }),
        );
        let rendered = environment.get_template(template).and_then(|it| it.render(context! {}));
        let html = rendered.map_err(|error| Problems::from(problem("admin", template, &error)))?;
        Ok(Page::html(html, security_policy()))
    }

    fn admin_environment(&self) -> Environment<'static> {
        let mut environment = plain_environment();
        environment.set_loader(|name| {
            Ok(TEMPLATES.iter().find(|(known, _)| *known == name).map(|(_, source)| *source))
        });
        environment.add_filter("initial", |name: &str| initial(name));
        environment.add_filter("tint", |id: &str| tint(id));

        let time_zone = self.time_zone.clone();
        environment.add_filter("when", move |time: &str| {
            let local = time.parse::<Timestamp>().map(|time| time_zone.to_datetime(time));
            let is_this_year = |year| year == time_zone.to_datetime(Timestamp::now()).year();
            let format = |year| if is_this_year(year) { "%-d %b, %H:%M" } else { "%-d %b %Y" };
            local.map(|local| local.strftime(format(local.year())).to_string()).unwrap_or_default()
        });

        let (secret, url) = (self.secret.clone(), self.url().clone());
        let cached = move |remote: &str| secret.remote_media_link(&url, remote);
        environment.add_filter("cached", cached.clone());
        let with_images = move |html: &str, emoji: &Value| {
            Value::from_safe_string(with_emoji(html, |name| {
                let field =
                    |emoji: &Value, key| Some(emoji.get_attr(key).ok()?.as_str()?.to_owned());
                let found =
                    emoji.try_iter().ok()?.find(|it| field(it, "name").as_deref() == Some(name))?;
                Some(cached(&field(&found, "url")?))
            }))
        };
        let for_text = with_images.clone();
        environment.add_filter("text_with", move |text: &str, emoji: Value| {
            for_text(&escape_html(text), &emoji)
        });
        environment.add_filter("sanitized_with", move |html: &str, emoji: Value| {
            with_images(html, &emoji)
        });
        environment
    }
}
