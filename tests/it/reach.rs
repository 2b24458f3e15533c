//! What is pushed, as what, and under which id.

use std::fs;
use std::time::Duration;

use jiff::Timestamp;
use serde_json::Value;

use crate::support::*;

fn entry<'a>(report: &'a Value, list: &str, file: &str) -> &'a Value {
    let found = report[list].as_array().unwrap().iter().find(|post| post["file"] == file);
    found.unwrap_or_else(|| panic!("{file} is not {list} in {report}"))
}

#[test]
fn silent_makes_archive_only_of_new_posts() {
    let (mut blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ada", &blog);
    blog.stop("TERM");
    let soon = Timestamp::now() + Duration::from_secs(3);
    blog.write_post("due.md", &format!("date: {soon:.0}"), "Due");
    blog.publish();
    wait_until("the date", || Timestamp::now() > soon + Duration::from_secs(1));
    blog.write_post("old.md", "date: 2020-01-01", "Old");
    blog.write_post("hello.md", "title: Hello\nvisibility: followers", "A first post.");
    let report = blog.json(&["publish", "--silent", "--yes"]);
    assert_eq!(entry(&report, "created", "old.md")["archive"], true);
    blog.start();
    blog.settle();
    let sent: Vec<_> =
        peer.activities("Create").iter().map(|it| it["object"]["id"].clone()).collect();
    assert!(sent.contains(&entry(&report, "updated", "hello.md")["id"]));
    assert!(
        sent.len() == 2 && sent.iter().all(|id| *id != entry(&report, "created", "old.md")["id"])
    );
}

#[test]
fn a_direct_post_in_a_first_import_reaches_its_addressee() {
    let (mut blog, peer) = (Blog::new(""), Peer::start());
    let ann = peer.actor("ann");
    (0..11).for_each(|n| blog.write_post(&format!("{n}.md"), "", &format!("Old {n}")));
    blog.write_post("dm.md", "visibility: direct", &format!("Hi @ann@{}", peer.host));
    blog.start();
    assert_eq!(peer.wait_for("Create", 1)["object"]["to"][0], ann.id);
    blog.write_post("0.md", "visibility: direct", &format!("Old 0, for @ann@{}", peer.host));
    blog.publish();
    peer.wait_for("Create", 2);
}

#[test]
fn a_translation_that_loses_its_original_is_not_sent() {
    let (blog, peer) = (Blog::serving("languages = [\"de\"]"), Peer::start());
    peer.follower("ada", &blog);
    blog.write_post("tea.md", "title: Tea", "Tea");
    blog.write_post("tea.de.md", "title: Tee", "Tee");
    blog.publish();
    fs::rename(blog.path("content/tea.md"), blog.path("content/green.md")).unwrap();
    assert_eq!(blog.publish()["warnings"][0]["file"], "content/tea.de.md");
    blog.configure("languages = [\"de\"]\nsmart_punctuation = true");
    assert_eq!(blog.publish()["activities"], 0);
    assert_eq!(peer.types(), ["Accept", "Create", "Update"]);
}

#[test]
fn a_restore_does_not_bring_a_deleted_id_back() {
    let blog = Blog::new("");
    blog.publish();
    blog.run(&["backup", "b.tgz"]).ok();
    blog.write_post("n.md", "title: N", "Text");
    let id = |report: Value| text(&report["created"][0]["id"]);
    let first = id(blog.publish());
    blog.run(&["restore", "b.tgz", "--yes"]).ok();
    let planned = id(blog.json(&["publish", "--dry-run"]));
    assert_ne!(planned, first);
    assert_eq!(id(blog.publish()), planned);
}

#[test]
fn a_private_post_with_a_title_is_a_note_unless_it_insists() {
    let (blog, peer) = (Blog::serving("federate = \"article\""), Peer::start());
    peer.follower("ada", &blog);
    blog.write_post("a.md", "title: A\nvisibility: followers", "Whole text");
    assert_eq!(blog.publish()["warnings"], serde_json::json!([]));
    let note = &peer.wait_for("Create", 1)["object"];
    assert_eq!(
        [&note["type"], &note["content"]],
        ["Note", "<p><strong>A</strong></p><p>Whole text</p>"]
    );
    blog.write_post("b.md", "title: B\nvisibility: followers\nfederate: article", "Text");
    assert_eq!(blog.publish()["warnings"][0]["line"], 4);
    assert_eq!(peer.wait_for("Create", 2)["object"]["type"], "Article");
}

#[test]
fn a_feed_item_keeps_its_id_through_new_ids_and_a_new_url() {
    let mut blog = Blog::new("");
    let id_after = |blog: &Blog, front_matter: &str| {
        blog.write_post("a.md", front_matter, "Text");
        blog.publish();
        blog.run(&["build", "--out", "out"]).ok();
        let feed: Value =
            serde_json::from_slice(&fs::read(blog.path("out/feed.json")).unwrap()).unwrap();
        feed["items"][0]["id"].clone()
    };
    let id = id_after(&blog, "title: A");
    assert!(text(&id).starts_with("urn:uuid:"));
    assert_eq!(id_after(&blog, "title: A\nfederate: none"), id);
    assert!(id_after(&blog, "title: A\nvisibility: followers").is_null());
    blog.url = format!("http://localhost:{}", free_port());
    blog.configure("");
    assert_eq!(id_after(&blog, "title: A"), id);
}
