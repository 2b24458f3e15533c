//! `publish` and `check`.

use std::io::Write;

use super::context::Context;
use super::output::{self, confirm, count, local_time, note, say, warn_of};
use super::remote_publish::RemoteSite;
use super::{NeedsConfirmation, deliveries};
use crate::config::IDENTITY_FILE;
use crate::owner::deliveries::Selection;
use crate::owner::identity_record::IdentityRecord;
use crate::owner::{self, Owner};
use crate::publish::{self, Change, Consent, Entry, Mode, Options, Report, SitePart, Sources};
use crate::store::{DataDir, Store};

/// Of each harmless kind of change. Deletions are always listed in full.
const MAX_LISTED: usize = 20;

/// Make the site's files public, and send the news to followers
#[derive(clap::Args, Default)]
#[command(
    after_help = "Example:\n  fedipost publish --dry-run\n  fedipost --remote https://blog.example publish"
)]
pub struct Args {
    /// Show the plan, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Go ahead with deletions and large pushes without asking
    #[arg(long, short)]
    pub yes: bool,
    /// Serve new posts without pushing them to followers
    #[arg(long)]
    pub silent: bool,
    /// Do not wait to see how the deliveries go
    #[arg(long)]
    pub no_wait: bool,
    /// Render every post again, which brings back media that the data folder has lost
    #[arg(long)]
    pub repair: bool,
    /// With --remote: publish these files even if the server has newer ones
    #[arg(long)]
    pub force: bool,
}

pub fn run(context: &Context, args: &Args) -> anyhow::Result<()> {
    let options = Options {
        mode: if args.dry_run { Mode::DryRun } else { Mode::Publish },
        consent: if args.yes { Consent::Anything } else { Consent::None },
        silent: args.silent,
        relocate: false,
        repair: args.repair,
    };
    carry_out(context, Target::of(context, args.force)?, options, args.no_wait)
}

pub fn publish_and_report(
    context: &Context,
    options: Options,
    no_wait: bool,
) -> anyhow::Result<()> {
    carry_out(context, Target::of(context, false)?, options, no_wait)
}

/// Where a publish goes.
enum Target {
    Here,
    Afar(Box<RemoteSite>),
}

impl Target {
    fn of(context: &Context, overwrites: bool) -> anyhow::Result<Self> {
        if !context.has_settings() {
            return Err(context.no_site());
        }
        Ok(match context.remote()? {
            Some(remote) => Self::Afar(Box::new(RemoteSite::read(context, remote, overwrites)?)),
            None => Self::Here,
        })
    }

    fn attempt(&mut self, context: &Context, options: Options) -> anyhow::Result<Report> {
        match self {
            Self::Here => attempt_here(context, options),
            Self::Afar(site) => site.attempt(context, options),
        }
    }
}

fn carry_out(
    context: &Context,
    mut target: Target,
    mut options: Options,
    no_wait: bool,
) -> anyhow::Result<()> {
    let mut report = target.attempt(context, options)?;
    warn_of(&report.warnings);
    // Another publish may come between the question and the answer; then the plan is shown again.
    while report.needs_confirmation && options.mode == Mode::Publish {
        write_plan(&mut std::io::stderr(), &report);
        if !confirm("Publish this?") {
            context.print(&report, |_| {});
            return Err(NeedsConfirmation.into());
        }
        options.consent = Consent::Plan(report.plan);
        report = target.attempt(context, options)?;
    }
    context.print(&report, |report| match options.consent {
        Consent::Plan(_) => say!("{}", summary(report)),
        _ => write_plan(&mut std::io::stdout(), report),
    });
    if report.is_published && report.deliveries > 0 {
        deliveries::watch(
            context,
            &Selection { after_activity: report.after_activity, ..Selection::default() },
            no_wait,
        )?;
    }
    Ok(())
}

pub fn check(context: &Context) -> anyhow::Result<()> {
    let options = Options { mode: Mode::Check, ..Options::default() };
    let report = Target::of(context, false)?.attempt(context, options)?;
    warn_of(&report.warnings);
    let posts =
        report.created.len() + report.updated.len() + report.scheduled.len() + report.unchanged;
    context.print(&report, |_| {
        say!("{}, no errors, {}.", count(posts, "post"), count(report.warnings.len(), "warning"))
    });
    Ok(())
}

