//! Marks that only LaTeX, kramdown or Obsidian know.

use super::{Cursor, Expander};

/// How far an inline mark's end is looked for, which keeps a file of unclosed ones linear.
const MAX_SPAN_BYTES: usize = 8 * 1024;

/// What lies between the two-byte mark that starts `rest` and `close`, within one paragraph.
pub(super) fn enclosed<'t>(rest: &'t str, close: &str) -> Option<&'t str> {
    let (inner, _) = rest.get(2..rest.floor_char_boundary(MAX_SPAN_BYTES))?.split_once(close)?;
    Some(inner).filter(|inner| !inner.trim().is_empty() && !inner.contains("\n\n"))
}

impl Expander<'_, '_, '_> {
    /// `\(x\)` and `\[x\]`. A backslash before a bracket is also markdown's escape, as in `\[1\]`.
    pub(super) fn latex(&mut self, open: &str, cursor: Cursor) -> Option<usize> {
        let is_displayed = open.ends_with('[');
        let close = open.replace('(', ")").replace('[', "]");
        let written = enclosed(&cursor.rest[open.len() - 2..], &close)?;
        if is_displayed && self.line_prefix().is_none() && !written.contains(['\\', '=', '^', '_'])
        {
            return None;
        }
        // Doubled backslashes were written for a script to read after markdown had halved them.
        let tex = if open.len() > 2 { without_escapes(written) } else { written.into() };
        self.push_formula(&tex, is_displayed);
        Some(written.len() + 2 * open.len())
    }

    /// `$$` on a line of its own, where the parser saw no formula because a later line looks like markdown.
    pub(super) fn displayed_formula(&mut self, cursor: Cursor) -> Option<usize> {
        let tex = enclosed(cursor.rest, "$$").filter(|_| self.line().trim().is_empty())?;
        self.push_formula(tex, true);
        Some(tex.len() + 4)
    }

    /// On one line, no part of the formula can start a list or a heading.
    pub(super) fn push_formula(&mut self, tex: &str, is_displayed: bool) {
        let dollars = if is_displayed { "$$" } else { "$" };
        self.text.extend([dollars, &tex.trim().replace('\n', " "), dollars]);
    }

    /// `{: .class}` and `{:toc}` style the old theme, so they are dropped.
    pub(super) fn kramdown_attributes(&mut self, cursor: Cursor) -> Option<usize> {
        let inner = enclosed(cursor.rest, "}").filter(|inner| !inner.contains('\n'))?;
        if self.line_prefix().is_none()
            && !self.text.ends_with([')', '*', '_', '`', ']'])
            && !self.line().starts_with('#')
        {
            return None;
        }
        // The list item above stands in for the table of contents.
        if inner.trim() == "toc" {
            let above = self.text.trim_end();
            let start = above.rfind('\n').map_or(0, |end| end + 1);
            if above[start..].starts_with(['*', '-', '+', '1']) {
                self.text.truncate(start);
                self.origins.retain(|&(offset, _)| offset <= start);
            }
        }
        Some(inner.len() + 3)
    }

    /// A comment that is never closed hides the rest of the note, as it does in Obsidian.
    pub(super) fn obsidian_comment(&mut self, cursor: Cursor) -> Option<usize> {
        let end = cursor.rest[2..].find("%%");
        if end.is_none() {
            self.page.warn(
                cursor.place,
                "this comment never ends, so the rest is left out; close it with %%".into(),
            );
        }
        Some(end.map_or(cursor.rest.len(), |end| end + 4))
    }

    pub(super) fn obsidian_highlight(&mut self, cursor: Cursor) -> Option<usize> {
        let is_tight = |inner: &&str| {
            inner.trim() == *inner && !inner.starts_with('=') && !inner.contains('\n')
        };
        let starts_word = !self.text.ends_with(|c: char| c.is_ascii_alphanumeric() || c == '=');
        // Whatever else needs rewriting is left to its own turn, and then the marks stay as they are.
        let inner = enclosed(cursor.rest, "==").filter(|inner| {
            starts_word && is_tight(inner) && !inner.contains("%%") && !inner.contains("[[")
        })?;
        self.text.extend(["<mark>", inner, "</mark>"]);
        Some(inner.len() + 4)
    }

    /// The `^id` that ends a block.
    pub(super) fn obsidian_block_id(&mut self, cursor: Cursor) -> Option<usize> {
        let id = cursor.rest[1..]
            .bytes()
            .take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'-')
            .count();
        let ends_line = matches!(cursor.rest.as_bytes().get(id + 1), None | Some(b'\n'));
        (id > 0 && ends_line && self.text.ends_with([' ', '\n'])).then(|| {
            self.text.extend(["<span id=\"", &cursor.rest[1..=id], "\"></span>"]);
            id + 1
        })
    }
}

fn without_escapes(markdown: &str) -> String {
    let (mut text, mut rest) = (String::new(), markdown.chars().peekable());
    while let Some(c) = rest.next() {
        text.push(rest.next_if(|next| c == '\\' && r"\_*{}[]".contains(*next)).unwrap_or(c));
    }
    text
}
