//! Our collections. Each has a count and numbered pages.

use serde_json::Value;

use super::object::{create, hashtag};
use super::{Found, MAX_DELIVERY_BYTES, Reading, Viewer, fit};
use crate::config::{ActorCollection, PostCollection, Route};
use crate::content::Tag;
use crate::federation::sync;
use crate::store::activities::{self, Clearance, OutboxEntry};
use crate::store::posts::{self, Post};
use crate::store::reactions::{self, ReactionKind};
use crate::store::threads::{self, Branch};
use crate::store::{self, Slice, collections, followers, following, links, notes, received};
use crate::vocab::{Document, Visibility, parse_stored};

/// Sixteen of the longest activities stay within the 1 MiB that others will fetch.
const ACTIVITIES_PER_PAGE: u32 = 16;
const IDS_PER_PAGE: u32 = 100;

type Listing = store::Result<Option<Document>>;

struct Paged {
    id: String,
    total: u64,
    page_size: u32,
    page: Option<u32>,
}

impl Paged {
    fn page_id(&self, number: u64) -> String {
        format!("{}?page={number}", self.id)
    }

    fn list<T: Into<Value>>(self, items: impl FnOnce(Slice) -> store::Result<Vec<T>>) -> Listing {
        let last = self.total.div_ceil(self.page_size.into()).max(1);
        let Some(page) = self.page else {
            return Ok(Some(
                counted(&self.id, self.total)
                    .with("first", self.page_id(1))
                    .with("last", self.page_id(last)),
            ));
        };
        let number = u64::from(page);
        if !(1..=last).contains(&number) {
            return Ok(None);
        }
        let document = Document::new("OrderedCollectionPage", self.page_id(number))
            .with("partOf", self.id.as_str())
            .with("totalItems", self.total)
            .with("prev", (number > 1).then(|| self.page_id(number - 1)))
            .with("next", (number < last).then(|| self.page_id(number + 1)));
        Ok(Some(document.with_list("orderedItems", items(Slice::page(page, self.page_size))?)))
    }
}

/// With no `first`, which is how a hidden list is told.
fn counted(id: &str, total: u64) -> Document {
    Document::new("OrderedCollection", id).with("totalItems", total)
}

/// For the short ones, of which Mastodon reads a single page.
fn whole<T: Into<Value>>(id: &str, items: Vec<T>) -> Listing {
    Ok(Some(counted(id, items.len() as u64).with_list("orderedItems", items)))
}

fn paged_ids(id: String, page: Option<u32>, ids: Vec<String>) -> Listing {
    Paged { id, total: ids.len() as u64, page_size: IDS_PER_PAGE, page }.list(|slice| {
        Ok(ids.into_iter().skip(slice.offset as usize).take(slice.limit as usize).collect())
    })
}

