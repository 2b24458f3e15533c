//! The theme's own words in the site's language, and the way that language writes dates.

use std::collections::BTreeMap;

use jiff::civil::Date;
use minijinja::Value;

use super::theme::built_in;
use crate::config::{Problem, Problems};
use crate::store::sources::Templates;

const RIGHT_TO_LEFT_LANGUAGES: [&str; 11] =
    ["ar", "ckb", "dv", "fa", "he", "iw", "ps", "sd", "ug", "ur", "yi"];
const RIGHT_TO_LEFT_SCRIPTS: [&str; 6] = ["adlm", "arab", "hebr", "nkoo", "syrc", "thaa"];

pub(super) struct Words {
    by_key: BTreeMap<String, String>,
    months: Vec<String>,
}

impl Words {
    /// For `pt-BR`: `words/en.toml`, then `pt`, then `pt-br`; of each the built-in file, then the author's.
    pub fn new(language: &str, own: &Templates, folder: &str, problems: &mut Problems) -> Self {
        let language = language.to_ascii_lowercase();
        let wider = language.match_indices('-').map(|(end, _)| &language[..end]);
        let mut by_key = BTreeMap::new();
        for tag in ["en"].into_iter().chain(wider).chain([language.as_str()]) {
            let name = format!("words/{tag}.toml");
            let written = own.iter().find(|(own_name, _)| own_name.eq_ignore_ascii_case(&name));
            for source in built_in(&name).into_iter().chain(written.map(|(_, text)| text.as_str()))
            {
                match toml_edit::de::from_str::<BTreeMap<String, String>>(source) {
                    Ok(words) => by_key.extend(words),
                    Err(error) => {
                        let offset = error.span().map_or(0, |span| span.start);
                        let file = format!("{folder}/{name}");
                        problems.push(Problem::at(&file, source, offset, error.message()));
                    }
                }
            }
        }
        let months = by_key.get("months").into_iter().flat_map(|names| names.split(','));
        Self { months: months.map(|name| name.trim().to_owned()).collect(), by_key }
    }

    pub fn get(&self, key: &str) -> &str {
        self.by_key.get(key).map_or("", String::as_str)
    }

    /// `pattern` is the key of a word that holds `{year}`, `{month}` and `{day}`.
    pub fn date(&self, pattern: &str, date: Date) -> String {
        let number = date.month().to_string();
        let month = self.months.get(usize::from(date.month().unsigned_abs()) - 1);
        self.get(pattern)
            .replace("{year}", &date.year().to_string())
            .replace("{month}", month.unwrap_or(&number))
            .replace("{day}", &date.day().to_string())
    }

    pub fn to_value(&self) -> Value {
        Value::from_pairs(&self.by_key)
    }
}

/// The `dir` attribute for a language tag.
pub(super) fn direction(language: &str) -> &'static str {
    let is_among = |known: &[&str], tag: &str| known.iter().any(|it| it.eq_ignore_ascii_case(tag));
    let mut subtags = language.split(['-', '_']);
    let primary = subtags.next().unwrap_or_default();
    let is_right_to_left = match subtags.next().filter(|subtag| subtag.len() == 4) {
        Some(script) => is_among(&RIGHT_TO_LEFT_SCRIPTS, script),
        None => is_among(&RIGHT_TO_LEFT_LANGUAGES, primary),
    };
    if is_right_to_left { "rtl" } else { "ltr" }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::site::built_in_templates;

    #[test]
    fn a_script_decides_the_direction_before_the_language_does() {
        let directions = ["he", "fa-IR", "az-Arab", "ar-Latn", "en"].map(direction);
        assert_eq!(directions, ["rtl", "rtl", "rtl", "ltr", "ltr"]);
    }

    #[test]
    fn the_authors_words_replace_only_those_that_they_name() {
        let own = [("words/nl.toml".into(), "date = \"{day}/{year}\"".into())].into();
        let words = Words::new("nl-BE", &own, "templates", &mut Problems::default());
        assert_eq!(words.date("date", Date::constant(2026, 3, 9)), "9/2026");
        assert_eq!(words.get("follow"), "Follow");
    }

    #[test]
    fn every_built_in_language_has_every_word() {
        let keys = |source| {
            let words: BTreeMap<String, String> = toml_edit::de::from_str(source).unwrap();
            assert_eq!(words["months"].split(',').count(), 12);
            let blanks = |text: &str| text.matches("{}").count();
            words.into_iter().map(|(key, text)| (key, blanks(&text))).collect::<Vec<_>>()
        };
        let english = keys(built_in("words/en.toml").unwrap());
        for (name, source) in built_in_templates() {
            assert!(!name.starts_with("words/") || keys(source) == english, "{name}");
        }
    }
}
