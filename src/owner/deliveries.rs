//! Who got a post, and sending it again or for the first time.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Endpoint, Error, Operation, Owner, Result, endpoint, find_post};
use crate::federation::Account;
use crate::publish::{self, Change, Entry};
use crate::store::activities::ActivityKey;
use crate::store::deliveries::{self, Delivery, Filter, Progress};
use crate::store::posts::{PostState, Reach};
use crate::store::{Db, Slice};

pub(super) const ENDPOINTS: &[Endpoint] =
    &[endpoint::<ListDeliveries>(), endpoint::<RetryDeliveries>(), endpoint::<Announce>()];

/// Which deliveries are meant. The default is all.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Selection {
    /// A post's file, URL or id.
    pub post: Option<String>,
    /// A host, with its port if it has one.
    pub server: Option<String>,
    pub after_activity: ActivityKey,
}

impl Selection {
    fn filter(&self, db: &Db, account: &Account) -> Result<Filter<'_>> {
        let post = self.post.as_ref().map(|name| find_post(db, account, name)).transpose()?;
        Ok(Filter {
            post: post.map(|post| post.key),
            server: self.server.as_deref(),
            after: self.after_activity,
        })
    }
}

#[derive(Serialize, Deserialize)]
pub struct ListDeliveries {
    pub selection: Selection,
    /// 0 gives only the counts.
    pub limit: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Deliveries {
    #[serde(flatten)]
    pub progress: Progress,
    /// Without a server nothing is sent.
    pub serving: bool,
    /// Those that need attention first, then the newest.
    pub deliveries: Vec<Delivery>,
}

impl Operation for ListDeliveries {
    const NAME: &'static str = "deliveries";
    type Output = Deliveries;

    fn run(self, owner: &Owner) -> Result<Deliveries> {
        owner.read(|db, account| {
            let filter = self.selection.filter(db, account)?;
            Ok(Deliveries {
                progress: deliveries::progress(db, filter, Timestamp::now())?,
                serving: owner.store.data().has_running_server(),
                deliveries: match self.limit {
                    0 => Vec::new(),
                    limit => deliveries::list(db, filter, Slice::first(limit))?,
                },
            })
        })
    }
}

/// Tries the waiting and the failed ones now. Gives their number.
#[derive(Serialize, Deserialize)]
pub struct RetryDeliveries {
    pub selection: Selection,
}

impl Operation for RetryDeliveries {
    const NAME: &'static str = "retry-deliveries";
    type Output = usize;

    fn run(self, owner: &Owner) -> Result<usize> {
        owner.write(|outbox| {
            let filter = self.selection.filter(outbox.db, outbox.account)?;
            Ok(deliveries::retry(outbox.db, filter, outbox.now)?)
        })
    }
}

/// Pushes a post that is already published.
#[derive(Serialize, Deserialize)]
pub struct Announce {
    pub post: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Announced {
    #[serde(flatten)]
    pub post: Entry,
    /// It had been pushed before, so it is news only to servers that missed it.
    pub repeated: bool,
}

impl Operation for Announce {
    const NAME: &'static str = "announce";
    type Output = Announced;

    fn run(self, owner: &Owner) -> Result<Announced> {
        let _lock = owner.store.data().lock_for_publish()?;
        owner.write(|outbox| {
            let mut post = find_post(outbox.db, outbox.account, &self.post)?;
            let refusal = match post.state {
                PostState::Scheduled => "is scheduled, and goes out when its date comes",
                _ if !post.is_federated() => {
                    "is not federated: it is a page, a translation or has `federate: none`"
                }
                _ => {
                    let repeated = post.reach == Reach::Pushed;
                    publish::announce(outbox, &mut post)?;
                    let post = Entry::new(outbox.account, &post, Change::Created);
                    return Ok(Announced { post, repeated });
                }
            };
            Err(Error::Conflict(format!("{} {refusal}", self.post)))
        })
    }
}
