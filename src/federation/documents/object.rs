//! A post as an Article, a Note or a Question.

use jiff::Timestamp;
use serde_json::{Map, Value, json};

use super::submitted::{with_items, with_submitted};
use crate::config::{PostCollection, QuotePolicy, Route, SiteUrl};
use crate::content::{Attachment, Emoji, EmojiStyle, Poll, Tag, escape_html, portable_html};
use crate::federation::Account;
use crate::store::actors::Person;
use crate::store::links::{self, Link, LinkKind};
use crate::store::posts::{self, Body, Post};
use crate::store::{self, Db, polls};
use crate::vocab::{As2Type, Audience, Document, Node, PUBLIC, single_line, time};

/// A post's Create is named after the post, so an archive needs no row for it.
pub const CREATE_SUFFIX: &str = "-create";

/// Misskey loses a post whose title or summary is longer.
const MAX_NAME_CHARS: usize = 255;
const MAX_SUMMARY_CHARS: usize = 511;
/// Mastodon shows four, and others a few more.
const MAX_ATTACHMENTS: usize = 16;

fn absolute(link: &str, site: &SiteUrl) -> String {
    if link.starts_with('/') { format!("{}{link}", site.origin()) } else { link.to_owned() }
}

pub fn media(file: &Attachment, site: &SiteUrl) -> Document {
    let type_name = match file.media_type.split('/').next() {
        Some("image") => "Image",
        Some("audio") => "Audio",
        Some("video") => "Video",
        _ => "Document",
    };
    let rounded =
        |point: [f32; 2]| point.map(|part| (f64::from(part) * 100.0).round() / 100.0).to_vec();
    Document::part(type_name)
        .with("mediaType", Some(file.media_type.as_str()).filter(|name| !name.is_empty()))
        .with("url", absolute(&file.url, site))
        .with("name", Some(file.alt.as_str()).filter(|alt| !alt.is_empty()))
        .with("width", file.width)
        .with("height", file.height)
        .with("blurhash", file.blurhash.as_deref())
        .with("focalPoint", file.focal_point.map(rounded))
}

pub(super) fn emoji_tag(emoji: &Emoji, site: &SiteUrl) -> Document {
    let url = absolute(&emoji.url, site);
    let icon = Document::part("Image")
        .with("mediaType", emoji.media_type.as_str())
        .with("url", url.as_str());
    Document::new("Emoji", url).with("name", format!(":{}:", emoji.name)).with("icon", icon)
}

pub(super) fn hashtag(tag: &Tag, site: &SiteUrl) -> Option<Document> {
    let name = format!("#{}", tag.hashtag()?);
    Some(Document::part("Hashtag").with("href", site.page(&tag.path())).with("name", name))
}

/// Those who may read a private post besides followers. Being quoted makes nobody a reader.
pub(super) fn recipients(links: &[Link]) -> Vec<String> {
    let addressed = links.iter().filter(|link| link.kind != LinkKind::Quote);
    addressed.filter_map(|link| link.actor.clone()).collect()
}

/// The people whom the post names, each once.
fn named_people(db: &Db, post: &Post) -> store::Result<Vec<Person>> {
    let mut people: Vec<Person> = Vec::new();
    for (link, person) in links::people(db, post.key)? {
        let is_named = matches!(link.kind, LinkKind::Mention | LinkKind::Reply | LinkKind::Group);
        if is_named && people.iter().all(|other| other.actor.id != person.actor.id) {
            people.push(person);
        }
    }
    Ok(people)
}

fn audience_with(account: &Account, post: &Post, body: &Body, people: &[Person]) -> Audience {
    let ids = people.iter().map(|person| person.actor.id.clone());
    if let Some(submitted) = &body.document {
        return Audience::read(Node(submitted));
    }
    let mut audience =
        Audience::new(post.meta.visibility, account.url().followers(), ids.collect());
    let groups = people.iter().filter(|person| person.actor.is_group);
    audience.groups = groups.map(|group| group.actor.id.clone()).collect();
    audience
}

pub fn audience(db: &Db, account: &Account, post: &Post) -> store::Result<Audience> {
    Ok(audience_with(account, post, &posts::body(db, post.key)?, &named_people(db, post)?))
}

