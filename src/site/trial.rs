//! Tries the author's templates during a publish, so that a reader is never the first to meet an error.

use jiff::Timestamp;
use minijinja::{Value, context};

use super::pager::Pager;
use super::{Result, Site};
use crate::config::generated::{Generated, List};
use crate::store::actors::Person;
use crate::store::notes::{Moderation, Note, Placement};
use crate::store::posts::{self, Post, PostKey, PostState};
use crate::store::{Db, listing};
use crate::vocab::{RemoteActor, RemoteNote, Visibility};

impl Site {
    /// Renders with the author's templates whatever could fail because of this publish, inside its transaction.
    ///
    /// `posts` are the changed ones, or `None` when templates or settings changed.
    /// Free with no templates of the author's.
    pub fn try_templates(&self, db: &Db, posts: Option<&[PostKey]>, now: Timestamp) -> Result<()> {
        if !self.theme.is_custom {
            return Ok(());
        }
        let keys = posts.map_or_else(|| posts::keys(db), |keys| Ok(keys.to_vec()))?;
        for &key in &keys {
            let Some(mut post) = posts::by_key(db, key)? else { continue };
            if post.state == PostState::Scheduled {
                post.state = PostState::Live;
            }
            self.post(db, &post, 1, now)?;
        }
        self.try_lists(db, &keys)?;
        let timeline = self.catalog.timeline(db)?;
        if let Some(newest) = listing::summaries(db, &timeline[..timeline.len().min(1)])?.pop() {
            self.post_page(db, &newest.post, self.sample_conversation(&newest.post), now)?;
        }
        self.tag_index(db)?;
        if posts.is_none() {
            for page in [Generated::Robots, Generated::Icon] {
                self.generated(db, &page.path())?;
            }
            self.search(db, &self.settings.title, 1)?;
            self.missing(db, 404)?;
            self.missing(db, 410)?;
            self.interact(db, "", "", None)?;
            self.interact(db, &self.url().post_id("sample"), "sample", Some("sample"))?;
        }
        Ok(())
    }

    /// Puts each of the posts through each kind of list.
    fn try_lists(&self, db: &Db, keys: &[PostKey]) -> Result<()> {
        for list in [List::Home, List::Archive, List::Tag("sample")] {
            let title = (list != List::Home).then_some("sample");
            let pagers =
                (1..).map_while(|number| Pager::new(keys.len(), self.page_size(list), number));
            for pager in pagers {
                self.list_page(db, list, title, keys, pager)?;
            }
        }
        Ok(())
    }

    /// Reaches the templates that otherwise run only once someone has replied.
    fn sample_conversation(&self, post: &Post) -> Value {
        let id = self.url().post_id("sample");
        let person =
            Person { actor: RemoteActor { id: id.clone(), ..Default::default() }, handle: None };
        let faces = context! { count => 1, people => vec![self.person(&person)] };
        let placement = Placement {
            post: Some(post.key),
            quoted_post: None,
            visibility: Visibility::Public,
            moderation: Moderation::Approved,
            published: post.date,
            expires: None,
        };
        let content = RemoteNote { id, ..Default::default() };
        let note = self.note(&Note { key: 0, author: Some(person), placement, content });
        context! {
            is_open => true,
            total => 1,
            replies => vec![context! { anchor => "reply-0", depth => 0, ..note.clone() }],
            pager => Pager::first(1, 1).to_value(|_| String::new()),
            quotes => vec![note],
            likes => &faces,
            boosts => &faces,
            reactions => vec![context! { emoji => "👍", count => 1 }],
        }
    }
}
