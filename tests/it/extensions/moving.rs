//! Moves, as other servers see them (FEP-7628).

use serde_json::json;

use super::quotes::{ask, quoting};
use super::{finish_work, follow, note, publish, with};
use crate::support::{Actor, Blog, Peer, Request, text};

/// Moves the blog to another name for the same server, and gives the old `url`.
pub fn change_domain(blog: &mut Blog, settings: &str) -> String {
    let new_url = blog.url.replace("127.0.0.1", "localhost");
    let old_url = std::mem::replace(&mut blog.url, new_url);
    blog.configure(settings);
    blog.run(&["move", &blog.url]).failure(3);
    blog.run(&["move", &blog.url, "--yes"]).ok();
    old_url
}

fn add_alias(peer: &Peer, actor: &Actor, alias: &str) {
    peer.serve(&with(actor.document(), json!({"alsoKnownAs": [alias]})));
}

#[test]
fn moving_in_takes_a_handle_a_profile_or_an_id_and_names_the_id() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (ada, page) = (peer.actor("ada"), format!("{}/@ada", peer.url));
    let gone = format!("{}/users/gone", peer.url);
    peer.serve_at(&page, &ada.document());
    let aliases = [page, gone.clone(), format!("@bob@{}", peer.host)];
    blog.configure(&format!("[author]\nalso_known_as = {aliases:?}"));
    let warnings = &blog.publish()["warnings"];
    assert!(text(&warnings[0]["message"]).contains("@bob@") && warnings[1].is_null(), "{warnings}");
    assert_eq!(blog.document("/ap/actor")["alsoKnownAs"], json!([ada.id, gone]));

    let bob = peer.actor("bob");
    assert_eq!(blog.publish()["warnings"], json!([]));
    let fetches = peer.requests().len();
    publish(&blog, "later.md", "", "Later");
    assert_eq!(blog.document("/ap/actor")["alsoKnownAs"], json!([ada.id, gone, bob.id]));
    assert_eq!(peer.requests().len(), fetches);
    blog.configure("[author]\nalso_known_as = [\"bob\"]");
    assert!(blog.run(&["check"]).failure(1).contains("write a handle"));
}

#[test]
fn moving_out_needs_the_targets_alias_and_can_be_cancelled() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (_, new) = (peer.follower("ada", &blog), peer.actor("new"));
    let target = format!("@{}", new.handle);
    assert!(blog.run(&["move", &target, "--yes"]).failure(1).contains("alias"));
    add_alias(&peer, &new, &blog.actor_id());
    blog.run(&["move", &target]).failure(3);
    assert!(blog.document("/ap/actor")["movedTo"].is_null());

    blog.run(&["move", &target, "--yes"]).ok();
    assert!(blog.run(&["status"]).ok().stdout.contains("move --cancel"));
    let moved = peer.wait_for("Move", 1);
    assert_eq!([&moved["actor"], &moved["object"]], [&blog.actor_id(); 2]);
    assert_eq!([&moved["target"], &peer.wait_for("Update", 1)["object"]["movedTo"]], [&new.id; 2]);
    publish(&blog, "later.md", "", "Still here");
    assert_eq!(blog.document("/ap/actor")["movedTo"], new.id);
    assert!(blog.page("/").contains(&new.id));
    peer.actor("late").tell(&blog, "Follow", blog.actor_id());
    peer.wait_for("Reject", 1);

    blog.run(&["move", "--cancel"]).ok();
    assert!(peer.wait_for("Update", 2)["object"]["movedTo"].is_null());
    peer.follower("late", &blog);
}

#[test]
fn we_follow_someone_who_moves_only_if_the_new_account_names_the_old() {
    let (blog, peer, new_home) = (Blog::serving(""), Peer::start(), Peer::start());
    let (old, new) = (peer.actor("ada"), new_home.actor("ada"));
    let first_follow = follow(&blog, &peer, &old);
    let send_move = |sender: &Actor| {
        sender.send(
            &blog,
            &with(sender.activity("Move", old.id.as_str()), json!({"target": new.id})),
        );
        finish_work(&blog);
    };
    send_move(&old);
    add_alias(&new_home, &new, &old.id);
    send_move(&peer.follower("eve", &blog));
    assert!(new_home.deliveries().is_empty());
    send_move(&old);
    assert_eq!(new_home.wait_for("Follow", 1)["object"], new.id);
    assert_eq!(peer.wait_for("Undo", 1)["object"]["id"], first_follow["id"]);
}

#[test]
fn on_a_new_domain_the_old_actor_moves_and_old_pages_redirect() {
    let (mut blog, peer, relay) = (Blog::serving(""), Peer::start(), Peer::start());
    let ada = peer.actor("ada");
    let old_follow = ada.tell(&blog, "Follow", blog.actor_id());
    blog.run(&["relay", "add", &format!("{}/inbox", relay.url)]).ok();
    let old_actor = blog.actor_id();
    let old_url = change_domain(&mut blog, "");

    let moved = peer.wait_for("Move", 1);
    assert_eq!([&moved["actor"], &moved["target"]], [&old_actor, &blog.actor_id()]);
    assert_eq!(blog.document(&old_actor)["movedTo"], blog.actor_id());
    assert_eq!(blog.document("/ap/actor")["alsoKnownAs"], json!([old_actor]));
    let descriptor = format!("{old_url}/.well-known/webfinger?resource=acct:me@{}", blog.host);
    assert_eq!(Request::get(&descriptor).send().json()["links"][0]["href"], old_actor);
    for path in ["/", "/posts/hello/", "/feed.xml", "/search?q=tea"] {
        let answer = blog.get(&format!("{old_url}{path}"));
        assert_eq!((answer.status, answer.header("location")), (301, &*blog.at(path)));
    }
    assert_eq!(relay.wait_for("Follow", 2)["actor"], blog.actor_id());

    // What Mastodon does on a Move.
    peer.follower("ada", &blog);
    ada.tell(&blog, "Undo", old_follow);
    let id = publish(&blog, "new.md", "", "New home");
    assert!(id.starts_with(&blog.url) && peer.wait_for("Create", 1)["object"]["id"] == id);
}

