//! Not written yet.

use super::context::Context;

#[derive(clap::Subcommand)]
pub enum Command {}

pub fn run(_context: &Context, command: Command) -> anyhow::Result<()> {
    match command {}
}
