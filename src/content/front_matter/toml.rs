//! TOML to a [`Value`].

use toml_edit::{Document, Item, TableLike};

use super::{Entry, Fault, Value};

/// `first_line` is the line of the file on which `text` starts.
pub fn parse_toml(text: &str, first_line: usize) -> Result<Value, Fault> {
    let line_ends = memchr::memchr_iter(b'\n', text.as_bytes()).collect();
    let source = Toml { text, first_line, line_ends };
    let document = Document::parse(text).map_err(|error| {
        let cause = error.message().trim().replace('\n', "; ");
        let message = format!("this is not TOML: {cause}; write each line as key = \"value\"");
        Fault::new(source.line(error.span()), message)
    })?;
    Ok(source.table(document.as_table()))
}

struct Toml<'a> {
    text: &'a str,
    first_line: usize,
    line_ends: Vec<usize>,
}

impl Toml<'_> {
    fn line(&self, span: Option<std::ops::Range<usize>>) -> usize {
        let offset = span.map_or(0, |span| span.start);
        self.first_line + self.line_ends.partition_point(|&end| end < offset)
    }

    fn table(&self, table: &dyn TableLike) -> Value {
        let entry = |(key, item): (&str, &Item)| {
            let value = match item {
                Item::None => Value::Null,
                Item::Value(value) => self.value(value),
                Item::Table(table) => self.table(table),
                Item::ArrayOfTables(tables) => {
                    Value::List(tables.iter().map(|table| self.table(table)).collect())
                }
            };
            Entry {
                key: key.into(),
                line: self.line(table.key(key).and_then(|key| key.span())),
                value,
            }
        };
        Value::Map(table.iter().map(entry).collect())
    }

    fn value(&self, value: &toml_edit::Value) -> Value {
        match value {
            toml_edit::Value::String(text) => Value::Text(text.value().clone()),
            toml_edit::Value::Array(items) => {
                Value::List(items.iter().map(|item| self.value(item)).collect())
            }
            toml_edit::Value::InlineTable(table) => self.table(table),
            bare => Value::Bare(
                bare.span().and_then(|span| self.text.get(span)).unwrap_or_default().into(),
            ),
        }
    }
}
