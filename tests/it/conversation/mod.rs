//! The receiving side: what others send, what the page makes of it, and what the owner can do about it.
//!
//! Names such as `inbox:accept:create` in a test's comment are those of the ActivityPub test suite.

mod accounts;
mod blocks;
mod corpus;
mod fetching;
mod forwarding;
mod media;
mod moderation;
mod privacy;
mod reactions;
mod replies;
mod retrieval;
mod spoofing;
mod upkeep;

use serde_json::{Value, json};

use crate::support::*;

const PAGE: &str = "/posts/hello/";
const SHOW_ALL: &str = "[comments]\nshow = \"all\"";

/// A blog with one post, and Ann, a stranger on another server.
struct Scene {
    blog: Blog,
    peer: Peer,
    ann: Actor,
    /// The post's id.
    post: String,
}

impl Scene {
    fn new(settings: &str) -> Self {
        let (blog, peer) = (Blog::serving(settings), Peer::start());
        Self { post: blog.id_of(PAGE), ann: peer.actor("ann"), blog, peer }
    }

    /// Delivers a public reply to the post, and gives the note.
    #[track_caller]
    fn comment(&self, author: &Actor, html: &str) -> Value {
        self.create(author, author.reply(&self.post, html))
    }

    #[track_caller]
    fn create(&self, author: &Actor, note: Value) -> Value {
        author.tell(&self.blog, "Create", note.clone());
        note
    }

    fn page(&self) -> String {
        self.blog.page(PAGE)
    }

    /// The bodies of the replies on the page, in order.
    fn said(&self) -> Vec<String> {
        said_in(&self.page())
    }

    /// The items of the post's `replies`, `context`, `likes` or `shares`.
    #[track_caller]
    fn listed(&self, collection: &str) -> Vec<Value> {
        let reference = &self.blog.document(&self.post)[collection];
        let id = text(reference.get("id").unwrap_or(reference));
        let items = self.blog.items(&id);
        assert_eq!(self.blog.document(&id)["totalItems"], items.len());
        items
    }

    /// What `fedipost inbox` lists of one kind.
    fn notices(&self, kind: &str) -> Vec<Value> {
        let items = self.blog.json(&["inbox"]);
        items.as_array().unwrap().iter().filter(|item| item["kind"] == kind).cloned().collect()
    }

    /// The rows of a table, which may be followed by a condition.
    fn rows(&self, table: &str) -> u32 {
        let sql = format!("SELECT count(*) FROM {table}");
        self.blog.database().query_row(&sql, [], |row| row.get(0)).unwrap()
    }

    /// Waits until every fetch and call that is due has been tried.
    #[track_caller]
    fn finish_jobs(&self) {
        wait_until("the jobs", || {
            self.rows("jobs WHERE due <= unixepoch('subsec') * 1000 + 500") == 0
        });
    }

    /// Tries again, without waiting, whatever has failed or is planned for later.
    #[track_caller]
    fn hasten_jobs(&self) {
        self.finish_jobs();
        self.blog.database().execute("UPDATE jobs SET due = 0", []).unwrap();
        self.finish_jobs();
    }
}

/// What stands between each `start` and the next `end`.
fn between<'a>(text: &'a str, start: &str, end: &str) -> Vec<&'a str> {
    text.split(start).skip(1).map(|rest| rest.split(end).next().unwrap()).collect()
}

fn said_in(page: &str) -> Vec<String> {
    let bodies = between(page, "class=\"said ", "</div>");
    bodies.iter().map(|body| body.split_once('>').unwrap().1.to_owned()).collect()
}

/// A copy of `document` with these properties set.
fn with(document: &Value, properties: Value) -> Value {
    let mut changed = document.as_object().unwrap().clone();
    changed.extend(properties.as_object().unwrap().clone());
    changed.into()
}

/// The note as edited `minutes` after it was written.
fn edited(note: &Value, minutes: i64, html: &str) -> Value {
    let published: jiff::Timestamp = text(&note["published"]).parse().unwrap();
    let updated = published + jiff::SignedDuration::from_mins(minutes);
    with(note, json!({"content": html, "updated": updated.to_string()}))
}

/// Every order of `0..count`.
fn orders(count: usize) -> Vec<Vec<usize>> {
    let Some(last) = count.checked_sub(1) else { return vec![Vec::new()] };
    let insertions = |order: Vec<usize>| {
        (0..count).map(move |at| [&order[..at], &[last], &order[at..]].concat())
    };
    orders(last).into_iter().flat_map(insertions).collect()
}

/// Delivers the activities in this order, and then all of them again.
#[track_caller]
fn send_twice(scene: &Scene, sender: &Actor, activities: &[Value], order: &[usize]) {
    order.iter().chain(order).for_each(|index| sender.send(&scene.blog, &activities[*index]));
}

fn fetches_of(peer: &Peer, url: &Value) -> usize {
    let target = Request::get(&text(url)).target;
    peer.requests().iter().filter(|it| it.method == "GET" && it.target == target).count()
}
