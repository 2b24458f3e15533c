//! Who is let in, and what a Follow does.

use std::time::{Duration, SystemTime};

use serde_json::json;

use crate::support::*;

fn follow(actor: &Actor, blog: &Blog) -> Response {
    actor.delivery(blog, &actor.activity("Follow", blog.actor_id())).send()
}

fn fetches(peer: &Peer, path: &str) -> usize {
    peer.requests()
        .iter()
        .filter(|request| request.method == "GET" && request.path() == path)
        .count()
}

#[test]
fn a_follow_in_either_scheme_at_either_inbox_is_accepted() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    for (number, (scheme, inbox)) in
        [(Scheme::Cavage, "/ap/inbox"), (Scheme::Rfc9421, "/ap/shared-inbox")]
            .into_iter()
            .enumerate()
    {
        let actor = Actor { scheme, ..peer.actor(&format!("user{number}")) };
        let follow = actor.activity("Follow", blog.actor_id());
        let signed = actor.sign(Request::post(&blog.at(inbox), LD_JSON, follow.to_string()));
        // As a proxy would pass it on.
        assert_eq!(signed.with("host", "internal:8080").send().status, 202);
        let accept = peer.wait_for("Accept", number + 1);
        assert_eq!(
            accept["object"],
            json!({"id": follow["id"], "type": "Follow", "actor": actor.id, "object": blog.actor_id()})
        );
        assert_eq!(blog.items("/ap/followers")[0], actor.id);
    }
}

#[test]
fn a_repeated_follow_is_stored_once_and_accepted_again_and_undo_ends_it() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ann = peer.actor("ann");
    let first = ann.tell(&blog, "Follow", blog.actor_id());
    ann.send(&blog, &first);
    let second = ann.tell(&blog, "Follow", blog.actor_id());
    assert_eq!(peer.wait_for("Accept", 3)["object"]["id"], second["id"]);
    assert_eq!([blog.status("followers"), blog.status("received")], [1, 2]);
    ann.tell(&blog, "Undo", first);
    assert_eq!(blog.status("followers"), 1, "an Undo of the older Follow came late");
    ann.tell(&blog, "Undo", second["id"].clone());
    assert_eq!(blog.document("/ap/followers")["totalItems"], 0);
    assert_eq!(fetches(&peer, "/users/ann"), 1);
}

#[test]
fn an_unknown_type_is_acknowledged_and_survives_a_kill() {
    let (mut blog, peer) = (Blog::serving(""), Peer::start());
    peer.actor("ann").tell(&blog, "Juggle", "https://a.example/balls");
    blog.stop("KILL");
    assert_eq!(blog.status("received"), 1);
}

