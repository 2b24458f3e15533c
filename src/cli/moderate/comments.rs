//! `comments`.

use serde_json::json;

use crate::cli::context::Context;
use crate::cli::output::{count, local_time, note, say};
use crate::owner::comments::{Comment, CommentState, ListComments, Moderate, Verdict};
use crate::vocab::single_line;

const DEFAULT_LIMIT: u32 = 50;
const MAX_SHOWN_CHARS: usize = 300;

/// List, approve and hide the replies and quotes under posts
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedipost comments list --held\n  fedipost comments approve 12")]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List them, newest first
    List {
        /// Only under this post: its file, URL or id
        post: Option<String>,
        /// Only those that wait for approval
        #[arg(long)]
        held: bool,
        /// The most comments to show
        #[arg(long, default_value_t = DEFAULT_LIMIT)]
        limit: u32,
    },
    /// Show a held or hidden comment, and its author's later ones
    Approve(Named),
    /// Take a comment off the page
    Hide(Named),
    /// Take back the approval of a quote, on other servers too
    Revoke(Named),
}

#[derive(clap::Args)]
struct Named {
    /// Its number in the list, its URL or its id
    #[arg(required = true, value_name = "COMMENT")]
    comments: Vec<String>,
}

pub fn run(context: &Context, args: Args) -> anyhow::Result<()> {
    let (verdict, done, Named { comments }) = match args.command {
        Some(Command::Approve(named)) => (Verdict::Approve, "approved", named),
        Some(Command::Hide(named)) => (Verdict::Hide, "hidden", named),
        Some(Command::Revoke(named)) => (Verdict::Revoke, "revoked", named),
        Some(Command::List { post, held, limit }) => {
            return list(
                context,
                ListComments { post, state: held.then_some(CommentState::Held), limit },
            );
        }
        None => {
            return list(context, ListComments { post: None, state: None, limit: DEFAULT_LIMIT });
        }
    };
    context.call(Moderate { comments: comments.clone(), verdict })?;
    let noun = if verdict == Verdict::Revoke { "quote" } else { "comment" };
    context.print(&json!({done: comments}), |_| say!("{} {done}.", count(comments.len(), noun)));
    Ok(())
}

fn list(context: &Context, which: ListComments) -> anyhow::Result<()> {
    context.print(&context.call(which)?, |comments| {
        comments.iter().for_each(show);
        if comments.is_empty() {
            note!("No comments.");
        }
    });
    Ok(())
}

fn show(comment: &Comment) {
    let state = match comment.state {
        CommentState::Shown => "shown",
        CommentState::Held if comment.is_filtered => "held by a filter",
        CommentState::Held => "held",
        CommentState::Hidden => "hidden",
    };
    let relation = if comment.is_quote { "quoting" } else { "on" };
    say!(
        "{}  [{state}]  {} ({})  {}",
        comment.number,
        comment.name,
        comment.address,
        local_time(comment.published)
    );
    say!("    {relation} {}", comment.post_url);
    comment.content_warning.iter().for_each(|warning| say!("    Warning: {warning}"));
    say!("    {}\n", single_line(&comment.text, MAX_SHOWN_CHARS));
}
