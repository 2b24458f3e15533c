//! Keeps root from leaving files in the data folder that the server's own user cannot write.

use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use anyhow::Context as _;

use super::context::Context;
use super::output::note;

/// When root runs a command on another user's state, starts it again as that user and does not return.
pub fn become_owner_of_state(context: &Context) -> anyhow::Result<()> {
    if context.is_remote() || !rustix::process::geteuid().is_root() {
        return Ok(());
    }
    let state = context.data.database().metadata().or_else(|_| context.data.path().metadata());
    let Some(state) = state.ok().filter(|state| state.uid() != 0) else { return Ok(()) };
    note!("Running as user {}, who owns {}.", state.uid(), context.data.path().display());
    let mut again = Command::new(crate::server::own_program()?);
    again.arg0("fedipost").args(std::env::args_os().skip(1)).uid(state.uid()).gid(state.gid());
    Err(again.exec()).context("cannot change to that user; run the command as them")
}
