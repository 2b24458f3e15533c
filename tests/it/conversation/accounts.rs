//! What accounts do: follow, answer, change, move, block, report, collect and end.

use super::*;

/// `inbox:accept:follow:add-actor-to-users-followers`, `inbox:accept:follow:generate-accept-or-reject`
#[test]
fn with_approve_followers_the_owner_answers_each_request() {
    let scene = Scene::new("[federation]\napprove_followers = true");
    let Scene { blog, peer, ann, .. } = &scene;
    let bob = peer.actor("bob");
    let follows = [ann, &bob].map(|actor| actor.tell(blog, "Follow", blog.actor_id()));
    scene.comment(ann, "from a stranger still");
    assert_eq!(blog.json(&["followers", "list", "--pending"]).as_array().unwrap().len(), 2);
    assert_eq!(scene.notices("follow_request").len(), 2);
    assert!(blog.items("/ap/followers").is_empty() && scene.said().is_empty());

    blog.run(&["followers", "reject", &bob.id]).ok();
    assert_eq!(peer.wait_for("Reject", 1)["object"]["id"], follows[1]["id"]);
    blog.run(&["followers", "approve", &format!("@{}", ann.handle)]).ok();
    assert_eq!(peer.wait_for("Accept", 1)["object"]["id"], follows[0]["id"]);
    assert_eq!(blog.items("/ap/followers"), [ann.id.as_str()]);
    assert_eq!(scene.said(), ["from a stranger still"]);
    assert!(blog.run(&["followers", "list"]).ok().stdout.contains("Name of ann"));

    blog.run(&["followers", "remove", &ann.handle]).ok();
    assert_eq!(peer.wait_for("Reject", 2)["object"]["id"], follows[0]["id"]);
    assert_eq!(peer.types(), ["Reject", "Accept", "Reject"]);
    assert!(blog.run(&["followers", "approve", &ann.id]).failure(1).contains("neither follows"));
    assert_eq!(blog.status("followers"), 0);
}

#[test]
fn an_undo_or_a_block_ends_a_follow_however_often_the_follow_comes() {
    let scene = Scene::new("");
    let Scene { blog, ann, .. } = &scene;
    for order in orders(2) {
        let follow = ann.activity("Follow", blog.actor_id());
        send_twice(&scene, ann, &[ann.activity("Undo", follow.clone()), follow], &order);
        assert_eq!(blog.status("followers"), 0, "{order:?}");
    }
    let (follow, block) = ["Follow", "Block"].map(|it| ann.activity(it, blog.actor_id())).into();
    send_twice(&scene, ann, &[follow, block.clone()], &[0, 1]);
    ann.tell(blog, "Undo", block);
    assert!(blog.status("followers") == 0 && scene.notices("follow").is_empty());
    ann.tell(blog, "Follow", blog.actor_id());
    assert_eq!(blog.status("followers"), 1);
}

/// `inbox:accept:accept:add-actor-to-users-following`,
/// `inbox:accept:reject:does-not-add-actor-to-users-following`
#[test]
fn only_the_accept_of_whom_we_asked_makes_us_follow() {
    let scene = Scene::new("");
    let Scene { blog, peer, ann, .. } = &scene;
    let bob = peer.actor("bob");
    [ann, &bob].iter().for_each(|actor| drop(blog.run(&["follow", &actor.id]).ok()));
    let [of_ann, of_bob] = [1, 2].map(|number| peer.wait_for("Follow", number));
    bob.tell(blog, "Accept", of_ann.clone());
    bob.tell(blog, "Reject", of_bob.clone());
    bob.tell(blog, "Accept", of_bob);
    assert!(blog.items("/ap/following").is_empty());
    ann.tell(blog, "Accept", of_ann["id"].clone());
    assert_eq!(blog.items("/ap/following"), [ann.id.as_str()]);
    scene.comment(ann, "followed, so known");
    assert_eq!(scene.said(), ["followed, so known"]);
    ann.tell(blog, "Block", blog.actor_id());
    assert!(blog.items("/ap/following").is_empty());
}

#[test]
fn a_profile_update_brings_the_new_name_and_key_with_no_fetch() {
    let scene = Scene::new(SHOW_ALL);
    let Scene { blog, peer, ann, .. } = &scene;
    scene.comment(ann, "hello");
    let rotated = Actor { key: Key::numbered(1), ..ann.clone() };
    ann.tell(blog, "Update", with(&rotated.document(), json!({"name": "Ann Renamed"})));
    assert!(scene.page().contains("Ann Renamed"));
    scene.comment(&rotated, "with the new key");
    assert_eq!(fetches_of(peer, &json!(ann.id)), 1);
    peer.serve(&rotated.document());
    assert_eq!(ann.delivery(blog, &ann.activity("Like", scene.post.as_str())).send().status, 401);
}

