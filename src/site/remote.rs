//! Other people and their notes, as templates see them.
//!
//! The only markup that passes is what `vocab` sanitized. Every remote image goes through our own
//! cache, so a reader contacts nobody else.

use minijinja::{Value, context};

use super::post::poll_options;
use super::{Host, Site};
use crate::config::Route;
use crate::content::escape_html;
use crate::store::actors::{Person, domain_of};
use crate::store::notes::Note;
use crate::vocab::{RemoteEmoji, RemotePoll};

/// Each use repeats a long link, so without a bound a small note could fill a large page.
const MAX_EMOJI_USES: usize = 100;
/// How many tints the stylesheet has for people without an avatar.
const TINTS: usize = 6;

impl Site {
    /// `None` on a static host, which has no cache.
    pub(super) fn remote_image(&self, url: &str) -> Option<String> {
        (self.host == Host::Fedipost).then(|| self.secret.remote_media_link(self.url(), url))
    }

    pub(super) fn person(&self, person: &Person) -> Value {
        let (name, actor) = (person.name(), &person.actor);
        let emoji = |name: &str| self.remote_image(emoji_url(&actor.emoji, name)?);
        // A handle is only a claim until WebFinger confirms it; the domain is certain.
        let handle = person.handle.as_ref().map(|handle| format!("@{handle}"));
        context! {
            name_html => Value::from_safe_string(with_emoji(&escape_html(&name), emoji)),
            handle => handle.unwrap_or_else(|| domain_of(&actor.id)),
            url => person.link(),
            avatar => actor.avatar.as_deref().and_then(|url| self.remote_image(url)).map(|link| context! { link }),
            initial => initial(&name),
            tint => tint(&actor.id),
            name,
        }
    }

    pub(super) fn note(&self, Note { author, content, placement, .. }: &Note) -> Value {
        let image = |url: &str| match url.strip_prefix(self.url().origin()) {
            Some(link) if author.is_none() && link.starts_with('/') => Some(link.to_owned()),
            _ => self.remote_image(url),
        };
        let markup = |html: &str| {
            Value::from_safe_string(with_emoji(html, |name| {
                image(emoji_url(&content.emoji, name)?)
            }))
        };
        let attachments = content.attachments.iter().map(|attachment| {
            context! {
                url => &attachment.url,
                image => attachment.is_image.then(|| image(&attachment.url)).flatten(),
                alt => &attachment.alt,
                width => attachment.width,
                height => attachment.height,
            }
        });
        let interact = (self.host == Host::Fedipost).then(|| {
            let mut query = form_urlencoded::Serializer::new(String::new());
            let query = query.append_pair("uri", &content.id).finish();
            format!("{}{}?{query}", self.url().base_path(), Route::Interact)
        });
        context! {
            author => author.as_ref().map(|person| self.person(person)),
            url => content.link(),
            date => self.time(placement.published),
            is_edited => content.updated.is_some_and(|updated| updated > placement.published),
            language => &content.language,
            title => &content.name,
            content_warning => content.content_warning.as_deref().map(|text| markup(&escape_html(text))),
            is_sensitive => content.sensitive,
            html => markup(&content.html),
            attachments => attachments.collect::<Value>(),
            poll => content.poll.as_ref().map(remote_poll),
            interact,
        }
    }
}

fn remote_poll(RemotePoll { options, .. }: &RemotePoll) -> Value {
    let votes = options.iter().fold(0_u64, |sum, (_, votes)| sum.saturating_add(*votes));
    let options = options.iter().map(|(name, votes)| (name.as_str(), *votes));
    context! { options => poll_options(options, votes) }
}

fn emoji_url<'a>(defined: &'a [RemoteEmoji], name: &str) -> Option<&'a str> {
    defined.iter().find(|emoji| emoji.name == name).map(|emoji| emoji.url.as_str())
}

pub(super) fn tint(actor: &str) -> usize {
    actor.bytes().map(usize::from).sum::<usize>() % TINTS
}

/// The letter that stands in for a missing avatar.
pub(super) fn initial(name: &str) -> String {
    name.chars().find(|c| c.is_alphanumeric()).unwrap_or('@').to_uppercase().collect()
}

/// Turns each `:name:` for which `link_of` knows an image into that image, except in tags and code.
/// `html` is sanitized or escaped, so its attributes are in double quotes.
pub(super) fn with_emoji(html: &str, link_of: impl Fn(&str) -> Option<String>) -> String {
    let mut out = String::with_capacity(html.len());
    let (mut rest, mut uses, mut code_depth) = (html, 0, 0_usize);
    while let Some(start) = rest.find(['<', ':']) {
        out.push_str(&rest[..start]);
        rest = &rest[start..];
        let length = if rest.starts_with('<') {
            code_depth += usize::from(rest.starts_with("<code") || rest.starts_with("<pre"));
            let closes = rest.starts_with("</code") || rest.starts_with("</pre");
            code_depth = code_depth.saturating_sub(closes.into());
            tag_length(rest)
        } else if code_depth == 0
            && uses < MAX_EMOJI_USES
            && let Some((name, after)) = rest[1..].split_once(':')
            && let Some(link) = link_of(name)
        {
            let (link, name) = (escape_html(&link), escape_html(name));
            out += &format!(r#"<img class="emoji" src="{link}" alt=":{name}:" loading="lazy">"#);
            (rest, uses) = (after, uses + 1);
            0
        } else {
            1
        };
        out.push_str(&rest[..length]);
        rest = &rest[length..];
    }
    out + rest
}

fn tag_length(html: &str) -> usize {
    let mut is_quoted = false;
    let end = html.bytes().position(|byte| {
        is_quoted ^= byte == b'"';
        byte == b'>' && !is_quoted
    });
    end.map_or(html.len(), |end| end + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    const CAT: &str = r#"<img class="emoji" src="/c?a&amp;b" alt=":cat:" loading="lazy">"#;

    fn with_cats(html: &str) -> String {
        with_emoji(html, |name| (name == "cat").then(|| "/c?a&b".into()))
    }

    #[test]
    fn known_shortcodes_in_text_become_images() {
        assert_eq!(
            with_cats("<p>12:30 :dog:cat::cat: é:</p>"),
            format!("<p>12:30 :dog{CAT}{CAT} é:</p>")
        );
    }

    #[test]
    fn attributes_and_code_are_left_alone() {
        let html = r#"<a href="https://a.example/>:cat:">a</a><pre><code>:cat:</code>:cat:</pre>"#;
        assert_eq!(with_cats(&format!("{html}:cat:")), format!("{html}{CAT}"));
    }

    #[test]
    fn a_flood_of_shortcodes_stays_mostly_text() {
        assert_eq!(with_cats(&":cat:".repeat(5000)).matches("<img").count(), MAX_EMOJI_USES);
    }
}
