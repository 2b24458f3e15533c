//! The common shortcodes. Embeds of other sites become links, so that pages ask nothing of third parties.

use super::{Cursor, Expander, literal};
use crate::config::Generator;
use crate::content::catalog::{Found, Lookup};
use crate::content::files::{folder_of, is_markdown, join};
use crate::content::html::{escape_html, plain_text, push_attribute};
use crate::content::markdown::inline_html;
use crate::content::render::page::Place;
use crate::content::shortcode::{Arguments, Form, Shortcode};

impl Expander<'_, '_, '_> {
    pub(super) fn shortcode(&mut self, cursor: Cursor) -> Option<usize> {
        let tag = Shortcode::parse(cursor.rest)?;
        let after = &cursor.rest[tag.source.len()..];
        match (tag.form, tag.name) {
            (Form::Escaped, _) => self.text.push_str(&literal(&tag.unescaped())),
            (Form::Output, _) => {
                return self.output(&tag, after, cursor.place).then_some(tag.source.len());
            }
            (Form::Call, "raw" | "comment" | "highlight" | "rawhtml") => {
                return self.enclosing(&tag, cursor);
            }
            (Form::Call, "katex") if tag.end_in(after).is_some() => {
                return self.enclosing(&tag, cursor);
            }
            (Form::Call, "katex") => {}
            (Form::End, "details") => self.push_block("</details>"),
            (Form::End, "figure" | "raw") => {}
            (Form::End, _) => self.leave_out(&tag),
            (Form::Call, _) => {
                if self.call(&tag, cursor.place).is_none() {
                    let message = format!(
                        "the shortcode `{}` is unknown or lacks an argument; write it as markdown or HTML",
                        tag.name
                    );
                    self.page.warn(cursor.place, message);
                    self.leave_out(&tag);
                }
            }
        }
        Some(tag.source.len())
    }

    /// A generator's reader never saw its tags. Anywhere else the braces may be meant as text.
    fn leave_out(&mut self, tag: &Shortcode) {
        if matches!(self.page.settings.content.generator, None | Some(Generator::Obsidian)) {
            self.text.push_str(&literal(tag.source));
        }
    }

    /// Generators expand even inside code, so their authors had to escape it there.
    /// Taking those escapes off shows the code as it was meant.
    pub(super) fn unescape_in_code(&mut self, cursor: Cursor) -> Option<usize> {
        let tag = Shortcode::parse(cursor.rest)?;
        match self.page.settings.content.generator? {
            Generator::Hugo | Generator::Zola if tag.form == Form::Escaped => {
                self.text.push_str(&tag.unescaped());
                Some(tag.source.len())
            }
            Generator::Jekyll if tag.form == Form::Call && tag.name == "raw" => {
                self.enclosing(&tag, cursor)
            }
            _ => None,
        }
    }

    /// A pair of tags, between which nothing is expanded.
    fn enclosing(&mut self, tag: &Shortcode, cursor: Cursor) -> Option<usize> {
        let after = &cursor.rest[tag.source.len()..];
        let Some((length, end)) = tag.end_in(after) else {
            self.page.warn(
                cursor.place,
                format!(
                    "`{}` is never closed, so it is shown as written; add its end tag",
                    tag.name
                ),
            );
            return None;
        };
        let inner = &after[..length];
        match tag.name {
            "comment" => {}
            "katex" => self.push_formula(inner, tag.rest.contains("display")),
            "highlight" => {
                self.push_code(tag.arguments().named_or_at(&["lang"], 0).unwrap_or_default(), inner)
            }
            _ => {
                // A tag on a line of its own leaves no empty line behind.
                let start = usize::from(self.line().is_empty() && inner.starts_with('\n'));
                let ends_line = inner.len() > start
                    && inner.ends_with('\n')
                    && after[length + end.source.len()..].starts_with('\n');
                let place = Place {
                    offset: cursor.place.offset + tag.source.len() + start,
                    ..cursor.place
                };
                self.copy(&inner[start..length - usize::from(ends_line)], place);
            }
        }
        Some(tag.source.len() + length + end.source.len())
    }

    fn push_code(&mut self, language: &str, code: &str) {
        let mut code = code.to_owned();
        if self.page.is_from(Generator::Jekyll) {
            code = ["{% raw %}\n", "{% raw %}", "{% endraw %}", "{%raw%}", "{%endraw%}"]
                .iter()
                .fold(code, |code, tag| code.replace(tag, ""));
        }
        let longest_run = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
        let fence = "`".repeat(longest_run.max(2) + 1);
        match self.line_prefix() {
            None if !code.contains('\n') => {
                self.text.extend([&fence, " ", code.trim(), " ", &fence])
            }
            prefix => {
                let (before, prefix) =
                    (if prefix.is_some() { "" } else { "\n" }, prefix.unwrap_or_default());
                let code = code.trim_end().trim_start_matches(' ').trim_start_matches('\n');
                self.text.extend([
                    before, &fence, language, "\n", code, "\n", &prefix, &fence, "\n", &prefix,
                ]);
            }
        }
    }

    /// `None` for a shortcode that we cannot stand in for.
    fn call(&mut self, tag: &Shortcode, place: Place) -> Option<()> {
        let arguments = tag.arguments();
        match tag.name {
            "ref" | "relref" => self.push_reference(arguments.named_or_at(&["path"], 0)?, place),
            "post_url" | "link" => self.push_reference(tag.rest.trim_matches(['"', '\'']), place),
            "figure" | "img" | "image" | "picture" => self.push_block(&figure(&arguments)?),
            "include" if tag.rest.starts_with("figure") || tag.rest.starts_with("image") => {
                self.push_block(&figure(&arguments).filter(|_| tag.rest.contains('='))?)
            }
            "video" | "audio" => {
                let file = arguments.named_or_at(&["src", "url", "path"], 0)?;
                self.text.push_str(&format!("![](<{file}>)"));
            }
            "details" => {
                let summary = inline_html(
                    arguments.named_or_at(&["summary", "title"], 0).unwrap_or("Details"),
                );
                self.push_block(&format!("<details><summary>{summary}</summary>"));
            }
            "param" => self
                .text
                .push_str(&self.variable(&format!("page.{}", arguments.named_or_at(&[], 0)?))?),
            "baseurl" => self.text.push_str(self.page.settings.url.base_path()),
            name => {
                let (label, address) = embed_link(name, &arguments)?;
                self.text.push_str(&format!(
                    "[{}](<{address}>)",
                    literal(arguments.named(&["title"]).unwrap_or(label))
                ));
            }
        }
        Some(())
    }

    /// Writes the address of the post or file that `written` names.
    fn push_reference(&mut self, written: &str, place: Place) {
        let (name, fragment) = written.split_at(written.find('#').unwrap_or(written.len()));
        let near = folder_of(&self.page.source_at(place).file).to_owned();
        let name =
            if name.starts_with('.') { join(&near, name).unwrap_or_default() } else { name.into() };
        if !name.is_empty() {
            let near = if written.starts_with(['/', '.']) { String::new() } else { near };
            let mut found = self.page.find(Lookup::Name { name: name.clone(), near });
            if matches!(found, Found::Nothing) && !is_markdown(&name) {
                found =
                    self.page.find(Lookup::Address(format!("/{}", name.trim_start_matches('/'))));
            }
            let link = self.page.link_to(&found, place).unwrap_or_else(|| {
                self.page.warn_unresolved(written, &found, place);
                self.page.settings.url.link("/")
            });
            self.text.push_str(&link.replace('(', "%28").replace(')', "%29"));
        }
        self.text.push_str(fragment);
    }
}