#[test]
fn an_older_profile_never_replaces_a_newer_one() {
    let scene = Scene::new(SHOW_ALL);
    let ann = &scene.ann;
    scene.comment(ann, "hello");
    for (year, place) in (2021..).zip(["/object/updated", "/published", "/signature/created"]) {
        for (month, name) in [(6, "Newer"), (5, "Older")] {
            let profile =
                with(&ann.document(), json!({"name": format!("{name} {year}"), "updated": null}));
            let dates = json!({"published": null, "signature": {"created": null}});
            let mut update = with(&ann.activity("Update", profile), dates);
            *update.pointer_mut(place).unwrap() = json!(format!("{year}-0{month}-01T00:00:00Z"));
            ann.send(&scene.blog, &update);
            assert!(scene.page().contains(&format!("Newer {year}")), "{place}");
        }
    }
}

#[test]
fn a_deleted_accounts_comments_and_reactions_go_and_stay_gone() {
    let scene = Scene::new(SHOW_ALL);
    let Scene { blog, ann, post, .. } = &scene;
    scene.comment(&scene.peer.actor("bob"), "by Bob");
    scene.comment(ann, "by Ann");
    ["Like", "Announce"].iter().for_each(|deed| drop(ann.tell(blog, deed, post.as_str())));
    assert_eq!(scene.said(), ["by Bob", "by Ann"]);
    ann.tell(blog, "Delete", ann.id.as_str());
    scene.comment(ann, "sent before the Delete, and late");
    assert_eq!(scene.said(), ["by Bob"]);
    assert!(!scene.page().contains("Name of ann"));
    assert!(scene.listed("likes").is_empty() && scene.listed("shares").is_empty());
    assert_eq!(scene.rows("received WHERE CAST(body AS TEXT) LIKE '%by Ann%'"), 0);
}

#[test]
fn a_followers_move_counts_only_when_the_new_account_names_the_old() {
    let (scene, new_home) = (Scene::new(""), Peer::start());
    let Scene { blog, peer, .. } = &scene;
    let (old, new) = (peer.follower("bob", blog), new_home.actor("bob"));
    let announce_move = || {
        old.send(blog, &with(&old.activity("Move", old.id.as_str()), json!({"target": new.id})));
        scene.finish_jobs();
        blog.json(&["followers", "list"])[0]["moved_to"].clone()
    };
    assert_eq!(announce_move(), Value::Null);
    new_home.serve(&with(&new.document(), json!({"alsoKnownAs": [old.id]})));
    assert_eq!(announce_move(), new.id);
    assert_eq!(scene.notices("move")[0]["text"], new.id);

    new.tell(blog, "Follow", blog.actor_id());
    blog.write_post("next.md", "title: Next", "News.");
    blog.publish();
    blog.settle();
    assert_eq!([peer.types(), new_home.types()], [vec!["Accept"], vec!["Accept", "Create"]]);
}

#[test]
fn a_report_about_us_reaches_the_owner_once() {
    let scene = Scene::new("");
    let Scene { blog, ann, post, .. } = &scene;
    let flag = ann.activity("Flag", json!([blog.actor_id(), post]));
    send_twice(&scene, ann, &[with(&flag, json!({"content": "Too much tea"}))], &[0]);
    ann.tell(blog, "Flag", scene.peer.actor("bob").id);
    assert!(blog.run(&["inbox"]).ok().stdout.contains("Too much tea"));
    let reports = scene.notices("report");
    assert_eq!((reports.len(), &reports[0]["post"]["url"]), (1, &json!(blog.at(PAGE))));
    assert!(!scene.page().contains("Too much tea"));
}

/// `inbox:accept:add:to-collection`, `inbox:accept:remove:from-collection`
#[test]
fn add_and_remove_change_only_the_senders_own_collections() {
    let (scene, other) = (Scene::new(""), Peer::start());
    let Scene { blog, ann, post, .. } = &scene;
    let change = |actor: &Actor, type_name, target: &str| {
        actor.send(
            blog,
            &with(&actor.activity(type_name, post.as_str()), json!({"target": target})),
        );
        scene.rows("collection_items")
    };
    let (featured, ours) =
        (format!("{}/featured", ann.id), text(&blog.document("/ap/actor")["featured"]));
    assert_eq!([change(ann, "Add", &ours), change(&other.actor("eve"), "Add", &featured)], [0, 0]);
    assert!(blog.items(&ours).is_empty());
    assert_eq!([change(ann, "Add", &featured), change(ann, "Add", &featured)], [1, 1]);
    assert_eq!(change(&scene.peer.actor("bob"), "Remove", &featured), 1);
    assert_eq!(change(ann, "Remove", &featured), 0);
}