pub fn create(db: &Db, account: &Account, post: &Post, now: Timestamp) -> store::Result<Document> {
    let object = Value::from(object(db, account, post, now)?);
    let uid = format!("{}{CREATE_SUFFIX}", post.uid);
    Ok(Document::new("Create", account.url().to(Route::Activity { uid: &uid }))
        .with("actor", account.id.as_str())
        .with("published", time(post.published))
        .addressed(&Audience::read(Node(&object)))
        .with("object", object))
}

pub fn object(db: &Db, account: &Account, post: &Post, now: Timestamp) -> store::Result<Document> {
    let (url, meta) = (account.url(), &post.meta);
    let (body, links) = (posts::body(db, post.key)?, links::of_post(db, post.key)?);
    let people = if links.is_empty() { Vec::new() } else { named_people(db, post)? };
    let collection = |collection| url.to(Route::PostCollection { uid: &post.uid, collection });
    let link = |kind| links.iter().find(|link| link.kind == kind);
    let mut object =
        Document::new(post.object_type.as_deref().unwrap_or("Note"), url.post_id(&post.uid))
            .with("attributedTo", account.id.as_str())
            .with("url", post.is_open().then(|| url.page(&post.path)))
            .with("published", time(post.published))
            .with("updated", post.edited.map(time))
            .addressed(&audience_with(account, post, &body, &people))
            .with("inReplyTo", link(LinkKind::Reply).map(Link::object_id))
            .with("sensitive", meta.sensitive || meta.content_warning.is_some())
            .with_list("tag", tags(url, post, &body, &people, link(LinkKind::Quote)))
            .with_list("attachment", attachments(url, &body))
            .with("replies", collection(PostCollection::Replies))
            // As addresses: Mastodon would show an embedded count in place of its own, however stale.
            .with("likes", collection(PostCollection::Likes))
            .with("shares", collection(PostCollection::Shares))
            .with("context", collection(PostCollection::Context))
            .with("interactionPolicy", quote_policy(account, post));
    object = with_text(object, db, account, post, &body)?;
    if let Some(quote) = link(LinkKind::Quote) {
        let keys = ["quote", "quoteUrl", "quoteUri", "_misskey_quote"];
        object = keys.iter().fold(object, |object, key| object.with(key, quote.object_id()));
        object = object.with("quoteAuthorization", quote.approval.as_deref());
    }
    if let Some(submitted) = &body.document {
        object = with_submitted(object, submitted, tags(url, post, &body, &[], None));
    }
    if post.is_collection() {
        object = with_items(object, db, url, post)?;
    }
    match &meta.poll {
        Some(poll) => with_poll(object, db, post, poll, now),
        None => Ok(object),
    }
}

fn is_article(post: &Post) -> bool {
    post.object_type.as_deref() == Some("Article")
}

