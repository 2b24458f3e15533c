//! What leaves the blog: to whom, in which order, and what happens when it does not arrive.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use crate::support::*;

#[test]
fn a_follower_gets_create_update_and_delete_signed() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ann", &blog);
    blog.write_post("tea.md", "title: Tea\ntags: [green tea]", "Steep [it](/posts/hello/).");
    let id = text(&blog.publish()["created"][0]["id"]);
    let created = peer.wait_for("Create", 1)["object"].clone();
    assert_eq!([&created["id"], &created["type"], &created["name"]], [&id, "Article", "Tea"]);
    assert_eq!(created["summary"], "Steep it.");
    assert_eq!(created["tag"][0]["name"], "#GreenTea");
    assert!(text(&created["contentMap"]["en"]).contains(&blog.at("/posts/hello/")));

    blog.write_post("tea.md", "title: Tea\ndate: 2020-01-01", "Steep it longer.");
    blog.publish();
    let updated = peer.wait_for("Update", 1)["object"].clone();
    assert_eq!([&updated["id"], &updated["published"]], [&created["id"], &created["published"]]);
    assert!(text(&updated["updated"]) > text(&created["published"]));

    blog.remove_post("tea.md");
    blog.publish();
    assert_eq!(peer.wait_for("Delete", 1)["object"]["id"], id);
    assert_eq!(peer.types(), ["Accept", "Create", "Update", "Delete"]);
    assert!(
        peer.requests()
            .iter()
            .filter(|r| !r.path().contains("webfinger"))
            .all(|r| r.is_signed_by(&blog.public_key()))
    );
    for delivery in peer.deliveries() {
        assert_eq!(delivery.header("content-type"), Some(LD_JSON));
        assert!(delivery.header("user-agent").unwrap().starts_with("Fedipost/"));
    }
}

#[test]
fn a_shared_inbox_gets_one_request_and_an_actor_without_one_its_own() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ann", &blog);
    peer.follower("bob", &blog);
    let loner = peer.actor("cy");
    let mut document = loner.document();
    document["endpoints"].take();
    peer.serve(&document);
    loner.tell(&blog, "Follow", blog.actor_id());
    blog.write_post("tea.md", "title: Tea", "Tea.");
    blog.publish();
    blog.settle();
    let creates =
        peer.deliveries().into_iter().filter(|request| request.json()["type"] == "Create");
    assert_eq!(
        creates.map(|request| request.target).collect::<Vec<_>>(),
        ["/inbox", "/users/cy/inbox"]
    );
}

#[test]
fn deliveries_wait_for_a_server_and_keep_their_order_through_an_outage() {
    let (mut blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ann", &blog);
    blog.settle();
    blog.stop("TERM");
    peer.answer_posts_with(503);
    blog.write_post("tea.md", "title: Tea", "Tea.");
    assert!(blog.run(&["publish"]).ok().stderr.contains("deliveries wait for `fedipost serve`"));
    blog.write_post("tea.md", "title: Tea", "More tea.");
    blog.publish();
    blog.start();
    let failed = wait_for("a failed try", || {
        blog.json(&["deliveries", "tea.md"])["deliveries"]
            .as_array()?
            .iter()
            .find(|one| one["attempts"] == 1)
            .cloned()
    });
    assert!(
        text(&failed["error"]).contains("503")
            && failed["next_try"].is_string()
            && failed["type"] == "Create"
    );
    blog.stop("KILL");
    peer.answer_posts_with(202);
    blog.start();
    blog.settle();
    assert_eq!(peer.types(), ["Accept", "Create", "Update"]);
}

#[test]
fn the_other_scheme_is_tried_after_a_401_and_remembered() {
    let (mut blog, peer) = (Blog::serving(""), Peer::start());
    peer.intercept(|request| {
        (request.method == "POST" && request.scheme() == Scheme::Cavage)
            .then(|| Response::empty(401))
    });
    peer.follower("ann", &blog);
    blog.settle();
    blog.stop("TERM");
    blog.start();
    blog.write_post("tea.md", "title: Tea", "Tea.");
    blog.publish();
    let posts: Vec<_> =
        peer.requests().into_iter().filter(|request| request.method == "POST").collect();
    assert_eq!(
        posts.iter().map(Request::scheme).collect::<Vec<_>>(),
        [Scheme::Cavage, Scheme::Rfc9421, Scheme::Rfc9421]
    );
    assert!(posts.iter().all(|request| request.is_signed_by(&blog.public_key())));
}

#[test]
fn retry_after_sets_the_next_try_and_the_owner_can_cut_it_short() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ann", &blog);
    peer.intercept(|request| {
        (request.method == "POST").then(|| Response::empty(429).with("retry-after", "7200"))
    });
    blog.write_post("tea.md", "title: Tea", "Tea.");
    assert!(blog.run(&["publish"]).ok().stderr.contains("0 of 1 delivered, 1 to be retried"));
    let delivery = blog.json(&["deliveries"])["deliveries"][0].clone();
    let time = |key: &str| text(&delivery[key]).parse::<jiff::Timestamp>().unwrap().as_second();
    assert!((7190..=7200).contains(&(time("next_try") - time("last_try"))), "{delivery}");
    peer.answer_posts_with(202);
    assert!(
        blog.run(&["deliveries", "content/tea.md", "--retry"])
            .ok()
            .stderr
            .contains("1 of 1 delivered")
    );
}

