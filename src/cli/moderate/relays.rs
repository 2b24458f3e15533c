//! `relay`.

use crate::cli::context::Context;
use crate::cli::output::{note, say, table};
use crate::owner::relays::{AddRelay, ListRelays, RemoveRelay};
use crate::store::relays::RelayStyle;

/// Join relays, which pass public posts on to their member servers
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  fedipost relay add https://relay.example/actor")]
pub enum Command {
    /// Ask to join, by the relay's actor or its inbox
    Add {
        /// The address of its actor, or of its inbox
        url: String,
    },
    /// Leave a relay
    Remove {
        /// The address by which it was added, or its inbox
        url: String,
    },
    /// List the relays and their answers
    List,
}

pub fn run(context: &Context, command: Command) -> anyhow::Result<()> {
    match command {
        Command::Add { url } => context.print(&context.call(AddRelay { url })?, |relay| {
            say!("Asked {} to take the blog; `fedipost relay list` shows its answer.", relay.inbox);
            if relay.style == RelayStyle::Mastodon {
                note!("Many servers drop what such a relay forwards. If the relay has an actor's address, that works better.");
            }
        }),
        Command::Remove { url } => context.print(&context.call(RemoveRelay { url })?, |relay| say!("Left {}.", relay.inbox)),
        Command::List => context.print(&context.call(ListRelays {})?, |relays| {
            if relays.is_empty() {
                note!("No relays.");
            }
            table(relays.iter().map(|relay| [relay.inbox.clone(), format!("{:?}", relay.style), format!("{:?}", relay.state).to_lowercase()]));
        }),
    }
    Ok(())
}
