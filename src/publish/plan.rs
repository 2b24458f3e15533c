//! What a publish will do to each post: a pure function of the sources and the last publish.

use std::collections::HashSet;

use jiff::Timestamp;

use super::MAX_QUIET_ACTIVITIES;
use super::matching::match_posts;
use super::rendering::Rendition;
use crate::config::{Federate, Problem, Settings};
use crate::content::{Digest, LinkTarget, Meta, RENDERER_VERSION, Source, display_name, permalink};
use crate::store::posts::{Post, PostKey, PostState, Provenance, Reach};
use crate::vocab::Visibility;

/// A post of the last publish.
pub type Known = (Post, Provenance);

pub enum Input {
    /// The file of the known post at this index, byte for byte.
    Same(usize),
    /// With the digest of its bytes.
    Read(Box<Source>, Digest),
}

#[derive(Clone, Copy)]
pub struct Rules<'a> {
    pub settings: &'a Settings,
    pub now: Timestamp,
    pub silent: bool,
    pub has_followers: bool,
}

/// A post as it will be.
pub struct Item {
    pub post: Post,
    pub made_from: Provenance,
    /// Set when its file was read and matched a known post.
    pub before: Option<Box<Known>>,
    /// Set when its file was read.
    pub source: Option<Box<Source>>,
    pub rendition: Option<Box<Rendition>>,
    /// The author changed the post.
    pub is_edited: bool,
    /// The change is one that followers would see.
    pub is_news: bool,
}

impl Item {
    pub fn old(&self) -> Option<&Post> {
        self.before.as_ref().map(|before| &before.0)
    }

    /// Whether readers see it for the first time.
    pub fn is_new(&self) -> bool {
        let was_live =
            self.source.is_none() || self.old().is_some_and(|old| old.state == PostState::Live);
        self.post.state == PostState::Live && !was_live
    }

    /// The federated post whose id ends with this publish, although its page stays.
    pub fn withdrawn(&self) -> Option<&Post> {
        self.old().filter(|old| old.is_federated() && old.uid != self.post.uid)
    }

    /// Whether its id comes into use with this publish.
    pub fn starts_federating(&self) -> bool {
        let goes_on = self.old().is_some_and(|old| old.is_federated() && old.uid == self.post.uid);
        self.source.is_some() && self.post.is_federated() && !goes_on
    }

    pub fn is_pin_changed(&self) -> bool {
        let was_pinned = !self.starts_federating() && self.old().is_some_and(|old| old.meta.pinned);
        self.source.is_some() && self.post.is_federated() && self.post.meta.pinned != was_pinned
    }

    pub fn file(&self) -> &str {
        self.post.file.as_deref().unwrap_or_default()
    }
}

pub struct Plan {
    /// Oldest first, so that followers get them in that order.
    pub items: Vec<Item>,
    /// The known posts that no file stands for any more.
    pub gone: Vec<Post>,
}

/// `mint` gives the new id for the post in a file.
pub fn make(
    ledger: Vec<Known>,
    inputs: Vec<Input>,
    rules: Rules,
    mint: impl Fn(&str) -> String,
) -> Plan {
    let mut ledger: Vec<Option<Known>> = ledger.into_iter().map(Some).collect();
    let (mut items, mut read) = (Vec::with_capacity(inputs.len()), Vec::new());
    for input in inputs {
        match input {
            Input::Same(at) => items.extend(ledger[at].take().map(|(post, made_from)| Item {
                post,
                made_from,
                before: None,
                source: None,
                rendition: None,
                is_edited: false,
                is_news: false,
            })),
            Input::Read(source, digest) => read.push((source, digest)),
        }
    }
    ledger.retain(Option::is_some);
    let as_new: Vec<_> =
        read.iter().map(|(source, _)| (&**source, rules.path(source, rules.now))).collect();
    let matches = match_posts(&as_new, &ledger.iter().flatten().collect::<Vec<_>>());
    let files =
        items.iter().map(Item::file).chain(read.iter().map(|(source, _)| source.file.as_str()));
    let originals: HashSet<&str> =
        read.iter().filter_map(|(source, _)| source.meta.translation_of.as_deref()).collect();
    let originals: HashSet<String> =
        files.filter(|file| originals.contains(file)).map(Into::into).collect();
    for ((source, digest), known) in read.into_iter().zip(matches) {
        let before = known.and_then(|at| ledger[at].take());
        let is_translation =
            source.meta.translation_of.as_ref().is_some_and(|file| originals.contains(file));
        items.push(rules.item(source, digest, before, is_translation, &mint));
    }
    rules.decide_reach(&mut items);
    items.sort_by_key(|item| item.post.date);
    Plan { items, gone: ledger.into_iter().flatten().map(|(post, _)| post).collect() }
}

