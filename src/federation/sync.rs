//! Follower synchronization (FEP-8fcf): two servers compare a digest of who follows whom.

use std::fmt::Write;

use super::Account;
use crate::config::Route;
use crate::content::Digest;
use crate::store::{self, Db, followers, servers};
use crate::vocab::{RemoteActor, same_origin, split_outside_quotes};

pub const HEADER: &str = "collection-synchronization";

/// The XOR of the ids' SHA-256, in hex.
pub fn digest<T: AsRef<str>>(ids: &[T]) -> String {
    let mut sum = [0; 32];
    for id in ids {
        sum.iter_mut().zip(Digest::of(id.as_ref()).0).for_each(|(sum, byte)| *sum ^= byte);
    }
    sum.iter().fold(String::new(), |mut hex, byte| {
        let _ = write!(hex, "{byte:02x}");
        hex
    })
}

/// Our followers on the server of `url`, or `None` when we do not vouch for the list. After a
/// restore it may lack people, and Mastodon would make each of them unfollow.
pub fn followers_on(db: &Db, account: &Account, url: &str) -> store::Result<Option<Vec<String>>> {
    if !account.settings().federation.sync_followers || account.is_restored {
        return Ok(None);
    }
    let mut ids = followers::ids_on(db, &servers::name_of(url))?;
    ids.retain(|id| same_origin(id, url));
    Ok(Some(ids))
}

/// The header for a delivery to `inbox`.
pub fn header(db: &Db, account: &Account, inbox: &str) -> store::Result<Option<String>> {
    let (collection, list) = (account.url().followers(), account.url().to(Route::FollowersSync));
    Ok(followers_on(db, account, inbox)?.map(|ids| {
        format!(r#"collectionId="{collection}", url="{list}", digest="{}""#, digest(&ids))
    }))
}

/// What a sender's header says about its followers here.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Statement {
    pub url: String,
    pub digest: String,
}

impl Statement {
    pub fn read(header: &str, sender: &RemoteActor) -> Option<Self> {
        let value = |name| {
            let mut pairs =
                split_outside_quotes(header, ',').filter_map(|part| part.split_once('='));
            pairs.find(|(key, _)| *key == name).map(|(_, value)| value.trim_matches('"'))
        };
        let is_own = value("collectionId")? == sender.followers.as_deref()?;
        let url = value("url").filter(|url| is_own && same_origin(url, &sender.id))?;
        let digest = value("digest").filter(|digest| digest.len() == 64)?;
        Some(Self { url: url.to_owned(), digest: digest.to_lowercase() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digest_is_mastodons() {
        let ids = ["https://social.example/users/a", "https://social.example/users/b"];
        assert_eq!(
            digest(&ids),
            "285c2c830ddb38e9d7e819536f577f653c5657523ec6db7792f938cb2e3fb148"
        );
        assert_eq!(digest::<&str>(&[]), "0".repeat(64));
    }
}
