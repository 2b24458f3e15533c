//! Reads one TOML table key by key, so that a single run reports every bad or unknown key.

use std::cell::RefCell;
use std::collections::BTreeMap;

use serde::de::{DeserializeOwned, IntoDeserializer};
use toml_edit::{Document, Item, TableLike, Value};

use super::{Problem, Problems, SETTINGS_FILE};

/// Below this Jaro-Winkler similarity a suggestion confuses more than it helps.
const MIN_SUGGESTION_SIMILARITY: f64 = 0.7;

/// The `FEDIPOST_*` variables, which beat the file.
pub type Environment = BTreeMap<String, String>;

/// One settings file being read.
pub(super) struct Reader<'a> {
    text: &'a str,
    environment: &'a Environment,
    document: Document<&'a str>,
    problems: RefCell<Problems>,
    /// Every key that was asked for, as (table, key).
    known: RefCell<Vec<(&'static str, &'static str)>>,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str, environment: &'a Environment) -> Result<Self, Problems> {
        let document = Document::parse(text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let cause = error.message().trim().replace('\n', "; ");
            let message = format!("{cause}; a setting is written as key = \"value\"");
            let message = pasted_character(text, offset).map_or(message, Into::into);
            Problem::at(SETTINGS_FILE, text, offset, message)
        })?;
        let (problems, known) = Default::default();
        Ok(Self { text, environment, document, problems, known })
    }

    /// The table of this name, or the top level for `""`. An absent table reads as empty.
    pub fn table(&self, name: &'static str) -> Table<'_> {
        let root = Table { reader: self, name: "", items: Some(self.document.as_table()) };
        if name.is_empty() {
            return root;
        }
        let item = root.item(name);
        let items = item.and_then(Item::as_table_like);
        if item.is_some() && items.is_none() {
            root.report(name, &format!("must be a table; write [{name}] with its keys below"));
        }
        Table { reader: self, name, items }
    }

    /// Reports the keys of `tables` that nobody asked for, then gives `value` or every problem.
    pub fn finish<T>(self, tables: &[&'static str], value: T) -> Result<T, Problems> {
        for &name in tables {
            let table = self.table(name);
            for (key, _) in table.items.iter().flat_map(|items| items.iter()) {
                if !self.known.borrow().contains(&(name, key)) {
                    table.report(key, &format!("is not a setting{}", self.suggestion(name, key)));
                }
            }
        }
        self.problems.into_inner().or(value)
    }

    fn suggestion(&self, table: &str, key: &str) -> String {
        let key = key.to_lowercase();
        let similarity = |(known_table, known): &(&str, &str)| {
            let same_table = if *known_table == table { 0.05 } else { 0.0 };
            strsim::jaro_winkler(&key, known) + same_table
        };
        let known = self.known.borrow();
        let nearest = known.iter().max_by(|a, b| similarity(a).total_cmp(&similarity(b)));
        match nearest.filter(|nearest| similarity(nearest) >= MIN_SUGGESTION_SIMILARITY) {
            Some((home, name)) if *home == table => format!("; did you mean `{name}`?"),
            Some(("", name)) => format!("; did you mean `{name}`, above the first [table]?"),
            Some((home, name)) => format!("; did you mean `{name}`, under [{home}]?"),
            None => "; remove it, or put values for your templates under [extra]".into(),
        }
    }
}

/// One table of a [`Reader`].
pub(super) struct Table<'a> {
    reader: &'a Reader<'a>,
    name: &'static str,
    items: Option<&'a dyn TableLike>,
}

