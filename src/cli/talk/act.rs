//! `like`, `boost`, `follow`, `vote`, `report` and `undo`.

use super::client::{Client, Waiting};
use super::inbox::message_lines;
use crate::cli::context::Context;
use crate::cli::output::{note, say, table};
use crate::owner::comments::{UndoModeration, Undone};
use crate::owner::talk::compose::{Compose, Undoable};
use crate::owner::talk::lists::ListFollowing;
use crate::owner::talk::submit::Submitted;
use crate::owner::talk::target::ReadNote;
use crate::vocab::Node;

#[derive(clap::Args)]
pub struct OnPost {
    /// A post's URL, or its number in the inbox
    target: String,
    #[command(flatten)]
    waiting: Waiting,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Kind {
    Like,
    Boost,
    Follow,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Like a post
    #[command(after_help = "Example:\n  fedipost like https://example.social/@ann/1")]
    Like(OnPost),
    /// Share a public post with your followers
    #[command(after_help = "Example:\n  fedipost boost 12")]
    Boost(OnPost),
    /// Follow an account or a group, or list those that you follow
    #[command(
        after_help = "Example:\n  fedipost follow @ann@example.social\n  fedipost follow --list"
    )]
    Follow {
        /// @user@host, or the URL of a profile
        #[arg(required_unless_present = "list", conflicts_with = "list")]
        account: Option<String>,
        /// List the accounts that you follow
        #[arg(long)]
        list: bool,
        #[command(flatten)]
        waiting: Waiting,
    },
    /// Vote in a poll, or show it
    #[command(after_help = "Example:\n  fedipost vote 12\n  fedipost vote 12 \"Green tea\"")]
    Vote {
        #[command(flatten)]
        poll: OnPost,
        /// Options, by name or by number; with none the poll is only shown
        choices: Vec<String>,
    },
    /// Report a post or an account to the moderators of its server
    #[command(
        after_help = "Example:\n  fedipost report @spam@example.social \"Sends advertising\""
    )]
    Report {
        /// A post's URL, its number in the inbox, or @user@host
        target: String,
        /// What the moderators should know
        reason: Option<String>,
        #[command(flatten)]
        waiting: Waiting,
    },
    /// Take back a like, a boost, a follow, a block or a hiding, or delete a reply of yours
    #[command(
        after_help = "Example:\n  fedipost undo @ann@example.social\n  fedipost undo 12 --only boost"
    )]
    Undo {
        /// The post or the account, or the URL of your own reply or activity
        target: String,
        /// Leave the rest as it is
        #[arg(long)]
        only: Option<Kind>,
        #[command(flatten)]
        waiting: Waiting,
    },
}

pub fn run(context: &Context, command: Command) -> anyhow::Result<()> {
    let (wish, waiting) = match command {
        Command::Like(OnPost { target, waiting }) => (Compose::Like { target }, waiting),
        Command::Boost(OnPost { target, waiting }) => (Compose::Boost { target }, waiting),
        Command::Follow { account: None, .. } => return list_following(context),
        Command::Follow { account: Some(target), waiting, .. } => {
            (Compose::Follow { target }, waiting)
        }
        Command::Vote { poll, choices } if choices.is_empty() => {
            let note = context.call(ReadNote { target: poll.target, refresh: true })?;
            context.print(&note, |note| say!("{}", message_lines(note).join("\n")));
            return Ok(());
        }
        Command::Vote { poll, choices } => {
            (Compose::Vote { target: poll.target, choices }, poll.waiting)
        }
        Command::Report { target, reason, waiting } => {
            (Compose::Report { target, reason: reason.unwrap_or_default() }, waiting)
        }
        Command::Undo { target, only, waiting } => {
            if only.is_none()
                && let Some(undone) = context.call(UndoModeration { target: target.clone() })?
            {
                context.print(&undone, |undone| match undone {
                    Undone::Restored(_) => say!("Restored the comment {target}"),
                    Undone::Unblocked(_) => say!("Unblocked {target}."),
                });
                return Ok(());
            }
            let only = only.map(|kind| match kind {
                Kind::Like => Undoable::Like,
                Kind::Boost => Undoable::Boost,
                Kind::Follow => Undoable::Follow,
            });
            (Compose::Undo { target, only }, waiting)
        }
    };
    let composed = context.call(wish)?;
    let subject = composed.subject.clone();
    Client::new(context)?.send(context, composed, &waiting, |submitted| tell(submitted, &subject))
}

fn tell(submitted: &Submitted, subject: &str) {
    let activity = Node(&submitted.activity);
    let object = activity.get("object");
    match activity.types().next().unwrap_or_default() {
        "Like" => say!("Liked {subject}"),
        "Announce" => say!("Boosted {subject}"),
        "Follow" => say!("Asked to follow {subject}"),
        "Flag" => say!("Reported {subject}"),
        "Delete" => say!("Deleted {subject}"),
        "Create" => say!("Voted for {}", object.get("name").text().unwrap_or_default()),
        _ => {
            let deed = if object.is_a("Announce") {
                "boost"
            } else {
                object.types().next().unwrap_or_default()
            };
            say!("Took back the {} of {subject}", deed.to_lowercase());
        }
    }
}

fn list_following(context: &Context) -> anyhow::Result<()> {
    context.print(&context.call(ListFollowing {})?, |followed| {
        if followed.is_empty() {
            note!("The blog follows nobody yet.");
        }
        table(followed.iter().map(|it| {
            let state = if it.is_accepted { "" } else { "not accepted yet" };
            [it.person.address.clone(), it.person.name.clone(), state.into()]
        }));
    });
    Ok(())
}
