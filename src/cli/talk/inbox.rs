//! `inbox`.

use crate::cli::context::Context;
use crate::cli::output::{count, local_time, note, say};
use crate::owner::talk::inbox::{Folder, Item, MarkRead, Message, Poll, ReadInbox};
use crate::store::notices::NoticeKind;
use crate::vocab::Visibility;

/// Read notifications, private messages and the timeline, unread first
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedipost inbox\n  fedipost inbox --timeline --limit 10")]
pub struct Args {
    /// Only what concerns the blog
    #[arg(long, group = "folder")]
    notifications: bool,
    /// Only private messages
    #[arg(long, group = "folder")]
    private: bool,
    /// Only the posts and boosts of followed accounts
    #[arg(long, group = "folder")]
    timeline: bool,
    /// Leave out what has been read
    #[arg(long)]
    unread: bool,
    /// Do not mark what is shown as read
    #[arg(long)]
    keep_unread: bool,
    /// The most items to show
    #[arg(long, value_name = "N", default_value_t = 30)]
    limit: u32,
}

pub fn run(context: &Context, args: &Args) -> anyhow::Result<()> {
    let folder = match args {
        Args { notifications: true, .. } => Folder::Notifications,
        Args { private: true, .. } => Folder::Private,
        Args { timeline: true, .. } => Folder::Timeline,
        _ => Folder::All,
    };
    let mut items = context.call(ReadInbox { folder, offset: 0, limit: args.limit })?;
    items.retain(|item| !(args.unread && item.is_read));
    context.print(&items, |items| {
        items.iter().for_each(print_item);
        if items.is_empty() {
            note!("Nothing here.");
        }
    });
    let keys: Vec<_> = items.iter().filter(|item| !item.is_read).map(|item| item.key).collect();
    if !args.keep_unread && !keys.is_empty() {
        context.call(MarkRead { keys })?;
    }
    Ok(())
}

fn deed(item: &Item) -> String {
    let post = item.post.as_ref().map(|post| post.title.as_ref().unwrap_or(&post.url));
    let post = post.map_or("the blog".into(), |name| format!("\"{name}\""));
    match item.kind {
        NoticeKind::Follow => "follows you".into(),
        NoticeKind::FollowRequest => "asks to follow you".into(),
        NoticeKind::Reply => format!("replied to {post}"),
        NoticeKind::Mention => "mentioned you".into(),
        NoticeKind::Private => "wrote to you in private".into(),
        NoticeKind::Quote => format!("quoted {post}"),
        NoticeKind::Like => format!("liked {post}"),
        NoticeKind::Boost => format!("boosted {post}"),
        NoticeKind::Report => format!("reported {post}"),
        NoticeKind::Move => "moved".into(),
        NoticeKind::Post => "posted".into(),
        NoticeKind::Shared => {
            format!("boosted {}", item.note.as_ref().map_or("a post", |note| &note.author.address))
        }
    }
}

fn print_item(item: &Item) {
    let (mark, from) = (if item.is_read { ' ' } else { '*' }, &item.from);
    say!("{mark} {}  {} ({}) {}", local_time(item.at), from.name, from.address, deed(item));
    // Indented, so that a stranger's text cannot pass for an item of its own.
    let lines =
        item.text.lines().map(str::to_owned).chain(item.note.iter().flat_map(message_lines));
    lines.filter(|line| !line.trim().is_empty()).for_each(|line| say!("    {line}"));
    say!("");
}

pub fn message_lines(note: &Message) -> Vec<String> {
    let mut lines: Vec<_> = note.title.iter().cloned().collect();
    lines.extend(note.content_warning.iter().map(|warning| format!("[{warning}]")));
    lines.extend(note.text.lines().map(str::to_owned));
    lines.extend(note.attachments.iter().map(|file| format!("{} {}", file.url, file.alt)));
    lines.extend(note.poll.iter().flat_map(poll_lines));
    let marks = [
        (note.visibility == Visibility::Followers, "followers only"),
        (note.visibility > Visibility::Followers, "private"),
        (note.is_held, "held"),
        (note.is_liked, "liked"),
        (note.is_boosted, "boosted"),
        (!note.answers.is_empty(), "answered"),
    ];
    let marks = marks.iter().filter(|(holds, _)| *holds).map(|(_, mark)| format!("  ({mark})"));
    lines.push(format!("#{}  {}{}", note.number, note.url, marks.collect::<String>()));
    lines
}

fn poll_lines(poll: &Poll) -> Vec<String> {
    let options = poll.options.iter().zip(1..).map(|(option, number)| {
        let mark = if option.is_chosen { 'x' } else { ' ' };
        format!("[{mark}] {number}. {} ({})", option.name, count(option.votes, "vote"))
    });
    let verb = if poll.is_closed { "Closed" } else { "Closes" };
    options.chain(poll.ends.map(|ends| format!("{verb} {}", local_time(ends)))).collect()
}
