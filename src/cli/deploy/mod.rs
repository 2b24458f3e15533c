//! The commands that set a server up, check it and keep its state safe.

mod backup;
mod doctor;
mod export;
mod unit;

use std::io::Read;

use super::context::Context;
use crate::owner::Owner;
use crate::owner::remote_publish::Submission;
use crate::server::PUBLISHER_COMMAND;
use crate::store::{self, Store};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Check the blog as another server sees it, and the machine that it runs on
    #[command(
        after_help = "Example:\n  fedipost doctor\n  fedipost --remote https://blog.example doctor"
    )]
    Doctor,
    Backup(backup::BackupArgs),
    Restore(backup::RestoreArgs),
    Export(export::Args),
    SystemdUnit(unit::Args),
    /// The server's own step of a remote publish
    #[command(name = PUBLISHER_COMMAND, hide = true, after_help = "Example:\n  fedipost publish-uploads < submission.json")]
    PublishUploads,
}

pub fn run(context: &Context, command: Command) -> anyhow::Result<()> {
    match command {
        Command::Doctor => doctor::run(context),
        Command::Backup(args) => backup::backup(context, &args),
        Command::Restore(args) => backup::restore(context, &args),
        Command::Export(args) => export::run(context, &args),
        Command::SystemdUnit(args) => unit::run(context, &args),
        Command::PublishUploads => {
            let mut json = Vec::new();
            std::io::stdin().read_to_end(&mut json)?;
            let submission: Submission = serde_json::from_slice(&json)?;
            let owner =
                Owner::new(Store::open(&context.data)?, context.runtime()?.handle().clone());
            context.print(&submission.publish(&owner, &context.environment)?, |_| {});
            Ok(())
        }
    }
}

/// For a command that only reads, and so should not leave an empty database where there was none.
fn existing_state(context: &Context) -> anyhow::Result<&Owner> {
    if context.has_settings() && !context.data.has_database() {
        anyhow::bail!("{}, or name a deployed server with --remote", store::Error::Unpublished);
    }
    context.owner()
}
