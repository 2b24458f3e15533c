//! The commands through which the author takes part.

mod inbox;

use super::context::Context;

#[derive(clap::Subcommand)]
pub enum Command {
    Inbox(inbox::Args),
}

pub fn run(context: &Context, command: Command) -> anyhow::Result<()> {
    match command {
        Command::Inbox(args) => inbox::run(context, &args),
    }
}
