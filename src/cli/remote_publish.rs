//! `publish` and `check` with `--remote`: list the files, send those that the server lacks, and ask again.

use std::collections::BTreeSet;
use std::io::BufWriter;

use anyhow::{Context as _, bail};
use indicatif::HumanBytes;

use super::NeedsConfirmation;
use super::checkout::{self, LastPublish};
use super::context::Context;
use super::output::{confirm, count, note};
use super::publish::keep_record;
use super::remote::{Remote, upload_bar};
use crate::config::{Problem, Problems};
use crate::content::{Digest, SourceFile, Tree};
use crate::owner::identity_record::IdentityRecord;
use crate::owner::remote_publish::{self, GetPublishedCommit, SITE_VARIABLES, Submission, Verdict};
use crate::owner::uploads::{self, MAX_UPLOAD_BYTES};
use crate::publish::{Mode, Options, Report, Sources};
use crate::store::sources::Revision;

/// Small files share a request up to this size, which a proxy with default limits lets through.
const BATCH_BYTES: u64 = 900 * 1024;
/// The most that tar adds to a file.
const FRAMING_BYTES: u64 = 1024;
/// One for a question, one for the upload, one to publish, and one should the server tidy up in between.
const MAX_ROUNDS: usize = 4;
const MAX_NEWER_LISTED: usize = 20;

/// The site's files as they were when the command began, and the server that they are for.
pub struct RemoteSite {
    remote: Remote,
    tree: Tree,
    warnings: Vec<Problem>,
    head: Option<String>,
    submission: Submission,
}

impl RemoteSite {
    pub fn read(context: &Context, remote: Remote, overwrites: bool) -> anyhow::Result<Self> {
        let last = LastPublish::read(context, &remote.url);
        let Sources { settings_text, tree, warnings, .. } =
            Sources::read(&context.site, context.data.path(), &context.environment, &last.files)?;
        let too_large = tree.files.iter().filter(|(_, file)| file.size > MAX_UPLOAD_BYTES);
        let message = format!(
            "is larger than the {} MiB that can be uploaded; shrink it, or host it elsewhere",
            MAX_UPLOAD_BYTES >> 20
        );
        Problems(too_large.map(|(name, _)| Problem::new(name, 1, &message)).collect()).or(())?;
        let mut variables = context.environment.clone();
        variables.retain(|name, _| SITE_VARIABLES.contains(&name.as_str()));
        let (head, published) =
            (checkout::head(&context.site), remote.call(&GetPublishedCommit {})?);
        let submission = Submission {
            settings_text,
            variables,
            files: tree.files.iter().map(|(name, file)| (name.clone(), file.digest)).collect(),
            options: Options::default(),
            addressed: remote.url.clone(),
            record: IdentityRecord::read(&context.site)?,
            provenance: checkout::provenance(&context.site, head.as_deref(), &last, published),
            overwrites,
        };
        Ok(Self { remote, tree, warnings, head, submission })
    }

    pub fn attempt(&mut self, context: &Context, options: Options) -> anyhow::Result<Report> {
        self.submission.options = options;
        for _ in 0..MAX_ROUNDS {
            match self.remote.post_json(remote_publish::OPERATION, &self.submission)? {
                Verdict::Behind(newer) => self.ask_to_overwrite(&newer)?,
                Verdict::Missing(digests) => self.upload(digests)?,
                Verdict::Done { mut report, revision, record } => {
                    if report.is_published {
                        self.remember(context, revision);
                    }
                    record.iter().for_each(|record| keep_record(context, record));
                    report.warnings.extend(self.warnings.iter().cloned());
                    report.warnings.sort();
                    return Ok(*report);
                }
            }
        }
        bail!("{} keeps losing the uploaded files; check its disk", self.remote.url)
    }

    fn remember(&self, context: &Context, revision: Revision) {
        let files =
            self.tree.files.iter().map(|(name, file)| (name.clone(), (file.stamp, file.digest)));
        let note = LastPublish {
            revision: Some(revision),
            head: self.head.clone(),
            files: files.collect(),
        };
        // Without the note, the next publish is only more careful.
        let _ = note.write(context, &self.remote.url);
    }

    fn ask_to_overwrite(&mut self, newer: &[String]) -> anyhow::Result<()> {
        note!(
            "warning: these files are older than the server's last publish, which differs in {}:",
            count(newer.len(), "file")
        );
        newer.iter().take(MAX_NEWER_LISTED).for_each(|name| note!("  {name}"));
        if self.submission.options.mode == Mode::Publish
            && !confirm("Undo those changes on the server?")
        {
            let advice = "nothing was changed; bring this folder up to date (in CI, clone the whole history), or undo the newer publish with --force";
            return Err(anyhow::Error::from(NeedsConfirmation).context(advice));
        }
        self.submission.overwrites = true;
        Ok(())
    }

    fn upload(&self, mut missing: BTreeSet<Digest>) -> anyhow::Result<()> {
        let files: Vec<_> =
            self.tree.files.values().filter(|file| missing.remove(&file.digest)).collect();
        let bytes: u64 = files.iter().map(|file| file.size).sum();
        let bar = upload_bar(bytes + files.len() as u64 * FRAMING_BYTES)?;
        let sent = batches(&files).try_for_each(|batch| {
            let packed = tempfile::tempfile()?;
            uploads::pack(batch, BufWriter::new(&packed))
                .context("cannot read the site's files")?;
            self.remote.upload::<u64>(uploads::OPERATION, packed, &bar).map(drop)
        });
        bar.finish_and_clear();
        sent.context("nothing was published; the files that arrived need not be sent again")?;
        note!("Uploaded {}, {}.", count(files.len(), "file"), HumanBytes(bytes));
        Ok(())
    }
}

/// Runs of files that fit in one request. A larger file goes alone.
fn batches<'a, 'b>(mut files: &'a [&'b SourceFile]) -> impl Iterator<Item = &'a [&'b SourceFile]> {
    std::iter::from_fn(move || {
        let mut bytes = 0;
        let fitting = files.iter().take_while(|file| {
            bytes += file.size + FRAMING_BYTES;
            bytes <= BATCH_BYTES
        });
        let batch;
        (batch, files) = files.split_at_checked(fitting.count().max(1))?;
        Some(batch)
    })
}