impl Reading<'_> {
    pub(super) fn collection(self, route: Route, page: Option<u32>) -> Listing {
        let id = self.account.url().to(route);
        match (route, self.viewer) {
            (Route::Collection(collection), _) => self.of_actor(collection, id, page),
            (Route::PostCollection { uid, collection }, _) => match self.visible_post(uid)? {
                Some(post) => self.of_post(&post, collection, id, page),
                None => Ok(None),
            },
            (Route::Inbox | Route::SharedInbox, Viewer::Owner) => self.inbox(id, page),
            (Route::Inbox | Route::SharedInbox, _) => whole::<Value>(&id, Vec::new()),
            (Route::FollowersSync, Viewer::Actor(actor)) => {
                sync::followers_on(self.db, self.account, actor)?
                    .map_or(Ok(None), |ids| whole(&id, ids))
            }
            _ => Ok(None),
        }
    }

    fn of_actor(self, collection: ActorCollection, id: String, page: Option<u32>) -> Listing {
        let (db, settings, url) = (self.db, self.account.settings(), self.account.url());
        let is_hidden = settings.federation.hide_followers && *self.viewer != Viewer::Owner;
        let people =
            |id: String, total, ids: fn(&store::Db, Slice) -> store::Result<Vec<String>>| {
                if is_hidden {
                    return Ok(page.is_none().then(|| counted(&id, total)));
                }
                Paged { id, total, page_size: IDS_PER_PAGE, page }.list(|slice| ids(db, slice))
            };
        match collection {
            ActorCollection::Outbox => self.outbox(id, page),
            ActorCollection::Followers => people(id, followers::count(db)?, followers::ids),
            ActorCollection::Following => people(id, following::count(db)?, following::ids),
            ActorCollection::Liked => paged_ids(
                id,
                page,
                activities::liked(db, *self.viewer == Viewer::Owner, Slice::ALL)?,
            ),
            // By id, since Mastodon skips an embedded Article.
            ActorCollection::Featured => {
                let pinned = posts::pinned(db)?.into_iter().filter(Post::is_federated);
                let mut ids: Vec<_> = pinned.map(|post| url.post_id(&post.uid)).collect();
                for added in collections::items(db, &id, Slice::first(IDS_PER_PAGE))? {
                    let is_open =
                        self.account.post_at(db, &added)?.is_some_and(|post| post.is_open());
                    if (is_open || !self.account.owns(&added)) && !ids.contains(&added) {
                        ids.push(added);
                    }
                }
                whole(&id, ids)
            }
            ActorCollection::FeaturedTags => {
                let names = settings.author.featured_tags.iter();
                whole(&id, names.filter_map(|name| hashtag(&Tag::new(name)?, url)).collect())
            }
        }
    }

    fn outbox(self, id: String, page: Option<u32>) -> Listing {
        use Visibility::*;
        let (visibilities, actor): (&[_], _) = match self.viewer {
            Viewer::Anonymous => (&[Public], None),
            Viewer::Actor(id) if followers::is_active(self.db, id)? => {
                (&[Public, Unlisted, Followers], Some(id.as_str()))
            }
            Viewer::Actor(id) => (&[Public], Some(id.as_str())),
            Viewer::Owner => (&[Public, Unlisted, Followers, Limited, Direct], None),
        };
        let clearance = Clearance { visibilities, actor };
        let total = activities::outbox_size(self.db, clearance)?;
        let items = |slice| -> store::Result<Vec<Value>> {
            let entries = activities::outbox(self.db, clearance, slice)?.into_iter();
            entries.filter_map(|entry| self.outbox_item(entry).transpose()).collect()
        };
        let listing = Paged { id, total, page_size: ACTIVITIES_PER_PAGE, page }.list(items)?;
        // Simple clients look for what they just posted in the collection itself, and open no page.
        if page.is_none() && *self.viewer == Viewer::Owner {
            let newest = items(Slice::first(ACTIVITIES_PER_PAGE))?;
            return Ok(listing.map(|listing| listing.with_list("orderedItems", newest)));
        }
        Ok(listing)
    }

    fn outbox_item(self, entry: OutboxEntry) -> store::Result<Option<Value>> {
        let found = match entry {
            OutboxEntry::Post(key) => match posts::by_key(self.db, key)? {
                Some(post) if self.viewer.may_see_post(self.db, &post)? => {
                    Some(create(self.db, self.account, &post, self.now)?).into()
                }
                _ => Found::Missing,
            },
            OutboxEntry::Activity(key) => match activities::by_key(self.db, key)? {
                Some(sent) => self.activity(&sent.uid)?,
                None => Found::Missing,
            },
        };
        let Found::Document(mut item) = found else { return Ok(None) };
        item.as_object_mut().map(|properties| properties.shift_remove("@context"));
        fit(&mut item, MAX_DELIVERY_BYTES);
        Ok(Some(item))
    }

    fn inbox(self, id: String, page: Option<u32>) -> Listing {
        let total = received::count_unblocked(self.db)?;
        Paged { id, total, page_size: ACTIVITIES_PER_PAGE, page }.list(|slice| {
            let bodies = received::bodies(self.db, slice)?;
            Ok(bodies.iter().filter_map(|body| parse_stored(body).ok()).collect())
        })
    }

    fn of_post(
        self,
        post: &Post,
        collection: PostCollection,
        id: String,
        page: Option<u32>,
    ) -> Listing {
        let db = self.db;
        let kind = match collection {
            PostCollection::Likes => ReactionKind::Like,
            PostCollection::Shares => ReactionKind::Boost,
            PostCollection::Replies => return paged_ids(id, page, self.replies(post)?),
            PostCollection::Context => {
                let (root, branches) = self.thread(post)?;
                let ids = branches.into_iter().map(|branch| branch.id);
                let root_id = self.account.url().post_id(&root.uid);
                return paged_ids(id, page, [root_id].into_iter().chain(ids).collect());
            }
        };
        Paged { id, total: reactions::count(db, post.key, kind)?, page_size: IDS_PER_PAGE, page }
            .list(|slice| reactions::activity_ids(db, post.key, kind, slice))
    }

    /// The root of the post's thread, and what is shown of it. Our own reply stands in another post's.
    fn thread(self, post: &Post) -> store::Result<(Post, Vec<Branch>)> {
        let root = notes::root_of(self.db, &self.account.url().post_id(&post.uid))?;
        let root = root.map(|key| posts::by_key(self.db, key)).transpose()?.flatten();
        let root = root.filter(Post::is_open).unwrap_or_else(|| post.clone());
        let policy = root.comment_policy(self.account.settings());
        threads::branches(self.db, root.key, policy).map(|branches| (root, branches))
    }

    /// The blog's own come first, since Mastodon reads only the first few on sight.
    fn replies(self, post: &Post) -> store::Result<Vec<String>> {
        let url = self.account.url();
        let own = links::own_replies(self.db, &url.post_id(&post.uid))?;
        let paths = [Route::Post { uid: &post.uid }.to_string(), post.path.clone()];
        let is_direct = |branch: &Branch| {
            let parent = branch.in_reply_to.as_ref().and_then(|id| self.account.path_of(id));
            parent.is_some_and(|parent| paths.iter().any(|path| *path == parent))
        };
        let others = self.thread(post)?.1.into_iter().filter(is_direct).map(|branch| branch.id);
        Ok(own.iter().map(|uid| url.post_id(uid)).chain(others).collect())
    }
}
