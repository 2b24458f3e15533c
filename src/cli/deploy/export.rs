//! `export`.

use std::fs;
use std::io::{BufReader, Seek};
use std::path::PathBuf;

use anyhow::{Context as _, bail};
use serde_json::json;

use super::existing_state;
use crate::cli::context::Context;
use crate::cli::output::say;
use crate::owner::{archive, export};

/// Write the posts as markdown, the followers as CSV and the activities as JSON
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedipost export --out ../my-blog-export")]
pub struct Args {
    /// A new or empty folder
    #[arg(long, value_name = "DIR", default_value = "fedipost-export")]
    out: PathBuf,
}

pub fn run(context: &Context, Args { out }: &Args) -> anyhow::Result<()> {
    if out.exists() && !fs::read_dir(out).is_ok_and(|mut entries| entries.next().is_none()) {
        bail!("{} is not an empty folder; choose another with --out", out.display());
    }
    // Made beside its place and then moved in, so that a failure leaves nothing half done.
    let parent = std::path::absolute(out)?.with_file_name("");
    let mut builder = tempfile::Builder::new();
    // It holds private messages.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    let draft = fs::create_dir_all(&parent)
        .and_then(|()| builder.prefix(".fedipost-export-").tempdir_in(&parent));
    let draft = draft.with_context(|| format!("cannot write in {}", parent.display()))?;
    match context.remote()? {
        Some(remote) => {
            let mut packed = tempfile::tempfile()?;
            remote.download(export::OPERATION, &mut packed)?;
            packed.rewind()?;
            archive::unpack(BufReader::new(packed), draft.path())
                .context("the export did not arrive whole")?;
        }
        None => export::write(existing_state(context)?, draft.path())?,
    }
    if out.exists() {
        fs::read_dir(draft.path())?.try_for_each(|entry| {
            entry.and_then(|entry| fs::rename(entry.path(), out.join(entry.file_name())))
        })?;
    } else {
        fs::rename(draft.path(), out)?;
    }
    context.print(&json!({"out": out.to_string_lossy()}), |_| {
        say!("Exported to {}. It includes private posts and messages, but no keys.", out.display())
    });
    Ok(())
}
