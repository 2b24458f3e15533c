//! `followers`.

use serde_json::json;

use crate::cli::context::Context;
use crate::cli::output::{count, local_time, note, say, table};
use crate::owner::followers::{AnswerFollower, Follower, ListFollowers, RefreshFollowers};
use crate::store::followers::FollowState;

/// List followers, answer requests, and remove someone
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  fedipost followers list --pending\n  fedipost followers approve @ann@example.social"
)]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List them, newest first
    List {
        /// Only those who wait for approval
        #[arg(long)]
        pending: bool,
    },
    /// Accept a request
    Approve(Who),
    /// Refuse a request
    Reject(Who),
    /// End a follow. They can follow again unless blocked
    Remove(Who),
    /// Send the profile again, which wakes a server that gave up on the blog
    Refresh {
        /// Only to this server [default: every follower's]
        #[arg(value_name = "HOST")]
        server: Option<String>,
    },
}

#[derive(clap::Args)]
struct Who {
    /// A handle such as @ann@example.social, or a URL
    who: String,
}

pub fn run(context: &Context, args: Args) -> anyhow::Result<()> {
    let (accept, done, Who { who }) = match args.command.unwrap_or(Command::List { pending: false })
    {
        Command::Approve(who) => (true, "Approved", who),
        Command::Reject(who) => (false, "Rejected", who),
        Command::Remove(who) => (false, "Removed", who),
        Command::List { pending } => {
            let listed = context.call(ListFollowers {
                state: pending.then_some(FollowState::Pending),
                ..Default::default()
            })?;
            context.print(&listed, |listed| {
                if listed.is_empty() { note!("Nobody yet.") } else { table(listed.iter().map(row)) }
            });
            return Ok(());
        }
        Command::Refresh { server } => {
            let inboxes = context.call(RefreshFollowers { server })?;
            context.print(&json!({"deliveries": inboxes}), |_| {
                say!("Queued {}.", count(inboxes, "delivery"))
            });
            return Ok(());
        }
    };
    context.print(&context.call(AnswerFollower { who, accept })?, |follower| {
        say!("{done} {}.", address(follower))
    });
    Ok(())
}

fn address(follower: &Follower) -> String {
    follower.handle.as_ref().map_or_else(|| follower.id.clone(), |handle| format!("@{handle}"))
}

fn row(follower: &Follower) -> [String; 4] {
    let remark = match (follower.state, &follower.moved_to) {
        (FollowState::Pending, _) => "waits for approval".into(),
        (FollowState::Unreachable, _) => "unreachable".into(),
        (_, Some(target)) => format!("moved to {target}"),
        _ => String::new(),
    };
    [address(follower), follower.name.clone(), local_time(follower.since), remark]
}
