//! The owner as a member of the conversation: reading the inbox, and acting through the outbox.

pub mod inbox;

use super::{Endpoint, endpoint};

pub(super) const ENDPOINTS: &[Endpoint] =
    &[endpoint::<inbox::ReadInbox>(), endpoint::<inbox::MarkRead>()];