/// Keeps the identity record up to date. A site folder that cannot be written must not stop a publish.
pub fn keep_record(context: &Context, record: &IdentityRecord) {
    match record.write(&context.site) {
        Ok(true) => note!(
            "Wrote {IDENTITY_FILE}, which guards the account against lost state. It holds no secret; commit it."
        ),
        Ok(false) => {}
        Err(error) => note!("warning: cannot write {IDENTITY_FILE}: {error}"),
    }
}

fn attempt_here(context: &Context, options: Options) -> anyhow::Result<Report> {
    let run = |owner: &Owner| {
        publish::publish(&owner.store, &owner.runtime, options, |known| {
            let sources =
                Sources::read(&context.site, context.data.path(), &context.environment, known)?;
            if options.mode == Mode::Publish
                && let Some(record) = IdentityRecord::read(&context.site)?
            {
                record.check(owner, &sources.settings)?;
            }
            Ok::<_, owner::Error>(sources)
        })
    };
    if options.mode == Mode::Publish || context.data.has_database() {
        let owner = context.owner()?;
        let report = run(owner)?;
        if report.is_published
            && let Some(record) = IdentityRecord::of(owner)?
        {
            keep_record(context, &record);
        }
        return Ok(report);
    }
    // A dry run leaves no state behind, not even on a site that has none.
    let scratch = tempfile::tempdir()?;
    let store = Store::open(&DataDir::new(scratch.path().into()))?;
    Ok(run(&Owner::new(store, context.runtime()?.handle().clone()))?)
}

fn describe(entry: &Entry) -> String {
    let remark = match entry.change {
        Change::Scheduled => format!("  (at {})", local_time(entry.published)),
        Change::Created if entry.is_archive => "  (archive: not pushed)".to_owned(),
        _ => String::new(),
    };
    format!("{}  {}{remark}", entry.file, entry.url)
}

fn write_plan(stream: &mut impl Write, report: &Report) {
    let mut line = |verb: &str, text: String| {
        output::write_line(&mut *stream, format_args!("{verb:>9}  {text}"))
    };
    let (deleted_pages, pages): (Vec<_>, Vec<_>) =
        report.pages.iter().cloned().partition(|page| page.change == Change::Deleted);
    let lists = [
        ("create", &report.created, MAX_LISTED),
        ("update", &report.updated, MAX_LISTED),
        ("schedule", &report.scheduled, MAX_LISTED),
        ("page", &pages, MAX_LISTED),
        ("withdraw", &report.withdrawn, usize::MAX),
        ("delete", &deleted_pages, usize::MAX),
        ("delete", &report.deleted, usize::MAX),
    ];
    for (verb, entries, limit) in lists {
        let left_out = entries.len().saturating_sub(limit);
        if left_out > 0 {
            line(verb, count(left_out, "older file") + ", and:");
        }
        entries.iter().skip(left_out).for_each(|entry| line(verb, describe(entry)));
    }
    for part in &report.site {
        let name = match part {
            SitePart::Settings => "the settings",
            SitePart::Templates => "the templates",
            SitePart::Files => "the static files",
        };
        line("update", name.into());
    }
    if report.trial_ended {
        line("forget", "the followers and comments of the trial, which this `url` ends".into());
    }
    if let Some(old) = &report.moved_from {
        line("move", format!("from {old} to {}", report.url));
    } else if report.profile_updated {
        line("update", format!("the profile of @{}", report.handle));
    }
    output::write_line(stream, format_args!("{}", summary(report)));
}

fn summary(report: &Report) -> String {
    let counts = [
        (report.created.len(), "created"),
        (report.updated.len(), "updated"),
        (report.deleted.len(), "deleted"),
        (report.scheduled.len(), "scheduled"),
    ];
    let changes = counts
        .iter()
        .filter(|(number, _)| *number > 0)
        .map(|(number, what)| format!("{number} {what}, "));
    let sending = match report.activities {
        0 => "Nothing to send".to_owned(),
        activities => format!(
            "{} to send, in {}",
            count(activities, "activity"),
            count(report.deliveries, "delivery")
        ),
    };
    let state = if report.is_published { "Published" } else { "Not published yet" };
    format!("{state}: {}{} unchanged. {sending}.", changes.collect::<String>(), report.unchanged)
}
