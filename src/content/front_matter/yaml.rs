//! YAML to a [`Value`], forgiving the quotes that people leave out.

use std::borrow::Cow;
use std::collections::HashMap;

use serde_saphyr::granit_parser::{Event, Parser, ScalarStyle};

use super::value::MAX_DEPTH;
use super::{Entry, Fault, Value, same_key};

/// Aliases can multiply a few lines into gigabytes.
const MAX_ALIASED_BYTES: usize = 1024 * 1024;

/// In these, `#5` or `#rust` is meant as text, where YAML would drop it as a comment.
const PROSE_KEYS: [&str; 7] =
    ["title", "summary", "description", "content_warning", "tags", "tag", "categories"];

/// `first_line` is the line of the file on which `text` starts.
pub fn parse_yaml(text: &str, first_line: usize) -> Result<Value, Fault> {
    let text: Cow<str> =
        if text.contains('#') { rewrite_lines(text, quote_hashes).into() } else { text.into() };
    parse(&text, first_line).or_else(|_| parse(&rewrite_lines(&text, mend), first_line))
}

/// Gives `rewrite` each line and the top-level key that it belongs to.
fn rewrite_lines(text: &str, rewrite: fn(&str, &str) -> Option<String>) -> String {
    let (mut key, mut in_block_text) = ("", false);
    let mut rewritten = String::with_capacity(text.len());
    for line in text.lines() {
        let starts_entry = line.starts_with(char::is_alphabetic);
        if let Some((name, value)) = line.split_once(':').filter(|_| starts_entry) {
            (key, in_block_text) = (name.trim(), is_block_header(value.trim()));
        }
        let new = if in_block_text { None } else { rewrite(key, line) };
        rewritten.extend([new.as_deref().unwrap_or(line), "\n"]);
    }
    rewritten
}

fn is_block_header(value: &str) -> bool {
    value.starts_with(['|', '>']) && value.len() <= 3
}

fn quote_hashes(key: &str, line: &str) -> Option<String> {
    let (start, value) =
        split_value(line).filter(|_| PROSE_KEYS.iter().any(|known| same_key(known, key)))?;
    let is_hashtag = |word: &str| word.len() > 1 && word.starts_with('#');
    let uncommented = value.split(" # ").next().unwrap_or(value);
    match uncommented.strip_prefix('[').and_then(|list| list.strip_suffix(']')) {
        Some(list) if !list.contains(['"', '\'']) && list.contains('#') => {
            let items: Vec<String> = list.split(',').map(|item| quoted(item.trim())).collect();
            Some(format!("{start} [{}]", items.join(", ")))
        }
        _ if value.starts_with(['"', '\'', '[', '{']) || value.starts_with("# ") => None,
        _ => uncommented
            .split(' ')
            .any(is_hashtag)
            .then(|| format!("{start} {}", quoted(uncommented))),
    }
}

/// Mends a line that is not YAML by itself but can mean only one thing.
fn mend(_key: &str, line: &str) -> Option<String> {
    let content = line.trim_start();
    let indent = line[..line.len() - content.len()].replace('\t', "  ").replace('\u{a0}', " ");
    let line = [&indent, content].concat();
    let Some((start, value)) = split_value(&line) else { return Some(line) };
    let spaced = format!("{start} {value}");
    let closer = [('[', ']'), ('{', '}'), ('"', '"'), ('\'', '\'')]
        .into_iter()
        .find(|pair| value.starts_with(pair.0));
    let goes_on = closer.is_some_and(|(_, closer)| !value[1..].contains(closer));
    let is_alias = value.starts_with('*') && !value[1..].contains([' ', '*']);
    if goes_on || is_alias || parse(&spaced, 1).is_ok() {
        return Some(spaced);
    }
    match closer {
        // A broken list must not turn into one long tag.
        Some(('[', _)) if value.ends_with(']') => Some(spaced),
        Some((quote @ ('"' | '\''), _)) if value.ends_with(quote) => {
            Some(format!("{start} {}", quoted(value.get(1..value.len() - 1)?)))
        }
        _ => Some(format!("{start} {}", quoted(value))),
    }
}

