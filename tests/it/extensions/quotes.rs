//! Quotes of the blog's posts, and the blog's own quotes (FEP-044f).

use serde_json::{Value, json};

use super::{finish_work, note, publish, tags, with};
use crate::support::{Actor, Blog, LD_JSON, PUBLIC, Peer, text};

pub fn quoting(author: &Actor, quoted: &str) -> Value {
    with(note(author, "Well put"), json!({"quote": quoted}))
}

/// Asks to quote, and gives the Accept or the Reject.
pub fn ask(blog: &Blog, peer: &Peer, asker: &Actor, quoted: &str, instrument: Value) -> Value {
    let request = with(asker.activity("QuoteRequest", quoted), json!({"instrument": instrument}));
    asker.send(blog, &request);
    crate::support::wait_for("the answer", || {
        let mut sent = peer.deliveries().into_iter().map(|delivery| delivery.json());
        sent.find(|answer| answer["object"]["id"] == request["id"])
    })
}

fn approve(blog: &Blog, author: &Actor, request: &Value, stamp: &str) {
    author.send(
        blog,
        &with(author.activity("Accept", request["id"].clone()), json!({"result": stamp})),
    );
}

#[test]
fn a_quote_is_approved_shown_and_revoked() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (ada, id) = (peer.follower("ada", &blog), blog.id_of("/posts/hello/"));
    let policy = &blog.document(&id)["interactionPolicy"];
    assert_eq!(policy["canQuote"]["automaticApproval"], json!([PUBLIC]));
    let quote = quoting(&ada, &id);
    let accept = ask(&blog, &peer, &ada, &id, quote.clone());
    let stamp = blog.document(&text(&accept["result"]));
    assert_eq!([&stamp["type"], &stamp["attributedTo"]], ["QuoteAuthorization", &blog.actor_id()]);
    assert_eq!(
        [&stamp["interactingObject"], &stamp["interactionTarget"]],
        [&quote["id"], &json!(id)]
    );
    assert_eq!(ask(&blog, &peer, &ada, &id, quote.clone())["result"], stamp["id"]);
    ada.tell(&blog, "Create", quote.clone());
    assert!(blog.page("/posts/hello/").contains("Well put"));

    blog.run(&["comments", "revoke", &text(&quote["id"])]).ok();
    assert_eq!(peer.wait_for("Delete", 1)["object"]["id"], stamp["id"]);
    assert_eq!(blog.get_as2(&text(&stamp["id"])).status, 404);
    assert_eq!(ask(&blog, &peer, &ada, &id, quote.clone())["type"], "Reject");
    ada.tell(&blog, "Update", with(quote, json!({"updated": "2999-01-01T00:00:00Z"})));
    assert!(!blog.page("/posts/hello/").contains("Well put"));
}

#[test]
fn the_policy_decides_who_may_quote() {
    for (policy, allowed, answers) in [
        ("followers", "/ap/followers", ["Accept", "Reject"]),
        ("nobody", "/ap/actor", ["Reject", "Reject"]),
    ] {
        let settings = format!("[federation]\nquotes = \"{policy}\"\n[comments]\nshow = \"all\"");
        let (blog, peer) = (Blog::serving(&settings), Peer::start());
        let (id, eve) = (blog.id_of("/posts/hello/"), peer.actor("eve"));
        let advertised = &blog.document(&id)["interactionPolicy"]["canQuote"];
        assert_eq!(advertised["automaticApproval"], json!([blog.at(allowed)]));
        let answer =
            |asker: &Actor| text(&ask(&blog, &peer, asker, &id, quoting(asker, &id))["type"]);
        assert_eq!([answer(&peer.follower("fay", &blog)), answer(&eve)], answers);
        eve.tell(&blog, "Create", quoting(&eve, &id));
        assert!(!blog.page("/posts/hello/").contains("Well put"));
    }
}

#[test]
fn a_request_must_be_about_the_askers_own_quote_of_an_open_post() {
    let (blog, peer, other) = (Blog::serving(""), Peer::start(), Peer::start());
    let (ada, id) = (peer.follower("ada", &blog), blog.id_of("/posts/hello/"));
    let private = publish(&blog, "private.md", "visibility: followers", "Hush");
    for (quoted, instrument) in [
        (&id, quoting(&other.actor("bob"), &id)),
        (&id, quoting(&peer.actor("cy"), &id)),
        (&id, note(&ada, "No quote")),
        (&private, quoting(&ada, &private)),
    ] {
        let answer = ask(&blog, &peer, &ada, quoted, instrument);
        assert!(answer["type"] == "Reject" && answer["result"].is_null(), "{answer}");
    }
    let fetched = quoting(&ada, &id);
    peer.serve(&fetched);
    assert_eq!(ask(&blog, &peer, &ada, &id, fetched["id"].clone())["type"], "Accept");

    let second = publish(&blog, "second.md", "", "Another");
    let edited = with(fetched, json!({"quote": second}));
    assert_eq!(ask(&blog, &peer, &ada, &second, edited)["type"], "Accept");
}

