//! The admin page's views, and the operations whose results each shows.

use serde_json::{Value, json};

use super::form::Form;
use crate::owner::blocks::ListBlocks;
use crate::owner::comments::{CommentState, ListComments};
use crate::owner::deliveries::{ListDeliveries, Selection};
use crate::owner::followers::ListFollowers;
use crate::owner::logins::ListLogins;
use crate::owner::status::GetStatus;
use crate::owner::talk::inbox::{Folder, ReadInbox};
use crate::owner::talk::lists::{ListFollowing, ListSentPosts};
use crate::owner::talk::target::ReadNote;
use crate::owner::{Error, Operation, Owner, Result};
use crate::store::followers::FollowState;

const PAGE_SIZE: u32 = 30;
const MAX_PAGE: u32 = 10_000;
/// Those that need attention come first.
const MAX_DELIVERIES_SHOWN: u32 = 200;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    Inbox,
    Timeline,
    Comments,
    People,
    Deliveries,
    Logins,
}

impl View {
    pub fn at(place: &str) -> Option<Self> {
        let all = [
            Self::Inbox,
            Self::Timeline,
            Self::Comments,
            Self::People,
            Self::Deliveries,
            Self::Logins,
        ];
        all.into_iter().find(|view| view.place() == place)
    }

    /// Below `/admin`.
    pub fn place(self) -> &'static str {
        match self {
            Self::Inbox => "",
            Self::Timeline => "timeline",
            Self::Comments => "comments",
            Self::People => "people",
            Self::Deliveries => "deliveries",
            Self::Logins => "logins",
        }
    }

    pub fn template(self) -> &'static str {
        if matches!(self, Self::Inbox | Self::Timeline) { "inbox" } else { self.place() }
    }

    /// What its template needs.
    pub fn load(self, owner: &Owner, query: &Form) -> Result<Value> {
        let page = query.get("page").parse().unwrap_or(1).clamp(1, MAX_PAGE);
        let (offset, limit) = ((page - 1) * PAGE_SIZE, PAGE_SIZE);
        let inbox = |folder| {
            Ok::<_, Error>(json!({"items": ReadInbox { folder, offset, limit }.run(owner)?}))
        };
        let mut variables = match self {
            Self::Inbox => inbox(Folder::Notifications)?,
            Self::Timeline => inbox(Folder::Timeline)?,
            Self::Comments => comments(owner, offset)?,
            Self::People => json!({
                "requests": ListFollowers { state: Some(FollowState::Pending), offset: 0, limit: Some(limit) }.run(owner)?,
                "items": ListFollowers { state: None, offset, limit: Some(limit) }.run(owner)?,
                "following": ListFollowing {}.run(owner)?,
                "blocks": ListBlocks {}.run(owner)?,
            }),
            Self::Deliveries => deliveries(owner, query.optional("post"), offset)?,
            Self::Logins => json!({"logins": ListLogins {}.run(owner)?}),
        };
        let is_full =
            variables["items"].as_array().is_some_and(|items| items.len() == limit as usize);
        let newest = ReadInbox { folder: Folder::Notifications, offset: 0, limit: 1 }.run(owner)?;
        let held =
            ListComments { post: None, state: Some(CommentState::Held), limit: 1 }.run(owner)?;
        variables["here"] = json!({
            "view": self.place(),
            "page": page,
            "has_more": is_full,
            "post": query.optional("post"),
            "done": query.optional("done"),
            "has_unread": newest.iter().any(|item| !item.is_read),
            "has_held": !held.is_empty(),
            "status": GetStatus {}.run(owner)?,
        });
        Ok(variables)
    }
}

/// The held ones stand first, however old they are.
fn comments(owner: &Owner, offset: u32) -> Result<Value> {
    let list = |state, limit, offset| -> Result<Vec<Value>> {
        let comments = ListComments { post: None, state, limit }.run(owner)?;
        let with_notes = comments.into_iter().skip(offset).map(|comment| {
            let note = ReadNote { target: comment.number.to_string(), refresh: false }.run(owner)?;
            let post = json!({"url": comment.post_url, "title": comment.post_title});
            Ok(json!({"note": note, "post": post, "state": comment.state, "is_quote": comment.is_quote}))
        });
        with_notes.collect()
    };
    Ok(json!({
        "held": list(Some(CommentState::Held), if offset == 0 { PAGE_SIZE } else { 0 }, 0)?,
        "items": list(None, offset + PAGE_SIZE, offset as usize)?,
    }))
}

fn deliveries(owner: &Owner, post: Option<String>, offset: u32) -> Result<Value> {
    let posts = ListSentPosts { only: post.clone(), offset, limit: PAGE_SIZE }.run(owner)?;
    let selection = Selection { post: post.clone(), ..Selection::default() };
    let all = ListDeliveries { selection, limit: MAX_DELIVERIES_SHOWN }.run(owner)?;
    Ok(match post {
        Some(_) => json!({"all": all, "label": posts.first().map(|post| &post.label)}),
        None => json!({"all": all, "items": posts}),
    })
}