/// The type under which a post starts to federate.
pub fn object_type(meta: &Meta, settings: &Settings) -> Option<&'static str> {
    match meta.federate.or(settings.content.federate) {
        _ if meta.page => None,
        Some(Federate::None) => None,
        _ if meta.poll.is_some() => Some("Question"),
        Some(Federate::Note) => Some("Note"),
        _ if meta.federate == Some(Federate::Article) => Some("Article"),
        // Of an Article, Mastodon shows a link to the page, and a private post has none.
        _ if meta.title.is_some() && meta.visibility.is_open() => Some("Article"),
        _ => Some("Note"),
    }
}

pub fn link_target(post: &Post) -> LinkTarget<'_> {
    LinkTarget {
        file: post.file.as_deref().unwrap_or_default(),
        path: &post.path,
        meta: &post.meta,
        scheduled: (post.state == PostState::Scheduled).then_some(post.date),
    }
}

impl Rules<'_> {
    fn path(self, source: &Source, date: Timestamp) -> String {
        let day = self.settings.content.time_zone().to_datetime(date).date();
        permalink(&source.file, &source.meta, day, self.settings)
    }

    pub fn item(
        self,
        source: Box<Source>,
        file: Digest,
        before: Option<Known>,
        is_translation: bool,
        mint: impl Fn(&str) -> String,
    ) -> Item {
        let (meta, old) = (&source.meta, before.as_ref().map(|(post, _)| post));
        let live = old.filter(|old| old.state == PostState::Live);
        let sent = old.filter(|old| old.is_federated());
        let date = meta.date.or(live.map(|old| old.date)).unwrap_or(self.now);
        // A translation travels inside its original. Losing that is no edit, and must not send it.
        let was_translation = old.is_some_and(|old| {
            meta.translation_of.is_some()
                && old.meta.translation_of == meta.translation_of
                && old.object_type.is_none()
                && object_type(&old.meta, self.settings).is_some()
        });
        let stands_alone = !(is_translation || was_translation) || sent.is_some();
        let wanted_type = object_type(meta, self.settings).filter(|_| stands_alone);
        let kept = sent.filter(|old| {
            wanted_type.is_some() && old.meta.visibility.circle() == meta.visibility.circle()
        });
        let keeps_uid = kept.is_some() || sent.is_none();
        let first_uid = old.and_then(|old| {
            old.meta.first_uid.clone().or_else(|| (!keeps_uid).then(|| old.uid.clone()))
        });
        let post = Post {
            key: old.map_or(PostKey::UNSAVED, |old| old.key),
            uid: old
                .filter(|_| keeps_uid)
                .map_or_else(|| mint(&source.file), |old| old.uid.clone()),
            file: Some(source.file.clone()),
            path: self.path(&source, date),
            state: if live.is_some() || date <= self.now {
                PostState::Live
            } else {
                PostState::Scheduled
            },
            object_type: kept.map_or(wanted_type.map(Into::into), |old| old.object_type.clone()),
            reach: old.map_or(Reach::Pushed, |old| old.reach),
            published: kept.map_or(if live.is_some() { date.min(self.now) } else { date }, |old| {
                old.published
            }),
            edited: kept.and_then(|old| old.edited),
            meta: Meta { first_uid, ..meta.clone() },
            date,
        };
        let fingerprint = source.fingerprint;
        let (is_edited, is_news) = before.as_ref().map_or((true, false), |(old, made_from)| {
            // The same bytes are never an edit, whatever a new version or new settings make of them.
            let is_rewritten = made_from.file != file;
            let has_moved = post.path != old.path;
            let is_news = (is_rewritten && made_from.news != fingerprint.news)
                || (has_moved
                    && (old.file != post.file
                        || (is_rewritten && made_from.all != fingerprint.all)));
            let is_recast = old.uid != post.uid || old.object_type != post.object_type;
            (
                is_news
                    || has_moved
                    || is_recast
                    || (is_rewritten && made_from.all != fingerprint.all),
                is_news,
            )
        });
        let made_from = Provenance {
            file,
            all: fingerprint.all,
            news: fingerprint.news,
            body: fingerprint.body,
            ..before.as_ref().map(|(_, made_from)| made_from.clone()).unwrap_or_default()
        };
        Item {
            post,
            made_from,
            before: before.map(Box::new),
            source: Some(source),
            rendition: None,
            is_edited,
            is_news,
        }
    }

    fn decide_reach(self, items: &mut [Item]) {
        // A post that comes due, or that only changes its id, keeps the reach that it was given.
        let is_arrival = |item: &Item| {
            item.starts_federating()
                && item.old().is_none_or(|old| old.state == PostState::Live && !old.is_federated())
        };
        let is_import = !self.has_followers
            && items.iter().filter(|item| is_arrival(item)).count() > MAX_QUIET_ACTIVITIES;
        for item in items {
            // Being pushed is the only way in which a direct post is ever read.
            let is_direct = item.post.meta.visibility == Visibility::Direct;
            if self.silent && (is_arrival(item) || item.post.key == PostKey::UNSAVED)
                || is_import && is_arrival(item) && !is_direct
            {
                item.post.reach = Reach::Archive;
            } else if is_direct && !self.silent && item.withdrawn().is_some() {
                item.post.reach = Reach::Pushed;
            }
        }
    }
}

