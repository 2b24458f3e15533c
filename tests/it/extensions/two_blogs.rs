//! Real servers on both sides: a poll, a quote, a private post and each kind of move.

use serde_json::{Value, json};

use super::moving::change_domain;
use super::{finish_work, publish};
use crate::support::{Blog, text, wait_for, wait_until};

fn wait_until_only_followed(reader: &Blog, author: &Blog) {
    wait_until("the follow", || reader.items("/ap/following") == [json!(author.actor_id())]);
}

/// An author, and another blog that follows it.
fn author_and_reader(settings: &str) -> (Blog, Blog) {
    let (author, reader) = (Blog::serving(settings), Blog::serving(""));
    reader.run(&["follow", &format!("@me@{}", author.host)]).ok();
    wait_until_only_followed(&reader, &author);
    (author, reader)
}

/// Waits until the reader's inbox has a post that satisfies `holds`, and gives it.
#[track_caller]
fn wait_for_post(reader: &Blog, holds: impl Fn(&Value) -> bool) -> Value {
    wait_for("the post", || {
        let inbox = reader.json(&["inbox"]);
        inbox.as_array().unwrap().iter().map(|item| &item["note"]).find(|note| holds(note)).cloned()
    })
}

#[track_caller]
fn assert_posts_arrive(author: &Blog, reader: &Blog) {
    publish(author, "news.md", "", "From the new home");
    wait_for_post(reader, |note| note["text"] == "From the new home");
}

#[test]
fn a_poll_is_read_voted_on_and_tallied() {
    let (author, reader) = author_and_reader("");
    let poll = publish(&author, "poll.md", "poll: [Tea, Coffee]", "Which?");
    wait_for_post(&reader, |note| note["poll"]["options"][1]["name"] == "Coffee");
    reader.run(&["vote", &poll, "Coffee"]).ok();
    wait_for_post(&reader, |note| note["poll"]["options"][1]["votes"] == 1);
    assert!(author.page("/posts/poll/").contains("100%"));
    assert_eq!(author.json(&["comments"]), json!([]));
}

#[test]
fn a_quote_is_approved_shown_and_revoked_in_secure_mode() {
    let (author, reader) = author_and_reader("[federation]\nsecure_mode = true");
    let quote =
        publish(&reader, "q.md", &format!("quote: {}", author.at("/posts/hello/")), "Well put");
    let stamp = || reader.document(&quote)["quoteAuthorization"].as_str().map(String::from);
    assert!(wait_for("the approval", stamp).starts_with(&author.url));
    wait_until("the quote", || author.page("/posts/hello/").contains("Well put"));

    author.run(&["comments", "revoke", &quote]).ok();
    wait_until("the revocation", || stamp().is_none());
    reader.settle();
    assert!(!author.page("/posts/hello/").contains("Well put"));
}

#[test]
fn a_followers_only_post_arrives_and_mends_a_follow_that_only_one_side_remembers() {
    let (author, reader) = author_and_reader("");
    publish(&author, "private.md", "visibility: followers", "Hush");
    assert_eq!(wait_for_post(&reader, |note| note["text"] == "Hush")["visibility"], "followers");
    finish_work(&reader);
    assert_eq!(author.status("followers"), 1);

    reader.database().execute("DELETE FROM following", []).unwrap();
    publish(&author, "again.md", "visibility: followers", "Hush again");
    wait_until("the Undo", || author.status("followers") == 0);
}

#[test]
fn followers_move_to_another_account_and_pages_stay() {
    let (old, reader) = author_and_reader("");
    let mut new = Blog::new(&format!("[author]\nalso_known_as = [\"{}\"]", old.actor_id()));
    new.write_post("hello.md", "title: Another blog's greeting", "Hello.");
    new.start();
    let moved = old.json(&["move", &format!("@me@{}", new.host), "--yes"]);
    assert!(moved["moved_to"] == new.actor_id() && moved["redirect_to"].is_null());
    wait_until_only_followed(&reader, &new);
    wait_until("the Undo", || old.status("followers") == 0);
    assert!(old.page("/posts/hello/").contains("A first post."));
    assert_posts_arrive(&new, &reader);
}

#[test]
fn followers_move_to_the_same_blog_on_a_second_installation_and_pages_redirect() {
    let (old, reader) = author_and_reader("");
    let id = old.id_of("/posts/hello/");
    let new = Blog::serving(&format!("[author]\nalso_known_as = [\"{}\"]", old.actor_id()));
    old.run(&["move", &new.url, "--yes"]).ok();
    wait_until_only_followed(&reader, &new);
    for path in ["/", "/posts/hello/", "/feed.xml"] {
        let answer = old.get(path);
        assert_eq!((answer.status, answer.header("location")), (301, &*new.at(path)));
    }
    assert_eq!(old.document("/ap/actor")["movedTo"], new.actor_id());
    assert_eq!(old.document(&id)["name"], "Hello");
    assert_posts_arrive(&new, &reader);
}

#[test]
fn a_locked_blog_keeps_its_follows_both_ways_on_a_new_domain() {
    let (mut author, reader) = author_and_reader("");
    author.run(&["follow", &reader.actor_id()]).ok();
    wait_until_only_followed(&author, &reader);
    let old_id = publish(&author, "tea.md", "", "Tea");
    change_domain(&mut author, "[federation]\napprove_followers = true");
    wait_until_only_followed(&reader, &author);
    wait_until("the new Follow", || {
        reader.items("/ap/followers").contains(&json!(author.actor_id()))
    });
    reader.settle();
    assert_eq!(author.items("/ap/followers"), [json!(reader.actor_id())]);
    assert_posts_arrive(&author, &reader);
    assert_posts_arrive(&reader, &author);

    publish(&author, "tea.md", "", "Green tea");
    assert_eq!(text(&wait_for_post(&reader, |note| note["text"] == "Green tea")["id"]), old_id);
}

#[test]
fn a_follower_keeps_up_with_new_keys() {
    let (author, reader) = author_and_reader("");
    author.run(&["rotate-keys", "--yes"]).ok();
    assert_posts_arrive(&author, &reader);
    assert_eq!(author.status("failed"), 0);
}
