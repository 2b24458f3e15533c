//! Follow, Like, Add, Remove, Block and Undo, and reading as the owner.

use serde_json::{Value, json};

use super::{Client, comment, served_note};
use crate::support::{PUBLIC, Peer, Request, text};

/// outbox:follow:adds-followed-object, outbox:undo, inbox:accept:accept:add-actor-to-users-following
#[test]
fn a_followed_actor_is_listed_from_its_accept_until_the_undo() {
    let (client, peer) = (Client::start(""), Peer::start());
    let ann = peer.actor("ann");
    let follow = client.submit(json!({"type": "Follow", "object": ann.id}));
    assert_eq!(peer.wait_for("Follow", 1)["id"], follow["id"]);
    assert_eq!(client.blog.items("/ap/following"), [] as [Value; 0]);
    ann.tell(&client.blog, "Accept", follow["id"].clone());
    assert_eq!(client.blog.items("/ap/following"), [json!(ann.id)]);
    client.submit(json!({"type": "Undo", "object": follow["id"]}));
    assert_eq!(peer.wait_for("Undo", 1)["object"]["id"], follow["id"]);
    assert_eq!(client.blog.items("/ap/following"), [] as [Value; 0]);
    client.refusal(json!({"type": "Follow", "object": format!("{}/users/nobody", peer.url)}), 424);
    client.refusal(json!({"type": "Follow", "object": client.blog.actor_id()}), 409);
}

/// inbox:accept:reject:does-not-add-actor-to-users-following
#[test]
fn a_rejected_follow_stays_rejected() {
    let (client, peer) = (Client::start(""), Peer::start());
    let ann = peer.actor("ann");
    let follow = client.submit(json!({"type": "Follow", "object": ann.id}));
    for answer in ["Reject", "Accept"] {
        ann.tell(&client.blog, answer, follow["id"].clone());
        assert_eq!(client.blog.items("/ap/following"), [] as [Value; 0]);
    }
}

/// outbox:like:adds-object-to-liked
#[test]
fn a_like_is_listed_as_openly_as_it_was_addressed() {
    let (client, peer) = (Client::start(""), Peer::start());
    let ann = peer.actor("ann");
    let [open, quiet] = ["One", "Two"].map(|html| served_note(&peer, &ann, html));
    let like = client.submit(json!({"type": "Like", "object": open, "to": [PUBLIC, ann.id]}));
    client.submit(json!({"type": "Like", "object": quiet["id"], "to": ann.id}));
    assert_eq!(peer.wait_for("Like", 1)["object"], open["id"]);
    assert_eq!(client.blog.items("/ap/liked"), [open["id"].clone()]);
    assert_eq!(client.items("/ap/liked"), [quiet["id"].clone(), open["id"].clone()]);
    let undo = json!({"type": "Undo", "object": like});
    client.submit(undo.clone());
    assert_eq!(client.items("/ap/liked"), [quiet["id"].clone()]);
    assert!(client.refusal(undo, 409).contains("already"));
}

/// outbox:undo:ensures-activity-and-actor-are-same
#[test]
fn only_our_own_activities_are_undone() {
    let (client, peer) = (Client::start(""), Peer::start());
    let hello = client.blog.id_of("/posts/hello/");
    let like = peer.actor("ann").tell(&client.blog, "Like", hello.as_str());
    for object in [like["id"].clone(), like] {
        client.refusal(json!({"type": "Undo", "object": object}), 403);
    }
    assert_eq!(client.blog.document(&format!("{hello}/likes"))["totalItems"], 1);
    let create = client.submit(client.public_note("Hi"));
    assert!(
        client.refusal(json!({"type": "Undo", "object": create["id"]}), 409).contains("Delete")
    );
}

