//! The followers, and those who ask to be.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Endpoint, Error, Operation, Owner, Result, endpoint};
use crate::store::activities::Signer;
use crate::store::followers::{self, FollowState};
use crate::store::{Slice, actors, servers};

pub(super) const ENDPOINTS: &[Endpoint] =
    &[endpoint::<ListFollowers>(), endpoint::<AnswerFollower>(), endpoint::<RefreshFollowers>()];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Follower {
    pub id: String,
    /// `user@host`, once that is proven.
    pub handle: Option<String>,
    pub name: String,
    pub url: String,
    pub state: FollowState,
    pub since: Timestamp,
    pub moved_to: Option<String>,
}

impl From<followers::Follower> for Follower {
    fn from(followers::Follower { person, state, since, .. }: followers::Follower) -> Self {
        Self {
            name: person.name(),
            url: person.link().to_owned(),
            id: person.actor.id,
            handle: person.handle,
            moved_to: person.actor.moved_to,
            state,
            since,
        }
    }
}

/// Newest first.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ListFollowers {
    pub state: Option<FollowState>,
    pub offset: u32,
    /// `None` lists all.
    pub limit: Option<u32>,
}

impl Operation for ListFollowers {
    const NAME: &'static str = "followers";
    type Output = Vec<Follower>;

    fn run(self, owner: &Owner) -> Result<Vec<Follower>> {
        let slice =
            Slice { offset: self.offset.into(), ..self.limit.map_or(Slice::ALL, Slice::first) };
        Ok(owner
            .store
            .read(|db| followers::list(db, self.state, slice))?
            .into_iter()
            .map(Into::into)
            .collect())
    }
}

/// Accepts a request, or refuses one, or ends a follow. Their server is told.
#[derive(Serialize, Deserialize)]
pub struct AnswerFollower {
    /// A handle, an id or the address of a profile.
    pub who: String,
    pub accept: bool,
}

impl Operation for AnswerFollower {
    const NAME: &'static str = "answer-follower";
    type Output = Follower;

    fn run(self, owner: &Owner) -> Result<Follower> {
        let id = owner.person(&self.who)?.actor.id;
        owner.write(|outbox| {
            let stranger =
                || Error::NotFound(format!("{} neither follows the blog nor asks to", self.who));
            let mut follower = followers::get(outbox.db, &id)?.ok_or_else(stranger)?;
            if self.accept {
                outbox.accept_follower(&follower.person.actor, &follower.follow_id)?;
                follower.state = FollowState::Accepted;
            } else {
                outbox.reject_follower(&follower.person.actor, &follower.follow_id)?;
            }
            Ok(follower.into())
        })
    }
}

/// Sends the profile again. One signed request makes a Mastodon server that gave up on us try again.
/// Gives the number of inboxes.
#[derive(Serialize, Deserialize)]
pub struct RefreshFollowers {
    /// A host; `None` is every follower's.
    pub server: Option<String>,
}

impl Operation for RefreshFollowers {
    const NAME: &'static str = "refresh-followers";
    type Output = usize;

    fn run(self, owner: &Owner) -> Result<usize> {
        owner.write(|outbox| {
            let inboxes = match &self.server {
                None => followers::inboxes(outbox.db)?,
                Some(server) => {
                    let mut known = actors::inboxes(outbox.db)?;
                    known.retain(|inbox| servers::name_of(inbox).eq_ignore_ascii_case(server));
                    // Mastodon's shared inbox, for a server that has never reached us.
                    let usual = format!("{}://{server}/inbox", outbox.account.network().scheme());
                    let usual = crate::vocab::web_url(&usual)
                        .ok_or(Error::Invalid(format!("{server:?} is not a host")))?;
                    vec![known.pop().unwrap_or(usual.into())]
                }
            };
            outbox.update_actor(Signer::Current, inboxes.clone())?;
            Ok(inboxes.len())
        })
    }
}