impl Plan {
    pub fn link_targets(&self) -> Vec<LinkTarget<'_>> {
        self.items.iter().map(|item| link_target(&item.post)).collect()
    }

    /// Adds what only rendering can tell: a replaced image is an edit, and so is a changed translation.
    pub fn take_rendered(
        &mut self,
        rendered: Vec<Option<Box<Rendition>>>,
        settings: &Settings,
        warnings: &mut Vec<Problem>,
    ) {
        for (item, rendition) in self.items.iter_mut().zip(rendered) {
            let Some(mut rendition) = rendition else { continue };
            let is_replaced = item.made_from.renderer == RENDERER_VERSION
                && item.made_from.embedded != rendition.embedded;
            item.is_edited |= is_replaced;
            item.is_news |= is_replaced;
            item.made_from.renderer = RENDERER_VERSION;
            item.made_from.embedded = rendition.embedded;
            item.made_from.dependencies = std::mem::take(&mut rendition.dependencies);
            warnings.append(&mut rendition.warnings);
            warnings.extend(frozen_warning(item, settings));
            warnings.extend(article_warning(item, settings));
            item.rendition = Some(rendition);
        }
        let changed =
            self.items.iter().filter(|item| item.is_news || item.is_new()).map(|item| &item.post);
        let translations = changed.chain(&self.gone).filter(|post| post.object_type.is_none());
        let originals: HashSet<_> =
            translations.filter_map(|post| post.meta.translation_of.clone()).collect();
        for item in self.items.iter_mut().filter(|item| originals.contains(item.file())) {
            (item.is_edited, item.is_news) = (true, true);
        }
    }
}

fn article_warning(item: &Item, settings: &Settings) -> Option<Problem> {
    let (meta, source) = (&item.post.meta, item.source.as_ref()?);
    let is_article = meta.federate == Some(Federate::Article)
        && item.post.object_type.as_deref() == Some("Article");
    let message = "Mastodon shows an Article as a summary and a link, and a private post has no page; remove `federate`";
    (is_article && !meta.visibility.is_open()).then(|| {
        Problem::new(display_name(settings, &source.file), source.line_of(&["federate"]), message)
    })
}

/// Says so when an edit asks for what a live post cannot do.
fn frozen_warning(item: &Item, settings: &Settings) -> Option<Problem> {
    let (post, source, old) = (&item.post, item.source.as_ref()?, item.old()?);
    let (keys, message): (&[&str], _) = if post.state == PostState::Live
        && post.date > old.date
        && post.date > Timestamp::now()
    {
        (
            &["date"],
            "the post is already public, so a future date does not hide it; set `draft: true` to withdraw it",
        )
    } else if post.is_federated()
        && post.meta.poll.is_some()
        && post.object_type.as_deref() != Some("Question")
    {
        (
            &["poll"],
            "other servers will not show a poll that is added to a published post; put it in a new post",
        )
    } else if post.is_federated()
        && post.meta.federate != old.meta.federate
        && !item.starts_federating()
    {
        (
            &["federate"],
            "a published post keeps its type on other servers; publish it with `federate: none` first to send it anew",
        )
    } else {
        return None;
    };
    Some(Problem::new(display_name(settings, &source.file), source.line_of(keys), message))
}
