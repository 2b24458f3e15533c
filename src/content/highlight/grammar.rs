//! Highlighting by Sublime Text grammars, which are loaded only when a post needs one.

use std::sync::LazyLock;

use syntect::parsing::{ParseState, Scope, ScopeStack, SyntaxSet};

use super::{Class, push_span};

/// Some grammars backtrack badly on minified code.
const MAX_LINE_BYTES: usize = 2000;
const MAX_BLOCK_BYTES: usize = 256 * 1024;

/// The first match wins.
const SCOPES: [(&str, Option<Class>); 17] = [
    ("comment", Some(Class::Comment)),
    ("string", Some(Class::String)),
    ("constant", Some(Class::Number)),
    ("keyword.operator", None),
    ("keyword", Some(Class::Keyword)),
    ("storage", Some(Class::Keyword)),
    ("entity.name.tag", Some(Class::Keyword)),
    ("markup.heading", Some(Class::Keyword)),
    ("entity.name.function", Some(Class::Function)),
    ("support.function", Some(Class::Function)),
    ("variable.function", Some(Class::Function)),
    ("entity.name", Some(Class::Type)),
    ("support.type", Some(Class::Type)),
    ("support.class", Some(Class::Type)),
    ("entity.other.attribute-name", Some(Class::Attribute)),
    ("markup.inserted", Some(Class::Inserted)),
    ("markup.deleted", Some(Class::Deleted)),
];

static GRAMMARS: LazyLock<SyntaxSet> = LazyLock::new(two_face::syntax::extra_newlines);

static CLASSES: LazyLock<Vec<(Scope, Option<Class>)>> = LazyLock::new(|| {
    SCOPES.iter().filter_map(|&(name, class)| Some((Scope::new(name).ok()?, class))).collect()
});

/// `None` for an unknown language, or code that its grammar cannot be trusted with.
pub fn highlighted(language: &str, code: &str) -> Option<String> {
    if code.len() > MAX_BLOCK_BYTES || code.lines().any(|line| line.len() > MAX_LINE_BYTES) {
        return None;
    }
    let mut parser = ParseState::new(GRAMMARS.find_syntax_by_token(language)?);
    let (mut html, mut scopes) = (String::new(), ScopeStack::new());
    let (mut class, mut written, mut line_start) = (None, 0, 0);
    for line in code.split_inclusive('\n') {
        for (offset, change) in parser.parse_line(line, &GRAMMARS).ok()? {
            scopes.apply(&change).ok()?;
            let next = class_of(&scopes);
            if next != class {
                push_span(&mut html, class, code.get(written..line_start + offset)?);
                (class, written) = (next, line_start + offset);
            }
        }
        line_start += line.len();
    }
    push_span(&mut html, class, &code[written..]);
    Some(html)
}

fn class_of(scopes: &ScopeStack) -> Option<Class> {
    let known = |scope: &Scope| CLASSES.iter().find(|(prefix, _)| prefix.is_prefix_of(*scope));
    scopes.as_slice().iter().rev().find_map(known)?.1
}
