//! How the site stands.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Endpoint, Operation, Owner, Result, endpoint};
use crate::store::deliveries::{self, DeliveryState};
use crate::store::posts::{self, PostState};
use crate::store::state::{self, Edition, Federated, Relocation};
use crate::store::{followers, following, notices, received};

pub(super) const ENDPOINTS: &[Endpoint] = &[endpoint::<GetStatus>()];

#[derive(Serialize, Deserialize)]
pub struct GetStatus {}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Status {
    /// `None` before the first publish, as are `handle` and `published`.
    pub url: Option<String>,
    pub handle: Option<String>,
    pub published: Option<Timestamp>,
    /// Counts the publishes that changed something.
    pub edition: u64,
    pub serving: bool,
    /// A real server knows the account, so its `url` is fixed.
    pub federated: bool,
    /// The account that followers were sent to by `move`.
    pub moved_to: Option<String>,
    pub posts: u64,
    pub scheduled: u64,
    pub followers: u64,
    pub follow_requests: u64,
    pub following: u64,
    pub received: u64,
    pub unread: u64,
    pub queued: u64,
    pub failed: u64,
}

impl Operation for GetStatus {
    const NAME: &'static str = "status";
    type Output = Status;

    fn run(self, owner: &Owner) -> Result<Status> {
        owner.store.read(|db| {
            let edition: Option<Edition> = state::get(db)?;
            let edition = edition.as_ref();
            Ok(Status {
                url: edition.map(|edition| edition.settings.url.page("/")),
                handle: edition.map(|edition| edition.settings.handle()),
                published: edition.map(|edition| edition.published),
                edition: edition.map_or(0, |edition| edition.number),
                serving: owner.store.data().has_running_server(),
                federated: state::get::<Federated>(db)?.is_some(),
                moved_to: state::get::<Relocation>(db)?.and_then(|it| it.moved_to),
                posts: posts::count(db, PostState::Live)?,
                scheduled: posts::count(db, PostState::Scheduled)?,
                followers: followers::count(db)?,
                follow_requests: followers::count_pending(db)?,
                following: following::count(db)?,
                received: received::count(db)?,
                unread: notices::count_unread(db)?,
                queued: deliveries::count(db, DeliveryState::Pending)?,
                failed: deliveries::count(db, DeliveryState::Failed)?,
            })
        })
    }
}