fn content(site: &SiteUrl, post: &Post, html: &str, shows_title: bool) -> String {
    let mut content = portable_html(html, &site.page(&post.path), EmojiStyle::Shortcode);
    if let Some(title) = post.meta.title.as_ref().filter(|_| shows_title) {
        content.insert_str(0, &format!("<p><strong>{}</strong></p>", escape_html(title)));
    }
    // Servers that understand quotes hide this class.
    if let Some(quoted) = post.meta.quote.as_deref().map(escape_html) {
        content += &format!(r#"<p class="quote-inline">RE: <a href="{quoted}">{quoted}</a></p>"#);
    }
    content.trim_end().to_owned()
}

/// Text as HTML without tags: some servers show a summary as HTML, and others as a plain warning.
fn summary(text: &str) -> String {
    let escaped = |max_chars| html_escape::encode_text(&single_line(text, max_chars)).into_owned();
    let mut candidates = (0..=MAX_SUMMARY_CHARS).rev().step_by(16).map(escaped);
    candidates.find(|summary| summary.chars().count() <= MAX_SUMMARY_CHARS + 1).unwrap_or_default()
}

fn with_text(
    object: Document,
    db: &Db,
    account: &Account,
    post: &Post,
    body: &Body,
) -> store::Result<Document> {
    let (url, meta) = (account.url(), &post.meta);
    let shows_title = !is_article(post) && post.file.is_some();
    let text = match &body.document {
        // The page's HTML also shows the attachments.
        Some(submitted) => submitted["content"].as_str().unwrap_or_default().to_owned(),
        None => content(url, post, &body.html, shows_title),
    };
    // Mastodon takes the first key for the post's language.
    let language = meta.lang.as_ref().unwrap_or(&account.settings().language);
    let mut translations = Map::from_iter([(language.clone(), text.as_str().into())]);
    for other in post.file.as_ref().map_or(Ok(Vec::new()), |file| posts::translations(db, file))? {
        if let Some(language) =
            other.meta.lang.clone().filter(|_| other.meta.visibility <= meta.visibility)
        {
            let text = content(url, &other, &posts::body(db, other.key)?.html, shows_title);
            translations.entry(language).or_insert(text.into());
        }
    }
    let object = match text.as_str() {
        "" if body.document.is_some() => object,
        _ => object.with("content", text).with("contentMap", translations),
    };
    let warning = meta.content_warning.as_deref();
    if !is_article(post) {
        return Ok(object.with("summary", warning.map(|text| single_line(text, MAX_SUMMARY_CHARS))));
    }
    let teaser = Some(warning.unwrap_or(&body.details.excerpt)).filter(|text| !text.is_empty());
    Ok(object
        .with("name", meta.title.as_ref().map(|title| single_line(title, MAX_NAME_CHARS)))
        .with("summary", teaser.map(summary))
        .with("image", body.details.cover.as_ref().map(|cover| media(cover, url)))
        .with("preview", preview(account, post, teaser)))
}

/// What a microblog can show in place of the Article (FEP-b2b8).
fn preview(account: &Account, post: &Post, teaser: Option<&str>) -> Document {
    let title = post
        .meta
        .title
        .as_ref()
        .map(|title| format!("<p><strong>{}</strong></p>", escape_html(title)));
    let teaser = teaser.map(|text| format!("<p>{}</p>", summary(text)));
    Document::part("Note")
        .with("attributedTo", account.id.as_str())
        .with("published", time(post.published))
        .with("content", title.into_iter().chain(teaser).collect::<String>())
}

fn tags(
    site: &SiteUrl,
    post: &Post,
    body: &Body,
    people: &[Person],
    quote: Option<&Link>,
) -> Vec<Document> {
    let hashtags =
        post.meta.tags.iter().chain(&body.details.hashtags).filter_map(|tag| hashtag(tag, site));
    let mentions = people.iter().map(|person| {
        let handle = person
            .handle
            .clone()
            .or_else(|| Some(person.actor.claimed_handle.as_ref()?.to_string()));
        Document::part("Mention")
            .with("href", person.actor.id.as_str())
            .with("name", handle.map(|handle| format!("@{handle}")))
    });
    let emoji = body.details.emoji.iter().map(|emoji| emoji_tag(emoji, site));
    // FEP-e232
    let quote = quote.map(|quote| {
        Document::part("Link")
            .with("mediaType", As2Type::LdJson.as_str())
            .with("href", quote.object_id())
            .with("name", format!("RE: {}", quote.target))
    });
    hashtags.chain(mentions).chain(emoji).chain(quote).collect()
}

fn attachments(site: &SiteUrl, body: &Body) -> Vec<Document> {
    let details = &body.details;
    let cover =
        details.cover.iter().filter(|cover| details.attachments.iter().all(|a| a.url != cover.url));
    // Mastodon shows a broken attachment for an SVG.
    let files = cover.chain(&details.attachments).filter(|file| file.media_type != "image/svg+xml");
    files.take(MAX_ATTACHMENTS).map(|file| media(file, site)).collect()
}

/// With no policy nobody on Mastodon may quote, and naming only ourselves says so outright.
fn quote_policy(account: &Account, post: &Post) -> Value {
    let allowed = match account.settings().federation.quotes {
        QuotePolicy::Public if post.is_open() => PUBLIC.to_owned(),
        QuotePolicy::Followers if post.is_open() => account.url().followers(),
        _ => account.id.clone(),
    };
    json!({"canQuote": {"automaticApproval": [allowed]}})
}

fn with_poll(
    object: Document,
    db: &Db,
    post: &Post,
    poll: &Poll,
    now: Timestamp,
) -> store::Result<Document> {
    let tally = polls::tally(db, post.key, poll)?;
    let options = poll.options.iter().zip(tally.votes).map(|(name, votes)| {
        let replies = Document::part("Collection").with("totalItems", votes);
        Document::part("Note").with("name", name.as_str()).with("replies", replies)
    });
    Ok(object
        .with_list(if poll.multiple { "anyOf" } else { "oneOf" }, options)
        .with("endTime", poll.ends.map(time))
        .with("closed", poll.ends.filter(|ends| *ends <= now).map(time))
        .with("votersCount", tally.voters))
}
