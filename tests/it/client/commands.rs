//! `inbox`, `reply`, `like`, `boost`, `follow`, `vote`, `report` and `undo`.

use serde_json::{Value, json};

use super::{assert_nowhere_public, comment, inboxes, served_note};
use crate::support::{Blog, Output, PUBLIC, Peer, text};

fn sent(blog: &Blog, args: &[&str]) -> Value {
    blog.json(args)["activities"][0].clone()
}

#[test]
fn the_inbox_puts_the_unread_first_and_keeps_strangers_from_the_terminal() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ann = peer.follower("ann", &blog);
    comment(&blog, &ann, "<p>Nice \u{1b}[2J\u{202e}post</p>", None);
    let printed = blog.run(&["inbox", "--limit", "1"]).ok().stdout;
    assert!(
        printed.contains("replied to \"Hello\"") && !printed.contains(['\u{1b}', '\u{202e}']),
        "{printed}"
    );
    let items = blog.json(&["inbox", "--keep-unread"]);
    assert_eq!([&items[0]["kind"], &items[1]["kind"]], ["follow", "reply"]);
    assert_eq!(blog.status("unread"), 1);
    assert_eq!(blog.json(&["inbox", "--unread"]).as_array().unwrap().len(), 1);
    assert_eq!(blog.status("unread"), 0);
}

#[test]
fn a_reply_joins_the_thread_until_it_is_undone() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (ann, bob) = (peer.follower("ann", &blog), peer.actor("bob"));
    let parent = comment(&blog, &ann, "<p>A question</p>", None);
    let number = blog.json(&["inbox"])[0]["note"]["number"].to_string();
    let note =
        sent(&blog, &["reply", &number, &format!("An *answer*, see @{}", bob.handle)])["object"]
            .clone();
    assert_eq!((&note["inReplyTo"], &note["to"]), (&json!(parent), &json!([PUBLIC])));
    let mentioned: Vec<_> =
        note["tag"].as_array().unwrap().iter().map(|tag| text(&tag["href"])).collect();
    assert_eq!(mentioned, [bob.id.clone(), ann.id.clone()]);
    assert!(text(&note["content"]).contains(&format!("href=\"{}\"", bob.id)), "{note}");
    assert_eq!(inboxes(&peer, "Create"), ["/inbox", "/users/bob/inbox"]);

    ann.tell(&blog, "Create", ann.reply(&text(&note["id"]), "<p>Thanks</p>"));
    blog.write_post("hello.md", "title: Hello\ndate: 2024-05-01", "Edited.");
    blog.publish();
    let page = blog.page("/posts/hello/");
    let places =
        ["A question", "An <em>answer</em>", "Thanks"].map(|words| page.find(words).unwrap());
    assert!(places.is_sorted());
    assert!(!blog.page("/").contains("answer</em>") && !blog.page("/feed.xml").contains("answer"));
    assert_eq!(blog.status("posts"), 1);

    blog.run(&["undo", &text(&note["url"])]).ok();
    assert_eq!(inboxes(&peer, "Delete"), ["/inbox", "/users/bob/inbox"]);
    assert!(!blog.page("/posts/hello/").contains("answer</em>"));
    assert!(blog.run(&["undo", "hello.md"]).failure(1).contains("change that file"));
}

#[test]
fn a_reply_to_our_own_post_stands_under_it_with_no_server_running() {
    let mut blog = Blog::new("");
    blog.write_post("hello.md", "title: Hello", "A first post.");
    blog.publish();
    blog.run(&["reply", "hello.md", "An afterthought"]).ok();
    blog.start();
    assert!(blog.page("/posts/hello/").contains("An afterthought"));
}

#[test]
fn a_reply_is_never_more_visible_than_its_parent() {
    let (blog, peer, bystander) = (Blog::serving(""), Peer::start(), Peer::start());
    let ann = peer.follower("ann", &blog);
    bystander.follower("fay", &blog);
    for to in [ann.followers(), blog.actor_id()] {
        let parent = comment(&blog, &ann, "secret-question", Some(&[&to]));
        for wider in ["public", "unlisted", "followers"] {
            assert!(
                blog.run(&["reply", &parent, "No", "--visibility", wider])
                    .failure(1)
                    .contains("more visible")
            );
        }
        assert!(blog.run(&["boost", &parent]).failure(1).contains("not public"));
        let note = sent(&blog, &["reply", &parent, "secret-answer"])["object"].clone();
        assert_eq!((&note["to"], note.get("cc")), (&json!([ann.id]), None));
        assert_eq!(blog.get_as2(&text(&note["id"])).status, 404);
        blog.run(&["like", &parent]).ok();
        assert_nowhere_public(&blog, &parent);
    }
    assert_nowhere_public(&blog, "secret-");
    assert_eq!(bystander.types(), ["Accept"]);

    let mut unlisted = served_note(&peer, &ann, "Quietly");
    (unlisted["to"], unlisted["cc"], unlisted["summary"]) =
        (json!([]), json!([PUBLIC]), json!("Spoiler"));
    peer.serve(&unlisted);
    let note = sent(&blog, &["reply", &text(&unlisted["id"]), "Yes"])["object"].clone();
    assert_eq!([&note["cc"][0], &note["summary"]], [PUBLIC, "Spoiler"]);
}

