//! The home page, the archive and the tags.

use minijinja::{Value, context};

use super::entry::is_veiled;
use super::layout::Head;
use super::pager::Pager;
use super::{Page, Result, Site};
use crate::config::generated::{Generated, List};
use crate::store::listing::{self, Summary};
use crate::store::posts::{self, PostKey};
use crate::store::state::{self, Relocation};
use crate::store::{Db, followers};

/// These lists give a post one line.
const ARCHIVE_PAGE_SIZE: usize = 250;
const TAG_PAGE_SIZE: usize = 100;
/// A post without a title stands whole on the home page, up to this length.
const MAX_WHOLE_NOTE_WORDS: usize = 200;

impl Site {
    pub(super) fn page_size(&self, list: List) -> usize {
        match list {
            List::Home => self.settings.posts_per_page as usize,
            List::Archive => ARCHIVE_PAGE_SIZE,
            List::Tag(_) => TAG_PAGE_SIZE,
        }
    }

    pub(super) fn list(&self, db: &Db, list: List, number: u32) -> Result<Option<Page>> {
        let page_of = |name, all: &[PostKey]| {
            let pager = Pager::new(all.len(), self.page_size(list), number);
            pager.map(|pager| self.list_page(db, list, name, all, pager)).transpose()
        };
        match list {
            List::Home => page_of(None, &self.catalog.timeline(db)?),
            List::Archive => {
                page_of(Some(self.theme.words.get("archive")), &self.catalog.timeline(db)?)
            }
            List::Tag(slug) => match self.catalog.tags(db)?.get(slug) {
                Some(tag) => page_of(Some(&tag.name), &tag.posts),
                None => Ok(None),
            },
        }
    }

    pub(super) fn list_page(
        &self,
        db: &Db,
        list: List,
        title: Option<&str>,
        all: &[PostKey],
        pager: Pager,
    ) -> Result<Page> {
        let path = Generated::List(list, pager.number).path();
        let head = Head { title, path: Some(&path), ..Head::default() };
        let paging = context! {
            total => all.len(),
            pager => pager.to_value(|number| self.url().link(&Generated::List(list, number).path())),
        };
        let (template, feeds) = match list {
            List::Home => return self.home(db, head, pager, all, paging),
            List::Archive => ("archive.html", None),
            List::Tag(slug) => ("tag.html", Some(self.feeds(Some(slug)))),
        };
        let summaries = listing::summaries(db, pager.items(all))?;
        let posts: Value =
            summaries.iter().map(|it| self.entry(&it.post, &it.details, None)).collect();
        self.render(db, template, head, context! { posts, feeds, ..paging })
    }

    fn home(
        &self,
        db: &Db,
        head: Head,
        pager: Pager,
        all: &[PostKey],
        paging: Value,
    ) -> Result<Page> {
        let is_front = pager.number == 1;
        let pinned = if is_front { listing::pinned(db)? } else { Vec::new() };
        let others = pager.items(all).iter().filter(|key| !pinned.contains(key));
        let keys: Vec<_> = pinned.iter().chain(others).copied().collect();
        let summaries = listing::summaries(db, &keys)?;
        let bodies: Vec<_> =
            summaries.iter().map(|it| whole_note(db, it)).collect::<Result<_>>()?;
        let entries = summaries.iter().zip(&bodies);
        let posts: Value =
            entries.map(|(it, html)| self.entry(&it.post, &it.details, html.as_deref())).collect();

        let shows_followers = is_front && !self.settings.federation.hide_followers;
        let followers = shows_followers.then(|| followers::count(db)).transpose()?;
        let moved_to = state::get::<Relocation>(db)?.and_then(|relocation| relocation.moved_to);
        let actor = self.url().actor();
        let own_html = bodies.iter().flatten().chain([&self.profile.bio_html]);
        let head = Head {
            id: is_front.then_some(&actor),
            image: self.profile.header.as_ref(),
            own_html: own_html.map(String::as_str).collect(),
            ..head
        };
        self.render(db, "home.html", head, context! { posts, followers, moved_to, ..paging })
    }

    pub(super) fn tag_index(&self, db: &Db) -> Result<Page> {
        let all = self.catalog.tags(db)?;
        let tags = all.iter().map(|(slug, tag)| {
            let link = self.url().link(&Generated::List(List::Tag(slug), 1).path());
            context! { name => &tag.name, link, count => tag.posts.len() }
        });
        let (title, path) = (self.theme.words.get("tags"), Generated::Tags.path());
        let head = Head { title: Some(title), path: Some(&path), ..Head::default() };
        self.render(db, "tags.html", head, context! { tags => tags.collect::<Value>() })
    }
}

/// The HTML of a short post without a title, unless its ids could clash with another's on the page.
fn whole_note(db: &Db, Summary { post, details }: &Summary) -> Result<Option<String>> {
    if post.meta.title.is_some() || is_veiled(post) || details.words > MAX_WHOLE_NOTE_WORDS {
        return Ok(None);
    }
    Ok(Some(posts::body(db, post.key)?.html).filter(|html| !html.contains(" id=\"")))
}
