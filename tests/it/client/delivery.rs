//! Who gets what a client posts.

use serde_json::{Value, json};

use super::{Client, inboxes};
use crate::support::{PUBLIC, Peer, Response, text};

fn collection(peer: &Peer, name: &str, items: Value) -> String {
    let id = format!("{}/{name}", peer.url);
    peer.serve(&json!({"id": id, "type": "Collection", "items": items}));
    id
}

/// inbox:delivery:performs-delivery, inbox:delivery:adds-id
#[test]
fn an_activity_reaches_only_those_whom_it_addresses() {
    let (client, peer) = (Client::start(""), Peer::start());
    let (ann, _) = (peer.actor("ann"), peer.follower("fay", &client.blog));
    let tag = json!({"type": "Mention", "href": ann.id});
    client.submit(json!({"type": "Note", "content": "For nobody", "to": PUBLIC, "tag": tag}));
    let listen = client
        .submit(json!({"type": "Listen", "object": {"name": "A song"}, "to": [PUBLIC, ann.id]}));
    client.blog.settle();
    assert_eq!(peer.types(), ["Accept", "Listen"]);
    assert_eq!(inboxes(&peer, "Listen"), ["/users/ann/inbox"]);
    assert_eq!(peer.wait_for("Listen", 1)["id"], listen["id"]);
}

/// inbox:delivery:deduplicates-final-recipient-list, inbox:delivery:do-not-deliver-to-actor,
/// inbox:delivery:sharedInbox, inbox:delivery:sharedInbox:deliver-to-inbox-if-no-sharedInbox,
/// outbox:do-not-overload
#[test]
fn each_inbox_gets_one_copy() {
    let (client, peer) = (Client::start(""), Peer::start());
    let [fay, _] = ["fay", "flo"].map(|name| peer.follower(name, &client.blog));
    let (ann, lone) = (peer.actor("ann"), peer.actor("lone"));
    let mut document = lone.document();
    document["endpoints"] = Value::Null;
    peer.serve(&document);
    lone.tell(&client.blog, "Follow", client.blog.actor_id());
    let to = json!([client.followers(), fay.id, ann.id, client.blog.actor_id()]);
    client.submit(json!({"type": "Note", "content": "Hi", "to": to, "bcc": ann.id}));
    client.submit(json!({"type": "Like", "object": ann.id, "to": to, "cc": ann.id}));
    client.blog.settle();
    for type_name in ["Create", "Like"] {
        assert_eq!(inboxes(&peer, type_name), ["/inbox", "/users/ann/inbox", "/users/lone/inbox"]);
    }
    assert_eq!(client.blog.status("received"), 3);
}

/// inbox:delivery:deliver-to-collection, inbox:delivery:deliver-to-collection:recursively,
/// inbox:delivery:submit-with-credentials
#[test]
fn collections_are_opened_two_deep_with_signed_requests() {
    let (client, peer) = (Client::start(""), Peer::start());
    let [ann, bob, cy] = ["ann", "bob", "cy"].map(|name| peer.actor(name));
    let third = collection(&peer, "third", json!([cy.id]));
    let second = collection(&peer, "second", json!([bob.id, third, format!("{}/first", peer.url)]));
    let first = collection(&peer, "first", json!([ann.id, second]));
    let id = client.create(json!({"type": "Note", "content": "Hi", "to": first}));
    assert!(
        peer.requests()
            .iter()
            .filter(|it| it.method == "GET" && it.path() == "/first")
            .all(|it| it.header("signature").is_some())
    );
    client.blog.settle();
    assert_eq!(inboxes(&peer, "Create"), ["/users/ann/inbox", "/users/bob/inbox"]);
    assert_eq!([bob.fetch(&id).status, cy.fetch(&id).status], [200, 404]);
}

#[test]
fn followers_in_a_blind_copy_get_it_at_their_own_inboxes() {
    let (client, peer) = (Client::start(""), Peer::start());
    peer.follower("fay", &client.blog);
    client.submit(json!({"type": "Note", "content": "Hi", "bcc": client.followers()}));
    assert_eq!(peer.wait_for("Create", 1)["to"], json!([]));
    assert_eq!(inboxes(&peer, "Create"), ["/users/fay/inbox"]);
}

#[test]
fn a_post_waits_for_a_server_that_is_down_and_a_like_is_refused() {
    let (client, peer) = (Client::start(""), Peer::start());
    let ann = peer.actor("ann");
    peer.intercept(|_| Some(Response::empty(503)));
    assert!(
        client
            .refusal(json!({"type": "Like", "object": ann.id, "to": ann.id}), 424)
            .contains("503")
    );
    // Only the submission's own look-up fails.
    let is_first = std::sync::atomic::AtomicBool::new(true);
    peer.intercept(move |_| {
        is_first.swap(false, std::sync::atomic::Ordering::Relaxed).then(|| Response::empty(503))
    });
    let id = client.create(json!({"type": "Note", "content": "Hi", "to": ann.id}));
    assert_eq!(text(&peer.wait_for("Create", 1)["object"]["id"]), id);
}
