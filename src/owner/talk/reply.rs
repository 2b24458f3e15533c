//! Writing a reply: whom it goes to, and how visible it may be.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::target::Target;
use crate::content::render_text;
use crate::federation::documents;
use crate::owner::{Error, Owner, Result};
use crate::store::actors::{self, Person};
use crate::store::notes::{self, Note};
use crate::vocab::{Audience, Document, Handle, Visibility};

/// How far up an open thread its authors are given a copy.
const MAX_ANCESTORS: usize = 3;
/// A post that mentions a crowd must not make the owner write to all of it.
const MAX_BYSTANDERS: usize = 10;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Reply {
    /// A post; or an account's handle, for a message that answers nothing.
    pub target: String,
    pub markdown: String,
    /// `None` is the widest that the parent allows.
    pub visibility: Option<Visibility>,
    /// `None` repeats the parent's.
    pub content_warning: Option<String>,
}

/// Our followers are not those of the parent's author, so all that is not open is answered directly.
fn widest(parent: &Target) -> Visibility {
    match (parent, parent.visibility()) {
        (_, open @ (Visibility::Public | Visibility::Unlisted)) => open,
        (Target::Ours(_), Visibility::Followers) => Visibility::Followers,
        _ => Visibility::Direct,
    }
}

/// The authors further up the thread, as far as we have it.
fn ancestors(owner: &Owner, parent: &Note) -> Result<Vec<String>> {
    let (mut authors, mut next) = (Vec::new(), parent.content.in_reply_to.clone());
    while let Some(id) = next.take().filter(|_| authors.len() < MAX_ANCESTORS) {
        let Some(note) = owner.store.read(|db| notes::by_id(db, &id))? else { break };
        if note.placement.visibility.is_open() {
            authors.push(note.content.author);
            next = note.content.in_reply_to;
        }
    }
    Ok(authors)
}

/// Who else takes part: those whom the parent both mentions and addresses, and in the open its ancestors' authors.
fn bystanders(owner: &Owner, parent: &Target, visibility: Visibility) -> Result<Vec<String>> {
    let mut ids = match parent {
        // An answer in private to a public post is for its author alone.
        _ if parent.visibility().is_open() && !visibility.is_open() => Vec::new(),
        Target::Theirs(note) => {
            let content = &note.content;
            let mentioned = content.mentions.iter().filter(|id| content.audience.includes(id));
            let further = if visibility.is_open() { ancestors(owner, note)? } else { Vec::new() };
            mentioned.take(MAX_BYSTANDERS).cloned().chain(further).collect()
        }
        Target::Ours(post) => owner.read(|db, account| {
            let mut people = Vec::new();
            for id in documents::audience(db, account, post)?.all() {
                people.extend(actors::get(db, id)?.map(|person| person.actor.id));
            }
            Ok(people)
        })?,
    };
    let account = owner.account()?;
    ids.retain(|id| !account.owns(id) && !account.shuns(id));
    Ok(ids)
}

/// The group that the parent is in. It passes on only the replies that are addressed to it.
fn group_of(owner: &Owner, parent: &Target) -> Option<String> {
    let Target::Theirs(note) = parent else { return None };
    let group = owner.person(note.content.audience.groups.first()?).ok()?.actor;
    group.is_group.then_some(group.id)
}

fn mention(id: &str, name: Option<String>) -> Document {
    Document::part("Mention").with("href", id).with("name", name)
}

fn name_of(person: &Person) -> Option<String> {
    let claimed = || Some(person.actor.claimed_handle.as_ref()?.to_string());
    person.handle.clone().or_else(claimed).map(|handle| format!("@{handle}"))
}

impl Reply {
    /// The Note, with its text as `source` for the outbox to render.
    pub(super) fn compose(&self, owner: &Owner) -> Result<Value> {
        let (account, markdown) = (owner.account()?, self.markdown.trim());
        if markdown.is_empty() {
            return Err(Error::Invalid("the reply is empty".into()));
        }
        let is_message = self.target.parse::<Handle>().is_ok();
        let parent = (!is_message).then(|| Target::find(owner, &self.target)).transpose()?;
        let visibility = self.visibility(parent.as_ref())?;

        let addressee = parent.as_ref().map_or(Some(&*self.target), Target::author);
        let mut named: Vec<(String, Option<String>)> = Vec::new();
        for handle in render_text(markdown, account.url()).1.mentions {
            if !handle.to_string().eq_ignore_ascii_case(&account.settings().handle()) {
                named.push((
                    owner.person(&handle.to_string())?.actor.id,
                    Some(format!("@{handle}")),
                ));
            }
        }
        if let Some(person) = addressee.map(|who| owner.person(who)).transpose()? {
            if account.shuns(&person.actor.id) {
                return Err(Error::Conflict(format!("{} is blocked", person.address())));
            }
            named.push((person.actor.id.clone(), name_of(&person)));
        }
        let others =
            parent.as_ref().map(|parent| bystanders(owner, parent, visibility)).transpose()?;

        let (mut people, mut tags) = (Vec::new(), Vec::new());
        let named_count = named.len();
        let others = others.into_iter().flatten().map(|id| (id, None));
        for (place, (id, name)) in named.into_iter().chain(others).enumerate() {
            if people.contains(&id) {
                continue;
            }
            // Mastodon shows a direct message only to those whom it mentions.
            if place < named_count || !visibility.is_open() {
                let known = owner.known_person(&id)?;
                tags.push(mention(&id, name.or_else(|| name_of(known.as_ref()?))));
            }
            people.push(id);
        }

        let inherited = parent.as_ref().and_then(|parent| match parent {
            Target::Theirs(note) => note.content.content_warning.clone(),
            Target::Ours(post) => post.meta.content_warning.clone(),
        });
        let warning =
            self.content_warning.clone().or(inherited).filter(|text| !text.trim().is_empty());
        let source =
            Document::default().with("content", markdown).with("mediaType", "text/markdown");
        let open_parent = parent.as_ref().filter(|_| visibility.is_open());
        let groups = Vec::from_iter(open_parent.and_then(|parent| group_of(owner, parent)));
        let audience = Audience::new(visibility, account.url().followers(), people);
        let note = Document::part("Note")
            .addressed(&Audience { groups, ..audience })
            .with("inReplyTo", parent.map(|parent| parent.id(owner)).transpose()?)
            .with("sensitive", warning.is_some())
            .with("summary", warning.map(|text| text.replace('<', "&lt;")))
            .with("source", source)
            .with("tag", tags);
        Ok(note.into())
    }

    fn visibility(&self, parent: Option<&Target>) -> Result<Visibility> {
        let Some(widest) = parent.map(widest) else {
            return Ok(self.visibility.unwrap_or(Visibility::Direct));
        };
        match self.visibility {
            Some(wished) if wished < widest => Err(Error::Conflict(format!(
                "a reply cannot be more visible than what it answers; this one can be at most {}",
                format!("{widest:?}").to_lowercase()
            ))),
            wished => Ok(wished.unwrap_or(widest)),
        }
    }
}
