//! The commands through which the author takes part.

mod act;
mod client;
mod inbox;
mod login;
mod reply;

use super::context::Context;

#[derive(clap::Subcommand)]
pub enum Command {
    Inbox(inbox::Args),
    Reply(reply::Args),
    #[command(flatten)]
    Act(act::Command),
    Login(login::Args),
}

pub fn run(context: &Context, command: Command) -> anyhow::Result<()> {
    match command {
        Command::Inbox(args) => inbox::run(context, &args),
        Command::Reply(args) => reply::run(context, args),
        Command::Act(command) => act::run(context, command),
        Command::Login(args) => login::run(context, &args),
    }
}