/// Guards against the fault of CVE-2026-28432.
#[test]
fn a_bad_request_gets_its_status_and_stores_nothing() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (ann, inbox) = (peer.actor("ann"), blog.at("/ap/inbox"));
    let body = ann.activity("Follow", blog.actor_id()).to_string();
    let post = |body: &str| Request::post(&inbox, AS2, body);
    let hours = |count: u64| Duration::from_secs(count * 3600);
    let mut cases = vec![
        (401, post(&body)),
        (401, post(&body).with("signature", "nonsense")),
        (415, ann.sign(Request::post(&inbox, "text/plain", body.clone()))),
        (413, ann.sign(post(&" ".repeat(1024 * 1024 + 1)))),
        (400, ann.sign(post("{"))),
        (400, ann.sign(post("[]"))),
        (400, ann.sign(post(r#"{"type":"Follow"}"#))),
        (400, ann.sign(post(&format!("{}1{}", r#"{"a":"#.repeat(65), "}".repeat(65))))),
    ];
    for scheme in [Scheme::Cavage, Scheme::Rfc9421] {
        let (ann, now) = (Actor { scheme, ..ann.clone() }, SystemTime::now());
        cases.extend([
            (
                401,
                Request { body: body.replace("Follow", "Block").into(), ..ann.sign(post(&body)) },
            ),
            (401, Request { target: "/ap/shared-inbox".into(), ..ann.sign(post(&body)) }),
            (401, ann.sign(post(&body).with("host", "other.example"))),
            (401, ann.key.sign(post(&body), &ann.key_id, scheme, now - hours(2))),
            (401, ann.key.sign(post(&body), &ann.key_id, scheme, now + hours(2))),
            (401, Actor { key: Key::numbered(1), ..ann.clone() }.sign(post(&body))),
            (
                401,
                Actor { key_id: format!("{}/users/nobody#key", peer.url), ..ann }.sign(post(&body)),
            ),
        ]);
    }
    for (number, (status, request)) in cases.into_iter().enumerate() {
        let response = request.send();
        assert_eq!(response.status, status, "case {number}: {}", response.text());
        assert!((5..120).contains(&response.body.len()), "case {number}: {}", response.text());
    }
    let actors: u32 =
        blog.database().query_row("SELECT count(*) FROM actors", [], |row| row.get(0)).unwrap();
    assert_eq!([blog.status("received"), blog.status("followers"), actors.into()], [0, 0, 0]);
}

/// Guards against the fault of CVE-2025-54888.
#[test]
fn a_key_speaks_only_for_the_actor_that_lists_it() {
    let (blog, honest, other) = (Blog::serving(""), Peer::start(), Peer::start());
    let (ann, mallory) =
        (honest.actor("ann"), Actor { key: Key::numbered(1), ..other.actor("mallory") });
    other.serve(&mallory.document());
    mallory.send(&blog, &ann.activity("Follow", blog.actor_id()));
    let claim = json!({"id": format!("{}/key", other.url), "owner": ann.id, "publicKeyPem": mallory.key.pem});
    other.serve(&claim);
    assert_eq!(
        follow(&Actor { key_id: text(&claim["id"]), key: mallory.key, ..ann }, &blog).status,
        401
    );
    assert_eq!([blog.status("followers"), blog.status("received")], [0, 0]);
}

#[test]
fn a_rotated_key_costs_one_refetch() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let rotated = Actor { key: Key::numbered(1), ..peer.follower("ann", &blog) };
    peer.serve(&rotated.document());
    assert_eq!([follow(&rotated, &blog).status, follow(&rotated, &blog).status], [202, 202]);
    assert_eq!(fetches(&peer, "/users/ann"), 2);
}

#[test]
fn the_key_stub_of_gotosocial_leads_to_the_real_actor() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ann = peer.actor("ann");
    let ann = Actor { key_id: format!("{}/main-key", ann.id), ..ann };
    peer.serve(&ann.document());
    peer.serve_at(
        &ann.key_id,
        &json!({"id": ann.id, "type": "Person", "publicKey": ann.document()["publicKey"]}),
    );
    ann.tell(&blog, "Follow", blog.actor_id());
    peer.wait_for("Accept", 1);
    assert_eq!(peer.deliveries()[0].target, "/users/ann/inbox");
    ann.tell(&blog, "Like", blog.id_of("/posts/hello/"));
    assert_eq!(fetches(&peer, "/users/ann/main-key"), 1);
}

#[test]
fn a_key_that_cannot_be_fetched_now_is_a_503() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.intercept(|_| Some(Response::empty(502)));
    assert_eq!(follow(&peer.actor("ann"), &blog).status, 503);
}

#[test]
fn a_deleted_account_stops_following_and_a_strangers_delete_costs_nothing() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let stranger = peer.actor("bob");
    stranger.tell(&blog, "Delete", stranger.id.clone());
    assert!(peer.requests().is_empty() && blog.status("received") == 0);
    let ann = peer.follower("ann", &blog);
    peer.intercept(|_| Some(Response::empty(410)));
    ann.tell(&blog, "Delete", ann.id.clone());
    assert_eq!(blog.status("followers"), 0);
}

#[test]
fn an_unproven_delete_counts_only_once_the_account_is_gone() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let forger = Actor { key: Key::numbered(1), ..peer.follower("ann", &blog) };
    forger.tell(&blog, "Delete", forger.id.clone());
    wait_until("the check", || fetches(&peer, "/users/ann") == 2);
    assert_eq!(blog.status("followers"), 1);
    peer.intercept(|_| Some(Response::empty(404)));
    forger.tell(&blog, "Delete", forger.id.clone());
    wait_until("the second check", || {
        let has_jobs = blog.database().prepare("SELECT 1 FROM jobs").unwrap().exists([]).unwrap();
        fetches(&peer, "/users/ann") == 3 && !has_jobs
    });
    assert_eq!(blog.status("followers"), 1, "a 404 may pass");
    peer.intercept(|_| Some(Response::empty(410)));
    wait_until("the removal", || {
        forger.tell(&blog, "Delete", forger.id.clone());
        blog.status("followers") == 0
    });
}

#[test]
fn past_the_rate_limit_the_answer_is_429() {
    let (blog, peer) = (Blog::serving("[server]\nrate_limit = 2"), Peer::start());
    let ann = peer.actor("ann");
    let forged = |n| {
        ann.delivery(&blog, &ann.activity("Like", "x"))
            .with("x-forwarded-for", &format!("192.0.2.{n}"))
            .send()
    };
    let responses = [1, 2, 3].map(forged);
    assert_eq!(responses.each_ref().map(|response| response.status), [202, 202, 429]);
    assert!(responses[2].header("retry-after").parse::<u32>().unwrap() > 0);
}

#[test]
fn a_signed_get_counts_against_the_rate_limit_only_when_its_key_must_be_fetched() {
    for (mode, refused) in [("false", 200), ("true", 401)] {
        let settings = format!("[server]\nrate_limit = 3\n[federation]\nsecure_mode = {mode}");
        let (blog, peer) = (Blog::serving(&settings), Peer::start());
        let (ann, outbox) = (peer.actor("ann"), blog.at("/ap/outbox"));
        assert_eq!(ann.fetch(&outbox).status, 200);
        let statuses = ["a", "b", "c", "d"]
            .map(|name| Actor { key: Key::numbered(1), ..peer.actor(name) }.fetch(&outbox).status);
        assert_eq!(statuses, [refused, refused, 429, 429]);
        assert_eq!((ann.fetch(&outbox).status, peer.requests().len()), (200, 3));
    }
}
