//! Who a post or an activity is for.

use serde::{Deserialize, Serialize};

/// The collection that stands for everyone. Lemmy knows only this long form.
pub const PUBLIC: &str = "https://www.w3.org/ns/activitystreams#Public";

/// Ordered from the widest audience to the narrowest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Visibility {
    #[default]
    Public,
    /// Anyone may see it, but no list, feed or search offers it.
    Unlisted,
    Followers,
    /// Addressed to people whom it does not mention.
    Limited,
    Direct,
}

impl Visibility {
    /// Whether a stranger may see it. Nothing else is ever shown, counted, listed or forwarded.
    pub fn is_open(self) -> bool {
        self <= Self::Unlisted
    }
}