/// outbox:add:adds-object-to-target, outbox:remove:removes-from-target
#[test]
fn add_and_remove_change_only_the_collections_that_may_be_changed() {
    let (client, peer) = (Client::start(""), Peer::start());
    peer.follower("fay", &client.blog);
    let hello = client.blog.id_of("/posts/hello/");
    let shelf =
        client.create(json!({"type": "OrderedCollection", "name": "Bookshelf", "to": PUBLIC}));
    let change = |type_name: &str, target: &str| json!({"type": type_name, "object": hello, "target": target, "to": client.followers()});
    for target in [&client.blog.at("/ap/featured"), &shelf] {
        client.submit(change("Add", target));
        assert_eq!(client.blog.items(target), [json!(hello)]);
        client.submit(change("Remove", target));
        assert_eq!(client.blog.items(target), [] as [Value; 0]);
    }
    assert_eq!(peer.wait_for("Remove", 2)["target"], shelf);
    assert!(!client.blog.page("/").contains("Bookshelf"));
    client.refusal(change("Add", &client.followers()), 409);
}

/// outbox:block:prevent-interaction-with-actor, inbox:delivery:do-not-deliver-block
#[test]
fn a_block_is_kept_from_its_object_and_holds_until_undone() {
    let (client, peer) = (Client::start("[comments]\nshow = \"all\""), Peer::start());
    let (ann, blog) = (peer.actor("ann"), &client.blog);
    let block = client.submit(json!({"type": "Block", "object": ann.id, "to": ann.id}));
    let reply = ann.activity("Create", ann.reply(&blog.id_of("/posts/hello/"), "Unwanted"));
    ann.delivery(blog, &reply).send();
    assert!(!blog.page("/posts/hello/").contains("Unwanted"));
    client.submit(json!({"type": "Undo", "object": block["id"]}));
    comment(blog, &ann, "Welcome again", None);
    assert!(blog.page("/posts/hello/").contains("Welcome again"));
    blog.settle();
    assert_eq!(peer.types(), [] as [&str; 0]);
    assert_eq!(ann.fetch(&text(&block["id"])).status, 404);
}

#[test]
fn a_client_answers_a_follow_request() {
    let (client, peer) = (Client::start("[federation]\napprove_followers = true"), Peer::start());
    let follow = peer.actor("ann").tell(&client.blog, "Follow", client.blog.actor_id());
    client.submit(json!({"type": "Accept", "object": follow["id"]}));
    assert_eq!(peer.wait_for("Accept", 1)["object"]["id"], follow["id"]);
    assert_eq!(client.blog.status("followers"), 1);
}

/// server:inbox:responds-to-get, server:inbox:is-orderedcollection, server:inbox:filtered-per-permissions
#[test]
fn inbox_and_outbox_show_each_reader_their_share() {
    let (client, peer) = (Client::start(""), Peer::start());
    let (fay, stranger) = (peer.follower("fay", &client.blog), peer.actor("sam"));
    assert_eq!(client.document("/ap/inbox")["type"], "OrderedCollection");
    assert_eq!(client.items("/ap/inbox")[0]["actor"], fay.id);
    assert_eq!(client.blog.document("/ap/inbox")["totalItems"], 0);
    client.submit(json!({"type": "Note", "content": "Friends", "to": client.followers()}));
    client.submit(json!({"type": "Note", "content": "Myself"}));
    let outbox = client.blog.at("/ap/outbox");
    let views = [stranger.fetch(&outbox), fay.fetch(&outbox), client.get(&outbox)];
    assert_eq!(views.map(|view| view.json()["totalItems"].clone()), [1, 2, 3]);
}

#[test]
fn the_proxy_fetches_with_our_signature() {
    let (client, peer) = (Client::start(""), Peer::start());
    let note = served_note(&peer, &peer.actor("ann"), "Hi");
    let proxy = text(&client.blog.document("/ap/actor")["endpoints"]["proxyUrl"]);
    let ask = |id: &str| {
        client.send(Request::post(&proxy, "application/x-www-form-urlencoded", format!("id={id}")))
    };
    assert_eq!(ask(&text(&note["id"])).json(), note);
    assert!(peer.requests()[0].header("signature").is_some());
    assert_eq!(ask(&client.blog.actor_id()).json()["id"], client.blog.actor_id());
    assert_eq!([ask(&format!("{}/none", peer.url)).status, ask("none").status], [404, 400]);
}
