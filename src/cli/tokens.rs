//! `token`.

use serde_json::json;

use super::context::Context;
use super::output::{local_time, note, say, table};
use crate::owner::tokens::{CreateToken, ListTokens, RevokeToken};

/// Make, list and revoke the tokens for --remote and for clients
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  fedipost token create laptop\n  fedipost token revoke laptop")]
pub enum Command {
    /// Make a token and print it, this once
    Create {
        /// What to call it in the list, such as the machine that will use it
        name: Option<String>,
    },
    /// List the tokens by name
    List,
    /// Make a token useless at once
    Revoke {
        /// Its name in `fedipost token list`
        name: String,
    },
}

pub fn run(context: &Context, command: Command) -> anyhow::Result<()> {
    match command {
        Command::Create { name } => context.print(&context.call(CreateToken { name })?, |new| {
            note!(
                "The token {:?} gives full control of the blog, and is shown only now.",
                new.name
            );
            say!("{}", new.token);
        }),
        Command::List => context.print(&context.call(ListTokens {})?, |tokens| {
            if tokens.is_empty() {
                note!("No tokens.");
            }
            table(tokens.iter().map(|token| {
                let used = token
                    .last_used
                    .map_or("never used".into(), |time| format!("last used {}", local_time(time)));
                [token.name.clone(), format!("made {}", local_time(token.created)), used]
            }));
        }),
        Command::Revoke { name } => {
            context.call(RevokeToken { name: name.clone() })?;
            context.print(&json!({"revoked": name}), |_| say!("Revoked {name}."));
        }
    }
    Ok(())
}
