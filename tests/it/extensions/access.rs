//! Secure mode and the allow-list.

use super::publish;
use crate::support::{Actor, Blog, Key, Peer, Scheme, text};

fn domain(peer: &Peer) -> &str {
    peer.host.split(':').next().unwrap()
}

#[test]
fn secure_mode_wants_a_signature_for_all_but_the_actor_and_discovery() {
    let (blog, peer) = (Blog::serving("[federation]\nsecure_mode = true"), Peer::start());
    let ada = peer.follower("ada", &blog);
    let id = publish(&blog, "tea.md", "", "Tea");
    let create = peer.wait_for("Create", 1);
    let impostor = Actor { key: Key::numbered(1), ..ada.clone() };
    let modern = Actor { scheme: Scheme::Rfc9421, ..ada.clone() };
    let documents = [&id, "/posts/tea/", &format!("{id}/replies"), &text(&create["id"])];
    let collections = ["/ap/outbox", "/ap/outbox?page=1", "/ap/followers", "/ap/featured"];
    for url in documents.iter().chain(&collections).map(|place| blog.at(place)) {
        for reader in [&ada, &modern] {
            let answer = reader.fetch(&url);
            assert!(
                answer.status == 200 && answer.header("cache-control").contains("no-store"),
                "{url}"
            );
        }
        assert_eq!(blog.get_as2(&url).status, 401, "{url}");
    }
    assert_eq!(impostor.fetch(&id).status, 401);
    assert_eq!(blog.get_as2("/ap/posts/never-was").status, 401);
    let webfinger = format!("/.well-known/webfinger?resource=acct:me@{}", blog.host);
    for open in ["/ap/actor", "/", &webfinger, "/.well-known/nodeinfo"] {
        assert_eq!(blog.get_as2(open).status, 200, "{open}");
    }
    assert_eq!([blog.get("/posts/tea/").status, blog.get(&id).status], [200, 302]);

    blog.run(&["block", domain(&peer)]).ok();
    assert_eq!(ada.fetch(&id).status, 403);
}

#[test]
fn in_secure_mode_only_a_deletion_carries_a_proof_for_passing_it_on() {
    let (blog, peer) = (Blog::serving("[federation]\nsecure_mode = true"), Peer::start());
    peer.follower("ada", &blog);
    publish(&blog, "tea.md", "", "Tea");
    blog.remove_post("tea.md");
    blog.publish();
    assert!(peer.wait_for("Create", 1)["proof"].is_null());
    assert_eq!(peer.wait_for("Delete", 1)["proof"]["cryptosuite"], "eddsa-jcs-2022");
}

#[test]
fn with_an_allow_list_no_other_server_is_heard_served_or_called() {
    let (blog, allowed, other) = (Blog::serving(""), Peer::start(), Peer::start());
    let (ada, eve) = (allowed.follower("ada", &blog), other.follower("eve", &blog));
    super::finish_work(&blog);
    let calls_before = other.requests().len();
    blog.configure(&format!("[federation]\nallow_domains = [\"{}/\"]", allowed.url));
    let id = publish(&blog, "tea.md", "", &format!("Tea, @new@{}?", other.host));
    allowed.wait_for("Create", 1);

    assert_eq!(
        [ada.fetch(&id).status, eve.fetch(&id).status, blog.get_as2(&id).status],
        [200, 403, 401]
    );
    assert_eq!(eve.delivery(&blog, &eve.activity("Like", id.as_str())).send().status, 403);
    ada.tell(&blog, "Like", id.as_str());
    assert_eq!(ada.fetch(&format!("{id}/likes")).json()["totalItems"], 1);
    assert!(
        blog.run(&["relay", "add", &format!("{}/inbox", other.url)])
            .failure(1)
            .contains("allow_domains")
    );
    super::finish_work(&blog);
    assert_eq!(other.requests().len(), calls_before);
}

#[test]
fn an_allow_list_entry_that_is_no_domain_is_an_error() {
    let blog = Blog::new("[federation]\nallow_domains = [\"not a domain\"]");
    assert!(blog.run(&["check"]).failure(1).contains("fedipost.toml:3"));
}
