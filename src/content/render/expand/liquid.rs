//! The Liquid expressions that Jekyll posts build their links from.

use serde_json::Value;

use super::Expander;
use crate::config::Generator;
use crate::content::render::page::Place;
use crate::content::shortcode::{Shortcode, quoted};

impl Expander<'_, '_, '_> {
    /// Writes the value of `{{ … }}` if we know it. `after` is the text that follows.
    pub(super) fn output(&mut self, tag: &Shortcode, after: &str, place: Place) -> bool {
        let Some(value) = self.evaluate(tag.rest) else {
            if self.page.is_from(Generator::Jekyll) {
                self.page.warn(place, format!("`{}` is unknown, so it is shown as written; write its value out, or set it under [extra]", tag.source));
            }
            return false;
        };
        match tag.rest {
            // The link that `post_url` gives has the site's path already.
            "site.baseurl" if after.trim_start_matches('/').starts_with("{%") => {}
            "site.baseurl" if !after.starts_with(['/', '{']) => self.text.extend([&value, "/"]),
            _ => self.text.push_str(&value),
        }
        true
    }

    fn evaluate(&self, expression: &str) -> Option<String> {
        let url = &self.page.settings.url;
        let operand = |text: &str| {
            quoted(text.trim()).map(|(text, _)| text).or_else(|| self.variable(text.trim()))
        };
        let mut parts = expression.split('|');
        let start = parts.next()?;
        // Outside Jekyll, a string in braces is as likely to be about some other template language.
        if !self.page.is_from(Generator::Jekyll) && !expression.contains("url") {
            return None;
        }
        parts.try_fold(operand(start)?, |value, filter| {
            let (name, argument) = filter.split_once(':').unwrap_or((filter, ""));
            Some(match name.trim() {
                "relative_url" | "absolute_url" if value.contains("://") => value,
                "relative_url" => format!("{}/{}", url.base_path(), value.trim_start_matches('/')),
                "absolute_url" => format!("{url}/{}", value.trim_start_matches('/')),
                "prepend" => operand(argument)? + &value,
                "append" => value + &operand(argument)?,
                "escape" | "strip" | "markdownify" => value,
                _ => return None,
            })
        })
    }

    pub(super) fn variable(&self, name: &str) -> Option<String> {
        let (settings, meta) = (self.page.settings, &self.page.source.meta);
        let (values, keys) = match name.split_once('.')? {
            ("site", "baseurl") => return Some(settings.url.base_path().into()),
            ("site", "url") => return Some(settings.url.origin().into()),
            ("site", "github.url") => return Some(settings.url.to_string()),
            ("site", "title") => return Some(settings.title.clone()),
            ("site", "description") => return Some(settings.description.clone()),
            ("page", "title") => return meta.title.clone(),
            ("page", "description" | "summary" | "excerpt") => return meta.summary.clone(),
            ("page", "image") => return meta.image.clone(),
            ("page", "url") => return Some(self.page.path.into()),
            ("site", keys) => (&settings.extra, keys),
            ("page", keys) => (&meta.extra, keys),
            _ => return None,
        };
        let mut keys = keys.split('.');
        let first = keys.next()?;
        let top = values.get(first).or_else(|| values.get(&first.to_lowercase()))?;
        match keys.try_fold(top, Value::get)? {
            Value::String(text) => Some(text.clone()),
            value @ (Value::Number(_) | Value::Bool(_)) => Some(value.to_string()),
            _ => None,
        }
    }
}
