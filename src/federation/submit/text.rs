//! The words of a client's object: its HTML, made from `source` where it has none, and what pages show of it.

use serde_json::Value;

use super::{Error, Properties, Result};
use crate::content::{Details, Meta, Poll, Tag, link_mention, plain_text, render_text};
use crate::federation::Outbox;
use crate::store::actors;
use crate::vocab::{Handle, Node, RemoteNote, Visibility, sanitize_html, single_line};

/// As for a remote post, beyond which the sanitizer would cut it.
const MAX_TEXT_BYTES: usize = 128 * 1024;
const EXCERPT_CHARS: usize = 300;

pub(super) struct Text {
    /// The object as any other server would read it.
    pub note: RemoteNote,
    pub meta: Meta,
    pub details: Details,
    pub markdown: String,
}

/// The sanitizer cuts what is too much for it, and the author must not lose words unawares.
pub(super) fn check_length(object: Node) -> Result<()> {
    let html = object.translated("content").unwrap_or_default();
    if html.len().max(markdown_source(object).map_or(0, str::len)) > MAX_TEXT_BYTES {
        return Err(Error::Invalid(format!("the text is longer than {MAX_TEXT_BYTES} bytes")));
    } else if sanitize_html(html).ends_with('…') && !plain_text(html).ends_with('…') {
        return Err(Error::Invalid("the text has too many tags, or nests them too deep".into()));
    }
    Ok(())
}

/// A change to one form of the text outdates the others.
pub(super) fn drop_outdated(object: &mut Properties, patch: &Properties) {
    const FORMS: [&str; 3] = ["content", "contentMap", "source"];
    let is_replaced = |key: &&str| patch.get(*key).is_some_and(|value| !value.is_null());
    let is_rendered = markdown_source(Node(&patch.clone().into())).is_some();
    if FORMS[..2].iter().any(is_replaced) || is_rendered {
        object.retain(|key, _| !FORMS.contains(&&**key));
    } else if patch.contains_key("content") {
        object.retain(|key, _| !FORMS.contains(&&**key) || patch.contains_key(key));
    }
}

fn markdown_source(object: Node<'_>) -> Option<&str> {
    let source = object.get("source");
    source.get("content").text().filter(|_| source.get("mediaType").text() == Some("text/markdown"))
}

/// Points each mention at the profile of the actor that the object tags under that name.
fn link_mentions(
    outbox: Outbox,
    object: Node,
    handles: &[Handle],
    mut html: String,
) -> Result<String> {
    for tag in object.get("tag").items().filter(|tag| tag.is_a("Mention")) {
        let named = tag.get("name").text().and_then(|name| name.parse::<Handle>().ok());
        let person = tag.web_id().map(|id| actors::get(outbox.db, &id)).transpose()?.flatten();
        let Some((named, person)) = named.zip(person) else { continue };
        for handle in handles.iter().filter(|handle| handle.is_same(&named)) {
            html = link_mention(&html, handle, person.link());
        }
    }
    Ok(html)
}

fn poll(note: &RemoteNote) -> Result<Option<Poll>> {
    let Some(poll) = &note.poll else { return Ok(None) };
    let options: Vec<String> = poll.options.iter().map(|(name, _)| name.clone()).collect();
    if options.len() < 2
        || options.iter().enumerate().any(|(at, name)| options[..at].contains(name))
    {
        return Err(Error::Invalid("a poll needs at least two options, all different".into()));
    }
    Ok(Some(Poll { options, multiple: poll.multiple, ends: poll.ends }))
}

/// Leaves `object` with safe HTML in `content`. `is_rendered` says that what stands there is our own rendering.
pub(super) fn settle(
    outbox: Outbox,
    (id, type_name): (&str, &str),
    object: &mut Properties,
    visibility: Visibility,
    is_rendered: bool,
) -> Result<Text> {
    let mut whole = Value::from(object.clone());
    (whole["id"], whole["type"]) = (id.into(), type_name.into());
    let node = Node(&whole);
    let markdown = markdown_source(node).unwrap_or_default();
    let read = RemoteNote::read(node, Some(&outbox.account.id));
    let mut note = read.map_err(|error| Error::Invalid(error.to_string()))?;
    let mut details = Details::default();
    if !markdown.is_empty() && (note.html.is_empty() || is_rendered) {
        let (html, found) = render_text(markdown, outbox.account.url());
        note.html = link_mentions(outbox, node, &found.mentions, html)?;
        details.hashtags = found.hashtags;
    }
    if node.get("mediaType").text().is_some_and(|name| name.starts_with("text/")) {
        object.retain(|key, _| key != "mediaType" && key != "contentMap");
    }
    match note.html.as_str() {
        "" => object.shift_remove("content"),
        html => object.insert("content".into(), html.into()),
    };

    let plain = plain_text(&note.html);
    let summary =
        node.translated("summary").filter(|_| note.content_warning.is_none()).map(plain_text);
    details.words = plain.split_whitespace().count();
    details.excerpt = single_line(summary.as_ref().unwrap_or(&plain), EXCERPT_CHARS);
    let hashtags = node.get("tag").items().filter(|tag| tag.is_a("Hashtag"));
    let tags: Vec<Tag> = hashtags.filter_map(|tag| Tag::new(tag.get("name").text()?)).collect();
    details.hashtags.retain(|found| tags.iter().all(|tag| tag.slug != found.slug));
    let meta = Meta {
        title: note.name.clone(),
        lang: note.language.clone(),
        content_warning: note.content_warning.clone(),
        sensitive: note.sensitive,
        in_reply_to: note.in_reply_to.clone(),
        poll: poll(&note)?,
        summary,
        tags,
        visibility,
        ..Meta::default()
    };
    Ok(Text { note, meta, details, markdown: markdown.to_owned() })
}

/// Whether `content` is what we would make of `source`, give or take the targets of mentions.
pub(super) fn is_our_rendering(outbox: Outbox, object: &Value) -> bool {
    let Some((markdown, html)) = markdown_source(Node(object)).zip(object["content"].as_str())
    else {
        return false;
    };
    plain_text(&render_text(markdown, outbox.account.url()).0) == plain_text(html)
}
