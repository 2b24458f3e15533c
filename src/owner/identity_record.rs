//! A small file beside the settings that names the account, so that lost state is noticed.
//!
//! Without it, a publish onto an empty data folder would make new keys under the old address, and
//! every server that knows the old ones would refuse the blog.

use std::path::Path;
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::{Error, Owner, Result};
use crate::config::{IDENTITY_FILE, Problem, Problems, Settings};
use crate::store::state::{self, Federated, Identity};

const HEADING: &str = "# Written by Fedipost, to notice when this account's state has gone missing.\n\
    # It holds no secret. Keep it with the site, in version control too.\n";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct IdentityRecord {
    actor: String,
    /// Unlike the actor and the key, this lasts through a move and a rotation.
    fingerprint: String,
    public_key: String,
}

fn fingerprint(identity: &Identity) -> String {
    identity.secret.uid("identity record")
}

impl IdentityRecord {
    /// `None` while no other server can have seen the keys: in a trial on loopback, or before any serving.
    pub fn of(owner: &Owner) -> Result<Option<Self>> {
        owner.read(|db, account| {
            let is_exposed =
                owner.store.data().has_running_server() || state::get::<Federated>(db)?.is_some();
            Ok((is_exposed && !account.url().is_loopback()).then(|| Self {
                actor: account.id.clone(),
                fingerprint: fingerprint(&account.identity),
                public_key: account.public_key_pem().into(),
            }))
        })
    }

    pub fn read(site: &Path) -> Result<Option<Self>, Problems> {
        let unreadable = |cause: &str| {
            Problem::new(
                IDENTITY_FILE,
                1,
                format!("cannot be read ({}); put back an earlier version of it", cause.trim()),
            )
        };
        match fs::read_to_string(site.join(IDENTITY_FILE)) {
            Ok(text) => Ok(Some(
                toml_edit::de::from_str(&text).map_err(|error| unreadable(error.message()))?,
            )),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(unreadable(&error.to_string()).into()),
        }
    }

    /// Gives whether the file had to change.
    pub fn write(&self, site: &Path) -> io::Result<bool> {
        // Git may have changed the line ends within the key.
        let words = |record: &Self| {
            format!("{} {} {}", record.actor, record.fingerprint, record.public_key)
                .replace('\r', "")
        };
        if Self::read(site).is_ok_and(|known| known.as_ref().map(words) == Some(words(self))) {
            return Ok(false);
        }
        let text = toml_edit::ser::to_string_pretty(self).map_err(io::Error::other)?;
        let draft = site.join(format!(".{IDENTITY_FILE}.tmp"));
        fs::write(&draft, format!("{HEADING}{text}"))?;
        fs::rename(draft, site.join(IDENTITY_FILE)).map(|()| true)
    }

    /// Refuses to go public with `settings` on state that is not this account's.
    pub fn check(&self, owner: &Owner, settings: &Settings) -> Result<()> {
        let stored = owner.store.read(state::get::<Identity>)?;
        let is_same_address = self.actor == settings.url.actor();
        // A second installation, which the first is about to move its followers to.
        let is_successor = !is_same_address
            && settings.author.also_known_as.iter().any(|alias| alias.as_str() == self.actor);
        if settings.url.is_loopback()
            || is_successor
            || stored.as_ref().is_some_and(|it| fingerprint(it) == self.fingerprint)
        {
            return Ok(());
        }
        let found = if stored.is_some() { "has other keys" } else { "is missing" };
        let new_address = if is_same_address {
            ""
        } else {
            "\n  To change its `url`, use `fedipost move` where the state is."
        };
        Err(Error::Conflict(format!(
            "{IDENTITY_FILE} says that this site is {}, but the state in {} {found}. Going on would make a new account, with no followers and with keys that other servers refuse.\n  \
            If the blog lives on another machine or in another folder, name that with --remote or --data.\n  \
            If the state was lost, bring it back with `fedipost restore FILE`.{new_address}\n  \
            To start a new account all the same, delete {IDENTITY_FILE}.",
            self.actor,
            owner.store.data().path().display(),
        )))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Store;

    #[tokio::test]
    async fn a_second_installation_may_start_once_it_names_the_first() {
        let (store, _folder) = Store::temporary();
        let owner = Owner::new(store, tokio::runtime::Handle::current());
        let passes = |actor: &str, settings: &str| {
            let (fingerprint, public_key) = Default::default();
            let record = IdentityRecord { actor: actor.into(), fingerprint, public_key };
            record.check(&owner, &Settings::example(settings)).is_ok()
        };
        let naming = |actor| format!("[author]\nalso_known_as = [\"{actor}\"]");
        let (old, own) = ("https://old.example/ap/actor", "https://blog.example/ap/actor");
        assert!(!passes(old, ""));
        assert!(passes(old, &naming(old)));
        assert!(!passes(own, &naming(own)));
    }
}
