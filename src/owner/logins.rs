//! Logging in to the admin page. There is no password: a link that works once opens a session.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::{Endpoint, Error, Operation, Owner, Result, endpoint};
use crate::config::{Route, random_token};
use crate::content::Digest;
use crate::store::Db;
use crate::store::logins::{self, Login, LoginKind};

pub(super) const ENDPOINTS: &[Endpoint] =
    &[endpoint::<CreateLogin>(), endpoint::<ListLogins>(), endpoint::<RevokeLogin>()];

/// Time enough to carry the link to a phone.
const LINK_LIFE: SignedDuration = SignedDuration::from_mins(10);
pub const SESSION_LIFE: SignedDuration = SignedDuration::from_hours(30 * 24);

/// Gives the secret and its end.
fn mint(
    db: &Db,
    kind: LoginKind,
    label: &str,
    life: SignedDuration,
) -> Result<(String, Timestamp)> {
    let (secret, now) = (random_token()?, Timestamp::now());
    let expires = now.checked_add(life).unwrap_or(now);
    logins::add(db, kind, Digest::of(&secret), label, now..expires)?;
    Ok((secret, expires))
}

#[derive(Serialize, Deserialize)]
pub struct CreateLogin {}

#[derive(Serialize, Deserialize)]
pub struct LoginLink {
    pub url: String,
    pub expires: Timestamp,
}

impl Operation for CreateLogin {
    const NAME: &'static str = "create-login";
    type Output = LoginLink;

    fn run(self, owner: &Owner) -> Result<LoginLink> {
        let page = owner.account()?.url().to(Route::Admin { rest: "/login" });
        let (secret, expires) = owner.store.write(|db| mint(db, LoginKind::Link, "", LINK_LIFE))?;
        Ok(LoginLink { url: format!("{page}?key={secret}"), expires })
    }
}

/// Uses up a link, and gives the secret of a new session. `None` when the link is not valid.
pub fn redeem(owner: &Owner, link: &str, browser: &str) -> Result<Option<String>> {
    owner.store.write(|db| {
        let Some(number) = logins::find(db, LoginKind::Link, Digest::of(link), Timestamp::now())?
        else {
            return Ok(None);
        };
        logins::remove(db, Some(number))?;
        Ok(Some(mint(db, LoginKind::Session, browser, SESSION_LIFE)?.0))
    })
}

/// The number of the session with this secret, while it is valid.
pub fn session(owner: &Owner, secret: &str) -> Result<Option<i64>> {
    Ok(owner
        .store
        .read(|db| logins::find(db, LoginKind::Session, Digest::of(secret), Timestamp::now()))?)
}

#[derive(Serialize, Deserialize)]
pub struct ListLogins {}

impl Operation for ListLogins {
    const NAME: &'static str = "logins";
    type Output = Vec<Login>;

    fn run(self, owner: &Owner) -> Result<Vec<Login>> {
        Ok(owner.store.read(|db| logins::list(db, Timestamp::now()))?)
    }
}

/// Gives how many were ended.
#[derive(Serialize, Deserialize)]
pub struct RevokeLogin {
    /// `None` ends every session and every unused link.
    pub number: Option<i64>,
}

impl Operation for RevokeLogin {
    const NAME: &'static str = "revoke-login";
    type Output = usize;

    fn run(self, owner: &Owner) -> Result<usize> {
        match (owner.store.write(|db| logins::remove(db, self.number))?, self.number) {
            (0, Some(number)) => Err(Error::NotFound(format!(
                "there is no login {number}; see `fedipost login --list`"
            ))),
            (ended, _) => Ok(ended),
        }
    }
}