#[test]
fn a_refusal_is_final_and_a_410_ends_deliveries_until_the_server_calls() {
    let (blog, refusing, gone) = (Blog::serving(""), Peer::start(), Peer::start());
    refusing.follower("ann", &blog);
    let bob = gone.follower("bob", &blog);
    refusing.answer_posts_with(422);
    gone.answer_posts_with(410);
    blog.write_post("tea.md", "title: Tea", "Tea.");
    blog.publish();
    assert_eq!([blog.status("queued"), blog.status("failed"), blog.status("followers")], [0, 2, 1]);
    bob.tell(&blog, "Like", blog.id_of("/posts/tea/"));
    assert_eq!(blog.status("followers"), 2);
}

#[test]
fn a_retry_leaves_out_what_a_later_activity_has_outdated() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ann = peer.follower("ann", &blog);
    let change = |name: &str, front_matter: &str| {
        blog.configure(&format!("[author]\nname = \"{name}\""));
        blog.write_post("tea.md", front_matter, name);
        blog.publish();
        blog.settle();
    };
    change("one", "pinned: false");
    peer.answer_posts_with(403);
    blog.write_post("missed.md", "", "Still owed.");
    change("two", "pinned: true");
    blog.run(&["followers", "remove", &ann.id]).ok();
    blog.settle();
    assert_eq!(blog.status("failed"), 5);
    peer.answer_posts_with(202);
    peer.follower("ann", &blog);
    change("three", "pinned: false");
    let before = peer.types().len();
    blog.run(&["deliveries", "--retry"]).ok();
    blog.settle();
    assert_eq!(peer.types()[before..], ["Create"]);
}

