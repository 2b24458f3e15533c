//! The blog's profile and keys, and what other profiles say about themselves.

use serde_json::{Value, json};

use super::{change_account, finish_work, follow, png, publish, with};
use crate::support::{Blog, Peer, Request, Response, text};

fn webfinger(blog: &Blog, handle: &str) -> Value {
    Request::get(&blog.at(&format!("/.well-known/webfinger?resource=acct:{handle}"))).send().json()
}

#[test]
fn the_settings_make_the_profile() {
    let mut blog = Blog::new(
        r#"[author]
        avatar = "me.png"
        header = "wide.png"
        type = "service"
        discoverable = false
        featured_tags = ["open source"]
        fields = { Code = "https://code.example/me", Drinks = "Tea & more" }"#,
    );
    blog.write("content/me.png", png(1));
    blog.write("static/wide.png", png(2));
    blog.start();
    let actor = blog.document("/ap/actor");
    assert!(
        actor["type"] == "Service" && actor["discoverable"] == false && actor["indexable"] == true
    );
    for key in ["icon", "image"] {
        assert_eq!(blog.get(&text(&actor[key]["url"])).header("content-type"), "image/png");
    }
    let link = text(&actor["attachment"][0]["value"]);
    assert!(link.contains("rel=\"me ") && link.ends_with(">https://code.example/me</a>"), "{link}");
    let plain = json!({"type": "PropertyValue", "name": "Drinks", "value": "Tea &amp; more"});
    assert_eq!(actor["attachment"][1], plain);
    let home = blog.page("/");
    let anchor = home.split('<').find(|tag| tag.contains("href=\"https://code.example/me\""));
    assert!(anchor.unwrap().contains("rel=\"me"), "{home}");
    assert_eq!(blog.items(&text(&actor["featuredTags"]))[0]["name"], "#OpenSource");
    let key = &actor["assertionMethod"][0];
    assert!(
        key["controller"] == actor["id"] && text(&key["publicKeyMultibase"]).starts_with("z6Mk")
    );
}

#[test]
fn pinning_sends_add_and_remove_and_is_no_edit() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ada", &blog);
    let (id, featured) = (blog.id_of("/posts/hello/"), blog.at("/ap/featured"));
    for (pinned, type_name, items) in [(true, "Add", vec![json!(id)]), (false, "Remove", vec![])] {
        let front_matter = format!("title: Hello\ndate: 2024-05-01\npinned: {pinned}");
        blog.write_post("hello.md", &front_matter, "A first post.");
        blog.publish();
        let activity = peer.wait_for(type_name, 1);
        assert_eq!([&activity["object"], &activity["target"]], [&id, &featured]);
        assert_eq!(blog.items(&featured), items);
    }
    assert_eq!(peer.types(), ["Accept", "Add", "Remove"]);
}

#[test]
fn a_hidden_follower_list_shows_only_its_size() {
    let (blog, peer) = (Blog::serving("[federation]\nhide_followers = true"), Peer::start());
    let ada = peer.follower("ada", &blog);
    assert_eq!(blog.document("/ap/followers")["totalItems"], 1);
    for list in ["/ap/followers", "/ap/following"] {
        assert!(blog.document(list)["first"].is_null());
        assert_eq!(ada.fetch(&blog.at(&format!("{list}?page=1"))).status, 404);
    }
}

#[test]
fn a_handle_on_another_domain_is_the_answer_to_both_names() {
    let blog = Blog::serving("[author]\nusername = \"tea\"\ndomain = \"Example.com\"");
    assert_eq!(blog.document("/ap/actor")["webfinger"], "tea@example.com");
    for handle in ["tea@example.com".to_owned(), format!("TEA@{}", blog.host)] {
        let descriptor = webfinger(&blog, &handle);
        assert_eq!(descriptor["subject"], "acct:tea@example.com");
        assert_eq!(descriptor["links"][0]["href"], blog.actor_id());
    }
}

