//! `backup` and `restore`.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, IsTerminal, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, bail};
use indicatif::HumanBytes;
use serde_json::{Value, json};
use tempfile::NamedTempFile;

use super::existing_state;
use crate::cli::NeedsConfirmation;
use crate::cli::context::Context;
use crate::cli::output::{confirm, count, local_time, note, say};
use crate::cli::remote::upload_bar;
use crate::owner::archive;
use crate::owner::backup::{self, Label, Verified};
use crate::owner::status::GetStatus;
use crate::store::DataDir;

/// Stands for stdout or stdin.
const STREAM: &str = "-";

/// Write the keys, followers, comments, queue and media to one file, even while serving
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  fedipost backup blog.tar.gz\n  fedipost --remote https://blog.example backup blog.tar.gz"
)]
pub struct BackupArgs {
    /// Where to write it, or - for stdout
    file: PathBuf,
    /// Replace the file if it exists
    #[arg(long, short)]
    yes: bool,
}

/// Check a backup, and make it the blog's state
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  fedipost restore blog.tar.gz\n  fedipost --remote https://blog.example restore blog.tar.gz"
)]
pub struct RestoreArgs {
    /// The backup, or - for stdin
    file: PathBuf,
    /// Only check the backup
    #[arg(long)]
    dry_run: bool,
    /// Replace existing state without asking
    #[arg(long, short)]
    yes: bool,
}

fn describe(label: &Label) -> String {
    format!(
        "@{} as of {}: {}, {}, {} queued",
        label.status.handle.as_deref().unwrap_or_default(),
        local_time(label.made),
        count(label.status.posts, "post"),
        count(label.status.followers, "follower"),
        count(label.status.queued, "delivery"),
    )
}

fn result(file: &Path, label: &Label) -> Value {
    json!({"file": file.to_string_lossy(), "made": label.made, "status": label.status, "lost_media": label.lost_media})
}

/// Unpacks it within `folder`, to know that a restore would work.
fn verify(file: &File, folder: &Path) -> anyhow::Result<Label> {
    let scratch = tempfile::Builder::new().prefix(".fedipost-check-").tempdir_in(folder)?;
    let verified = Verified::unpack(&DataDir::new(scratch.path().into()), BufReader::new(file))?;
    Ok(verified.label.clone())
}

fn ask(plan: &str, question: &str) -> anyhow::Result<()> {
    note!("{plan}");
    if confirm(question) { Ok(()) } else { Err(NeedsConfirmation.into()) }
}

pub fn backup(context: &Context, args: &BackupArgs) -> anyhow::Result<()> {
    let (path, is_stream) = (&args.file, args.file == Path::new(STREAM));
    if is_stream && (io::stdout().is_terminal() || context.wants_json) {
        bail!("with - the backup itself goes to stdout; redirect it, and leave out --json");
    } else if !is_stream && path.exists() && !path.is_file() {
        bail!(
            "{} is not a file; name the backup itself, as in blog.tar.gz, or use - for stdout",
            path.display()
        );
    } else if !is_stream && path.exists() && !args.yes {
        ask(&format!("{} already exists.", path.display()), "Replace it?")?;
    }
    let folder = if is_stream {
        std::env::temp_dir()
    } else {
        std::path::absolute(path)?.with_file_name("")
    };
    // It has its name only once it is whole, and is for this user's eyes alone.
    let mut file = NamedTempFile::new_in(&folder)
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    match context.remote()? {
        Some(remote) => remote.download(backup::OPERATION, &mut file)?,
        None => archive::pack(
            backup::gather(existing_state(context)?)?.path(),
            BufWriter::new(&mut file),
        )?,
    }
    let label = verify(&file.reopen()?, &folder)?;
    if label.lost_media > 0 {
        note!(
            "warning: the backup lacks {} that the data folder had lost",
            count(label.lost_media, "media file")
        );
    }
    if is_stream {
        return Ok(io::copy(&mut file.reopen()?, &mut io::stdout().lock()).map(drop)?);
    }
    file.as_file().sync_all()?;
    file.persist(path)?;
    let size = HumanBytes(fs::metadata(path)?.len());
    context.print(&result(path, &label), |_| {
        say!("Wrote {} ({size}), {}.", path.display(), describe(&label));
        note!("It holds the private keys; keep it safe, and on another machine.");
    });
    Ok(())
}

fn open(path: &Path) -> io::Result<File> {
    if path != Path::new(STREAM) {
        return File::open(path);
    }
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut io::stdin().lock(), &mut copy)?;
    copy.rewind().map(|()| copy)
}

pub fn restore(context: &Context, args: &RestoreArgs) -> anyhow::Result<()> {
    let file = open(&args.file).with_context(|| format!("cannot read {}", args.file.display()))?;
    let (label, verb) = match context.remote()? {
        _ if args.dry_run => (verify(&file, &std::env::temp_dir())?, "The backup is whole:"),
        Some(remote) => {
            if let Some(handle) = remote.call(&GetStatus {})?.handle {
                bail!(
                    "{} already serves @{handle}, and only an empty server is restored from afar; stop it and restore on its machine, or start it on an empty data folder",
                    remote.url
                );
            }
            verify(&file, &std::env::temp_dir())?;
            let bar = upload_bar(file.metadata()?.len())?;
            let restored = remote.upload(backup::RESTORE_OPERATION, file, &bar);
            bar.finish_and_clear();
            (restored?, "Restored")
        }
        None => (restore_here(context, &file, args.yes)?, "Restored"),
    };
    context.print(&result(&args.file, &label), |_| say!("{verb} {}.", describe(&label)));
    Ok(())
}

fn restore_here(context: &Context, file: &File, yes: bool) -> anyhow::Result<Label> {
    let data = &context.data;
    let verified = Verified::unpack(data, BufReader::new(file))?;
    let Some(_lock) = data.lock_for_server()? else {
        return Ok(verified.load_into(context.owner()?)?);
    };
    let label = verified.label.clone();
    if backup::holds_account(data) && !yes {
        ask(
            &format!(
                "{} already holds a blog. The backup is {}.",
                data.path().display(),
                describe(&label)
            ),
            "Replace the blog with it?",
        )?;
    }
    if let Some(aside) = verified.replace(data)? {
        note!("The earlier database is kept in {}.", aside.display());
    }
    Ok(label)
}
