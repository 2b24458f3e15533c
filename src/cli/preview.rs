//! `preview` and `build`.

use std::path::{Path, PathBuf};

use anyhow::bail;
use serde_json::json;

use super::context::Context;
use super::output::{count, note, say, warn_of};
use super::serve::cannot_listen;
use crate::owner::build::build;
use crate::server::preview::{Outcome, Preview, Workspace};
use crate::{server, store};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show the working files, drafts included, in a browser that follows each change
    #[command(after_help = "Example:\n  fedipost preview")]
    Preview {
        /// The address and port to listen on. Whoever can reach it can read your drafts
        #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8081")]
        listen: String,
    },
    /// Write the last publish as static files
    #[command(after_help = "Example:\n  fedipost build --out public")]
    Build {
        /// A new or empty folder, or one that an earlier build wrote
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
}

pub fn run(context: &Context, command: Command) -> anyhow::Result<()> {
    match command {
        Command::Preview { listen } => preview(context, &listen),
        Command::Build { out } => build_into(context, &out),
    }
}

fn preview(context: &Context, address: &str) -> anyhow::Result<()> {
    if !context.has_settings() {
        return Err(context.no_site());
    }
    let workspace = Workspace {
        site: context.site.clone(),
        data: context.data.path().into(),
        environment: context.environment.clone(),
    };
    context.runtime()?.block_on(async {
        let listener =
            server::listen(address).await.map_err(|error| cannot_listen(address, &error))?;
        let url = format!("http://{}/", listener.local_addr()?);
        let (stop, preview) = (server::stop_signal()?, Preview::new(workspace, address)?);
        context.print(&json!({"url": url}), |_| say!("Previewing at {url} (Ctrl+C stops it)"));
        let mut shown = Vec::new();
        let tell = |outcome: &Outcome| {
            warn_of(&Vec::from_iter(
                outcome.warnings.iter().filter(|it| !shown.contains(*it)).cloned(),
            ));
            shown.clone_from(&outcome.warnings);
            outcome.errors.iter().for_each(|error| note!("error: {error}"));
            if outcome.errors.is_empty() {
                note!("Up to date.");
            }
        };
        Ok(preview.run(listener, stop, tell).await?)
    })
}

fn build_into(context: &Context, out: &Path) -> anyhow::Result<()> {
    if context.remote()?.is_some() {
        bail!("`build` reads the state on this machine; run it without --remote");
    } else if context.has_settings() && !context.data.has_database() {
        return Err(store::Error::Unpublished.into());
    }
    context.print(&build(context.owner()?, out)?, |built| {
        let (posts, files) = (count(built.posts, "post"), count(built.files, "file"));
        say!("Wrote {posts} as {files} to {}.", built.out.display());
        if built.removed > 0 {
            say!("Removed {} of the last build.", count(built.removed, "file"));
        }
    });
    Ok(())
}
