//! Finds the front matter of a file and parses it.

use super::yaml::is_key;
use super::{Entry, Fault, Value, parse_toml, parse_yaml};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct FrontMatter {
    pub entries: Vec<Entry>,
    /// Where the markdown starts; 0 in a file without front matter.
    pub body_start: usize,
}

pub fn split(text: &str) -> Result<FrontMatter, Fault> {
    let start = text.len() - text.trim_start_matches(is_blank).len();
    let line = 1 + text[..start].matches('\n').count();
    let (opening, rest) = text[start..].split_once('\n').unwrap_or((&text[start..], ""));
    let Some(fence) = fence_of(opening) else { return json(text, start, line) };
    let Some((block, after)) = up_to_fence(rest, fence) else {
        let first = rest.lines().find(|line| !line.trim().is_empty());
        if fence == '+' || first.is_some_and(looks_like_entry) {
            let fix = format!("add a line of {} below it", fence.to_string().repeat(3));
            return Err(Fault::new(
                line,
                format!("the front matter that starts here never ends; {fix}"),
            ));
        }
        return Ok(FrontMatter::default());
    };
    let block = unindented(block);
    let (own, other) = (parse_yaml as fn(&str, usize) -> _, parse_toml as fn(&str, usize) -> _);
    let (own, other) = if fence == '+' { (other, own) } else { (own, other) };
    let body_start = text.len() - after.len();
    match own(&block, line + 1) {
        Ok(Value::Map(entries)) => Ok(FrontMatter { entries, body_start }),
        Ok(Value::Null) => Ok(FrontMatter { entries: Vec::new(), body_start }),
        // Prose between two rules is markdown.
        _ if fence == '-' && !block.lines().any(looks_like_entry) => Ok(FrontMatter::default()),
        failed => match other(&block, line + 1) {
            Ok(Value::Map(entries)) if entries.iter().all(|entry| is_key(&entry.key)) => {
                Ok(FrontMatter { entries, body_start })
            }
            _ => Err(failed.err().unwrap_or_else(|| {
                Fault::new(line + 1, "the front matter has no keys; write each line as key: value")
            })),
        },
    }
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}')
}

/// `-` or `+` for a line of three or more. Editors with smart dashes turn `---` into a long dash.
fn fence_of(line: &str) -> Option<char> {
    match line.trim_matches(is_blank) {
        "---yaml" | "--- yaml" | "---toml" | "--- toml" | "—-" | "–-" => Some('-'),
        line => {
            ['-', '+'].into_iter().find(|&mark| line.len() >= 3 && line.chars().all(|c| c == mark))
        }
    }
}

/// The text before the closing fence, and the text after its line.
fn up_to_fence(text: &str, fence: char) -> Option<(&str, &str)> {
    // An indented fence may be a rule inside a block of text, so it counts only when the line above
    // is not indented as far.
    let indent = |line: &str| line.len() - line.trim_start().len();
    let (mut offset, mut in_block_text) = (0, false);
    for line in text.split_inclusive('\n') {
        let is_fence = fence_of(line) == Some(fence) || fence == '-' && line.trim_end() == "...";
        if is_fence && (indent(line) == 0 || !in_block_text) {
            return Some((&text[..offset], &text[offset + line.len()..]));
        }
        if indent(line) == 0 {
            in_block_text = line.trim_end().trim_end_matches(['-', '+']).ends_with(['|', '>']);
        }
        offset += line.len();
    }
    None
}

fn looks_like_entry(line: &str) -> bool {
    line.trim()
        .split_once([':', '=', '：'])
        .is_some_and(|(key, value)| is_key(key) && !value.starts_with("//"))
}

/// Removes an indent that every line shares, as a paste leaves it.
fn unindented(block: &str) -> std::borrow::Cow<'_, str> {
    let indent = &block[..block.len() - block.trim_start_matches([' ', '\t']).len()];
    if indent.is_empty() {
        return block.into();
    }
    block.split_inclusive('\n').map(|line| line.strip_prefix(indent).unwrap_or(line)).collect()
}

/// Hugo also takes a JSON object, with no fences.
fn json(text: &str, start: usize, line: usize) -> Result<FrontMatter, Fault> {
    let object = &text[start..];
    let first_line = object.lines().next().unwrap_or_default().trim_end();
    let has_key = object.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'));
    if !has_key {
        return Ok(FrontMatter::default());
    }
    let mut values =
        serde_json::Deserializer::from_str(object).into_iter::<serde::de::IgnoredAny>();
    match values.next() {
        Some(Err(error)) if first_line == "{" => {
            let message = "this is not JSON; look for a missing or extra comma or quote";
            Err(Fault::new(line + error.line().saturating_sub(1), message))
        }
        Some(Ok(_)) => {
            let length = values.byte_offset();
            let entries = parse_yaml(&object[..length], line)?.entries().to_vec();
            Ok(FrontMatter { entries, body_start: start + length })
        }
        _ => Ok(FrontMatter::default()),
    }
}
