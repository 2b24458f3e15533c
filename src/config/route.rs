//! The paths that Fedipost itself owns. One type decodes and builds them, so they cannot drift apart.

use std::fmt;

/// A path below the site's `url`; the well-known ones and `/healthz` also answer at the host's root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route<'a> {
    WebFinger,
    HostMeta,
    NodeInfoIndex,
    NodeInfo,
    Health,
    Metrics,
    Actor,
    Inbox,
    SharedInbox,
    Collection(ActorCollection),
    Post {
        uid: &'a str,
    },
    PostCollection {
        uid: &'a str,
        collection: PostCollection,
    },
    Activity {
        uid: &'a str,
    },
    /// Our approval of someone's quote (FEP-044f).
    QuoteStamp {
        uid: &'a str,
    },
    /// The followers on the server that asks (FEP-8fcf).
    FollowersSync,
    UploadMedia,
    ProxyUrl,
    /// Our copy of a commenter's avatar, emoji or image.
    RemoteMedia {
        key: &'a str,
    },
    /// Hands a visitor over to their own server, to follow or to reply.
    Interact,
    Search,
    /// `rest` is empty or starts with `/`.
    Admin {
        rest: &'a str,
    },
    /// An operation of the owner, for `--remote`.
    Api {
        operation: &'a str,
    },
    /// A post, a file or a generated page.
    Page {
        path: &'a str,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ActorCollection {
    Outbox,
    Followers,
    Following,
    Liked,
    Featured,
    FeaturedTags,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PostCollection {
    Replies,
    Likes,
    Shares,
    Context,
}

const FIXED: [(&str, Route<'static>); 20] = [
    ("/.well-known/webfinger", Route::WebFinger),
    ("/.well-known/host-meta", Route::HostMeta),
    ("/.well-known/nodeinfo", Route::NodeInfoIndex),
    ("/nodeinfo/2.1", Route::NodeInfo),
    ("/healthz", Route::Health),
    ("/_fedipost/metrics", Route::Metrics),
    ("/_fedipost/interact", Route::Interact),
    ("/search", Route::Search),
    ("/ap/actor", Route::Actor),
    ("/ap/inbox", Route::Inbox),
    ("/ap/shared-inbox", Route::SharedInbox),
    ("/ap/outbox", Route::Collection(ActorCollection::Outbox)),
    ("/ap/followers", Route::Collection(ActorCollection::Followers)),
    ("/ap/following", Route::Collection(ActorCollection::Following)),
    ("/ap/liked", Route::Collection(ActorCollection::Liked)),
    ("/ap/featured", Route::Collection(ActorCollection::Featured)),
    ("/ap/featured-tags", Route::Collection(ActorCollection::FeaturedTags)),
    ("/ap/followers-sync", Route::FollowersSync),
    ("/ap/upload-media", Route::UploadMedia),
    ("/ap/proxy", Route::ProxyUrl),
];

const POST_COLLECTIONS: [(&str, PostCollection); 4] = [
    ("replies", PostCollection::Replies),
    ("likes", PostCollection::Likes),
    ("shares", PostCollection::Shares),
    ("context", PostCollection::Context),
];

const POSTS: &str = "/ap/posts/";
const ACTIVITIES: &str = "/ap/activities/";
const QUOTE_STAMPS: &str = "/ap/quote-stamps/";
const REMOTE_MEDIA: &str = "/_fedipost/media/";
const API: &str = "/_fedipost/api/";
const ADMIN: &str = "/admin";

impl<'a> Route<'a> {
    /// Decodes a percent-decoded path that starts with `/` and has the site's own path removed.
    pub fn decode(path: &'a str) -> Self {
        if let Some((_, route)) = FIXED.iter().find(|(fixed, _)| *fixed == path) {
            return *route;
        }
        let below = |prefix| path.strip_prefix(prefix);
        let admin_rest = below(ADMIN).filter(|rest| rest.is_empty() || rest.starts_with('/'));
        (below(POSTS).and_then(Self::decode_post))
            .or_else(|| below(ACTIVITIES).map(|uid| Self::Activity { uid }))
            .or_else(|| below(QUOTE_STAMPS).map(|uid| Self::QuoteStamp { uid }))
            .or_else(|| below(REMOTE_MEDIA).map(|key| Self::RemoteMedia { key }))
            .or_else(|| below(API).map(|operation| Self::Api { operation }))
            .or_else(|| admin_rest.map(|rest| Self::Admin { rest }))
            .unwrap_or(Self::Page { path })
    }

    fn decode_post(rest: &'a str) -> Option<Self> {
        let Some((uid, name)) = rest.split_once('/') else {
            return Some(Self::Post { uid: rest });
        };
        let &(_, collection) = POST_COLLECTIONS.iter().find(|(known, _)| *known == name)?;
        Some(Self::PostCollection { uid, collection })
    }

    /// Whether a post or file at `path` would be hidden behind one of our own routes.
    pub fn reserves(path: &str) -> bool {
        let is_ours = !matches!(Route::decode(path), Route::Page { .. });
        is_ours || path.starts_with("/ap/") || path.starts_with("/_fedipost/")
    }

    /// Whether the route is found at the host's root, whatever path the site's `url` has.
    pub fn is_at_host_root(self) -> bool {
        matches!(self, Self::WebFinger | Self::HostMeta | Self::NodeInfoIndex | Self::Health)
    }
}

impl fmt::Display for Route<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Post { uid } => write!(f, "{POSTS}{uid}"),
            Self::PostCollection { uid, collection } => {
                let entry = POST_COLLECTIONS.iter().find(|(_, known)| *known == collection);
                write!(f, "{POSTS}{uid}/{}", entry.ok_or(fmt::Error)?.0)
            }
            Self::Activity { uid } => write!(f, "{ACTIVITIES}{uid}"),
            Self::QuoteStamp { uid } => write!(f, "{QUOTE_STAMPS}{uid}"),
            Self::RemoteMedia { key } => write!(f, "{REMOTE_MEDIA}{key}"),
            Self::Api { operation } => write!(f, "{API}{operation}"),
            Self::Admin { rest } => write!(f, "{ADMIN}{rest}"),
            Self::Page { path } => f.write_str(&super::encode_path(path)),
            fixed => {
                f.write_str(FIXED.iter().find(|(_, known)| *known == fixed).ok_or(fmt::Error)?.0)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_route_decodes_from_its_own_path() {
        let with_parts = [
            Route::Post { uid: "a1" },
            Route::PostCollection { uid: "a1", collection: PostCollection::Likes },
            Route::Activity { uid: "a1" },
            Route::QuoteStamp { uid: "a1" },
            Route::RemoteMedia { key: "a1" },
            Route::Api { operation: "status" },
            Route::Admin { rest: "" },
            Route::Admin { rest: "/comments" },
            Route::Page { path: "/administration/" },
        ];
        for route in FIXED.iter().map(|(_, route)| *route).chain(with_parts) {
            assert_eq!(Route::decode(&route.to_string()), route);
        }
    }
}
