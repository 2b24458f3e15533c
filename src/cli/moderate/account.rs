//! `move` and `rotate-keys`.

use serde_json::json;

use crate::cli::context::Context;
use crate::cli::output::{confirm, count, note, say};
use crate::cli::{NeedsConfirmation, deliveries, publish};
use crate::config::SiteUrl;
use crate::owner::account::{CancelMove, MoveAway, RotateKeys};
use crate::owner::deliveries::Selection;
use crate::owner::status::GetStatus;
use crate::publish::{Consent, Options};

/// Take the followers to another account, or to this blog's new address
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  fedipost move @me@example.social\n  fedipost move https://new.example"
)]
pub struct MoveArgs {
    /// An account that names this blog as an alias, or the new `url` in fedipost.toml
    #[arg(required_unless_present = "cancel")]
    target: Option<String>,
    /// Make the account active again after a move
    #[arg(long, conflicts_with = "target")]
    cancel: bool,
    /// Do not ask
    #[arg(long, short)]
    yes: bool,
}

/// Replace the account's keys, as after a leak
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedipost rotate-keys --yes")]
pub struct RotateArgs {
    /// Do not ask
    #[arg(long, short)]
    yes: bool,
}

fn ask(yes: bool, plan: &str) -> anyhow::Result<()> {
    if !yes {
        note!("{plan}");
    }
    if yes || confirm("Go ahead?") { Ok(()) } else { Err(NeedsConfirmation.into()) }
}

/// Whether `target` is a `url` that the working files have and the last publish has not.
fn is_new_url(context: &Context, target: &str) -> anyhow::Result<bool> {
    let Some(url) = SiteUrl::try_from(target.to_owned()).ok().filter(|_| context.has_settings())
    else {
        return Ok(false);
    };
    Ok(context.settings()?.url == url && context.call(GetStatus {})?.url != Some(url.page("/")))
}

pub fn relocate(context: &Context, args: MoveArgs) -> anyhow::Result<()> {
    let Some(target) = args.target else {
        context.call(CancelMove {})?;
        context.print(&json!({"moved_to": null}), |_| say!("The account is active again."));
        return Ok(());
    };
    if is_new_url(context, &target)? {
        note!(
            "Both the old and the new address must lead to this server, now and for as long as links to the old one matter."
        );
        let consent = if args.yes { Consent::Anything } else { Consent::None };
        return publish::publish_and_report(
            context,
            Options { consent, relocate: true, ..Options::default() },
            false,
        );
    }
    let plan = context.call(MoveAway { target: target.clone(), dry_run: true })?;
    let pages = plan
        .redirect_to
        .map_or("Pages stay here".to_owned(), |url| format!("Pages will redirect to {url}"));
    ask(
        args.yes,
        &format!(
            "{} will be asked to follow {} instead. {pages}.",
            count(plan.followers, "follower"),
            plan.moved_to
        ),
    )?;
    let moved = context.call(MoveAway { target, dry_run: false })?;
    context.print(&moved, |moved| say!("Moved to {}. {pages}.", moved.moved_to));
    deliveries::watch(
        context,
        &Selection { after_activity: moved.after_activity, ..Selection::default() },
        false,
    )
}

pub fn rotate_keys(context: &Context, args: &RotateArgs) -> anyhow::Result<()> {
    ask(
        args.yes,
        "Every server that the blog knows will be sent new keys. Older backups will hold the old ones.",
    )?;
    let rotated = context.call(RotateKeys {})?;
    context.print(&rotated, |_| say!("The account has new keys. Make a new backup."));
    deliveries::watch(
        context,
        &Selection { after_activity: rotated.after_activity, ..Selection::default() },
        false,
    )
}