fn figure(arguments: &Arguments) -> Option<String> {
    let caption = [&["title"][..], &["caption", "description"], &["attr"]]
        .map(|names| arguments.named(names).map(inline_html));
    let caption = caption.into_iter().flatten().collect::<Vec<_>>().join(" — ");
    let mut image = String::from("<img");
    push_attribute(
        &mut image,
        "src",
        arguments.named_or_at(&["src", "path", "url", "image_path", "image", "file"], 0)?,
    );
    push_attribute(
        &mut image,
        "alt",
        &arguments
            .named(&["alt"])
            .map_or_else(|| plain_text(&caption), |alt| alt.replace('\n', " ")),
    );
    for (name, value) in
        ["width", "height"].into_iter().filter_map(|name| Some((name, arguments.named(&[name])?)))
    {
        push_attribute(&mut image, name, value.trim_end_matches("px"));
    }
    let image = match arguments.named(&["link"]) {
        Some(link) => format!("<a href=\"{}\">{image}></a>", escape_html(link)),
        None => image + ">",
    };
    let caption =
        if caption.is_empty() { caption } else { format!("<figcaption>{caption}</figcaption>") };
    Some(format!("<figure>{image}{caption}</figure>"))
}

/// The text and address of a link that stands for an embed.
fn embed_link(name: &str, arguments: &Arguments) -> Option<(&'static str, String)> {
    let first = arguments.named_or_at(&["id", "url"], 0)?;
    let second = arguments.named_or_at(&[], 1);
    let (label, address) = match name {
        "youtube" => ("Video on YouTube", format!("https://www.youtube.com/watch?v={first}")),
        "vimeo" => ("Video on Vimeo", format!("https://vimeo.com/{first}")),
        "instagram" => ("Post on Instagram", format!("https://www.instagram.com/p/{first}/")),
        "tweet" | "twitter" | "x" => {
            let user = arguments.named(&["user"]).or(second.and(Some(first))).unwrap_or("i");
            ("Post on X", format!("https://x.com/{user}/status/{}", second.unwrap_or(first)))
        }
        "gist" => {
            // Hugo takes a user and an id, Jekyll an id and a file.
            let id = second.filter(|id| id.bytes().all(|byte| byte.is_ascii_hexdigit()));
            ("Gist on GitHub", format!("https://gist.github.com/{}", id.unwrap_or(first)))
        }
        _ => return None,
    };
    Some((label, if first.starts_with("https://") { first.into() } else { address }))
}
