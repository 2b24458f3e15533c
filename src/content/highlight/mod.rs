//! Colours code at publish time, as flat spans with the theme's `hl-` classes.
//!
//! Editor grammars run regular expressions at every position and would take most of a publish,
//! so the languages that blogs use most have a one-pass lexer, and grammars serve the rest.

mod grammar;
mod languages;
mod lexer;
mod lines;

use super::html::push_escaped;

/// The licences of the grammars inside the binary, as markdown.
pub fn grammar_notices() -> String {
    let mut notices = String::new();
    for license in two_face::acknowledgement::listing().for_syntaxes() {
        license.write_md(&mut notices);
    }
    notices
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Class {
    Keyword,
    String,
    Comment,
    /// Numbers and other constants.
    Number,
    Function,
    Type,
    /// Attributes, keys and variables.
    Attribute,
    Inserted,
    Deleted,
}

impl Class {
    fn name(self) -> &'static str {
        match self {
            Self::Keyword => "k",
            Self::String => "s",
            Self::Comment => "c",
            Self::Number => "n",
            Self::Function => "f",
            Self::Type => "t",
            Self::Attribute => "a",
            Self::Inserted => "ins",
            Self::Deleted => "del",
        }
    }
}

fn push_span(html: &mut String, class: Option<Class>, code: &str) {
    match class.filter(|_| !code.is_empty()) {
        Some(class) => {
            html.extend(["<span class=\"hl-", class.name(), "\">"]);
            push_escaped(html, code);
            html.push_str("</span>");
        }
        None => push_escaped(html, code),
    }
}

/// Appends `code`, escaped, and coloured if the language is known.
pub fn push_highlighted(html: &mut String, language: &str, code: &str) {
    match language.to_ascii_lowercase().as_str() {
        "" | "text" | "txt" | "plain" | "plaintext" | "none" | "output" | "mermaid" => {
            push_escaped(html, code)
        }
        "diff" | "patch" | "udiff" => lines::push_diff(html, code),
        "console" | "shell-session" | "terminal" => lines::push_session(html, code),
        "html" | "xml" | "svg" | "xhtml" | "vue" | "svelte" | "go-html-template" => {
            lines::push_markup(html, code)
        }
        name => match languages::named(name) {
            Some(language) => language.push(html, code),
            None => push_by_grammar(html, name, code),
        },
    }
}

fn push_by_grammar(html: &mut String, name: &str, code: &str) {
    match grammar::highlighted(name, code) {
        Some(coloured) => html.push_str(&coloured),
        None => push_escaped(html, code),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::content::escape_html;
    use crate::content::html::{Token, tokens};

    /// The spans as `class[text]`.
    fn marked(language: &str, code: &str) -> String {
        let mut html = String::new();
        push_highlighted(&mut html, language, code);
        let html =
            html.replace("<span class=\"hl-", "").replace("\">", "[").replace("</span>", "]");
        html_escape::decode_html_entities(&html).into_owned()
    }

    #[test]
    fn each_kind_of_language_is_coloured() {
        let cases = [
            (
                "rust",
                "fn f<'a>(c: char) { g('\"', r#\"\"\"#) } // x",
                "k[fn] f<a['a]>(c: t[char]) { f[g](s['\"'], s[r#\"\"\"#]) } c[// x]",
            ),
            (
                "Python",
                "@cache\ndef f(): return \"\"\"a\n#\"\"\", 1.5e-3",
                "a[@cache]\nk[def] f[f](): k[return] s[\"\"\"a\n#\"\"\"], n[1.5e-3]",
            ),
            ("sh", "echo $HOME a#b x86-if # c", "f[echo] a[$HOME] a#b x86-if c[# c]"),
            ("toml", "[a.b]\nmy-key = true", "t[[a.b]]\na[my-key] = n[true]"),
            ("yaml", "name: it's fine # c", "a[name]: it's fine c[# c]"),
            ("json", "{\"a\": \"b\"}", "{a[\"a\"]: s[\"b\"]}"),
            ("sql", "SELECT 1 -- c", "k[SELECT] n[1] c[-- c]"),
            ("html", "<a href=\"x\">y</a>", "<k[a] a[href]=s[\"x\"]>y</k[a]>"),
            ("diff", "-a\n+b\n c\n", "del[-a\n]ins[+b\n] c\n"),
            ("console", "$ cd x\nif\n", "c[$ ]f[cd] x\nif\n"),
            ("no-such-language", "if 1", "if 1"),
        ];
        for (language, code, expected) in cases {
            assert_eq!(marked(language, code), expected);
        }
    }

    #[test]
    fn a_rarer_language_is_coloured_by_its_grammar() {
        assert!(marked("erlang", "% note\nf() -> \"x\".\n").starts_with("c[% note"));
    }

    proptest! {
        #![proptest_config(crate::content::tests::properties::seeded())]

        #[test]
        fn colouring_never_changes_the_code(
            language in prop::sample::select(&["rust", "c", "js", "py", "sh", "yaml", "toml", "css", "html", "console"][..]),
            code in "([a-cr0-2é字 \n\"'`\\\\#/*$@<>=:.!{}\\[\\]-]|<script>|<!--){0,40}",
        ) {
            let mut html = String::new();
            push_highlighted(&mut html, language, &code);
            let text: String = tokens(&html).filter(|(token, _)| *token == Token::Text).map(|(_, text)| text).collect();
            prop_assert_eq!(text, escape_html(&code));
        }
    }
}
