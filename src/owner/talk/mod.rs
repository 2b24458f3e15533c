//! The owner as a member of the conversation: reading the inbox, and acting through the outbox.
//!
//! Every action takes two steps. [`compose`] turns a wish into activities, as a client would, and
//! [`submit`] takes an activity, whoever wrote it.

pub mod compose;
pub mod inbox;
pub mod lists;
pub mod reply;
pub mod submit;
pub mod target;

use super::{Endpoint, endpoint};

pub(super) const ENDPOINTS: &[Endpoint] = &[
    endpoint::<inbox::ReadInbox>(),
    endpoint::<inbox::MarkRead>(),
    endpoint::<target::ReadNote>(),
    endpoint::<compose::Compose>(),
    endpoint::<submit::Submit>(),
    endpoint::<submit::Proxy>(),
    endpoint::<lists::ListFollowing>(),
    endpoint::<lists::ListSentPosts>(),
];