#[test]
fn a_post_that_is_deleted_while_queued_is_neither_sent_nor_kept() {
    let (mut blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ann", &blog);
    blog.settle();
    blog.stop("TERM");
    for (front_matter, words) in [("", "secret"), ("pinned: true", "more secret")] {
        blog.write_post("oops.md", front_matter, words);
        blog.publish();
    }
    blog.remove_post("oops.md");
    blog.publish();
    blog.start();
    blog.settle();
    assert_eq!(peer.types(), ["Accept", "Delete"]);
    let sql = "SELECT 1 FROM activities WHERE CAST(body AS TEXT) LIKE '%secret%'";
    assert!(!blog.database().prepare(sql).unwrap().exists([]).unwrap());
}

#[test]
fn a_hanging_server_holds_up_no_other() {
    let (blog, hanging, healthy) = (Blog::serving(""), Peer::start(), Peer::start());
    hanging.follower("ann", &blog);
    healthy.follower("bob", &blog);
    let is_released = Arc::new(AtomicBool::new(false));
    let held = is_released.clone();
    hanging.intercept(move |_| {
        wait_until("the release", || held.load(Relaxed));
        None
    });
    for name in ["one", "two"] {
        blog.write_post(&format!("{name}.md"), "", name);
        blog.json(&["publish", "--no-wait"]);
    }
    healthy.wait_for("Create", 2);
    assert_eq!(hanging.types(), ["Accept"]);
    is_released.store(true, Relaxed);
    hanging.wait_for("Create", 2);
}

#[test]
fn a_long_post_is_cut_to_fit_and_served_whole() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ann", &blog);
    blog.write_post(
        "long.md",
        "title: Long",
        &("A paragraph about \"tea\".\n\n".repeat(8000) + "The end."),
    );
    blog.publish();
    let content = text(&peer.wait_for("Create", 1)["object"]["content"]);
    assert!(peer.deliveries()[1].body.len() < 64 * 1024);
    assert!(!content.contains("The end.") && content.contains(&blog.at("/posts/long/")));
    assert!(text(&blog.document("/posts/long/")["content"]).contains("The end."));
}

#[test]
fn a_scheduled_post_is_released_once_across_restarts() {
    let (mut blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ann", &blog);
    blog.write_post("later.md", "title: Later\ndate: 2999-01-01", "Not yet.");
    let scheduled = blog.publish()["scheduled"][0].clone();
    assert_eq!(
        [blog.get("/posts/later/").status, blog.get_as2(&text(&scheduled["id"])).status],
        [404, 404]
    );
    assert!(!blog.page("/feed.xml").contains("Later") && blog.items("/ap/outbox").len() == 1);
    blog.stop("TERM");

    let soon = jiff::Timestamp::now().as_second() + 4;
    blog.write_post(
        "later.md",
        &format!("title: Later\ndate: {}", jiff::Timestamp::from_second(soon).unwrap()),
        "Now.",
    );
    blog.publish();
    blog.start();
    assert_eq!(peer.wait_for("Create", 1)["object"]["id"], scheduled["id"]);
    assert!(
        jiff::Timestamp::now().as_second() >= soon && blog.page("/posts/later/").contains("Now.")
    );
    blog.stop("TERM");
    blog.start();
    std::thread::sleep(Duration::from_millis(1500));
    assert_eq!(blog.publish()["unchanged"], 2);
    blog.settle();
    assert_eq!(peer.types(), ["Accept", "Create"]);
}

#[test]
fn a_profile_change_updates_the_actor_and_other_settings_do_not() {
    let (blog, peer) = (Blog::serving("[author]\nname = \"Ann\""), Peer::start());
    peer.follower("bob", &blog);
    blog.configure("posts_per_page = 3\n[author]\nname = \"Ann\"");
    assert_eq!(blog.publish()["activities"], 0);
    blog.configure("[author]\nname = \"Ann Other\"");
    blog.publish();
    let actor = peer.wait_for("Update", 1)["object"].clone();
    assert_eq!([&actor["id"], &actor["name"]], [&blog.actor_id(), "Ann Other"]);
    assert!(actor["updated"].is_string());
}

/// `server:security-considerations:do-not-post-to-localhost`
#[test]
fn a_real_site_dials_no_loopback_address() {
    let (mut blog, peer) = (Blog::new(""), Peer::start());
    blog.write("fedipost.toml", "url = \"https://blog.example\"");
    blog.start();
    let ann = peer.actor("ann");
    for actor in [ann.clone(), Actor { key_id: ann.key_id.replace("http:", "https:"), ..ann }] {
        let follow = actor.activity("Follow", "https://blog.example/ap/actor").to_string();
        let request =
            Request::post(&blog.at("/ap/inbox"), AS2, follow).with("host", "blog.example");
        assert_eq!(actor.sign(request).send().status, 401);
    }
    assert!(peer.requests().is_empty());
    assert!(blog.log().contains("is not a public address"));
}
