//! The syntax of Hugo's and Zola's shortcodes and of Jekyll's Liquid tags.

/// Keeps the search for a tag's end from making a file of unclosed braces quadratic.
const MAX_TAG_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// `{{< name >}}`, `{{% name %}}`, `{% name %}` or `{{ name() }}`.
    Call,
    /// `{{< /name >}}` or `{% endname %}`.
    End,
    /// `{{ expression }}`.
    Output,
    /// `{{</* name */>}}`, which stands for the tag without the comment marks.
    Escaped,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shortcode<'t> {
    pub form: Form,
    /// The whole tag as written.
    pub source: &'t str,
    pub name: &'t str,
    /// What follows the name; of an `Output`, the whole expression.
    pub rest: &'t str,
}

impl<'t> Shortcode<'t> {
    /// The tag that starts `text`.
    pub fn parse(text: &'t str) -> Option<Self> {
        const BRACKETS: [(&str, &str); 4] =
            [("{{<", ">}}"), ("{{%", "%}}"), ("{{", "}}"), ("{%", "%}")];
        let (open, close) = BRACKETS.into_iter().find(|(open, _)| text.starts_with(open))?;
        let window = &text[open.len()..text.floor_char_boundary(MAX_TAG_BYTES)];
        let length = window.find(close)?;
        let source = &text[..open.len() + length + close.len()];
        let inner = window[..length].trim_matches('-').trim();
        if inner.starts_with("/*") && inner.ends_with("*/") {
            return Some(Self { form: Form::Escaped, source, name: "", rest: inner });
        }
        let liquid_end = inner.strip_prefix("end").filter(|_| open == "{%");
        let ended = inner.strip_prefix('/').map(str::trim_start).or(liquid_end);
        let named = ended.unwrap_or(inner);
        let is_name = |c: char| c.is_alphanumeric() || "_-/.".contains(c);
        let (name, rest) = named.split_at(named.find(|c| !is_name(c)).unwrap_or(named.len()));
        let (form, rest) = match open {
            "{{" if !rest.starts_with('(') || !rest.ends_with(')') => (Form::Output, inner),
            _ if ended.is_some() => (Form::End, ""),
            _ if name.is_empty() => return None,
            _ => (Form::Call, rest.trim()),
        };
        Some(Self { form, source, name: name.trim_end_matches('/'), rest })
    }

    /// The first tag in `text` that ends this one, with its offset.
    pub fn end_in(&self, text: &'t str) -> Option<(usize, Self)> {
        let tags =
            text.match_indices('{').filter_map(|(at, _)| Some((at, Self::parse(&text[at..])?)));
        tags.into_iter().find(|(_, tag)| tag.form == Form::End && tag.name == self.name)
    }

    /// The tag that an `Escaped` one stands for.
    pub fn unescaped(&self) -> String {
        let source = self.source.replacen("/*", "", 1);
        source.rsplit_once("*/").map(|(start, end)| [start, end].concat()).unwrap_or(source)
    }

    pub fn arguments(&self) -> Arguments {
        let in_parentheses = self.rest.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let is_separator = |c: char| c.is_whitespace() || c == ',' && in_parentheses.is_some();
        let mut rest = in_parentheses.unwrap_or(self.rest.strip_suffix(" /").unwrap_or(self.rest));
        let mut arguments = Vec::new();
        loop {
            rest = rest.trim_start_matches(is_separator);
            if rest.is_empty() {
                return Arguments(arguments);
            }
            let after_name =
                rest.trim_start_matches(|c: char| c.is_alphanumeric() || "_-".contains(c));
            let (name, text) = match after_name.trim_start().strip_prefix('=') {
                Some(value) => (&rest[..rest.len() - after_name.len()], value.trim_start()),
                None => ("", rest),
            };
            let value;
            (value, rest) = quoted(text).unwrap_or_else(|| {
                let (word, rest) = text.split_at(text.find(is_separator).unwrap_or(text.len()));
                (word.to_owned(), rest)
            });
            arguments.push((name.to_owned(), value));
        }
    }
}

/// The string that starts `text`, and what follows it.
pub fn quoted(text: &str) -> Option<(String, &str)> {
    let quote = text.chars().next().filter(|c| "\"'`".contains(*c))?;
    let body = &text[1..];
    let (end, _) =
        body.match_indices(quote).find(|(at, _)| quote == '`' || !body[..*at].ends_with('\\'))?;
    Some((body[..end].replace("\\\"", "\""), &body[end + 1..]))
}

/// Names and values. A positional argument has an empty name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Arguments(Vec<(String, String)>);

impl Arguments {
    /// The value of the first of `names` that is given.
    pub fn named(&self, names: &[&str]) -> Option<&str> {
        let find =
            |wanted: &&str| self.0.iter().find(|(name, value)| name == wanted && !value.is_empty());
        names.iter().find_map(find).map(|(_, value)| value.as_str())
    }

    pub fn named_or_at(&self, names: &[&str], position: usize) -> Option<&str> {
        let mut positional = self.0.iter().filter(|(name, _)| name.is_empty());
        self.named(names).or_else(|| positional.nth(position).map(|(_, value)| value.as_str()))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn every_generators_call_gives_the_same_arguments() {
        let calls = [
            r#"{{< figure src="a b.png" alt="say \"hi\"" >}}"#,
            r#"{{% figure src=`a b.png` alt='say "hi"' /%}}"#,
            r#"{{ figure(src="a b.png", alt='say "hi"') }}"#,
            r#"{%- figure src = "a b.png" alt='say "hi"' -%}"#,
        ];
        for call in calls {
            let tag = Shortcode::parse(call).unwrap();
            let arguments = tag.arguments();
            assert_eq!((tag.form, tag.name, tag.source), (Form::Call, "figure", call));
            assert_eq!(arguments.named(&["src"]), Some("a b.png"), "{call}");
            assert_eq!(arguments.named(&["alt"]), Some("say \"hi\""), "{call}");
        }
    }

    proptest! {
        #![proptest_config(crate::content::tests::properties::seeded())]

        #[test]
        fn a_tag_is_always_a_start_of_its_text(text in r#"\{[{%][<%]?([a-c é=,"'`()\\/*-]|end|\PC){0,24}[>%]?\}\}?.?"#) {
            if let Some(tag) = Shortcode::parse(&text) {
                prop_assert!(text.starts_with(tag.source));
                prop_assert!(tag.arguments().0.len() <= text.len());
                prop_assert!(tag.unescaped().len() <= tag.source.len());
            }
        }
    }
}