/// A top-level `key:` or a list's `-`, and the value after it.
fn split_value(line: &str) -> Option<(&str, &str)> {
    let end = if line.trim_start().starts_with("- ") {
        line.find('-')?
    } else {
        line.find(':').filter(|&colon| is_key(&line[..colon]))?
    };
    Some((&line[..=end], line[end + 1..].trim()))
}

pub(super) fn is_key(text: &str) -> bool {
    text.starts_with(char::is_alphabetic)
        && text.trim_end().chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
}

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// A list or a map whose end has not come yet.
struct Open {
    value: Value,
    anchor: usize,
    key: Option<(String, usize)>,
}

fn parse(text: &str, first_line: usize) -> Result<Value, Fault> {
    let (mut open, mut anchors, mut aliased_bytes) = (Vec::<Open>::new(), HashMap::new(), 0);
    let mut document = Value::Null;
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| {
            let fix = "write each line as key: value, with quotes around unusual text";
            let line = first_line + error.marker().line().saturating_sub(1);
            Fault::new(line, format!("this is not YAML: {}; {fix}", error.info()))
        })?;
        let line = first_line + span.start.line().saturating_sub(1);
        let (value, anchor) = match event {
            Event::Scalar { value, style, anchor_id, .. } => (scalar(value, style), anchor_id),
            Event::UnresolvedAlias { name, .. } => (Value::Text(format!("*{name}")), 0),
            Event::Alias { anchor_id, .. } => {
                let value: Value = anchors.get(&anchor_id).cloned().unwrap_or_default();
                aliased_bytes += weight(&value, open.len());
                (value, 0)
            }
            Event::SequenceStart { anchor_id: anchor, .. }
            | Event::MappingStart { anchor_id: anchor, .. }
                if open.len() < MAX_DEPTH =>
            {
                let is_list = matches!(event, Event::SequenceStart { .. });
                let value = if is_list { Value::List(Vec::new()) } else { Value::Map(Vec::new()) };
                open.push(Open { value, anchor, key: None });
                continue;
            }
            Event::SequenceStart { .. } | Event::MappingStart { .. } => {
                return Err(Fault::new(
                    line,
                    format!("values nest more than {MAX_DEPTH} deep; flatten them"),
                ));
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                open.pop().map(|done| (done.value, done.anchor)).unwrap_or_default()
            }
            Event::DocumentEnd { .. } => break,
            _ => continue,
        };
        if aliased_bytes > MAX_ALIASED_BYTES {
            return Err(Fault::new(line, "aliases repeat too much here; write the values out"));
        }
        if anchor != 0 {
            anchors.insert(anchor, value.clone());
        }
        match open.last_mut() {
            Some(parent) => parent.add(value, line),
            None => document = value,
        }
    }
    Ok(document)
}

impl Open {
    fn add(&mut self, value: Value, line: usize) {
        match (&mut self.value, self.key.take()) {
            (Value::List(items), _) => items.push(value),
            (Value::Map(entries), Some((key, _))) if key == "<<" => {
                entries.extend(value.items().iter().flat_map(Value::entries).cloned());
            }
            (Value::Map(entries), Some((key, line))) => entries.push(Entry { key, line, value }),
            _ => self.key = Some((value.text().unwrap_or_default().to_owned(), line)),
        }
    }
}

fn scalar(text: Cow<str>, style: ScalarStyle) -> Value {
    match (&*text, style) {
        ("" | "~" | "null", ScalarStyle::Plain { .. }) => Value::Null,
        (_, ScalarStyle::Plain { .. }) => Value::Bare(text.into_owned()),
        _ => Value::Text(text.into_owned()),
    }
}

/// Roughly the bytes that a copy of `value` takes. A copy that would nest too deeply is too heavy.
fn weight(value: &Value, depth: usize) -> usize {
    let inside = match value {
        _ if depth > MAX_DEPTH => MAX_ALIASED_BYTES,
        Value::Null => 0,
        Value::Bare(text) | Value::Text(text) => text.len(),
        Value::List(items) => items.iter().map(|item| weight(item, depth + 1)).sum(),
        Value::Map(entries) => {
            entries.iter().map(|entry| entry.key.len() + weight(&entry.value, depth + 1)).sum()
        }
    };
    size_of::<Value>() + inside
}
