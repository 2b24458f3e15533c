//! Content warnings, replies, translations, types and withdrawal.

use serde_json::json;

use super::{note, png, publish, tags, with};
use crate::support::{Blog, Peer, text};

#[test]
fn a_content_warning_is_the_summary_and_makes_a_post_sensitive() {
    let blog = Blog::serving("");
    blog.write("content/cat.png", png(1));
    let document = |file, front_matter| {
        blog.document(&publish(
            &blog,
            file,
            front_matter,
            "The end. ![A cat](cat.png#focus=0.5,-0.2)",
        ))
    };
    for post in [document("a.md", "cw: Spoilers"), document("b.md", "title: B\ncw: Spoilers")] {
        assert_eq!((&post["summary"], &post["sensitive"]), (&json!("Spoilers"), &json!(true)));
        assert!(!post["preview"].to_string().contains("The end"));
    }
    let post = document("c.md", "sensitive: true");
    assert_eq!((&post["summary"], &post["sensitive"]), (&json!(null), &json!(true)));
    let image = &post["attachment"][0];
    assert_eq!((&image["name"], &image["focalPoint"]), (&json!("A cat"), &json!([0.5, -0.2])));
    assert!(image["blurhash"].is_string() && image["width"] == 8);
    assert_eq!(document("d.md", "")["sensitive"], false);
}

#[test]
fn a_reply_names_the_id_behind_a_page_and_reaches_its_author() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (ada, page) = (peer.actor("ada"), format!("{}/@ada/1", peer.url));
    let parent = with(note(&ada, "Tea?"), json!({"url": page}));
    peer.serve(&parent);
    peer.serve_at(&page, &parent);
    publish(&blog, "yes.md", &format!("in_reply_to: {page}"), "Yes.");
    let reply = &peer.wait_for("Create", 1)["object"];
    assert_eq!(reply["inReplyTo"], parent["id"]);
    assert_eq!(tags(reply, "Mention", "href"), [&*ada.id]);
    assert_eq!(reply["cc"][1], ada.id);
    assert!(blog.page("/posts/yes/").contains(&page));
}

#[test]
fn posts_that_come_out_together_can_answer_and_quote_each_other() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ada", &blog);
    let last = blog.at("/posts/z/");
    blog.write_post("a.md", &format!("in_reply_to: {last}\nquote: {last}"), "A");
    let id = publish(&blog, "z.md", "", "Z");
    peer.wait_for("Create", 2);
    let creates = peer.activities("Create");
    let answer = &creates.iter().find(|create| create["object"]["id"] != id).unwrap()["object"];
    assert_eq!([&answer["inReplyTo"], &answer["quote"]], [&json!(id); 2]);
    publish(&blog, "aside.md", &format!("in_reply_to: {last}\nvisibility: followers"), "Hush");
    assert_eq!(blog.items(&format!("{id}/replies")), [answer["id"].clone()]);
}

#[test]
fn a_translation_travels_inside_its_original_unless_it_is_private() {
    let (blog, peer) = (Blog::serving("languages = [\"de\", \"fr\"]"), Peer::start());
    peer.follower("ada", &blog);
    blog.write_post("tea.de.md", "", "Tee");
    blog.write_post("tea.fr.md", "visibility: followers", "Thé");
    publish(&blog, "tea.md", "", "Tea");
    let map = &peer.wait_for("Create", 1)["object"]["contentMap"];
    assert_eq!(map.to_string(), r#"{"en":"<p>Tea</p>","de":"<p>Tee</p>"}"#);
    blog.write_post("tea.de.md", "", "Grüner Tee");
    blog.publish();
    assert_eq!(peer.wait_for("Update", 1)["object"]["contentMap"]["de"], "<p>Grüner Tee</p>");
    assert_eq!(peer.types(), ["Accept", "Create", "Update"]);
}

#[test]
fn an_article_has_a_preview_and_a_note_has_the_full_text() {
    let blog = Blog::serving("");
    let article = blog.document(&publish(&blog, "a.md", "title: A & B\nsummary: Short", "Long"));
    assert_eq!(
        [&article["type"], &article["name"], &article["summary"]],
        ["Article", "A & B", "Short"]
    );
    assert_eq!(article["preview"]["type"], "Note");
    assert_eq!(article["preview"]["content"], "<p><strong>A &amp; B</strong></p><p>Short</p>");

    let note =
        blog.document(&publish(&blog, "n.md", "title: N\nsummary: Short\nfederate: note", "Long"));
    assert_eq!([&note["type"], &note["content"]], ["Note", "<p><strong>N</strong></p><p>Long</p>"]);
    assert!(note["summary"].is_null() && note["preview"].is_null());
}

#[test]
fn federate_none_withdraws_a_sent_post_and_keeps_its_page() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ada", &blog);
    let id = publish(&blog, "tea.md", "title: Tea", "Green");
    blog.write_post("tea.md", "title: Tea\nfederate: none", "Green");
    blog.run(&["publish"]).failure(3);
    blog.publish();
    assert_eq!(peer.wait_for("Delete", 1)["object"]["id"], id);
    assert_eq!(blog.get_as2(&id).status, 410);
    assert!(!blog.page("/posts/tea/").contains("/ap/posts/"));
    assert!(blog.items("/ap/outbox").iter().all(|create| create["object"]["name"] != "Tea"));

    publish(&blog, "tea.md", "title: Tea", "Green");
    assert_ne!(text(&peer.wait_for("Create", 2)["object"]["id"]), id);
}