#[test]
fn object_links_and_the_older_fields_are_quotes_too() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (ada, id) = (peer.follower("ada", &blog), blog.id_of("/posts/hello/"));
    let link = json!([{"type": "Link", "mediaType": LD_JSON, "href": id}]);
    let fields = ["quoteUrl", "quoteUri", "_misskey_quote"].map(|key| (key, json!(id)));
    for (key, value) in fields.into_iter().chain([("tag", link)]) {
        ada.tell(&blog, "Create", with(note(&ada, &format!("Through {key}")), json!({key: value})));
        assert!(blog.page("/posts/hello/").contains(&format!("Through {key}")));
    }
    assert!(blog.items(&format!("{id}/replies")).is_empty());
}

#[test]
fn our_quote_asks_for_approval_and_carries_it_until_it_is_revoked() {
    let (blog, peer, readers) = (Blog::serving(""), Peer::start(), Peer::start());
    let (ada, fay) = (peer.actor("ada"), readers.follower("fay", &blog));
    let theirs = note(&ada, "Tea is best");
    peer.serve(&theirs);
    let quoted = text(&theirs["id"]);
    let id = publish(&blog, "quote.md", &format!("quote: {quoted}"), "Indeed");
    let post = &readers.wait_for("Create", 1)["object"];
    for key in ["quote", "quoteUrl", "quoteUri", "_misskey_quote"] {
        assert_eq!(post[key], quoted);
    }
    assert_eq!(tags(post, "Link", "href"), [&*quoted]);
    assert!(
        text(&post["content"]).contains("quote-inline") && post["quoteAuthorization"].is_null()
    );
    let request = peer.wait_for("QuoteRequest", 1);
    assert_eq!([&request["object"], &request["instrument"]["id"]], [&quoted, &id]);

    approve(&blog, &fay, &request, &format!("{}/stamps/1", readers.url));
    approve(&blog, &ada, &request, &format!("{}/stamps/1", readers.url));
    assert!(blog.document(&id)["quoteAuthorization"].is_null());
    let stamp = format!("{}/stamps/1", peer.url);
    approve(&blog, &ada, &request, &stamp);
    let approved = &readers.wait_for("Update", 1)["object"];
    assert!(approved["quoteAuthorization"] == stamp && approved["updated"].is_null());

    ada.tell(&blog, "Delete", json!({"id": stamp, "type": "QuoteAuthorization"}));
    assert!(readers.wait_for("Update", 2)["object"]["quoteAuthorization"].is_null());
    publish(&blog, "quote.md", &format!("quote: {quoted}"), "Indeed!");
    blog.settle();
    assert_eq!(peer.activities("QuoteRequest").len(), 1, "a refusal stands through an edit");
}

#[test]
fn a_quote_that_lost_its_approval_through_our_own_change_asks_again() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ada = peer.follower("ada", &blog);
    let theirs = note(&ada, "Tea is best");
    peer.serve(&theirs);
    let quote = format!("quote: {}", text(&theirs["id"]));
    let stamp = format!("{}/stamps/1", peer.url);
    publish(&blog, "quote.md", &quote, "Indeed");
    approve(&blog, &ada, &peer.wait_for("QuoteRequest", 1), &stamp);
    publish(&blog, "quote.md", "", "Indeed");
    publish(&blog, "quote.md", &quote, "Indeed");
    approve(&blog, &ada, &peer.wait_for("QuoteRequest", 2), &stamp);

    let new_id = publish(&blog, "quote.md", &format!("{quote}\nvisibility: followers"), "Indeed");
    let instrument = &peer.wait_for("QuoteRequest", 3)["instrument"];
    assert!(instrument["id"] == new_id && instrument["quoteAuthorization"].is_null());
}

#[test]
fn a_private_quote_is_not_shown_to_an_author_outside_its_audience() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ada = peer.actor("ada");
    let theirs = note(&ada, "Tea is best");
    peer.serve(&theirs);
    let front_matter = format!("quote: {}\nvisibility: followers", text(&theirs["id"]));
    let id = publish(&blog, "quote.md", &front_matter, "Hardly");
    finish_work(&blog);
    assert!(peer.deliveries().is_empty());
    assert_eq!(ada.fetch(&id).status, 404);
}
