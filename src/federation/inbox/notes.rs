//! Where someone's post belongs: in a thread, under a post that it quotes, in a poll, or with the owner alone.

use jiff::SignedDuration;

use super::apply::{Applied, Arrival, Concern};
use super::{notify, quotes, screening};
use crate::federation::documents::Viewer;
use crate::federation::{Outbox, Task};
use crate::store::notes::{self, Note, NoteKey, Placement};
use crate::store::notices::{Event, NoticeKind};
use crate::store::posts::{Post, PostKey};
use crate::store::{self, Db, followers, following, links, polls, received};
use crate::vocab::{RemoteActor, RemoteNote, Visibility, same_origin};

/// Votes are gathered for longer the more servers a tally must reach, up to Mastodon's 3 minutes.
const MIN_TALLY_SECONDS: i64 = 3;
const MAX_TALLY_SECONDS: i64 = 180;
const FOLLOWERS_PER_TALLY_SECOND: u64 = 5;

/// How a note reached us.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Create,
    Update,
    /// From its own server, just now.
    Fetch,
}

pub struct Taken {
    pub concern: Concern,
    pub key: Option<NoteKey>,
    /// Set when the note was stored or replaced.
    pub changed: Option<Placement>,
}

impl Taken {
    fn nothing(concern: Concern) -> Self {
        Self { concern, key: None, changed: None }
    }
}

/// Stores or replaces a note that is proven to be `author`'s, who must be stored.
pub fn take_note(
    outbox: Outbox,
    author: &RemoteActor,
    note: &RemoteNote,
    origin: Origin,
) -> store::Result<Taken> {
    let Outbox { db, account, now } = outbox;
    if account.post_at(db, &note.id)?.is_some()
        || received::is_retracted(db, &author.id, &note.id, now)?
    {
        return Ok(Taken::nothing(Concern::Unrelated));
    }
    let parent =
        note.in_reply_to.as_deref().map(|id| account.post_at(db, id)).transpose()?.flatten();
    let names_option = |post: &Post| note.name.as_ref().is_some_and(|n| option(post, n).is_some());
    let is_vote = (note.html.is_empty() && note.attachments.is_empty())
        || parent.as_ref().is_some_and(names_option);
    if let Some((post, choice)) = parent.as_ref().zip(note.name.as_ref()).filter(|_| is_vote) {
        return vote(outbox, &author.id, post, choice).map(|()| Taken::nothing(Concern::Ours));
    }
    let stored = notes::by_id(db, &note.id)?;
    if let Some(stored) = stored.as_ref().filter(|stored| !replaces(note, &stored.content, origin))
    {
        let concern =
            Concern::of(stored.placement.expires.is_none() && stored.content.author == author.id);
        return Ok(Taken { key: Some(stored.key), ..Taken::nothing(concern) });
    }
    let thread =
        note.in_reply_to.as_deref().map(|id| notes::root_of(db, id)).transpose()?.flatten();
    let post =
        stored.as_ref().map_or(thread.or(parent.map(|post| post.key)), |old| old.placement.post);
    let quoted_post = quotes::quoted_post(outbox, &author.id, note)?;
    let visibility = visibility(author, note, stored.as_ref());
    // A blind copy names others or nobody, and yet was sent here.
    let is_for_us = note.audience.all().any(|id| account.goes_by(id))
        || note.mentions.iter().any(|id| account.goes_by(id))
        || (visibility >= Visibility::Limited
            && origin != Origin::Fetch
            && !following::includes(db, &author.id)?);
    let concern = Concern::of(post.is_some() || quoted_post.is_some() || is_for_us);
    let placement = Placement {
        post,
        quoted_post,
        visibility,
        moderation: screening::moderation(outbox, note, stored.as_ref())?,
        published: stored
            .as_ref()
            .map_or(note.published.unwrap_or(now).min(now), |old| old.placement.published),
        expires: concern.expires(now),
    };
    // An edit cannot move a reply, or it could appear to answer what it never saw.
    let unmoved = (stored.as_ref().map(|old| &old.content.in_reply_to))
        .filter(|parent| **parent != note.in_reply_to)
        .map(|parent| RemoteNote { in_reply_to: parent.clone(), ..note.clone() });
    let key = notes::save(db, Some(&author.id), unmoved.as_ref().unwrap_or(note), &placement)?;
    if let Some(unquoted) = stored.as_ref().and_then(|old| old.placement.quoted_post) {
        store::changes::record(db, store::changes::Topic::Post(unquoted))?;
    }
    if stored.is_none() {
        tell_owner(outbox, note, key, &placement, is_for_us)?;
        if origin != Origin::Fetch {
            follow_thread(outbox, note, &placement, is_for_us)?;
        }
    }
    Ok(Taken { concern, key: Some(key), changed: Some(placement) })
}

