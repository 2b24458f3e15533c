//! Takes typed values out of front matter under any of their spellings, and keeps every fault.

use jiff::tz::TimeZone;

use super::{Entry, Fault, Value, same_key};
use crate::content::date::{WrittenDate, parse_date};
use crate::content::files::to_nfc;

pub struct Fields {
    /// What has not been taken yet.
    pub entries: Vec<Entry>,
    pub zone: TimeZone,
    pub errors: Vec<Fault>,
    pub warnings: Vec<Fault>,
}

impl Fields {
    /// The entry of the first of `keys` that has a value. The other spellings are left for templates.
    pub fn take(&mut self, keys: &[&str]) -> Option<Entry> {
        keys.iter().find_map(|key| {
            let mut given = self.entries.extract_if(.., |entry| same_key(&entry.key, key));
            let first = given.find(|entry| !entry.value.is_blank())?;
            for again in given.filter(|again| !again.value.is_blank() && again.value != first.value)
            {
                let message =
                    format!("`{}` is already set on line {}; keep one", again.key, first.line);
                self.errors.push(Fault::new(again.line, message));
            }
            Some(first)
        })
    }

    /// Takes a key only if its value is of our kind, since themes use the same names for other things.
    pub fn take_if(&mut self, keys: &[&str], is_ours: impl Fn(&Value) -> bool) -> Option<Entry> {
        let has_ours = |key: &&&str| {
            self.entries.iter().any(|entry| same_key(&entry.key, key) && is_ours(&entry.value))
        };
        let key = keys.iter().find(has_ours)?;
        self.take(&[key])
    }

    pub fn report(&mut self, entry: &Entry, message: &str) {
        self.errors.push(Fault::new(entry.line, format!("`{}` {message}", entry.key)));
    }

    /// Reads a single value with `read`, whose error continues a sentence that names the key.
    pub fn parsed<T>(
        &mut self,
        keys: &[&str],
        read: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        let entry = self.take(keys)?;
        let text =
            entry.value.text().ok_or_else(|| "must be a single value; put quotes around it".into());
        text.and_then(read).map_err(|message| self.report(&entry, &message)).ok()
    }

    pub fn text(&mut self, keys: &[&str]) -> Option<String> {
        self.parsed(keys, |text| Ok(one_line(text)))
    }

    pub fn flag(&mut self, keys: &[&str]) -> Option<bool> {
        let read = |text: &str| {
            Value::Bare(text.into())
                .flag()
                .ok_or_else(|| format!("is {text:?}; write true or false"))
        };
        self.parsed(keys, read)
    }

    /// A flag under a name that may also hold something else.
    pub fn flag_if_any(&mut self, keys: &[&str]) -> Option<bool> {
        self.take_if(keys, |value| value.flag().is_some())?.value.flag()
    }

    pub fn date(&mut self, keys: &[&str]) -> Option<WrittenDate> {
        let zone = self.zone.clone();
        self.parsed(keys, |text| {
            parse_date(text, &zone).map_err(|cause| format!("is wrong: {cause}"))
        })
    }

    /// One of `choices`, in any case. `fix` lists the main ones.
    pub fn choice<T: Copy>(
        &mut self,
        keys: &[&str],
        choices: &[(&str, T)],
        fix: &str,
    ) -> Option<T> {
        self.parsed(keys, |text| {
            let choice = choices.iter().find(|(name, _)| same_key(name, text));
            choice.map(|&(_, value)| value).ok_or_else(|| format!("is {text:?}; write {fix}"))
        })
    }

    /// The items under all of `keys`, each with its line. `split` divides a value that is not a list.
    pub fn list(
        &mut self,
        keys: &[&str],
        split: impl Fn(&str) -> Vec<&str>,
    ) -> Vec<(String, usize)> {
        let mut found = Vec::new();
        for entry in keys.iter().filter_map(|key| self.take(&[key])).collect::<Vec<_>>() {
            // Obsidian's `[[name]]` is a list in a list to YAML.
            let items =
                entry.value.items().iter().flat_map(Value::items).filter(|item| !item.is_blank());
            let texts: Option<Vec<&str>> =
                entry.value.text().map(&split).or_else(|| items.map(Value::text).collect());
            match texts {
                Some(texts) => {
                    found.extend(texts.into_iter().map(|text| (one_line(text), entry.line)))
                }
                None => self
                    .report(&entry, "must be a list of plain values, such as [\"one\", \"two\"]"),
            }
        }
        found.retain(|(text, _)| !text.is_empty());
        found
    }
}

pub fn one_line(text: &str) -> String {
    let text = to_nfc(text.trim());
    let words = text.split(|c: char| c == ' ' || c.is_control()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(" ")
}
