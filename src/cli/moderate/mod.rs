//! The commands that decide who takes part, and where the account lives.

mod account;
mod blocks;
mod comments;
mod followers;
mod relays;

use super::context::Context;

#[derive(clap::Subcommand)]
pub enum Command {
    Followers(followers::Args),
    Comments(comments::Args),
    Block(blocks::BlockArgs),
    Unblock(blocks::UnblockArgs),
    #[command(subcommand)]
    Relay(relays::Command),
    Move(account::MoveArgs),
    RotateKeys(account::RotateArgs),
}

pub fn run(context: &Context, command: Command) -> anyhow::Result<()> {
    match command {
        Command::Followers(args) => followers::run(context, args),
        Command::Comments(args) => comments::run(context, args),
        Command::Block(args) => blocks::block(context, args),
        Command::Unblock(args) => blocks::unblock(context, args),
        Command::Relay(command) => relays::run(context, command),
        Command::Move(args) => account::relocate(context, args),
        Command::RotateKeys(args) => account::rotate_keys(context, &args),
    }
}
