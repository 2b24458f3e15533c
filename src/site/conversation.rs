//! What stands under a post: reactions, quotes and one page of its replies.

use minijinja::{Value, context};

use super::pager::Pager;
use super::thread::{Place, reading_order};
use super::{Host, Result, Site};
use crate::config::CommentPolicy;
use crate::store::posts::{Post, PostKey};
use crate::store::reactions::{self, EmojiCount, ReactionKind};
use crate::store::{Db, Slice, listing, threads};

const REPLIES_PER_PAGE: usize = 100;
/// Each face is an image for the reader to load.
const MAX_FACES: u32 = 12;
const MAX_EMOJI_KINDS: u32 = 16;
const MAX_QUOTES: u32 = 20;

impl Site {
    /// `None` when there is no such page of replies; the template value `none` for a post that is not federated.
    pub(super) fn conversation(&self, db: &Db, post: &Post, number: u32) -> Result<Option<Value>> {
        if !post.is_federated() {
            return Ok((number == 1).then(|| Value::from(())));
        }
        let policy = post.comment_policy(&self.settings);
        let is_open = policy != CommentPolicy::None;
        if !listing::has_responses(db, post.key)? {
            return Ok((number == 1).then(|| context! { is_open, total => 0 }));
        }

        let places = reading_order(&threads::branches(db, post.key, policy)?);
        let size = if self.host == Host::Static { usize::MAX } else { REPLIES_PER_PAGE };
        let Some(pager) = Pager::new(places.len(), size, number) else { return Ok(None) };
        let page_link = |number| match number {
            1 => self.url().link(&post.path),
            _ => format!("{}?comments={number}", self.url().link(&post.path)),
        };
        let mut replies = Vec::new();
        for place in pager.items(&places) {
            let parent = place
                .parent
                .and_then(|index| Some((places.get(index)?, page_link(pager.number_of(index)))));
            replies.extend(self.reply(db, place, parent)?);
        }
        let quotes = threads::quotes(db, post.key, policy, Slice::first(MAX_QUOTES))?;
        let emoji = reactions::emoji(db, post.key, Slice::first(MAX_EMOJI_KINDS))?;
        Ok(Some(context! {
            is_open,
            total => places.len(),
            replies,
            pager => pager.to_value(|number| page_link(number) + "#replies"),
            quotes => quotes.iter().map(|quote| self.note(quote)).collect::<Value>(),
            likes => self.faces(db, post.key, ReactionKind::Like)?,
            boosts => self.faces(db, post.key, ReactionKind::Boost)?,
            reactions => emoji.iter().map(|emoji| self.reaction(emoji)).collect::<Value>(),
        }))
    }

    /// `parent` comes with the link to the page that it is on.
    fn reply(
        &self,
        db: &Db,
        place: &Place,
        parent: Option<(&Place, String)>,
    ) -> Result<Option<Value>> {
        let Some(note) = threads::note(db, place.key)? else { return Ok(None) };
        let parent = match parent {
            Some((parent, page)) => threads::note(db, parent.key)?.map(|parent| {
                let name = parent.author.as_ref().map(|person| person.name());
                context! {
                    name => name.as_deref().unwrap_or(self.settings.display_name()),
                    name_html => parent.author.as_ref().and_then(|person| self.person(person).get_attr("name_html").ok()),
                    link => format!("{page}#reply-{}", parent.key),
                }
            }),
            None => None,
        };
        let anchor = format!("reply-{}", place.key);
        Ok(Some(context! { anchor, depth => place.depth, parent, ..self.note(&note) }))
    }

    /// How many people reacted in this way, and the latest of them. `None` for nobody.
    fn faces(&self, db: &Db, post: PostKey, kind: ReactionKind) -> Result<Option<Value>> {
        let count = reactions::count(db, post, kind)?;
        let people = reactions::people(db, post, kind, Slice::first(MAX_FACES))?;
        let people: Value = people.iter().map(|person| self.person(person)).collect();
        Ok((count > 0).then(|| context! { count, people }))
    }

    fn reaction(&self, EmojiCount { emoji, url, count }: &EmojiCount) -> Value {
        context! { emoji, count, image => url.as_deref().and_then(|url| self.remote_image(url)) }
    }
}
