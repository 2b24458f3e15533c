//! The page of one post, or of one standing page.

use jiff::Timestamp;
use minijinja::{Value, context};

use super::entry::{preview_image, tags, teaser};
use super::layout::Head;
use super::{Page, Result, Site};
use crate::content::{Details, Heading, Poll, Tag, escape_html};
use crate::store::posts::{self, Body, Post};
use crate::store::{Db, listing, polls};

/// One heading is no outline.
const MIN_HEADINGS_IN_CONTENTS: usize = 2;

impl Site {
    /// The page of an open post, with this page (from 1; `?comments=N` in links) of its comments.
    ///
    /// `None` when the post is not open or there is no such page of comments.
    /// It depends on `Topic::Site` and `Topic::Post` only.
    pub fn post(
        &self,
        db: &Db,
        post: &Post,
        comments_page: u32,
        now: Timestamp,
    ) -> Result<Option<Page>> {
        if !post.is_open() {
            return Ok(None);
        }
        let Some(conversation) = self.conversation(db, post, comments_page)? else {
            return Ok(None);
        };
        self.post_page(db, post, conversation, now).map(Some)
    }

    pub(super) fn post_page(
        &self,
        db: &Db,
        post: &Post,
        conversation: Value,
        now: Timestamp,
    ) -> Result<Page> {
        let Body { details, html, .. } = posts::body(db, post.key)?;
        let pageless = self.pageless_tags(db, post, &details)?;
        let html = pageless.iter().fold(html, |html, tag| self.without_link(html, tag));
        let (older, newer) = match post.is_listed() {
            true => (listing::older(db, post)?, listing::newer(db, post)?),
            false => (None, None),
        };
        let poll = post.meta.poll.as_ref().map(|poll| self.poll(db, post, poll, now));
        let cover = details.cover.as_ref().map(|cover| escape_html(&cover.url));
        let shows_cover = !details.attachments.iter().any(|shown| is_cover(&details, &shown.url));
        let variables = context! {
            post => self.entry_with_pageless_tags(post, &details, Some(&html), &pageless),
            conversation,
            older => older.map(|summary| self.reference(&summary)),
            newer => newer.map(|summary| self.reference(&summary)),
            contents => self.contents(post, &details),
            translations => self.translations(db, post)?,
            poll => poll.transpose()?,
            shows_cover => shows_cover && cover.is_some(),
        };

        let label = self.label(post, &details);
        let id = post.is_federated().then(|| self.url().post_id(&post.uid));
        let cover_html = cover.map(|url| format!("<img src=\"{url}\">")).unwrap_or_default();
        let head = Head {
            title: Some(&label),
            description: Some(teaser(post, &details)),
            path: Some(&post.path),
            is_unlisted: !post.is_public(),
            image: preview_image(post, &details),
            id: id.as_deref(),
            own_html: vec![&html, &cover_html],
        };
        self.render(db, if post.meta.page { "page.html" } else { "post.html" }, head, variables)
    }

    /// Those of the post's tags that no listed post has.
    fn pageless_tags<'a>(
        &self,
        db: &Db,
        post: &'a Post,
        details: &'a Details,
    ) -> Result<Vec<&'a Tag>> {
        let mut pageless = Vec::new();
        for tag in tags(post, details) {
            if !post.is_listed() && !self.catalog.tags(db)?.contains_key(&tag.slug) {
                pageless.push(tag);
            }
        }
        Ok(pageless)
    }

    /// Leaves the hashtags of `tag` in `html` as text.
    fn without_link(&self, mut html: String, tag: &Tag) -> String {
        for address in [self.url().link(&tag.path()), self.url().page(&tag.path())] {
            let href = format!(" href=\"{}\" class=\"mention ", escape_html(&address));
            html = html.replace(&href, " class=\"mention ");
        }
        html
    }

    /// The two highest levels of headings, the lower nested in the higher.
    fn contents(&self, post: &Post, Details { headings, .. }: &Details) -> Option<Value> {
        let is_wanted = post.meta.toc.unwrap_or(self.settings.toc);
        if !is_wanted || headings.len() < MIN_HEADINGS_IN_CONTENTS {
            return None;
        }
        let top = headings.iter().map(|heading| heading.level).min()?;
        let shown: Vec<_> = headings.iter().filter(|heading| heading.level - top <= 1).collect();
        let item = |heading: &Heading, children: Value| {
            context! { id => &heading.id, text => &heading.text, children }
        };
        let sections = shown.chunk_by(|_, next| next.level > top).filter_map(|section| {
            let (first, rest) = section.split_first()?;
            Some(item(first, rest.iter().map(|child| item(child, Value::UNDEFINED)).collect()))
        });
        Some(sections.collect())
    }

    /// The other public versions of the post.
    fn translations(&self, db: &Db, post: &Post) -> Result<Value> {
        let Some(original) = post.meta.translation_of.as_ref().or(post.file.as_ref()) else {
            return Ok(Value::from(Vec::<Value>::new()));
        };
        let mut versions = posts::translations(db, original)?;
        if post.meta.translation_of.is_some() {
            versions.splice(0..0, posts::by_file(db, original)?);
        }
        let others = versions.iter().filter(|other| other.key != post.key && other.is_public());
        let version = |other: &Post| {
            context! {
                language => self.language(other),
                label => other.meta.title.as_deref().unwrap_or(self.language(other)),
                link => self.url().link(&other.path),
                url => self.url().page(&other.path),
            }
        };
        Ok(others.map(version).collect())
    }

    fn poll(&self, db: &Db, post: &Post, poll: &Poll, now: Timestamp) -> Result<Value> {
        let tally = polls::tally(db, post.key, poll)?;
        let options = poll.options.iter().map(String::as_str).zip(tally.votes);
        Ok(context! {
            options => poll_options(options, tally.voters),
            voters => tally.voters,
            is_multiple => poll.multiple,
            ends => poll.ends.map(|ends| self.time(ends)),
            is_closed => poll.ends.is_some_and(|ends| ends <= now),
        })
    }
}

fn is_cover(details: &Details, url: &str) -> bool {
    details.cover.as_ref().is_some_and(|cover| cover.url == url)
}

/// Shares are of the voters, so with several choices each they add up to more than 100.
pub(super) fn poll_options<'a>(
    options: impl Iterator<Item = (&'a str, u64)>,
    voters: u64,
) -> Value {
    let option = |(name, votes)| {
        let percent = (100.0 * votes as f64 / voters.max(1) as f64).round() as u8;
        context! { name, votes, percent }
    };
    options.map(option).collect()
}
