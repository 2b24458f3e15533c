//! The Content-Security-Policy of a page.
//!
//! It starts from a policy that allows no script and no other host, and is widened by exactly what
//! the author's own HTML embeds. Other people's text is never consulted.

use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::content::Digest;
use crate::vocab::web_url;

/// Keeps the header within the 8 KiB that common proxies allow.
const MAX_SOURCES_PER_DIRECTIVE: usize = 20;

/// Tags, the attribute through which each loads something, and the directive that governs it.
const EMBEDS: [(&str, &str, &str); 11] = [
    ("img", "src", "img-src"),
    ("img", "srcset", "img-src"),
    ("source", "srcset", "img-src"),
    ("video", "poster", "img-src"),
    ("video", "src", "media-src"),
    ("audio", "src", "media-src"),
    ("source", "src", "media-src"),
    ("track", "src", "media-src"),
    ("iframe", "src", "frame-src"),
    ("script", "src", "script-src"),
    ("link", "href", "style-src"),
];

/// Each directive with its sources.
#[derive(Clone, Debug)]
pub(super) struct Policy(Vec<(String, Vec<String>)>);

impl Policy {
    /// Reads directives that end in `;` or a line break. A line that starts with `#` is a comment.
    pub fn parse(text: &str) -> Self {
        let lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
        let directives = lines.flat_map(|line| line.split(';')).filter_map(|directive| {
            let fits_a_header = |word: &&str| word.bytes().all(|byte| byte.is_ascii_graphic());
            let mut words = directive.split_whitespace().filter(fits_a_header).map(String::from);
            Some((words.next()?, words.collect()))
        });
        Self(directives.collect())
    }

    pub fn allow(&mut self, directive: &str, source: &str) {
        if self.sources(directive).is_none() {
            // A new directive replaces `default-src`, so it must start from there.
            let Some(inherited) = self.sources("default-src").cloned() else { return };
            self.0.push((directive.to_owned(), inherited));
        }
        let Some(sources) = self.sources(directive) else { return };
        sources.retain(|known| known != "'none'");
        let has = |wanted: &str| sources.iter().any(|known| known == wanted);
        // Browsers ignore 'unsafe-inline' once a hash stands beside it.
        let is_covered = has(source) || (source.starts_with("'sha") && has("'unsafe-inline'"));
        if !is_covered && sources.len() < MAX_SOURCES_PER_DIRECTIVE {
            sources.push(source.to_owned());
        }
    }

    fn sources(&mut self, directive: &str) -> Option<&mut Vec<String>> {
        self.0.iter_mut().find(|(name, _)| name == directive).map(|(_, sources)| sources)
    }

    /// Allows the images, media, frames, scripts and styles of `html`, which must be the author's.
    pub fn allow_embeds_of(&mut self, html: &str) {
        for start in memchr::memchr_iter(b'<', html.as_bytes()) {
            let rest = &html[start + 1..];
            let (name, rest) =
                rest.split_at(rest.bytes().take_while(u8::is_ascii_alphabetic).count());
            // No tag that embeds has a shorter name, and most that prose uses do.
            if name.len() >= "img".len() && !matches!(name, "span" | "code") {
                self.allow_tag(&name.to_ascii_lowercase(), rest);
            }
        }
    }

    /// `rest` is all that follows the tag's name.
    fn allow_tag(&mut self, name: &str, rest: &str) {
        let Some((attributes, content)) = rest.split_once('>') else { return };
        if name == "link" && attribute(attributes, "rel") != Some("stylesheet") {
            return;
        }
        for (_, key, directive) in EMBEDS.iter().filter(|(tag, ..)| *tag == name) {
            let Some(value) = attribute(attributes, key) else { continue };
            let urls = if *key == "srcset" { value.split(',').collect() } else { vec![value] };
            for source in urls.into_iter().filter_map(source_of) {
                self.allow(directive, &source);
            }
        }
        if matches!(name, "script" | "style") {
            let inline = content.split_once(&format!("</{name}")).map_or("", |(inline, _)| inline);
            if !inline.trim().is_empty() {
                let hash = format!("'sha256-{}'", STANDARD.encode(Digest::of(inline)));
                self.allow(&format!("{name}-src"), &hash);
            }
        }
    }
}

fn attribute<'a>(attributes: &'a str, name: &str) -> Option<&'a str> {
    let value = attributes.match_indices(name).find_map(|(start, _)| {
        let stands_alone = attributes[..start].ends_with(char::is_whitespace);
        let value = attributes[start + name.len()..].trim_start().strip_prefix('=')?;
        stands_alone.then_some(value.trim_start())
    })?;
    match value.chars().next()? {
        quote @ ('"' | '\'') => value[1..].split(quote).next(),
        _ => value.split_whitespace().next(),
    }
}

/// The source expression that allows `url`.
fn source_of(url: &str) -> Option<String> {
    let url = url.split_whitespace().next()?;
    let absolute =
        if url.starts_with("//") { web_url(&format!("https:{url}")) } else { web_url(url) };
    let Some(absolute) = absolute else { return Some("'self'".into()) };
    let origin = absolute.origin().ascii_serialization();
    origin.chars().all(|c| c.is_ascii_alphanumeric() || ".-:/".contains(c)).then_some(origin)
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (directive, sources)) in self.0.iter().enumerate() {
            f.write_str(if index == 0 { "" } else { "; " })?;
            f.write_str(directive)?;
            sources.iter().try_for_each(|source| write!(f, " {source}"))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STRICT: &str = "default-src 'none'; img-src 'self'";

    fn widened(html: &str) -> String {
        let mut policy = Policy::parse("# comment\ndefault-src 'none'\nimg-src 'self';\n");
        policy.allow_embeds_of(html);
        policy.to_string()
    }

    #[test]
    fn links_local_images_and_quoted_code_widen_nothing() {
        let html = r#"<a href="https://a.example"><img data-src="https://b.example" src="/a.png"></a>
            <code>&lt;script src="https://c.example"&gt;</code><link rel="me" href="https://d.example">"#;
        assert_eq!(widened(html), STRICT);
    }

    #[test]
    fn each_embed_allows_its_own_origin_for_its_own_kind() {
        let html = "<img src='https://a.example/a,b.png'><IFRAME src=//b.example:444/v></IFRAME>";
        let expected = format!("{STRICT} https://a.example; frame-src https://b.example:444");
        assert_eq!(widened(html), expected);
    }

    #[test]
    fn an_inline_script_is_allowed_by_its_hash() {
        let hash = "'sha256-ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0='";
        assert_eq!(widened("<script>abc</script>"), format!("{STRICT}; script-src {hash}"));
    }

    #[test]
    fn a_host_cannot_add_a_directive() {
        assert_eq!(widened(r#"<img src="https://a.example;script-src/x">"#), STRICT);
    }
}
