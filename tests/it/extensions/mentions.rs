//! Mentions, hashtags and custom emoji.

use serde_json::json;

use super::{finish_work, png, publish, tags, with};
use crate::support::{Blog, PUBLIC, Peer, Response, text};

#[test]
fn a_mention_is_linked_tagged_addressed_and_delivered() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (ada, page) = (peer.actor("ada"), format!("{}/people/ada", peer.url));
    peer.serve(&with(ada.document(), json!({"url": page})));
    publish(&blog, "hi.md", "", &format!("Hello @{0}, and again @{0}.", ada.handle));

    let create = peer.wait_for("Create", 1);
    let post = &create["object"];
    assert_eq!(tags(post, "Mention", "href"), [&*ada.id]);
    assert_eq!(tags(post, "Mention", "name"), [format!("@{}", ada.handle)]);
    for addressed in [&create, post] {
        assert_eq!(addressed["to"], json!([PUBLIC]));
        assert_eq!(addressed["cc"], json!([blog.at("/ap/followers"), ada.id]));
    }
    for html in [text(&post["content"]), blog.page("/posts/hi/")] {
        assert!(html.contains(&format!("href=\"{page}\"")) && html.contains("mention"), "{html}");
    }
    assert_eq!(peer.types(), ["Create"]);
}

#[test]
fn only_prose_holds_mentions_and_hashtags() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let handle = peer.actor("ada").handle;
    let body = format!(
        "#Tea and #green, not #fff, #42, \\#escaped, `#code @{handle}` or [#link @{handle}](https://a.example/#part).\n\n```\n#block @{handle}\n```"
    );
    let id = publish(&blog, "tags.md", "tags: [tea, open source]", &body);
    finish_work(&blog);
    let post = blog.document(&id);
    assert_eq!(tags(&post, "Hashtag", "name"), ["#tea", "#OpenSource", "#green"]);
    for page in tags(&post, "Hashtag", "href") {
        assert!(blog.page(&page).contains("/posts/tags/"));
    }
    assert!(tags(&post, "Mention", "href").is_empty() && peer.requests().is_empty());
}

#[test]
fn a_failed_look_up_is_a_warning_and_is_tried_again() {
    let (blog, peer, other) = (Blog::serving(""), Peer::start(), Peer::start());
    let ada = peer.actor("ada");
    other.follower("bob", &blog);
    peer.intercept(|_| Some(Response::empty(503)));
    blog.write_post("hi.md", "", &format!("One.\n\nHello @{}", ada.handle));
    let warning = &blog.publish()["warnings"][0];
    assert_eq!((&warning["file"], &warning["line"]), (&json!("content/hi.md"), &json!(6)));
    assert!(text(&warning["message"]).contains(&ada.handle));
    other.wait_for("Create", 1);

    peer.intercept(|_| None);
    assert_eq!(tags(&peer.wait_for("Create", 1)["object"], "Mention", "href"), [&*ada.id]);
    assert_eq!(tags(&blog.document("/posts/hi/"), "Mention", "href"), [ada.id]);
}

#[test]
fn a_late_mention_reaches_a_server_that_has_the_post_as_an_edit() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("bob", &blog);
    publish(&blog, "hi.md", "", &format!("Hello @ada@{}", peer.host));
    assert!(tags(&peer.wait_for("Create", 1)["object"], "Mention", "href").is_empty());
    let ada = peer.actor("ada");
    let post = &peer.wait_for("Update", 1)["object"];
    assert_eq!(tags(post, "Mention", "href"), [ada.id]);
    assert!(text(&post["updated"]) > text(&post["published"]));
}

#[test]
fn a_mention_that_an_edit_adds_gets_the_post_and_later_its_deletion() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let id = publish(&blog, "hi.md", "", "Hello");
    publish(&blog, "hi.md", "", &format!("Hello @{}", peer.actor("ada").handle));
    assert_eq!(peer.wait_for("Create", 1)["object"]["id"], id);
    publish(&blog, "hi.md", "", "Hello nobody");
    blog.remove_post("hi.md");
    blog.publish();
    assert_eq!(peer.wait_for("Delete", 1)["object"]["id"], id);
}

#[test]
fn an_archive_post_notifies_nobody_until_it_is_announced() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ada = peer.actor("ada");
    blog.write_post("old.md", "", &format!("Hello @{}", ada.handle));
    blog.run(&["publish", "--silent"]).ok();
    finish_work(&blog);
    publish(&blog, "old.md", "", &format!("Hello again @{}", ada.handle));
    finish_work(&blog);
    assert!(peer.deliveries().is_empty());
    blog.run(&["announce", "old.md"]).ok();
    assert_eq!(tags(&peer.wait_for("Create", 1)["object"], "Mention", "href"), [ada.id]);
}

#[test]
fn a_custom_emoji_is_an_image_here_and_a_tag_elsewhere() {
    let blog = Blog::serving("[author]\nname = \"Me :wave:\"");
    blog.write("emoji/wave.png", png(1));
    let id = publish(&blog, "hi.md", "", "Hello :wave: and :unknown:");
    let post = blog.document(&id);
    assert!(text(&post["content"]).contains("Hello :wave: and :unknown:"));
    for document in [post, blog.document("/ap/actor")] {
        assert_eq!(tags(&document, "Emoji", "name"), [":wave:"]);
        let image = blog.get(&text(&document["tag"][0]["icon"]["url"]));
        assert_eq!((image.status, image.header("content-type")), (200, "image/png"));
    }
    assert!(blog.page("/posts/hi/").contains("alt=\":wave:\""));
}
