//! The built-in templates, with the author's laid over them.

use std::borrow::Cow;

use jiff::Timestamp;
use minijinja::syntax::SyntaxConfig;
use minijinja::{AutoEscape, Environment, ErrorKind, Output, State, Value};

use super::policy::Policy;
use super::words::Words;
use crate::config::generated::STYLESHEET_VERSION_DIGITS;
use crate::config::{Problem, Problems, Settings};
use crate::content::{Digest, escape_html};
use crate::store::sources::Templates;

macro_rules! embed {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../templates/", $name)))),*]
    };
}

const BUILT_IN: &[(&str, &str)] = embed![
    "archive.html",
    "base.html",
    "custom.css",
    "home.html",
    "icon.svg",
    "interact.html",
    "missing.html",
    "page.html",
    "parts/conversation.html",
    "parts/entry.html",
    "parts/handover.html",
    "parts/head.html",
    "parts/pager.html",
    "parts/poll.html",
    "parts/profile.html",
    "parts/reply.html",
    "parts/years.html",
    "post.html",
    "robots.txt",
    "search.html",
    "security-policy.txt",
    "styles/base.css",
    "styles/conversation.css",
    "styles/layout.css",
    "styles/print.css",
    "styles/prose.css",
    "tag.html",
    "tags.html",
    "words/ar.toml",
    "words/de.toml",
    "words/en.toml",
    "words/es.toml",
    "words/fr.toml",
    "words/ja.toml",
    "words/zh.toml",
];

/// Joined in this order into the one stylesheet.
const STYLES: [&str; 6] = [
    "styles/base.css",
    "styles/layout.css",
    "styles/prose.css",
    "styles/conversation.css",
    "styles/print.css",
    "custom.css",
];
const POLICY: &str = "security-policy.txt";

/// The built-in theme's files, by name, for `fedipost templates` to write out.
pub fn built_in_templates() -> Vec<(&'static str, &'static str)> {
    BUILT_IN.to_vec()
}

pub(super) fn built_in(name: &str) -> Option<&'static str> {
    BUILT_IN.iter().find(|(known, _)| *known == name).map(|(_, source)| *source)
}

pub(super) struct Theme {
    pub environment: Environment<'static>,
    pub words: Words,
    pub stylesheet: String,
    /// Changes with the stylesheet, and is part of its URL.
    pub stylesheet_version: String,
    pub policy: Policy,
    /// Whether any file differs from the built-in one.
    pub is_custom: bool,
    folder: String,
}

impl Theme {
    pub fn new(settings: &Settings, mut own: Templates) -> Result<Self, Problems> {
        own.retain(|name, source| built_in(name) != Some(source));
        let source = |name| own.get(name).map(String::as_str).or(built_in(name)).unwrap_or("");
        let folder = settings.content.templates_dir.trim_end_matches('/').to_owned();
        let mut problems = Problems::default();

        let stylesheet = STYLES.map(source).join("\n");
        let mut stylesheet_version = Digest::of(&stylesheet).short();
        stylesheet_version.truncate(STYLESHEET_VERSION_DIGITS);

        let mut policy = Policy::parse(source(POLICY));
        if settings.url.is_loopback() {
            // On a trial, the visitor's server is on this machine and has no certificate.
            policy.allow("form-action", "http:");
        }
        let mut environment = environment(settings);
        for (name, source) in own.iter().filter(|(name, _)| is_template(name)) {
            policy.allow_embeds_of(source);
            if let Err(error) = environment.add_template_owned(name.clone(), source.clone()) {
                problems.push(problem(&folder, name, &error));
            }
        }
        let words = Words::new(&settings.language, &own, &folder, &mut problems);
        let is_custom = !own.is_empty();
        problems.or(Self {
            environment,
            words,
            stylesheet,
            stylesheet_version,
            policy,
            is_custom,
            folder,
        })
    }

    pub fn render(&self, name: &str, variables: Value) -> Result<String, Problems> {
        let rendered = self.environment.get_template(name).and_then(|it| it.render(variables));
        rendered.map_err(|error| problem(&self.folder, name, &error).into())
    }
}

/// Styles, words and the policy are taken as they are.
fn is_template(name: &str) -> bool {
    name != POLICY && !name.ends_with(".css") && !name.ends_with(".toml")
}

