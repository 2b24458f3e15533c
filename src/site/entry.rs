//! A post as templates see it, on its own page and in lists.

use std::borrow::Cow;

use jiff::Timestamp;
use jiff::civil::Date;
use minijinja::value::Serde;
use minijinja::{Value, context};

use super::Site;
use super::words::direction;
use crate::config::SiteUrl;
use crate::content::{Attachment, Details, Tag};
use crate::store::listing::Summary;
use crate::store::posts::Post;
use crate::vocab::{self, single_line};

/// About one line of a list.
const MAX_LABEL_CHARS: usize = 72;
const WORDS_PER_MINUTE: usize = 230;

/// When the post last changed, for feeds and crawlers.
pub(super) fn last_change(post: &Post) -> Timestamp {
    post.meta.updated.or(post.edited).map_or(post.date, |changed| changed.max(post.date))
}

/// Whether the reader must ask before any of the body is shown.
pub(super) fn is_veiled(post: &Post) -> bool {
    post.meta.content_warning.is_some() || post.meta.sensitive
}

/// The text that stands for the post elsewhere. It gives away nothing behind a content warning.
pub(super) fn teaser<'a>(post: &'a Post, details: &'a Details) -> &'a str {
    post.meta.content_warning.as_deref().unwrap_or(&details.excerpt)
}

pub(super) fn tags<'a>(post: &'a Post, details: &'a Details) -> impl Iterator<Item = &'a Tag> {
    post.meta.tags.iter().chain(&details.hashtags)
}

/// The picture for link previews.
pub(super) fn preview_image<'a>(post: &Post, details: &'a Details) -> Option<&'a Attachment> {
    let first = || details.attachments.iter().find(|it| it.media_type.starts_with("image/"));
    details.cover.as_ref().or_else(first).filter(|_| !is_veiled(post))
}

pub(super) fn absolute(site: &SiteUrl, link: &str) -> String {
    let is_ours = link.starts_with('/') && !link.starts_with("//");
    format!("{}{link}", if is_ours { site.origin() } else { "" })
}

pub(super) fn image(site: &SiteUrl, image: &Attachment) -> Value {
    context! {
        link => &image.url,
        url => absolute(site, &image.url),
        alt => &image.alt,
        width => image.width,
        height => image.height,
    }
}

impl Site {
    /// The title, or for a post without one its first words.
    pub(super) fn label<'a>(&self, post: &'a Post, details: &Details) -> Cow<'a, str> {
        match (&post.meta.title, teaser(post, details)) {
            (Some(title), _) => title.into(),
            (None, "") => self.theme.words.date("date", self.day(post)).into(),
            (None, teaser) => single_line(teaser, MAX_LABEL_CHARS).into(),
        }
    }

    pub(super) fn language<'a>(&'a self, post: &'a Post) -> &'a str {
        post.meta.lang.as_deref().unwrap_or(&self.settings.language)
    }

    /// The least that a link to the post needs.
    pub(super) fn reference(&self, Summary { post, details }: &Summary) -> Value {
        context! {
            label => self.label(post, details),
            link => self.url().link(&post.path),
            language => self.language(post),
        }
    }

    /// `html` is the body, where it is to be shown.
    pub(super) fn entry(&self, post: &Post, details: &Details, html: Option<&str>) -> Value {
        self.entry_with_pageless_tags(post, details, html, &[])
    }

    /// The tags in `pageless` get no link.
    pub(super) fn entry_with_pageless_tags(
        &self,
        post: &Post,
        details: &Details,
        html: Option<&str>,
        pageless: &[&Tag],
    ) -> Value {
        let (meta, url) = (&post.meta, self.url());
        let tag = |tag: &Tag| {
            let link = (!pageless.contains(&tag)).then(|| url.link(&tag.path()));
            context! { name => &tag.name, link }
        };
        let updated = meta.updated.or(post.edited).filter(|updated| *updated > post.date);
        context! {
            title => &meta.title,
            link => url.link(&post.path),
            date => self.time_on(post.date, self.day(post)),
            label => self.label(post, details),
            language => self.language(post),
            direction => direction(self.language(post)),
            excerpt => teaser(post, details),
            content_warning => &meta.content_warning,
            is_veiled => is_veiled(post),
            html => html.map(|html| Value::from_safe_string(html.to_owned())),
            tags => tags(post, details).map(tag).collect::<Value>(),
            minutes => details.words.div_ceil(WORDS_PER_MINUTE),
            words => details.words,
            summary => &meta.summary,
            updated => updated.map(|updated| self.time(updated)),
            url => url.page(&post.path),
            id => post.is_federated().then(|| url.post_id(&post.uid)),
            cover => details.cover.as_ref().map(|cover| image(url, cover)),
            is_pinned => meta.pinned,
            is_draft => meta.draft,
            has_poll => meta.poll.is_some(),
            in_reply_to => &meta.in_reply_to,
            quote => &meta.quote,
            extra => Serde(&meta.extra),
        }
    }

    pub(super) fn time(&self, time: Timestamp) -> Value {
        self.time_on(time, self.time_zone.to_datetime(time).date())
    }

    /// The day as the author wrote it, which is also the day in the post's URL.
    fn day(&self, post: &Post) -> Date {
        post.meta.day.unwrap_or_else(|| self.time_zone.to_datetime(post.date).date())
    }

    fn time_on(&self, time: Timestamp, day: Date) -> Value {
        context! {
            iso => vocab::time(time),
            text => self.theme.words.date("date", day),
            short => self.theme.words.date("date_in_year", day),
            year => day.year(),
        }
    }
}
