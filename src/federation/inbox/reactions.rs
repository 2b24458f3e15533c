//! Likes, emoji reactions, dislikes and boosts.

use super::apply::{Applied, Arrival, Concern};
use super::{hints, notify};
use crate::federation::Task;
use crate::federation::documents::Viewer;
use crate::federation::jobs::Share;
use crate::store::notices::{Event, NoticeKind};
use crate::store::reactions::{self, Reaction, ReactionKind};
use crate::store::{self, following, notices, relays};
use crate::vocab::{ActivityKind, Node, RemoteEmoji};

/// Akkoma lets one person add many; this keeps one from filling the page.
const MAX_REACTIONS_PER_PERSON: u64 = 8;
/// The longest emoji, a kissing couple with skin tones, has ten.
const MAX_EMOJI_CHARS: usize = 12;

/// One emoji or a `:name:` with its image. Anything else counts as a plain like.
fn read_emoji(activity: Node) -> (String, Option<String>) {
    let text = activity.get("content").text().or(activity.get("_misskey_reaction").text());
    let text = text.unwrap_or_default().trim();
    if let Some(custom) = RemoteEmoji::find(activity, text) {
        return (format!(":{}:", custom.name), Some(custom.url));
    }
    let is_keycap = text.ends_with('\u{20e3}') && text.chars().count() <= 3;
    let is_part = |c: char| {
        !c.is_ascii()
            && !c.is_alphanumeric()
            && !c.is_whitespace()
            && !c.is_control()
            && !matches!(c, '\u{200e}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let is_emoji =
        is_keycap || (text.chars().count() <= MAX_EMOJI_CHARS && text.chars().all(is_part));
    (if is_emoji { text.to_owned() } else { String::new() }, None)
}

impl Arrival<'_> {
    /// What `activity`, or the one that an Undo holds, does to a post of ours.
    pub(super) fn reaction_in(self, activity: Node) -> store::Result<Option<Reaction>> {
        let kind = match ActivityKind::of(activity) {
            ActivityKind::Like | ActivityKind::EmojiReact => ReactionKind::Like,
            ActivityKind::Dislike => ReactionKind::Dislike,
            ActivityKind::Announce => ReactionKind::Boost,
            _ => return Ok(None),
        };
        let Some(id) = activity.get("object").id() else { return Ok(None) };
        let Some(post) = self.account.post_at(self.db, id)? else { return Ok(None) };
        let may_react = match kind {
            ReactionKind::Boost => post.is_open(),
            _ => Viewer::Actor(self.sender.id.clone()).may_see_post(self.db, &post)?,
        };
        let (emoji, emoji_url) =
            if kind == ReactionKind::Like { read_emoji(activity) } else { Default::default() };
        Ok(may_react.then_some(Reaction { post: post.key, kind, emoji, emoji_url }))
    }

    /// On Lemmy and PeerTube a Like and a Dislike replace each other with no Undo between them.
    fn opposite_vote(self, reaction: &Reaction) -> store::Result<Option<String>> {
        let kind = match reaction.kind {
            ReactionKind::Like if reaction.emoji.is_empty() => ReactionKind::Dislike,
            ReactionKind::Dislike => ReactionKind::Like,
            _ => return Ok(None),
        };
        reactions::activity_id(self.db, &self.sender.id, &Reaction { kind, ..reaction.clone() })
    }

    pub(super) fn react(self) -> Applied {
        let (db, sender) = (self.db, &self.sender.id);
        let Some(reaction) = self.reaction_in(self.activity.node())? else {
            return Ok(Concern::Unrelated);
        };
        let earlier = reactions::activity_id(db, sender, &reaction)?;
        let has_room = reaction.kind != ReactionKind::Like
            || reactions::count_by(db, sender, reaction.post)? < MAX_REACTIONS_PER_PERSON;
        if earlier.is_none() && !has_room {
            return Ok(Concern::Unrelated);
        }
        for replaced in earlier.into_iter().chain(self.opposite_vote(&reaction)?) {
            notices::take_back(db, sender, &replaced)?;
            reactions::remove(db, sender, &replaced)?;
        }
        reactions::save(db, sender, self.id, &reaction)?;
        let kind = match reaction.kind {
            ReactionKind::Like => NoticeKind::Like,
            ReactionKind::Boost => NoticeKind::Boost,
            ReactionKind::Dislike => return Ok(Concern::Ours),
        };
        let (post, activity_id) = (Some(reaction.post), Some(self.id.to_owned()));
        notify(
            self.outbox,
            sender,
            &Event { post, activity_id, text: reaction.emoji, kind, note: None },
        )?;
        Ok(Concern::Ours)
    }

    pub(super) fn announce(self) -> Applied {
        let (db, object) = (self.db, self.activity.object());
        if object.id().is_some_and(|id| self.account.owns(id)) {
            let audience = self.activity.audience();
            let is_open =
                audience.all().next().is_none() || audience.visibility(None, &[]).is_open();
            let is_a_person = !relays::is_relay(db, &self.sender.id)?;
            return if is_open && is_a_person { self.react() } else { Ok(Concern::Unrelated) };
        }
        let is_followed = following::includes(db, &self.sender.id)?;
        let shared =
            is_followed.then(|| Share { actor: self.sender.id.clone(), activity: self.id.into() });
        // A group wraps whole activities (FEP-1b12).
        let task = match ActivityKind::of(object) {
            ActivityKind::Other => {
                let is_wanted = is_followed || self.sender.is_group;
                object.web_id().filter(|_| is_wanted).map(|id| Task::FetchNote { id, shared })
            }
            kind => match hints::task_for(db, self.account, object, is_followed)? {
                Some(Task::FetchNote { id, .. }) if kind == ActivityKind::Create => {
                    Some(Task::FetchNote { id, shared })
                }
                task => task,
            },
        };
        task.map(|task| task.add(db, self.now)).transpose()?;
        Ok(Concern::Unrelated)
    }
}
