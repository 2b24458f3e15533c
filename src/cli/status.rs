//! `status`.

use super::context::Context;
use super::output::{local_time, table};
use crate::owner::status::GetStatus;

pub fn run(context: &Context) -> anyhow::Result<()> {
    context.print(&context.call(GetStatus {})?, |status| {
        let and = |main: u64, more: u64, what: &str| match more {
            0 => main.to_string(),
            more => format!("{main} ({more} {what})"),
        };
        let account = status
            .handle
            .as_ref()
            .zip(status.url.as_ref())
            .map(|(handle, url)| format!("@{handle} at {url}"));
        let rows = [
            ("Account", account.unwrap_or("none yet; run `fedipost publish`".into())),
            ("Published", status.published.map_or("never".into(), local_time)),
            ("Server", if status.serving { "running" } else { "not running" }.into()),
            ("Posts", and(status.posts, status.scheduled, "more scheduled")),
            (
                "Followers",
                and(status.followers, status.follow_requests, "more waiting for approval"),
            ),
            ("Following", status.following.to_string()),
            ("Received", and(status.received, status.unread, "unread in `fedipost inbox`")),
            ("Deliveries", format!("{} queued, {} failed", status.queued, status.failed)),
        ];
        let moved = status
            .moved_to
            .as_ref()
            .map(|to| ("Moved", format!("to {to}; `fedipost move --cancel` undoes that")));
        table(rows.into_iter().chain(moved).map(|(name, value)| [name.into(), value]));
    });
    Ok(())
}