#[test]
fn on_a_new_domain_a_locked_blog_asks_again_only_about_those_it_never_let_in() {
    let (mut blog, peer) = (Blog::serving(""), Peer::start());
    let people = ["ada", "eve"].map(|name| peer.actor(name));
    let follows = people.each_ref().map(|person| person.tell(&blog, "Follow", blog.actor_id()));
    blog.run(&["followers", "remove", &people[1].id]).ok();
    change_domain(&mut blog, "[federation]\napprove_followers = true");
    for (person, old_follow) in people.iter().zip(follows) {
        person.tell(&blog, "Undo", old_follow);
        person.tell(&blog, "Follow", blog.actor_id());
    }
    assert_eq!(blog.items("/ap/followers"), [json!(people[0].id)]);
}

#[test]
fn on_a_new_domain_what_was_sent_before_lives_on_under_its_old_id() {
    let (mut blog, peer) = (Blog::serving(""), Peer::start());
    let (ada, old_actor) = (peer.follower("ada", &blog), blog.actor_id());
    let old_id = publish(&blog, "tea.md", "", "Tea");
    let reply = ada.reply(&old_id, "From before");
    ada.tell(&blog, "Create", reply.clone());
    let stamp = text(&ask(&blog, &peer, &ada, &old_id, quoting(&ada, &old_id))["result"]);
    peer.answer_posts_with(503);
    publish(&blog, "queued.md", "", "Still in the queue");
    change_domain(&mut blog, "");
    peer.intercept(|_| None);
    blog.run(&["deliveries", "retry"]).ok();

    let new_id = blog.id_of("/posts/tea/");
    assert_eq!(blog.document(&old_id)["attributedTo"], old_actor);
    assert_eq!(blog.get(&old_id).header("location"), new_id);
    assert_eq!(blog.document(&stamp)["interactionTarget"], old_id);
    assert_eq!(blog.items(&format!("{new_id}/replies")), [reply["id"].clone()]);
    ada.tell(&blog, "Announce", old_id.as_str());
    assert_eq!(blog.document(&format!("{new_id}/shares"))["totalItems"], 1);
    ada.tell(
        &blog,
        "Create",
        with(note(&ada, "To the old name"), json!({"to": old_actor, "cc": []})),
    );
    assert!(blog.run(&["inbox"]).ok().stdout.contains("To the old name"));
    let accept = ask(&blog, &peer, &ada, &old_id, quoting(&ada, &old_id));
    assert_eq!(accept["actor"], old_actor);
    assert_eq!(blog.document(&text(&accept["result"]))["interactionTarget"], old_id);

    publish(&blog, "tea.md", "", "Green tea");
    let edit = peer.wait_for("Update", 2);
    assert_eq!([&edit["actor"], &edit["object"]["id"]], [&old_actor, &old_id]);
    blog.remove_post("tea.md");
    blog.publish();
    assert_eq!(peer.wait_for("Delete", 1)["object"]["id"], old_id);
    assert_eq!(peer.wait_for("Delete", 2)["object"]["id"], new_id);
    assert_eq!([blog.get_as2(&old_id).status, blog.get_as2(&text(&edit["id"])).status], [410; 2]);

    blog.run(&["rotate-keys", "--yes"]).ok();
    assert_eq!(peer.wait_for("Update", 3)["object"]["publicKey"]["owner"], old_actor);
    for delivery in peer.deliveries() {
        let key_id = format!("keyId=\"{}#main-key\"", text(&delivery.json()["actor"]));
        assert!(delivery.header("signature").unwrap().contains(&key_id), "{}", delivery.json());
    }
}

#[test]
fn on_a_new_domain_the_old_actor_undoes_what_it_did() {
    let (mut blog, peer, audience) = (Blog::serving(""), Peer::start(), Peer::start());
    let (ada, old_actor) = (peer.actor("ada"), blog.actor_id());
    let post = note(&ada, "Worth sharing");
    peer.serve(&post);
    audience.follower("bob", &blog);
    follow(&blog, &peer, &ada);
    ["like", "boost"].iter().for_each(|deed| drop(blog.run(&[deed, &text(&post["id"])]).ok()));
    change_domain(&mut blog, "");
    [text(&post["id"]), ada.id].iter().for_each(|target| drop(blog.run(&["undo", target]).ok()));
    blog.settle();

    let undos = peer.activities("Undo");
    let actors: Vec<_> = undos.iter().map(|undo| text(&undo["actor"])).collect();
    assert_eq!(actors, [&*old_actor, &old_actor, &blog.actor_id(), &old_actor]);
    assert!(undos.iter().all(|undo| undo["actor"] == undo["object"]["actor"]));
    assert_eq!(audience.wait_for("Undo", 1)["object"], undos[0]["object"]);
    assert!(blog.items("/ap/following").is_empty());
}