/// An edit can narrow the audience, but not widen it. One that names nobody leaves it as it was.
fn visibility(author: &RemoteActor, note: &RemoteNote, stored: Option<&Note>) -> Visibility {
    let stated = note.audience.visibility(author.followers.as_deref(), &note.mentions);
    match stored.map(|old| old.placement.visibility) {
        Some(before) if note.audience.all().next().is_none() => before,
        before => before.map_or(stated, |before| before.max(stated)),
    }
}

/// An Update may bring new tallies under the same time. A repeated Create brings nothing.
fn replaces(new: &RemoteNote, old: &RemoteNote, origin: Origin) -> bool {
    new.author == old.author
        && match origin {
            Origin::Create => new.version() > old.version(),
            Origin::Update | Origin::Fetch => new.version() >= old.version() && new != old,
        }
}

fn tell_owner(
    outbox: Outbox,
    note: &RemoteNote,
    key: NoteKey,
    placement: &Placement,
    is_for_us: bool,
) -> store::Result<()> {
    let kind = match placement {
        Placement { expires: None, visibility, .. } if !visibility.is_open() => NoticeKind::Private,
        Placement { post: Some(_), .. } => NoticeKind::Reply,
        Placement { quoted_post: Some(_), .. } => NoticeKind::Quote,
        _ if is_for_us => NoticeKind::Mention,
        _ if following::includes(outbox.db, &note.author)? => NoticeKind::Post,
        _ => return Ok(()),
    };
    let event = Event {
        note: Some(key),
        post: placement.post.or(placement.quoted_post),
        ..Event::new(kind)
    };
    notify(outbox, &note.author, &event)
}

/// Plans the fetches for the parts of a thread that are not sent to us.
fn follow_thread(
    outbox: Outbox,
    note: &RemoteNote,
    placement: &Placement,
    is_for_us: bool,
) -> store::Result<()> {
    let Outbox { db, account, now } = outbox;
    match (&note.in_reply_to, placement.post) {
        _ if !placement.visibility.is_open() => Ok(()),
        (_, Some(_)) if note.replies.is_some() => {
            Task::FetchReplies { note: note.id.clone(), round: 0 }.add(db, now)
        }
        (Some(parent), None)
            if is_for_us && !account.owns(parent) && notes::by_id(db, parent)?.is_none() =>
        {
            Task::FetchNote { id: parent.clone(), shared: None }.add(db, now)
        }
        _ => Ok(()),
    }
}

/// The option of the post's poll that a vote names.
fn option<'a>(post: &'a Post, choice: &str) -> Option<&'a String> {
    let mut options = post.meta.poll.iter().flat_map(|poll| &poll.options);
    options.find(|option| crate::vocab::single_line(option, usize::MAX) == choice)
}

fn vote(outbox: Outbox, voter: &str, post: &Post, choice: &str) -> store::Result<()> {
    let Outbox { db, now, .. } = outbox;
    let Some(poll) = post.meta.poll.as_ref().filter(|poll| poll.ends.is_none_or(|ends| now < ends))
    else {
        return Ok(());
    };
    let Some(option) = option(post, choice) else { return Ok(()) };
    let may_vote = Viewer::Actor(voter.into()).may_see_post(db, post)?;
    if !may_vote || (!poll.multiple && polls::has_voted(db, post.key, voter)?) {
        return Ok(());
    }
    let seconds = MIN_TALLY_SECONDS + (followers::count(db)? / FOLLOWERS_PER_TALLY_SECOND) as i64;
    let due = now.checked_add(SignedDuration::from_secs(seconds.min(MAX_TALLY_SECONDS)));
    polls::vote(db, post.key, voter, option, due.unwrap_or(now))
}

/// Removes a note that its author deleted, with the stored activities that hold its text.
pub fn remove_note(db: &Db, note: &Note) -> store::Result<()> {
    let (author, id) = (&note.content.author, &note.content.id);
    notes::remove(db, note)?;
    received::forget_object(db, author, id)?;
    received::retract(db, author, id, note.placement.expires)
}

impl Arrival<'_> {
    pub(super) fn delete(self) -> Applied {
        let (db, sender) = (self.db, &self.sender.id);
        let Some(id) = self.activity.object().web_id() else { return Ok(Concern::Unrelated) };
        let quoting: Option<PostKey> = links::approved_by(db, sender, &id)?;
        if let Some(post) = quoting {
            return self.set_quote_approval(post, |_| true, None);
        }
        match notes::by_id(db, &id)? {
            Some(note) if note.content.author == *sender => {
                remove_note(db, &note)?;
                self.forward_note(&note.placement)?;
                return Ok(Concern::of(note.placement.expires.is_none()));
            }
            // A moderator there may have removed it. Its server knows.
            Some(note) if note.author.is_some() && same_origin(&id, sender) => {
                Task::FetchNote { id, shared: None }.add(db, self.now)?;
            }
            Some(_) => {}
            None => {
                received::retract(db, sender, &id, Concern::Unrelated.expires(self.now))?;
                // It may name a reaction, as an Undo would.
                store::notices::take_back(db, sender, &id)?;
                return store::reactions::remove(db, sender, &id).map(Concern::of);
            }
        }
        Ok(Concern::Unrelated)
    }
}