#[test]
fn a_message_to_a_handle_is_direct_and_may_come_from_standard_input() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ann = peer.actor("ann");
    blog.write("draft.md", "From a **pipe**\n");
    let draft = std::fs::File::open(blog.path("draft.md")).unwrap();
    Output::of(blog.command(&["reply", &format!("@{}", ann.handle)]).stdin(draft)).ok();
    let note = peer.wait_for("Create", 1)["object"].clone();
    assert_eq!(
        (&note["to"], &note["content"]),
        (&json!([ann.id]), &json!("<p>From a <strong>pipe</strong></p>"))
    );
    assert!(blog.run(&["reply", &ann.handle]).failure(1).contains("empty"));
}

#[test]
fn likes_boosts_and_follows_are_sent_once_and_taken_back() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ann = peer.actor("ann");
    let follow = sent(&blog, &["follow", &format!("@{}", ann.handle)]);
    ann.tell(&blog, "Accept", follow["id"].clone());
    assert_eq!(blog.json(&["follow", "--list"])[0]["accepted"], true);
    let note = served_note(&peer, &ann, "News");
    ann.tell(&blog, "Create", note.clone());
    let id = text(&note["id"]);
    blog.run(&["like", &id]).ok();
    assert_eq!(sent(&blog, &["boost", &id])["to"], json!([PUBLIC]));
    assert!(blog.run(&["like", &id]).failure(1).contains("already"));
    blog.run(&["undo", &id, "--only", "boost"]).ok();
    let seen = blog.json(&["inbox", "--timeline"])[0]["note"].clone();
    assert_eq!(
        (&seen["text"], &seen["liked"], &seen["boosted"]),
        (&json!("News"), &json!(true), &json!(false))
    );
    blog.run(&["undo", &id]).ok();
    blog.run(&["undo", &ann.handle]).ok();
    let undone: Vec<_> =
        peer.activities("Undo").iter().map(|undo| text(&undo["object"]["type"])).collect();
    assert_eq!(undone, ["Announce", "Like", "Follow"]);
    assert_eq!(blog.status("following"), 0);
    assert!(blog.run(&["undo", &id]).failure(1).contains("nothing to undo"));
}

#[test]
fn a_poll_is_read_and_voted_in_once() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ann = peer.actor("ann");
    let poll = |kind: &str, ends: &str| {
        let mut poll = served_note(&peer, &ann, "Which?");
        let options = ["Green", "Black", "White"]
            .map(|name| json!({"name": name, "replies": {"totalItems": 2}}));
        (poll["type"], poll[kind], poll["endTime"]) =
            (json!("Question"), json!(options), json!(ends));
        peer.serve(&poll);
        text(&poll["id"])
    };
    let (single, several) =
        (poll("oneOf", "2999-01-01T00:00:00Z"), poll("anyOf", "2999-01-01T00:00:00Z"));
    assert!(blog.run(&["vote", &single]).ok().stdout.contains("[ ] 2. Black (2 votes)"));
    assert!(blog.run(&["vote", &single, "Red"]).failure(1).contains("\"Green\""));
    assert!(blog.run(&["vote", &single, "1", "2"]).failure(1).contains("one option"));
    assert!(
        blog.run(&["vote", &poll("oneOf", "2001-01-01T00:00:00Z"), "1"])
            .failure(1)
            .contains("closed")
    );
    blog.run(&["vote", &several, "Green", "3"]).ok();
    for (vote, name) in peer.activities("Create").iter().zip(["Green", "White"]) {
        let vote = &vote["object"];
        assert_eq!([&vote["name"], &vote["inReplyTo"], &vote["to"][0]], [name, &several, &ann.id]);
        assert!(vote.get("content").is_none() && vote.get("cc").is_none(), "{vote}");
    }
    assert_eq!(peer.types(), ["Create"; 2]);
    assert!(blog.run(&["vote", &several]).ok().stdout.contains("[x] 3. White"));
    assert!(blog.run(&["vote", &several, "2"]).failure(1).contains("already"));
}

#[test]
fn a_report_goes_to_the_server_and_is_hidden_from_the_reported() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ann = peer.actor("ann");
    let spam = comment(&blog, &ann, "Buy", None);
    let flag = sent(&blog, &["report", &spam, "Advertising"]);
    assert_eq!(
        (&flag["object"], &flag["content"]),
        (&json!([ann.id, spam]), &json!("Advertising"))
    );
    assert_eq!(ann.fetch(&text(&flag["id"])).status, 404);
    blog.run(&["block", &ann.id]).ok();
    blog.run(&["report", &ann.id]).ok();
    assert_eq!(inboxes(&peer, "Flag"), ["/inbox"; 2]);
}

#[test]
fn an_unknown_handle_says_which_step_failed() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    assert!(
        blog.run(&["follow", &format!("@nobody@{}", peer.host)]).failure(1).contains("WebFinger")
    );
    let ann = peer.actor("ann");
    peer.serve_at(&ann.id, &json!({"id": ann.id, "type": "Tombstone"}));
    assert!(
        blog.run(&["follow", &ann.handle]).failure(1).contains(&format!("fetching {}", ann.id))
    );
    assert!(blog.run(&["like", "99"]).failure(1).contains("there is no post 99"));
}
