//! Whom the blog follows, and how its latest posts have travelled.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::inbox::Correspondent;
use crate::owner::{Operation, Owner, Result, find_post};
use crate::store::deliveries::{self, Filter, Progress};
use crate::store::posts::{self, Post};
use crate::store::{Slice, following};

#[derive(Serialize, Deserialize)]
pub struct ListFollowing {}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Followed {
    #[serde(flatten)]
    pub person: Correspondent,
    #[serde(rename = "accepted")]
    pub is_accepted: bool,
}

impl Operation for ListFollowing {
    const NAME: &'static str = "following";
    type Output = Vec<Followed>;

    fn run(self, owner: &Owner) -> Result<Vec<Followed>> {
        let followed = owner.store.read(following::list)?.into_iter();
        Ok(followed
            .map(|it| Followed { person: it.person.into(), is_accepted: it.is_accepted })
            .collect())
    }
}

/// The posts that have deliveries on record, the latest first.
#[derive(Serialize, Deserialize)]
pub struct ListSentPosts {
    /// A post's file, URL or id.
    pub only: Option<String>,
    pub offset: u32,
    pub limit: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SentPost {
    pub id: String,
    /// Its title, else its opening.
    pub label: String,
    pub published: Timestamp,
    pub progress: Progress,
}

impl Operation for ListSentPosts {
    const NAME: &'static str = "sent-posts";
    type Output = Vec<SentPost>;

    fn run(self, owner: &Owner) -> Result<Vec<SentPost>> {
        owner.read(|db, account| {
            let slice = Slice { offset: self.offset.into(), ..Slice::first(self.limit) };
            let mut sent = Vec::new();
            let keys = match &self.only {
                Some(name) => vec![find_post(db, account, name)?.key],
                None => deliveries::posts(db, slice)?,
            };
            for key in keys {
                let Some(post) = posts::by_key(db, key)?.filter(Post::is_federated) else {
                    continue;
                };
                let filter = Filter { post: Some(key), ..Filter::default() };
                let label = match post.meta.title {
                    Some(title) => title,
                    None => posts::body(db, key)?.details.excerpt,
                };
                sent.push(SentPost {
                    id: account.url().post_id(&post.uid),
                    label,
                    published: post.published,
                    progress: deliveries::progress(db, filter, Timestamp::now())?,
                });
            }
            Ok(sent)
        })
    }
}
