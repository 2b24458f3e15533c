//! Making, revoking and checking the tokens for `--remote` and for clients.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::{Endpoint, Error, Operation, Owner, Result, endpoint};
use crate::config::random_token;
use crate::content::Digest;
use crate::store::tokens::{self, Token};
use crate::store::{self, Store};
use crate::vocab::single_line;

pub(super) const ENDPOINTS: &[Endpoint] =
    &[endpoint::<CreateToken>(), endpoint::<ListTokens>(), endpoint::<RevokeToken>()];

/// Lets secret scanners know one, and keeps it from starting with a dash.
const PREFIX: &str = "fedipost_";
const MAX_NAME_CHARS: usize = 64;
/// So that a client's every request is not also a write.
const USE_RECORDED_EVERY: SignedDuration = SignedDuration::from_mins(1);

#[derive(Serialize, Deserialize)]
pub struct CreateToken {
    pub name: Option<String>,
}

/// The only time that the token itself is shown.
#[derive(Serialize, Deserialize)]
pub struct NewToken {
    pub name: String,
    pub token: String,
}

impl Operation for CreateToken {
    const NAME: &'static str = "create-token";
    type Output = NewToken;

    fn run(self, owner: &Owner) -> Result<NewToken> {
        let token = format!("{PREFIX}{}", random_token()?);
        let digest = Digest::of(&token);
        let chosen = self
            .name
            .map(|name| single_line(&name, MAX_NAME_CHARS))
            .filter(|name| !name.is_empty());
        let name = chosen.unwrap_or_else(|| format!("token-{:.6}", Digest::of(digest.0).short()));
        if owner.store.write(|db| tokens::add(db, &name, digest, Timestamp::now()))? {
            return Ok(NewToken { name, token });
        }
        Err(Error::Conflict(format!(
            "there is a token named {name:?}; revoke it or choose another name"
        )))
    }
}

#[derive(Serialize, Deserialize)]
pub struct ListTokens {}

impl Operation for ListTokens {
    const NAME: &'static str = "tokens";
    type Output = Vec<Token>;

    fn run(self, owner: &Owner) -> Result<Vec<Token>> {
        Ok(owner.store.read(tokens::list)?.into_iter().map(|(token, _)| token).collect())
    }
}

#[derive(Serialize, Deserialize)]
pub struct RevokeToken {
    pub name: String,
}

impl Operation for RevokeToken {
    const NAME: &'static str = "revoke-token";
    type Output = ();

    fn run(self, owner: &Owner) -> Result<()> {
        let missing = || {
            Error::NotFound(format!("no token is named {:?}; see `fedipost token list`", self.name))
        };
        owner.store.write(|db| tokens::remove(db, &self.name))?.then_some(()).ok_or_else(missing)
    }
}

/// Whether `presented` is a stored token, or the one with the digest `of_machine`.
pub async fn is_valid(
    store: &Store,
    of_machine: Option<Digest>,
    presented: &str,
) -> store::Result<bool> {
    let digest = Digest::of(presented);
    if of_machine.is_some_and(|known| known.is_same_secret(&digest)) {
        return Ok(true);
    }
    let known = store.read_async(tokens::list).await?;
    let Some((token, _)) = known.into_iter().find(|(_, known)| known.is_same_secret(&digest))
    else {
        return Ok(false);
    };
    let now = Timestamp::now();
    if token.last_used.is_none_or(|used| now.duration_since(used) >= USE_RECORDED_EVERY) {
        // A full disk must not lock the owner out.
        let _ = store.write_async(move |db| tokens::record_use(db, &token.name, now)).await;
    }
    Ok(true)
}
