//! `block` and `unblock`.

use std::path::{Path, PathBuf};

use anyhow::Context as _;
use serde_json::json;

use crate::cli::context::Context;
use crate::cli::output::{count, local_time, note, say, table};
use crate::config::Problems;
use crate::content::decode;
use crate::owner::blocks::{
    AddBlock, ExportBlockedAccounts, ImportBlocks, ListBlocks, NamedBlock, RemoveBlock, domains_csv,
};
use crate::store::blocks::BlockKind;

/// Block a person, or a domain with its subdomains
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  fedipost block @troll@example.social\n  fedipost block --import domain_blocks.csv",
    group = clap::ArgGroup::new("what").required(true)
)]
pub struct BlockArgs {
    /// A handle, the URL of a profile, or a domain
    #[arg(group = "what")]
    target: Option<String>,
    /// A note to yourself, kept with the block
    #[arg(long, requires = "target")]
    comment: Option<String>,
    /// List the blocks
    #[arg(long, group = "what")]
    list: bool,
    /// Add those in one of Mastodon's CSV lists of domains or accounts
    #[arg(long, value_name = "FILE", group = "what")]
    import: Option<PathBuf>,
    /// Print the blocked domains as Mastodon's CSV
    #[arg(long, group = "what")]
    export: bool,
    /// Print the blocked people as Mastodon's CSV
    #[arg(long, group = "what")]
    export_accounts: bool,
}

/// Lift a block, and bring back what it hid
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedipost unblock example.social")]
pub struct UnblockArgs {
    /// A handle, the URL of a profile, or a domain
    target: String,
}

pub fn block(context: &Context, args: BlockArgs) -> anyhow::Result<()> {
    if let Some(target) = args.target {
        let named = context.call(AddBlock { target, comment: args.comment.unwrap_or_default() })?;
        let reach = if named.block.kind == BlockKind::Domain { " and its subdomains" } else { "" };
        context.print(&named, |named| say!("Blocked {}{reach}.", named.address));
    } else if let Some(file) = args.import {
        import(context, &file)?;
    } else if args.export_accounts {
        context.print(&context.call(ExportBlockedAccounts {})?, |csv| {
            csv.lines().for_each(|line| say!("{line}"))
        });
    } else {
        let blocks = context.call(ListBlocks {})?;
        let csv = args.export.then(|| domains_csv(&blocks)).transpose()?;
        context.print(&blocks, |blocks| match csv {
            Some(csv) => say!("{}", csv.trim_end()),
            None if blocks.is_empty() => note!("Nobody is blocked."),
            None => table(blocks.iter().map(|NamedBlock { block, address }| {
                [address.clone(), local_time(block.since), block.comment.clone()]
            })),
        });
    }
    Ok(())
}

fn import(context: &Context, file: &Path) -> anyhow::Result<()> {
    let bytes = std::fs::read(file).with_context(|| format!("cannot read {}", file.display()))?;
    let csv = decode(&file.to_string_lossy(), &bytes, &mut Vec::new()).map_err(Problems::from)?;
    let imported = context.call(ImportBlocks { csv })?;
    imported.skipped.iter().for_each(|reason| note!("warning: {}: {reason}", file.display()));
    context.print(&imported, |_| {
        say!("Added {}; skipped {}.", count(imported.added, "block"), imported.skipped.len())
    });
    Ok(())
}

pub fn unblock(context: &Context, args: UnblockArgs) -> anyhow::Result<()> {
    let target = context.call(RemoveBlock { target: args.target.clone() })?;
    context.print(&json!({"unblocked": target}), |_| say!("Unblocked {}.", args.target));
    Ok(())
}
