//! `deliveries` and `announce`, and watching a push go out.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use super::context::Context;
use super::output::{count, local_time, note, say, table};
use crate::owner::deliveries::{
    Announce, Announced, Deliveries, ListDeliveries, RetryDeliveries, Selection,
};
use crate::store::deliveries::{Delivery, DeliveryState, Progress};

const MIN_POLL_INTERVAL: Duration = Duration::from_millis(25);
/// Longer than one request may take, so it ends only a wait that leads nowhere.
const PATIENCE: Duration = Duration::from_secs(35);
const MAX_TROUBLES_SHOWN: u32 = 5;

/// Show who got what, who did not and why, and when the next try is
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  fedipost deliveries content/tea.md\n  fedipost deliveries --retry --server example.social"
)]
pub struct Args {
    /// Only this post: its file, URL or id
    post: Option<String>,
    /// Only this server
    #[arg(long, value_name = "HOST")]
    server: Option<String>,
    /// Try the waiting and the failed ones now
    #[arg(long)]
    retry: bool,
    /// How many to list
    #[arg(long, default_value_t = 50)]
    limit: u32,
}

/// Push a published post to followers, such as one from the archive
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedipost announce content/tea.md")]
pub struct AnnounceArgs {
    /// The post's file, URL or id
    file: String,
    /// Do not wait to see how the deliveries go
    #[arg(long)]
    no_wait: bool,
}

pub fn run(context: &Context, args: Args) -> anyhow::Result<()> {
    // `deliveries retry` is what people try first, and no post's file is named so.
    let is_retry_word = args.post.as_deref() == Some("retry");
    let selection = Selection {
        post: args.post.filter(|_| !is_retry_word),
        server: args.server,
        after_activity: 0,
    };
    if args.retry || is_retry_word {
        let retried = context.call(RetryDeliveries { selection: selection.clone() })?;
        context.print(&json!({"retried": retried}), |_| {
            say!("Trying {} again.", count(retried, "delivery"))
        });
        return if retried > 0 { watch(context, &selection, false) } else { Ok(()) };
    }
    context.print(&context.call(ListDeliveries { selection, limit: args.limit })?, |listed| {
        table(listed.deliveries.iter().map(row));
        say!("{}", tally(listed.progress));
        if !listed.serving && listed.progress.waiting + listed.progress.retrying > 0 {
            note!("No server is running; deliveries wait for `fedipost serve`.");
        }
    });
    Ok(())
}

pub fn announce(context: &Context, args: AnnounceArgs) -> anyhow::Result<()> {
    let announced = context.call(Announce { post: args.file })?;
    context.print(&announced, |Announced { post, repeated }| match repeated {
        true => say!(
            "{} was pushed before. It goes out again, but is new only to servers that lack it.",
            post.url
        ),
        false => say!("Announced {}", post.url),
    });
    watch(context, &Selection { post: announced.post.id, ..Selection::default() }, args.no_wait)
}

fn outlook(delivery: &Delivery) -> String {
    let next = delivery.next_try.map(|time| format!("next try {}", local_time(time)));
    let done =
        delivery.last_try.filter(|_| delivery.state == DeliveryState::Delivered).map(local_time);
    [delivery.error.clone(), next, done].into_iter().flatten().collect::<Vec<_>>().join("; ")
}

fn row(delivery: &Delivery) -> [String; 4] {
    let state = match delivery.state {
        DeliveryState::Pending if delivery.attempts == 0 => "waiting",
        DeliveryState::Pending => "retrying",
        DeliveryState::Delivered => "delivered",
        DeliveryState::Failed => "failed",
    };
    let what = format!("{} {}", delivery.type_name, delivery.file.as_deref().unwrap_or_default());
    [state.into(), what, delivery.inbox.clone(), outlook(delivery)]
}

fn tally(progress: Progress) -> String {
    let others = [
        (progress.waiting, "waiting"),
        (progress.retrying, "to be retried"),
        (progress.failed, "failed"),
    ];
    let others = others
        .iter()
        .filter(|(number, _)| *number > 0)
        .map(|(number, what)| format!(", {number} {what}"));
    format!(
        "{} of {} delivered{}.",
        progress.delivered,
        progress.total(),
        others.collect::<String>()
    )
}

/// Shows the first try of each of these deliveries.
pub fn watch(context: &Context, selection: &Selection, no_wait: bool) -> anyhow::Result<()> {
    let look = |limit| context.call(ListDeliveries { selection: selection.clone(), limit });
    let Deliveries { mut progress, serving, .. } = look(0)?;
    if !serving && progress.waiting + progress.retrying > 0 {
        note!("No server is running; deliveries wait for `fedipost serve`.");
    }
    if !serving || no_wait || progress.total() == 0 {
        return Ok(());
    }
    let bar = ProgressBar::new(progress.total())
        .with_style(ProgressStyle::with_template("Delivering {bar:30} {pos}/{len}")?);
    let (mut last_step, mut pause) = (Instant::now(), MIN_POLL_INTERVAL);
    while progress.waiting > 0 && last_step.elapsed() < PATIENCE {
        bar.set_position(progress.total() - progress.waiting);
        std::thread::sleep(pause);
        let asked = Instant::now();
        let now = look(0)?;
        // Counting must not take the processor from the sending.
        pause = MIN_POLL_INTERVAL.max(asked.elapsed() * 10).min(Duration::from_secs(1));
        if !now.serving {
            break;
        } else if now.progress != progress {
            (progress, last_step) = (now.progress, Instant::now());
        }
    }
    bar.finish_and_clear();
    note!("{}", tally(progress));
    if progress.delivered < progress.total() {
        let troubled = look(MAX_TROUBLES_SHOWN)?
            .deliveries
            .into_iter()
            .filter(|one| one.state != DeliveryState::Delivered);
        troubled.for_each(|delivery| note!("  {}: {}", delivery.inbox, outlook(&delivery)));
        note!("`fedipost deliveries` shows them all.");
    }
    Ok(())
}
