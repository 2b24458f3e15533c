//! Relays of both styles (FEP-ae0c).

use serde_json::json;

use super::{finish_work, note, publish};
use crate::support::{Blog, PUBLIC, Peer, text};

fn state(blog: &Blog) -> String {
    text(&blog.json(&["relay", "list"])[0]["state"])
}

/// Publishes what no relay may get.
fn publish_quietly(blog: &Blog) -> String {
    publish(blog, "unlisted.md", "visibility: unlisted", "Quiet");
    publish(blog, "private.md", "visibility: followers", "Hush")
}

#[test]
fn a_mastodon_relay_gets_public_posts_with_proofs_while_we_are_a_member() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (relay, inbox) = (peer.actor("relay"), format!("{}/inbox", peer.url));
    blog.run(&["relay", "add", &inbox]).ok();
    let follow = peer.wait_for("Follow", 1);
    assert_eq!((text(&follow["object"]), state(&blog)), (PUBLIC.into(), "pending".into()));
    Peer::start().actor("other").tell(&blog, "Accept", follow.clone());
    publish(&blog, "early.md", "", "Too early");
    relay.tell(&blog, "Accept", follow.clone());
    assert_eq!(state(&blog), "accepted");

    publish_quietly(&blog);
    let id = publish(&blog, "open.md", "", "Hello");
    let create = peer.wait_for("Create", 1);
    assert!(create["object"]["id"] == id && create["proof"].is_object());
    blog.run(&["relay", "remove", &inbox]).ok();
    assert_eq!(peer.wait_for("Undo", 1)["object"]["id"], follow["id"]);
    publish(&blog, "late.md", "", "Too late");
    blog.settle();
    assert_eq!(peer.types(), ["Follow", "Create", "Undo"]);
    assert_eq!(blog.json(&["relay", "list"]), json!([]));
}

#[test]
fn a_litepub_relay_follows_back_and_still_gets_only_public_posts() {
    let (blog, peer) = (Blog::serving("[federation]\napprove_followers = true"), Peer::start());
    let relay = peer.actor("relay");
    blog.run(&["relay", "add", &relay.id]).ok();
    let follow = peer.wait_for("Follow", 1);
    assert_eq!(follow["object"], relay.id);
    relay.tell(&blog, "Accept", follow);
    peer.follower("relay", &blog);
    assert_eq!(blog.status("followers"), 0);

    assert_eq!(relay.fetch(&publish_quietly(&blog)).status, 404);
    let id = publish(&blog, "open.md", "", "Hello");
    let announce = peer.wait_for("Announce", 1);
    assert_eq!(
        (&announce["object"], &announce["to"]),
        (&json!(id), &json!([PUBLIC, relay.followers()]))
    );
    relay.tell(&blog, "Announce", id.as_str());
    assert_eq!(blog.document(&format!("{id}/shares"))["totalItems"], 0);
    blog.remove_post("open.md");
    blog.publish();
    assert_eq!(peer.wait_for("Delete", 1)["object"]["id"], id);
    assert_eq!(peer.types(), ["Follow", "Accept", "Announce", "Delete"]);
}

#[test]
fn what_a_relay_passes_on_is_fetched_only_when_it_concerns_us() {
    let (blog, peer, home) =
        (Blog::serving("[comments]\nshow = \"all\""), Peer::start(), Peer::start());
    let (relay, ada) = (peer.actor("relay"), home.actor("ada"));
    blog.run(&["relay", "add", &format!("{}/inbox", peer.url)]).ok();
    relay.tell(&blog, "Accept", peer.wait_for("Follow", 1));
    let chatter = note(&ada, "Chatter");
    relay.send(&blog, &ada.activity("Create", chatter.clone()));
    relay.tell(&blog, "Announce", chatter["id"].clone());
    finish_work(&blog);
    assert!(home.requests().is_empty());

    let reply = ada.reply(&blog.id_of("/posts/hello/"), "Through the relay");
    home.serve(&reply);
    relay.send(&blog, &ada.activity("Create", reply));
    finish_work(&blog);
    assert!(blog.page("/posts/hello/").contains("Through the relay"));
}

#[test]
fn a_refusal_and_a_wrong_address_are_told() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    blog.run(&["relay", "add", &format!("{}/inbox", peer.url)]).ok();
    peer.actor("relay").tell(&blog, "Reject", peer.wait_for("Follow", 1));
    assert_eq!(state(&blog), "rejected");
    assert!(
        blog.run(&["relay", "add", "relay"]).failure(1).contains("https://relay.example/inbox")
    );
    assert!(blog.run(&["relay", "add", &format!("{}/actor", peer.url)]).failure(1).contains("404"));
    assert!(blog.run(&["relay", "remove", &peer.url]).failure(1).contains("relay list"));
}
