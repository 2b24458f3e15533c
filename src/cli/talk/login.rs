//! `login`.

use serde_json::json;

use crate::cli::context::Context;
use crate::cli::output::{count, local_time, note, say, table};
use crate::owner::logins::{CreateLogin, ListLogins, RevokeLogin};
use crate::store::logins::LoginKind;

/// Print a one-time link to the admin page, or list and revoke logins
#[derive(clap::Args)]
#[group(multiple = false)]
#[command(after_help = "Example:\n  fedipost login\n  fedipost login --revoke-all")]
pub struct Args {
    /// List the browsers that are logged in, and the unused links
    #[arg(long)]
    list: bool,
    /// End the login with this number
    #[arg(long, value_name = "N")]
    revoke: Option<i64>,
    /// End every login and every unused link
    #[arg(long)]
    revoke_all: bool,
}

pub fn run(context: &Context, args: &Args) -> anyhow::Result<()> {
    if args.list {
        context.print(&context.call(ListLogins {})?, |logins| {
            table(logins.iter().map(|login| {
                let label =
                    if login.kind == LoginKind::Link { "unused link" } else { &login.label };
                [
                    login.number.to_string(),
                    label.to_owned(),
                    format!("since {}", local_time(login.created)),
                ]
            }));
        });
    } else if args.revoke.is_some() || args.revoke_all {
        let ended = context.call(RevokeLogin { number: args.revoke })?;
        context.print(&json!({"revoked": ended}), |_| say!("Revoked {}.", count(ended, "login")));
    } else {
        context.print(&context.call(CreateLogin {})?, |link| {
            note!("This link works once, until {}.", local_time(link.expires));
            say!("{}", link.url);
        });
    }
    Ok(())
}
