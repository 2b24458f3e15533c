//! Notifications, private messages and the timeline, as the owner reads them.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::content::plain_text;
use crate::federation::Account;
use crate::owner::{Operation, Owner, Result};
use crate::store::actors::Person;
use crate::store::notes::{self, Moderation, Note, NoteKey};
use crate::store::notices::{self, Notice, NoticeKind};
use crate::store::posts::{self, Post};
use crate::store::{Db, Slice, activities, links};
use crate::vocab::{RemoteAttachment, RemoteEmoji, Visibility};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Folder {
    #[default]
    All,
    /// Whatever concerns the blog, private messages included.
    Notifications,
    Private,
    /// What the accounts that the blog follows have posted and boosted.
    Timeline,
}

impl Folder {
    fn kinds(self) -> Vec<NoticeKind> {
        use NoticeKind::*;
        let notifications =
            [Follow, FollowRequest, Reply, Mention, Private, Quote, Like, Boost, Report, Move];
        match self {
            Self::All => [&notifications[..], &[Post, Shared]].concat(),
            Self::Notifications => notifications.into(),
            Self::Private => vec![Private],
            Self::Timeline => vec![Post, Shared],
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Correspondent {
    pub id: String,
    pub name: String,
    /// `@user@host` once that is proven, else the id.
    pub address: String,
    pub url: String,
    pub avatar: Option<String>,
    pub emoji: Vec<RemoteEmoji>,
}

impl From<Person> for Correspondent {
    fn from(person: Person) -> Self {
        Self {
            name: person.name(),
            address: person.address(),
            url: person.link().to_owned(),
            id: person.actor.id,
            avatar: person.actor.avatar,
            emoji: person.actor.emoji,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Choice {
    pub name: String,
    pub votes: u64,
    /// Whether the owner voted for it.
    #[serde(rename = "chosen")]
    pub is_chosen: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Poll {
    pub options: Vec<Choice>,
    pub multiple: bool,
    pub ends: Option<Timestamp>,
    #[serde(rename = "closed")]
    pub is_closed: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Attached {
    pub url: String,
    #[serde(rename = "image")]
    pub is_image: bool,
    pub alt: String,
    pub width: Option<u64>,
    pub height: Option<u64>,
}

impl From<RemoteAttachment> for Attached {
    fn from(RemoteAttachment { url, is_image, alt, width, height }: RemoteAttachment) -> Self {
        Self { url, is_image, alt, width, height }
    }
}

/// One of the owner's replies.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer {
    pub id: String,
    pub html: String,
    /// Set for a reply that is a post of the content folder.
    pub file: Option<String>,
}

/// Someone's post, with what the owner has done about it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Message {
    /// What `reply`, `like` and the others take, besides `id` and `url`.
    pub number: NoteKey,
    pub id: String,
    pub url: String,
    pub author: Correspondent,
    pub visibility: Visibility,
    pub published: Timestamp,
    pub title: Option<String>,
    pub content_warning: Option<String>,
    pub sensitive: bool,
    pub language: Option<String>,
    pub text: String,
    /// Sanitized.
    pub html: String,
    pub emoji: Vec<RemoteEmoji>,
    pub attachments: Vec<Attached>,
    pub poll: Option<Poll>,
    /// A comment that waits for approval.
    #[serde(rename = "held")]
    pub is_held: bool,
    #[serde(rename = "liked")]
    pub is_liked: bool,
    #[serde(rename = "boosted")]
    pub is_boosted: bool,
    pub answers: Vec<Answer>,
}

/// The post of ours that something is about.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Subject {
    pub url: String,
    pub title: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Item {
    pub key: i64,
    pub kind: NoticeKind,
    pub at: Timestamp,
    #[serde(rename = "read")]
    pub is_read: bool,
    pub from: Correspondent,
    /// A report's reason, a reaction's emoji, or the target of a move.
    pub text: String,
    pub post: Option<Subject>,
    pub note: Option<Message>,
}

fn is_held(db: &Db, account: &Account, note: &Note) -> Result<bool> {
    let placement = note.placement;
    let post = placement.post.or(placement.quoted_post).map(|key| posts::by_key(db, key));
    let post = post.transpose()?.flatten().filter(Post::is_open);
    let shown = post.map(|post| Moderation::shown_under(post.comment_policy(account.settings())));
    Ok(placement.visibility.is_open()
        && placement.moderation != Moderation::Hidden
        && shown.is_some_and(|shown| !shown.is_empty() && !shown.contains(&placement.moderation)))
}

/// `None` for a note of our own.
pub(super) fn describe_note(db: &Db, account: &Account, note: Note) -> Result<Option<Message>> {
    let is_held = is_held(db, account, &note)?;
    let Note { key, author: Some(author), placement, content } = note else { return Ok(None) };
    let (mut answers, mut votes) = (Vec::new(), Vec::new());
    for key in links::replies_to(db, &content.id)? {
        let Some(post) = posts::by_key(db, key)?.filter(Post::is_federated) else { continue };
        match (posts::body(db, key)?.html, post.meta.title) {
            (html, Some(choice)) if html.is_empty() => votes.push(choice),
            (html, _) => {
                answers.push(Answer { id: account.url().post_id(&post.uid), html, file: post.file })
            }
        }
    }
    let done = activities::on_object(db, &content.id)?;
    let has_sent = |type_name| done.iter().any(|sent| sent.type_name == type_name);
    let url = content.link().to_owned();
    let poll = content.poll.map(|poll| Poll {
        options: (poll.options.into_iter())
            .map(|(name, count)| Choice { is_chosen: votes.contains(&name), name, votes: count })
            .collect(),
        multiple: poll.multiple,
        ends: poll.ends,
        is_closed: poll.ends.is_some_and(|ends| ends <= Timestamp::now()),
    });
    Ok(Some(Message {
        number: key,
        id: content.id,
        url,
        author: author.into(),
        visibility: placement.visibility,
        published: placement.published,
        title: content.name,
        content_warning: content.content_warning,
        sensitive: content.sensitive,
        language: content.language,
        text: plain_text(&content.html),
        html: content.html,
        emoji: content.emoji,
        attachments: content.attachments.into_iter().map(Into::into).collect(),
        poll,
        is_held,
        is_liked: has_sent("Like"),
        is_boosted: has_sent("Announce"),
        answers,
    }))
}

fn describe(db: &Db, account: &Account, notice: Notice) -> Result<Item> {
    let Notice { key, person, event, at, is_read } = notice;
    let post = event.post.map(|key| posts::by_key(db, key)).transpose()?.flatten();
    let note = event.note.map(|key| notes::by_key(db, key)).transpose()?.flatten();
    let note = note.filter(|note| !account.shuns(&note.content.author));
    Ok(Item {
        key,
        kind: event.kind,
        at,
        is_read,
        from: person.into(),
        text: event.text,
        post: post
            .map(|post| Subject { url: account.url().page(&post.path), title: post.meta.title }),
        note: note.map(|note| describe_note(db, account, note)).transpose()?.flatten(),
    })
}

/// Unread first, then newest first. Reading marks nothing.
#[derive(Serialize, Deserialize)]
pub struct ReadInbox {
    pub folder: Folder,
    pub offset: u32,
    pub limit: u32,
}

impl Operation for ReadInbox {
    const NAME: &'static str = "inbox";
    type Output = Vec<Item>;

    fn run(self, owner: &Owner) -> Result<Vec<Item>> {
        owner.read(|db, account| {
            let slice = Slice { offset: self.offset.into(), ..Slice::first(self.limit) };
            let notices = notices::list(db, &self.folder.kinds(), slice)?;
            notices.into_iter().map(|notice| describe(db, account, notice)).collect()
        })
    }
}

#[derive(Serialize, Deserialize)]
pub struct MarkRead {
    pub keys: Vec<i64>,
}

impl Operation for MarkRead {
    const NAME: &'static str = "mark-read";
    type Output = ();

    fn run(self, owner: &Owner) -> Result<()> {
        Ok(owner.store.write(|db| notices::mark_read(db, &self.keys))?)
    }
}
