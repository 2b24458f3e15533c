//! Follower synchronization (FEP-8fcf).

use ring::digest::{SHA256, digest};
use serde_json::json;

use super::{finish_work, follow, note, publish};
use crate::support::{Actor, Blog, Peer, text};

const HEADER: &str = "collection-synchronization";

fn digest_of(ids: &[&str]) -> String {
    let hashes: Vec<_> = ids.iter().map(|id| digest(&SHA256, id.as_bytes())).collect();
    let byte = |at: usize| hashes.iter().fold(0, |sum, hash| sum ^ hash.as_ref()[at]);
    (0..32).map(|at| format!("{:02x}", byte(at))).collect()
}

/// Sends a post whose header vouches for `claimed`, while the list behind it holds `listed`.
fn state_followers(blog: &Blog, peer: &Peer, sender: &Actor, claimed: &[&str], listed: &[&str]) {
    let url = format!("{}/followers_synchronization", sender.id);
    peer.serve(&json!({"id": url, "type": "OrderedCollection", "orderedItems": listed}));
    let (collection, digest) = (sender.followers(), digest_of(claimed));
    let header = format!(r#"collectionId="{collection}", digest="{digest}", url="{url}""#);
    let delivery = sender.delivery(blog, &sender.activity("Create", note(sender, "Hush")));
    assert_eq!(delivery.with(HEADER, &header).send().status, 202);
    finish_work(blog);
}

#[test]
fn a_followers_only_post_tells_each_server_of_its_own_followers() {
    let (blog, peer, other) = (Blog::serving(""), Peer::start(), Peer::start());
    let (ada, bob) = (peer.follower("ada", &blog), peer.follower("bob", &blog));
    let cy = other.follower("cy", &blog);
    // A suspension may be lifted, and a list without Bob would end his follow for good.
    super::change_account(&peer, &bob, &blog, json!({"suspended": true}));
    publish(&blog, "open.md", "", "Hello");
    publish(&blog, "private.md", "visibility: followers", "Hush");
    let (collection, url) = (blog.at("/ap/followers"), blog.at("/ap/followers-sync"));
    for (server, reader, ids) in [(&peer, &ada, &[&*ada.id, &bob.id][..]), (&other, &cy, &[&cy.id])]
    {
        server.wait_for("Create", 2);
        let mut deliveries = server.deliveries();
        let header =
            format!(r#"collectionId="{collection}", url="{url}", digest="{}""#, digest_of(ids));
        assert_eq!(deliveries.pop().unwrap().header(HEADER), Some(&*header));
        assert_eq!(deliveries.pop().unwrap().header(HEADER), None);
        assert_eq!(reader.fetch(&url).json()["orderedItems"], json!(ids));
    }
    assert_eq!(blog.get_as2(&url).status, 404);
}

#[test]
fn another_servers_list_mends_whom_we_follow() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (ada, us) = (peer.actor("ada"), blog.actor_id());
    let following = || blog.items("/ap/following");
    blog.run(&["follow", &ada.id]).ok();
    assert!(following().is_empty());
    state_followers(&blog, &peer, &ada, &[&us], &[&us]);
    assert_eq!(following(), [json!(ada.id)], "the Accept was lost");
    state_followers(&blog, &peer, &ada, &["another"], &[]);
    assert_eq!(following().len(), 1, "a list that does not match its digest proves nothing");
    state_followers(&blog, &peer, &ada, &[], &[]);
    assert!(following().is_empty(), "the Reject was lost");
    state_followers(&blog, &peer, &ada, &[&us], &[&us]);
    let undone = &peer.wait_for("Undo", 1)["object"];
    assert_eq!([text(&undone["type"]), text(&undone["object"])], ["Follow", &ada.id]);
}

#[test]
fn a_restored_blog_ends_no_follow_that_is_younger_than_its_backup() {
    let (mut blog, peer) = (Blog::serving(""), Peer::start());
    let ada = peer.follower("ada", &blog);
    blog.run(&["backup", "../backup"]).ok();
    follow(&blog, &peer, &peer.follower("bob", &blog));
    blog.stop("TERM");
    std::fs::remove_dir_all(blog.path(".fedipost")).unwrap();
    blog.run(&["restore", "../backup"]).ok();
    blog.start();

    publish(&blog, "private.md", "visibility: followers", "Hush");
    peer.wait_for("Create", 1);
    assert!(peer.deliveries().iter().all(|delivery| delivery.header(HEADER).is_none()));
    assert_eq!(ada.fetch(&blog.at("/ap/followers-sync")).status, 404);
    state_followers(&blog, &peer, &peer.actor("bob"), &[&blog.actor_id()], &[&blog.actor_id()]);
    assert!(peer.activities("Undo").is_empty());
}