/// With our syntax and escaping, and no templates.
pub(super) fn plain_environment() -> Environment<'static> {
    let mut environment = Environment::new();
    if let Ok(syntax) = SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).build() {
        environment.set_syntax(syntax);
    }
    environment.set_auto_reload(false);
    environment.set_auto_escape_callback(|name| {
        if name.ends_with(".txt") { AutoEscape::None } else { AutoEscape::Html }
    });
    environment.set_formatter(write_value);
    environment
}

fn environment(settings: &Settings) -> Environment<'static> {
    let mut environment = plain_environment();
    // Compiled on first use, so that a command which renders nothing pays nothing.
    environment.set_loader(|name| Ok(built_in(name).map(String::from)));
    environment
        .add_filter("fill", |text: &str, value: Value| text.replace("{}", &value.to_string()));
    let url = settings.url.clone();
    environment.add_filter("link", move |path: &str| url.link(path));
    let time_zone = settings.content.time_zone();
    environment.add_filter("strftime", move |time: &str, format: &str| {
        let zoned = time.parse::<Timestamp>().map(|time| time.to_zoned_datetime(time_zone.clone()));
        zoned
            .and_then(|zoned| jiff::fmt::strtime::format(format, &zoned))
            .map_err(|error| minijinja::Error::new(ErrorKind::InvalidOperation, error.to_string()))
    });
    environment
}

/// Unlike MiniJinja's own, this writes nothing for `none` and leaves the slashes of a URL readable.
fn write_value(out: &mut Output, state: &mut State, value: &Value) -> Result<(), minijinja::Error> {
    if value.is_none() {
        return Ok(());
    }
    let text = value.as_str().map_or_else(|| Cow::Owned(value.to_string()), Cow::Borrowed);
    let is_markup = value.is_safe() || matches!(state.auto_escape(), AutoEscape::None);
    if is_markup || !text.bytes().any(|byte| matches!(byte, b'&' | b'<' | b'>' | b'"' | b'\'')) {
        return Ok(out.write_str(&text)?);
    }
    Ok(out.write_str(&escape_html(&text).replace('\'', "&#39;"))?)
}

/// Points at the innermost template: an error in an included one is wrapped by each that includes it.
pub(super) fn problem(folder: &str, name: &str, error: &minijinja::Error) -> Problem {
    let causes = std::iter::successors(Some(error), |error| {
        std::error::Error::source(*error)?.downcast_ref::<minijinja::Error>()
    });
    let cause = causes.filter(|cause| cause.name().is_some()).last().unwrap_or(error);
    let message = match cause.detail() {
        Some(detail) => format!("{}: {detail}", cause.kind()),
        None => cause.kind().to_string(),
    };
    let file = format!("{folder}/{}", cause.name().unwrap_or(name));
    Problem::new(file, cause.line().unwrap_or(1), message)
}

#[cfg(test)]
mod tests {
    use minijinja::context;

    use super::*;

    fn theme(files: &[(&str, &str)]) -> Result<Theme, Problems> {
        let own = files.iter().map(|&(name, source)| (name.into(), source.into())).collect();
        Theme::new(&Settings::example(""), own)
    }

    #[test]
    fn every_built_in_template_compiles() {
        let theme = theme(BUILT_IN).unwrap();
        assert!(!theme.is_custom);
        for (name, _) in BUILT_IN.iter().filter(|(name, _)| is_template(name)) {
            theme.environment.get_template(name).unwrap();
        }
    }

    #[test]
    fn every_syntax_error_is_reported_with_its_place() {
        let problems = theme(&[("a.html", "\n{% if %}"), ("b.html", "{{ x")]).err().unwrap();
        let places: Vec<_> = problems.0.iter().map(|it| (it.file.as_str(), it.line)).collect();
        assert_eq!(places, [("templates/a.html", 2), ("templates/b.html", 1)]);
    }

    #[test]
    fn an_error_in_an_included_template_names_that_one() {
        let files = [("a.html", "{% include 'b.html' %}"), ("b.html", "\n\n{{ 1 | nope }}")];
        let problems = theme(&files).unwrap().render("a.html", context! {}).unwrap_err();
        assert!(
            problems.to_string().starts_with("templates/b.html:3: unknown filter"),
            "{problems}"
        );
    }

    #[test]
    fn values_are_escaped_for_either_kind_of_quote() {
        let theme = theme(&[("a.html", "{{ text }}{{ none }}{{ [text] | length }}")]).unwrap();
        let html = theme.render("a.html", context! { text => "<a/'\"&" }).unwrap();
        assert_eq!(html, "&lt;a/&#39;&quot;&amp;1");
    }
}