impl<'a> Table<'a> {
    /// The value of `key`. A bad one is reported and reads as absent.
    pub fn get<T: DeserializeOwned>(&self, key: &'static str) -> Option<T> {
        let value = self.item(key)?.clone().into_value().ok()?;
        // `"600"` for a number, `2024` for a title and `"Known"` for a choice each have one meaning.
        let other_readings = match value.as_str().map(str::trim) {
            Some(text) => [text.parse().ok(), Some(text.to_lowercase().into())],
            None => [value.as_integer().map(|number| number.to_string().into()), None],
        };
        let value = convert_any(value, other_readings);
        value.map_err(|cause| self.report(key, &format!("is wrong: {cause}"))).ok()
    }

    /// A list, for which a single value may stand.
    pub fn list<T: DeserializeOwned>(&self, key: &'static str) -> Option<Vec<T>> {
        match self.item(key)? {
            Item::Value(Value::Array(_)) | Item::ArrayOfTables(_) => self.get(key),
            _ => self.get(key).map(|only| vec![only]),
        }
    }

    /// As [`get`](Self::get), unless `FEDIPOST_<KEY>` is set.
    pub fn get_or_variable<T: DeserializeOwned>(&self, key: &'static str) -> Option<T> {
        let from_file = self.get(key);
        self.variable(key).or(from_file)
    }

    /// As [`list`](Self::list), unless `FEDIPOST_<KEY>` is set, to values between commas.
    pub fn list_or_variable<T: DeserializeOwned>(&self, key: &'static str) -> Option<Vec<T>> {
        let from_file = self.list(key);
        self.variable(key).or(from_file)
    }

    pub fn has(&self, key: &'static str) -> bool {
        self.item(key).is_some() || self.reader.environment.contains_key(&variable_name(key))
    }

    /// Reports a problem on the line of `key`; `message` continues a sentence that names the key.
    pub fn report(&self, key: &str, message: &str) {
        let span = self.items.and_then(|items| items.key(key)?.span());
        let dot = if self.name.is_empty() { "" } else { "." };
        let message = format!("`{}{dot}{key}` {message}", self.name);
        let offset = span.map_or(0, |span| span.start);
        let problem = Problem::at(SETTINGS_FILE, self.reader.text, offset, message);
        self.reader.problems.borrow_mut().push(problem);
    }

    fn item(&self, key: &'static str) -> Option<&'a Item> {
        self.reader.known.borrow_mut().push((self.name, key));
        self.items?.get(key)
    }

    fn variable<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        let name = variable_name(key);
        let text = self.reader.environment.get(&name)?.trim();
        let other_readings =
            [text.parse::<Value>().ok(), Some(text.split(',').map(str::trim).collect())];
        let value = convert_any(text.into(), other_readings);
        let report = |cause| self.report(key, &format!("is set wrongly by {name}: {cause}"));
        value.map_err(report).ok()
    }
}

fn variable_name(key: &str) -> String {
    format!("FEDIPOST_{}", key.to_uppercase())
}

/// The first reading that fits, or what is wrong with the first.
fn convert_any<T: DeserializeOwned>(first: Value, others: [Option<Value>; 2]) -> Result<T, String> {
    convert(first).or_else(|cause| {
        others.into_iter().flatten().find_map(|value| convert(value).ok()).ok_or(cause)
    })
}

/// What a word processor or a web page leaves in pasted text, which TOML's own errors do not name.
fn pasted_character(text: &str, offset: usize) -> Option<&'static str> {
    let start = text.get(..offset)?.rfind('\n').map_or(0, |end| end + 1);
    text[start..].lines().next()?.chars().find_map(|c| match c {
        '\u{a0}' | '\u{200b}' => Some("this line holds an invisible or no-break space; retype it"),
        '“' | '”' | '‘' | '’' => {
            Some("this line may have curly quotes around a value; use \" instead")
        }
        _ => None,
    })
}

fn convert<T: DeserializeOwned>(value: Value) -> Result<T, String> {
    T::deserialize(value.into_deserializer()).map_err(|error| {
        let cause = error.message().trim();
        cause
            .replace("invalid type: ", "found ")
            .replace("unknown variant", "found")
            .replace("expected u32", "expected a whole number")
    })
}