#[test]
fn a_suspended_account_is_hidden_and_powerless_until_it_is_back() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (ada, id) = (peer.follower("ada", &blog), blog.id_of("/posts/hello/"));
    ada.tell(&blog, "Create", ada.reply(&id, "From before"));
    assert_eq!(blog.document("/ap/followers")["totalItems"], 1);
    change_account(&peer, &ada, &blog, json!({"suspended": true}));
    ada.tell(&blog, "Create", ada.reply(&id, "Meanwhile"));
    let private = publish(&blog, "private.md", "visibility: followers", "Hush");
    finish_work(&blog);
    assert!(!blog.page("/posts/hello/").contains("From before"));
    assert_eq!(blog.document("/ap/followers")["totalItems"], 0);
    assert_eq!((ada.fetch(&private).status, peer.types()), (404, vec!["Accept".into()]));

    change_account(&peer, &ada, &blog, json!({}));
    let page = blog.page("/posts/hello/");
    assert!(page.contains("From before") && !page.contains("Meanwhile"));
    assert_eq!(ada.fetch(&private).status, 200);
}

#[test]
fn an_account_that_has_moved_gets_no_more_posts() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ada = peer.follower("ada", &blog);
    change_account(&peer, &ada, &blog, json!({"movedTo": peer.actor("new").id}));
    publish(&blog, "missed.md", "", "Missed");
    change_account(&peer, &ada, &blog, json!({}));
    let id = publish(&blog, "seen.md", "", "Seen");
    assert_eq!(peer.wait_for("Create", 1)["object"]["id"], id);
}

#[test]
fn an_identity_proof_in_a_profile_is_ignored() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ada = peer.actor("ada");
    let proof = json!({"type": "IdentityProof", "name": "ada", "signatureAlgorithm": "keybase", "signatureValue": "5c"});
    peer.serve(&with(ada.document(), json!({"attachment": [proof]})));
    let follow = ada.tell(&blog, "Follow", blog.actor_id());
    assert_eq!(peer.wait_for("Accept", 1)["object"]["id"], follow["id"]);
}

#[test]
fn taking_back_an_accept_or_blocking_ends_our_follow() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (ada, bob) = (peer.actor("ada"), peer.follower("bob", &blog));
    let accepted = follow(&blog, &peer, &ada);
    follow(&blog, &peer, &bob);
    bob.tell(&blog, "Undo", bob.activity("Accept", accepted.clone()));
    assert_eq!(blog.items("/ap/following").len(), 2);
    ada.tell(&blog, "Undo", ada.activity("Accept", accepted));
    bob.tell(&blog, "Block", blog.actor_id());
    assert!(blog.items("/ap/following").is_empty() && blog.items("/ap/followers").is_empty());
}

#[test]
fn new_keys_are_announced_under_the_old_ones_and_sign_what_follows() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ada", &blog);
    let before = blog.document("/ap/actor");
    let old_key = blog.public_key();
    peer.intercept(|_| Some(Response::empty(503)));
    publish(&blog, "queued.md", "", "From before");
    blog.run(&["rotate-keys"]).failure(3);
    blog.run(&["rotate-keys", "--yes"]).ok();
    assert!(blog.run(&["rotate-keys", "--yes"]).failure(1).contains("not heard"));
    publish(&blog, "later.md", "", "From after");
    peer.intercept(|_| None);
    blog.run(&["deliveries", "retry"]).ok();
    peer.wait_for("Create", 2);

    let (after, new_key) = (peer.wait_for("Update", 1)["object"].clone(), blog.public_key());
    assert_eq!(
        after["publicKey"],
        with(before["publicKey"].clone(), json!({"publicKeyPem": new_key}))
    );
    assert_ne!(after["assertionMethod"], before["assertionMethod"]);
    assert_eq!(peer.types(), ["Accept", "Create", "Update", "Create"]);
    for (delivery, key) in peer.deliveries()[1..].iter().zip([&old_key, &old_key, &new_key]) {
        assert!(delivery.is_signed_by(key), "{}", delivery.json());
    }
}
