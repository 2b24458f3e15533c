//! `reply`.

use std::io::{IsTerminal, Read};
use std::path::PathBuf;

use anyhow::{Context as _, bail};

use super::client::{Client, Waiting};
use crate::cli::context::Context;
use crate::cli::output::{note, say};
use crate::owner::talk::compose::Compose;
use crate::owner::talk::reply::Reply;
use crate::vocab::{MAX_DOCUMENT_BYTES, Visibility};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Reach {
    Public,
    Unlisted,
    Followers,
    Direct,
}

/// Answer a post, or write to an account in private
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedipost reply 12 \"Thank you, that is *fixed* now.\"\n  \
    fedipost reply https://example.social/@ann/1 --visibility direct < answer.md")]
pub struct Args {
    /// A post's URL, its number in the inbox, or @user@host
    target: String,
    /// Markdown [default: standard input, or $EDITOR at a terminal]
    text: Option<String>,
    /// Never wider than the post that it answers [default: as wide as that allows]
    #[arg(long)]
    visibility: Option<Reach>,
    /// Hide the text behind this warning [default: that of the post it answers]
    #[arg(long, value_name = "TEXT")]
    content_warning: Option<String>,
    /// An image, audio or video; may be repeated
    #[arg(long, value_name = "FILE")]
    attach: Vec<PathBuf>,
    /// A description of each attachment, in the same order
    #[arg(long, value_name = "TEXT", requires = "attach")]
    alt: Vec<String>,
    #[command(flatten)]
    waiting: Waiting,
}

fn from_editor() -> anyhow::Result<String> {
    let editor = ["VISUAL", "EDITOR"]
        .iter()
        .find_map(|name| std::env::var(name).ok().filter(|it| !it.trim().is_empty()));
    let editor =
        editor.context("give the text as an argument or on standard input, or set $EDITOR")?;
    let file = tempfile::Builder::new().prefix("reply-").suffix(".md").tempfile()?.into_temp_path();
    // It may come with options, as in `code --wait`.
    let mut words = crate::vocab::split_outside_quotes(editor.trim(), ' ')
        .filter(|word| !word.is_empty())
        .map(|word| word.trim_matches('"'));
    let status = std::process::Command::new(words.next().unwrap_or_default())
        .args(words)
        .arg(&file)
        .status();
    if !status.with_context(|| format!("cannot start the editor {editor:?}"))?.success() {
        bail!("the editor ended with an error, so nothing was sent");
    }
    Ok(std::fs::read_to_string(&file)?)
}

fn from_stdin() -> anyhow::Result<String> {
    let mut text = String::new();
    let read = std::io::stdin().take(MAX_DOCUMENT_BYTES as u64).read_to_string(&mut text);
    read.context("cannot read the reply from standard input")?;
    Ok(text)
}

pub fn run(context: &Context, args: Args) -> anyhow::Result<()> {
    let is_edited = args.text.is_none() && std::io::stdin().is_terminal();
    let markdown = match args.text.as_deref() {
        None if is_edited => from_editor()?,
        None | Some("-") => from_stdin()?,
        Some(text) => text.to_owned(),
    };
    send(context, args, markdown.clone()).inspect_err(|_| {
        if is_edited && !markdown.trim().is_empty() {
            note!("Your text, which is kept nowhere else:\n\n{markdown}");
        }
    })
}

fn send(context: &Context, args: Args, markdown: String) -> anyhow::Result<()> {
    let visibility = args.visibility.map(|reach| match reach {
        Reach::Public => Visibility::Public,
        Reach::Unlisted => Visibility::Unlisted,
        Reach::Followers => Visibility::Followers,
        Reach::Direct => Visibility::Direct,
    });
    let reply =
        Reply { target: args.target, markdown, visibility, content_warning: args.content_warning };
    let (mut composed, client) = (context.call(Compose::Reply(reply))?, Client::new(context)?);
    let mut attachments = Vec::new();
    for (place, file) in args.attach.iter().enumerate() {
        let upload = client.upload(file, args.alt.get(place).map(String::as_str));
        attachments.push(upload.with_context(|| format!("cannot attach {}", file.display()))?);
    }
    composed.attach(attachments);
    client.send(context, composed, &args.waiting, |submitted| {
        match submitted.activity["object"]["url"].as_str() {
            Some(page) => say!("Replied: {page}"),
            None => say!("Replied in private: {}", submitted.object_id()),
        }
    })
}
