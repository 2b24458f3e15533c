//! What commands tell the person who runs them.

use serde_json::{Value, json};

use crate::support::*;

#[track_caller]
fn assert_says(blog: &Blog, args: &[&str], words: &str) {
    let Output { stdout, stderr, .. } = blog.run(args);
    assert!(stdout.contains(words) || stderr.contains(words), "{args:?}: {stdout}{stderr}");
}

#[test]
fn serve_listens_where_a_loopback_url_leads() {
    let mut blog = Blog::new("");
    blog.start_with(blog.command(&["serve"]));
    blog.page("/");
}

#[test]
fn in_a_subfolder_the_site_above_is_named() {
    let blog = Blog::new("");
    let site = blog.path("").canonicalize().unwrap();
    for command in ["publish", "status", "serve"] {
        let said =
            Output::of(blog.command(&[command]).current_dir(blog.path("content"))).failure(1);
        assert!(
            said.contains(&format!("--site {}", site.display())) && !said.contains("init"),
            "{said}"
        );
    }
}

#[test]
fn a_publish_names_what_changed_besides_posts() {
    let mut blog = Blog::new("");
    assert_eq!(blog.publish()["site"], json!([]));
    blog.write("templates/custom.css", "p { color: red }");
    assert_says(&blog, &["publish"], "update  the templates");
    blog.configure("toc = true");
    blog.write("static/a.txt", "A");
    assert_eq!(blog.publish()["site"], json!(["settings", "files"]));
    assert_eq!(blog.publish()["site"], json!([]));
    blog.url = "https://blog.example".into();
    blog.configure("");
    assert_says(&blog, &["publish"], "forget  the followers and comments of the trial");
}

#[test]
fn a_second_announce_says_that_it_repeats() {
    let blog = Blog::new("");
    blog.write_post("a.md", "title: A", "Text");
    blog.run(&["publish", "--silent"]).ok();
    assert_says(&blog, &["announce", "a.md"], "Announced");
    assert_says(&blog, &["announce", "a.md"], "was pushed before");
}

#[test]
fn a_local_remote_without_tls_gets_a_hint() {
    let blog = Blog::serving("");
    let mut command = blog.command(&["--remote", &blog.host, "status"]);
    let said = Output::of(command.env("FEDIPOST_TOKEN", "a-token")).failure(1);
    assert!(said.contains(&format!("--remote {}", blog.url)), "{said}");
}

fn assert_plain_keys(value: &Value) {
    for (key, inner) in value.as_object().into_iter().flatten() {
        assert!(!key.starts_with("is_"), "{key}");
        assert_plain_keys(inner);
    }
    value.as_array().into_iter().flatten().for_each(assert_plain_keys);
}

#[test]
fn people_and_posts_are_named_as_their_readers_know_them() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    assert_says(&blog, &["follow", "--list"], "follows nobody");
    assert_says(&blog, &["relay", "list"], "No relays");
    let (ann, handle) = (peer.follower("ann", &blog), format!("@ann@{}", peer.host));
    let (mut note, page) =
        (ann.reply(&blog.id_of("/posts/hello/"), "<p>Hi</p>"), format!("{}/@ann/1", peer.url));
    note["url"] = page.as_str().into();
    note["attachment"] = json!([{"type": "Image", "url": format!("{}/a.png", peer.url)}]);
    ann.tell(&blog, "Create", note.clone());
    assert_says(&blog, &["like", &text(&note["id"])], &format!("Liked {page}"));
    assert_says(&blog, &["follow", &ann.id], &format!("Asked to follow {handle}"));
    for list in [&["inbox"][..], &["comments", "list"], &["follow", "--list"], &["followers"]] {
        assert_plain_keys(&blog.json(list));
    }

    let mut message = ann.reply("", "<p>Psst</p>");
    (message["inReplyTo"], message["to"], message["cc"]) =
        (Value::Null, json!([blog.actor_id()]), json!([]));
    ann.tell(&blog, "Create", message.clone());
    assert_says(&blog, &["comments", "approve", &text(&message["id"])], "is a private message");

    assert_says(&blog, &["block", &ann.id], &format!("Blocked {handle}."));
    assert_says(&blog, &["block", "--list"], &handle);
    assert_says(&blog, &["undo", &handle], &format!("Unblocked {handle}."));
}
