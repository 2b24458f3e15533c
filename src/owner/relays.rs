//! Joining and leaving relays (FEP-ae0c).

use serde::{Deserialize, Serialize};

use super::{Endpoint, Error, Operation, Owner, Result, endpoint, fetching};
use crate::store::relays::{self, Relay, RelayStyle};
use crate::vocab::web_url;

pub(super) const ENDPOINTS: &[Endpoint] =
    &[endpoint::<AddRelay>(), endpoint::<RemoveRelay>(), endpoint::<ListRelays>()];

/// Relays tell Mastodon users to give their inbox, and Pleroma users their actor. The address decides the style.
#[derive(Serialize, Deserialize)]
pub struct AddRelay {
    pub url: String,
}

impl Operation for AddRelay {
    const NAME: &'static str = "add-relay";
    type Output = Relay;

    fn run(self, owner: &Owner) -> Result<Relay> {
        let hint = "give its inbox or its actor, such as https://relay.example/inbox";
        let url = web_url(&self.url).ok_or_else(|| {
            Error::Invalid(format!("{:?} is not a relay's address; {hint}", self.url))
        })?;
        let account = owner.account()?;
        account.network().check_url(&url).map_err(Error::Invalid)?;
        if account.shuns(url.as_str()) {
            return Err(Error::Conflict(format!(
                "{} is blocked, or is missing from federation.allow_domains",
                url.authority()
            )));
        }
        let (inbox, actor, style) = if url.path().trim_end_matches('/').ends_with("inbox") {
            (url.into(), None, RelayStyle::Mastodon)
        } else {
            let actor = owner
                .runtime
                .block_on(owner.fetcher()?.actor(&self.url))
                .map_err(fetching(&self.url))?;
            owner.write(|outbox| {
                Ok(crate::federation::save_actor(outbox.db, &actor, outbox.now)?)
            })?;
            (actor.inbox, Some(actor.id), RelayStyle::Litepub)
        };
        owner.write(|outbox| Ok(outbox.join_relay(inbox, actor, style)?))
    }
}

#[derive(Serialize, Deserialize)]
pub struct RemoveRelay {
    /// Its inbox or its actor.
    pub url: String,
}

impl Operation for RemoveRelay {
    const NAME: &'static str = "remove-relay";
    type Output = Relay;

    fn run(self, owner: &Owner) -> Result<Relay> {
        owner.write(|outbox| {
            let url = web_url(&self.url).map_or(self.url.clone(), String::from);
            let is_meant = |relay: &Relay| relay.inbox == url || relay.actor.as_ref() == Some(&url);
            let relay = relays::list(outbox.db)?.into_iter().find(is_meant);
            let relay = relay.ok_or_else(|| {
                Error::NotFound(format!(
                    "{} is not a relay of the blog's; see `fedipost relay list`",
                    self.url
                ))
            })?;
            if let Some(follow) = outbox.find(&relay.follow_id)? {
                outbox.undo(&follow, vec![relay.inbox.clone()])?;
            }
            // A LitePub relay follows back.
            relay
                .actor
                .as_ref()
                .map(|actor| crate::store::followers::remove(outbox.db, actor))
                .transpose()?;
            relays::remove(outbox.db, &relay.inbox)?;
            Ok(relay)
        })
    }
}

#[derive(Serialize, Deserialize)]
pub struct ListRelays {}

impl Operation for ListRelays {
    const NAME: &'static str = "relays";
    type Output = Vec<Relay>;

    fn run(self, owner: &Owner) -> Result<Vec<Relay>> {
        Ok(owner.store.read(relays::list)?)
    }
}
