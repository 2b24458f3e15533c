//! Each thing that the owner can do, once, for the command line, the API and the admin page alike.
//!
//! An [`Operation`] and its output are plain data, so `--remote` can send one as JSON. Their names
//! and fields are therefore a wire format: add to them, with defaults, and rename nothing.
//! Operations block, and must not be called on a thread that serves requests.

pub mod account;
pub mod archive;
pub mod backup;
pub mod blocks;
pub mod build;
pub mod comments;
pub mod deliveries;
pub mod doctor;
pub mod export;
pub mod followers;
pub mod identity_record;
pub mod logins;
pub mod relays;
pub mod remote_publish;
pub mod status;
pub mod talk;
pub mod tokens;
pub mod uploads;

use std::sync::Arc;

use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::config::Problems;
use crate::federation::net::{FetchError, Fetcher, LookupError};
use crate::federation::{Account, Federation, Outbox, save_actor};
use crate::store::actors::{self, Person};
use crate::store::changes::CACHE_LEASE;
use crate::store::posts::{self, Post, PostState};
use crate::store::{self, Db, Store};
use crate::vocab::{Handle, web_url};
use crate::{publish, site};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Each message gives the cause and, where there is one, the fix.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Problems(#[from] Problems),
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    NotFound(String),
    /// It belongs to someone else.
    #[error("{0}")]
    Forbidden(String),
    /// It would be right in another state of the site.
    #[error("{0}")]
    Conflict(String),
    /// Another server did not give what was needed.
    #[error("{0}")]
    Unreachable(String),
    #[error(transparent)]
    Store(#[from] store::Error),
}

impl From<publish::Error> for Error {
    fn from(error: publish::Error) -> Self {
        match error {
            publish::Error::Problems(problems) => problems.into(),
            publish::Error::Store(error) => error.into(),
        }
    }
}

impl From<site::Error> for Error {
    fn from(error: site::Error) -> Self {
        publish::Error::from(error).into()
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Store(error.into())
    }
}

impl From<LookupError> for Error {
    fn from(error: LookupError) -> Self {
        Self::Unreachable(error.to_string())
    }
}

pub trait Operation: Serialize + DeserializeOwned {
    /// The last part of its address in the API.
    const NAME: &'static str;
    type Output: Serialize + DeserializeOwned;

    fn run(self, owner: &Owner) -> Result<Self::Output>;
}

/// An operation as the API calls it: its name, and a function from JSON to JSON.
pub type Endpoint = (&'static str, fn(&Owner, &[u8]) -> Result<Value>);

pub const fn endpoint<T: Operation>() -> Endpoint {
    (T::NAME, |owner, json| {
        let unreadable =
            |error| Error::Invalid(format!("the request is not a {}: {error}", T::NAME));
        let output = serde_json::from_slice::<T>(json).map_err(unreadable)?.run(owner)?;
        Ok(serde_json::to_value(output).map_err(std::io::Error::from)?)
    })
}

/// Every operation that can be called from afar.
pub fn endpoints() -> impl Iterator<Item = &'static Endpoint> {
    const BY_MODULE: &[&[Endpoint]] = &[
        account::ENDPOINTS,
        blocks::ENDPOINTS,
        comments::ENDPOINTS,
        deliveries::ENDPOINTS,
        doctor::ENDPOINTS,
        followers::ENDPOINTS,
        logins::ENDPOINTS,
        relays::ENDPOINTS,
        remote_publish::ENDPOINTS,
        status::ENDPOINTS,
        talk::ENDPOINTS,
        tokens::ENDPOINTS,
    ];
    BY_MODULE.iter().copied().flatten()
}

#[derive(Clone)]
pub struct Owner {
    pub store: Store,
    pub federation: Arc<Federation>,
    pub runtime: tokio::runtime::Handle,
}

impl Owner {
    pub fn new(store: Store, runtime: tokio::runtime::Handle) -> Self {
        Self { federation: Federation::new(store.clone()), store, runtime }
    }

    pub fn account(&self) -> Result<Arc<Account>> {
        Ok(self.store.read(|db| self.federation.account(db))?)
    }

    pub fn read<T>(&self, read: impl FnOnce(&Db, &Account) -> Result<T>) -> Result<T> {
        self.store.read(|db| read(db, &*self.federation.account(db)?))
    }

    /// One transaction. When it returns, a server in another process already shows the result.
    pub fn write<T>(&self, write: impl FnOnce(Outbox) -> Result<T>) -> Result<T> {
        let value = self.store.write(|db| {
            write(Outbox { db, account: &Account::load(db)?, now: Timestamp::now() })
        })?;
        std::thread::sleep(CACHE_LEASE);
        Ok(value)
    }

    pub fn fetcher(&self) -> Result<Fetcher> {
        Ok(self.federation.fetcher(self.account()?))
    }

    /// The account that `who` names, if we have met it: `@user@host`, its id or the address of its page.
    pub fn known_person(&self, who: &str) -> Result<Option<Person>> {
        Ok(self.store.read(|db| match who.parse::<Handle>() {
            Ok(handle) => actors::by_handle(db, &handle.to_string()),
            Err(_) => actors::by_url(db, who),
        })?)
    }

    /// The account that `who` names, fetched and stored if it is new to us.
    pub fn person(&self, who: &str) -> Result<Person> {
        if let Some(person) = self.known_person(who)? {
            return Ok(person);
        }
        let fetcher = self.fetcher()?;
        let actor = match (who.parse::<Handle>(), web_url(who)) {
            (Ok(handle), _) => self.runtime.block_on(fetcher.actor_by_handle(&handle))?,
            (_, Some(_)) => self.runtime.block_on(fetcher.actor(who)).map_err(fetching(who))?,
            _ => {
                return Err(Error::Invalid(format!(
                    "{who:?} is neither a URL nor a handle such as @name@example.social"
                )));
            }
        };
        self.write(|outbox| {
            save_actor(outbox.db, &actor, outbox.now)?;
            Ok(actors::get(outbox.db, &actor.id)?
                .unwrap_or(Person { actor: actor.clone(), handle: None }))
        })
    }
}

/// For `map_err`, to say which address could not be fetched.
pub fn fetching(address: &str) -> impl FnOnce(FetchError) -> Error {
    move |cause| LookupError::Fetch(address.to_owned(), cause).into()
}

/// The post that `name` stands for: its file, as seen from the content folder or from further up, its URL or its id.
pub fn find_post(db: &Db, account: &Account, name: &str) -> Result<Post> {
    let name = name.replace('\\', "/");
    let mut found = account.post_at(db, &name)?;
    let tails = name.match_indices('/').map(|(at, _)| &name[at + 1..]);
    for file in [name.as_str()].into_iter().chain(tails) {
        if found.is_none() {
            found = posts::by_file(
                db,
                &unicode_normalization::UnicodeNormalization::nfc(file).collect::<String>(),
            )?;
        }
    }
    found.filter(|post| post.state != PostState::Deleted).ok_or_else(|| {
        Error::NotFound(format!(
            "no published post is at {name}; check the name, or run `fedipost publish` first"
        ))
    })
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    #[test]
    fn no_two_operations_share_a_name() {
        let mut names = HashSet::new();
        super::endpoints().for_each(|(name, _)| assert!(names.insert(name), "{name}"));
    }
}
