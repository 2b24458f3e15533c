//! What is believed only after a fetch from its origin, and the parts of a thread that nobody sends us.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};

use parking_lot::Mutex;

use super::*;

/// Someone on a third server, who passes things on.
fn forwarder() -> (Peer, Actor) {
    let peer = Peer::start();
    let actor = peer.actor("forwarder");
    (peer, actor)
}

fn serve_replies(peer: &Peer, note: &mut Value, replies: &[&Value]) {
    let id = format!("{}/replies", text(&note["id"]));
    let (next, items) =
        (format!("{id}?page=2"), Vec::from_iter(replies.iter().map(|it| &it["id"])));
    // As on Mastodon, where the first page has only the author's own.
    let collection = json!({"id": id, "type": "Collection", "first": {"type": "CollectionPage", "items": [], "next": next}});
    peer.serve(&collection);
    peer.serve(&json!({"id": next, "type": "CollectionPage", "items": items}));
    note["replies"] = collection;
    peer.serve(note);
}

/// `inbox:accept:dont-blindly-trust`
#[test]
fn a_forwarded_reply_its_edit_and_its_delete_are_taken_from_their_origin() {
    let (scene, (_server, forwarder)) = (Scene::new(SHOW_ALL), forwarder());
    let Scene { blog, peer, ann, post } = &scene;
    let pass_on = |type_name, object: Value| {
        let proof = json!({"signature": {"type": "RsaSignature2017", "creator": ann.key_id}});
        forwarder.send(blog, &with(&ann.activity(type_name, object), proof));
        scene.finish_jobs();
        scene.said()
    };
    let note = ann.reply(post, "true words");
    assert!(pass_on("Create", edited(&note, 9, "never written")).is_empty());
    peer.serve(&note);
    assert_eq!(pass_on("Create", edited(&note, 9, "twisted")), ["true words"]);
    peer.serve(&edited(&note, 1, "true edit"));
    assert_eq!(pass_on("Update", edited(&note, 9, "twisted")), ["true edit"]);
    assert_eq!(pass_on("Delete", note["id"].clone()), ["true edit"]);
    peer.serve(&json!({"id": note["id"], "type": "Tombstone"}));
    assert!(pass_on("Delete", note["id"].clone()).is_empty());

    pass_on("Like", json!(post));
    pass_on("Follow", json!(blog.actor_id()));
    assert!(scene.listed("likes").is_empty() && blog.status("followers") == 0);
}

#[test]
fn an_embedded_foreign_post_and_a_bare_id_are_fetched() {
    let (scene, (_server, other)) = (Scene::new(SHOW_ALL), forwarder());
    let notes = [("embedded", "2024-06-01T00:00:00Z"), ("named", "2024-06-02T00:00:00Z")].map(
        |(words, time)| with(&scene.ann.reply(&scene.post, words), json!({"published": time})),
    );
    notes.iter().for_each(|note| scene.peer.serve(note));
    other.tell(&scene.blog, "Create", edited(&notes[0], 1, "twisted"));
    scene.ann.tell(&scene.blog, "Create", notes[1]["id"].clone());
    scene.finish_jobs();
    assert_eq!(scene.said(), ["embedded", "named"]);
    let fetch = scene.peer.requests().into_iter().find(|it| it.path().contains("/notes/")).unwrap();
    assert!(fetch.is_signed_by(&scene.blog.public_key()));
}

#[test]
fn a_failed_fetch_is_retried_even_after_a_restart() {
    let (mut scene, (_server, forwarder)) = (Scene::new(SHOW_ALL), forwarder());
    let note = scene.ann.reply(&scene.post, "at last");
    scene.peer.serve(&note);
    scene.peer.intercept(|_| Some(Response::empty(503)));
    forwarder.send(&scene.blog, &scene.ann.activity("Create", note));
    wait_until("the first try", || scene.rows("jobs WHERE attempts > 0") == 1);
    scene.blog.stop("KILL");
    scene.peer.intercept(|_| None);
    scene.blog.start();
    scene.hasten_jobs();
    assert_eq!(scene.said(), ["at last"]);
}

#[test]
fn an_edit_that_is_passed_on_during_the_fetch_is_not_lost() {
    let (scene, (_server, forwarder)) = (Scene::new(SHOW_ALL), forwarder());
    let note = scene.ann.reply(&scene.post, "before");
    let ((has_asked, asked), (answer, may_answer)) = (mpsc::channel(), mpsc::channel());
    let first_fetch = Mutex::new(Some((may_answer, note.to_string())));
    scene.peer.intercept(move |_| {
        let (may_answer, stale) = first_fetch.lock().take()?;
        has_asked.send(()).unwrap();
        may_answer.recv().ok().map(|()| Response::ok(AS2, stale))
    });
    forwarder.send(&scene.blog, &scene.ann.activity("Create", note.clone()));
    wait_until("the fetch", || asked.try_recv().is_ok());
    scene.peer.serve(&edited(&note, 1, "after"));
    forwarder.send(&scene.blog, &scene.ann.activity("Update", edited(&note, 1, "after")));
    answer.send(()).unwrap();
    scene.finish_jobs();
    assert_eq!(scene.said(), ["after"]);
}

#[test]
fn a_server_that_never_answers_holds_up_no_other_fetch() {
    let (scene, slow) = (Scene::new(SHOW_ALL), Peer::start());
    let (gate, waiting) = (Arc::new(Mutex::new(())), Arc::new(AtomicUsize::new(0)));
    let (closed, shared) = (gate.lock(), (gate.clone(), waiting.clone()));
    slow.intercept(move |_| {
        shared.1.fetch_add(1, Relaxed);
        drop(shared.0.lock());
        None
    });
    let follower = scene.peer.follower("bob", &scene.blog);
    for number in 0..70 {
        follower.tell(&scene.blog, "Create", format!("{}/{number}", slow.url));
    }
    let note = scene.ann.reply(&scene.post, "not kept waiting");
    scene.peer.serve(&note);
    scene.ann.tell(&scene.blog, "Create", note["id"].clone());
    wait_until("the other fetch", || !scene.said().is_empty() && waiting.load(Relaxed) >= 8);
    assert_eq!(waiting.load(Relaxed), 8);
    drop(closed);
    scene.finish_jobs();
    assert_eq!(slow.requests().len(), 70);
}

#[test]
fn slow_servers_in_every_place_hold_up_no_job_of_the_owners() {
    let (hook, slow) = (Peer::start(), [(); 9].map(|()| Peer::start()));
    let scene = Scene::new(&format!("[notifications]\nwebhook = \"{}/topic\"", hook.url));
    let follower = scene.peer.follower("bob", &scene.blog);
    scene.finish_jobs();
    let (gate, waiting) = (Arc::new(Mutex::new(())), Arc::new(AtomicUsize::new(0)));
    let _closed = gate.lock();
    for peer in &slow {
        let shared = (gate.clone(), waiting.clone());
        peer.intercept(move |_| {
            shared.1.fetch_add(1, Relaxed);
            drop(shared.0.lock());
            None
        });
        for number in 0..8 {
            follower.tell(&scene.blog, "Create", format!("{}/{number}", peer.url));
        }
    }
    wait_until("every place to be taken", || waiting.load(Relaxed) >= 64);
    scene.comment(&follower, "ring");
    wait_until("the webhook", || hook.deliveries().len() == 2);
    assert_eq!((waiting.load(Relaxed), scene.rows("jobs WHERE attempts > 0")), (64, 0));
}

#[test]
fn a_stranger_cannot_send_us_to_a_third_server_for_what_is_not_about_us() {
    let (scene, (third, absent)) = (Scene::new(""), forwarder());
    let Scene { blog, ann, .. } = &scene;
    let url = format!("{}/anything", third.url);
    ann.tell(blog, "Create", url.as_str());
    ann.tell(blog, "Update", absent.reply(&url, "embedded"));
    ann.tell(blog, "Undo", ann.activity("Delete", url.as_str()));
    let passed_on = absent.activity("Create", url.as_str());
    ann.send(blog, &passed_on);
    scene.finish_jobs();
    assert!(third.requests().is_empty());
    scene.peer.follower("bob", blog).send(blog, &passed_on);
    scene.finish_jobs();
    assert_eq!(third.requests().len(), 1);
}

#[test]
fn a_404_removes_a_comment_only_while_its_author_can_be_fetched() {
    let (scene, (_server, forwarder)) = (Scene::new(SHOW_ALL), forwarder());
    let note = scene.comment(&scene.ann, "still here");
    let pass_on_delete = || {
        forwarder.send(&scene.blog, &scene.ann.activity("Delete", note["id"].clone()));
        scene.finish_jobs();
        scene.said()
    };
    scene.peer.intercept(|_| Some(Response::empty(404)));
    assert_eq!(pass_on_delete(), ["still here"]);
    scene.peer.intercept(|_| None);
    assert!(pass_on_delete().is_empty());
}

#[test]
fn nobody_can_make_us_drop_a_private_message_that_cannot_be_fetched() {
    let (scene, (_server, forwarder)) = (Scene::new(""), forwarder());
    let Scene { blog, ann, post, .. } = &scene;
    let note = scene
        .create(ann, with(&ann.reply(post, "secret"), json!({"to": blog.actor_id(), "cc": []})));
    forwarder.send(blog, &ann.activity("Delete", note["id"].clone()));
    scene.peer.actor("neighbour").tell(blog, "Delete", note["id"].clone());
    forwarder.tell(blog, "Create", note["id"].clone());
    scene.finish_jobs();
    assert_eq!(scene.notices("private").len(), 1);
}

#[test]
fn replies_to_replies_are_fetched_now_and_again_later() {
    let (scene, (far, bob)) = (Scene::new(SHOW_ALL), forwarder());
    let Scene { peer, ann, post, .. } = &scene;
    let mut top = ann.reply(post, "top");
    let top_id = text(&top["id"]);
    let mut child = bob.reply(&top_id, "child");
    let grandchild = ann.reply(&text(&child["id"]), "grandchild");
    let private = with(&bob.reply(&top_id, "private"), json!({"to": ann.id, "cc": []}));
    let (misplaced, late) = (bob.reply(&bob.id, "misplaced"), bob.reply(&top_id, "late"));
    peer.serve(&grandchild);
    [&private, &misplaced, &late].into_iter().for_each(|note| far.serve(note));
    serve_replies(&far, &mut child, &[&grandchild]);
    serve_replies(peer, &mut top, &[&child, &private, &misplaced]);
    scene.create(ann, top.clone());
    scene.finish_jobs();
    assert_eq!(scene.said(), ["top", "child", "grandchild"]);

    serve_replies(peer, &mut top, &[&child, &late]);
    scene.hasten_jobs();
    assert_eq!(scene.said(), ["top", "child", "grandchild", "late"]);
    (0..3).for_each(|_| scene.hasten_jobs());
    assert_eq!((scene.rows("jobs"), fetches_of(&far, &child["id"])), (0, 1));
}

#[test]
fn a_later_look_at_a_comment_finds_the_edit_or_deletion_that_was_never_sent() {
    let (scene, (shy, bob)) = (Scene::new(SHOW_ALL), forwarder());
    let Scene { peer, ann, post, .. } = &scene;
    let [kept, deleted, _] =
        [(ann, "before"), (ann, "deleted"), (&bob, "unfetchable")].map(|(author, words)| {
            scene.create(
                author,
                with(&author.reply(post, words), json!({"replies": author.followers()})),
            )
        });
    scene.finish_jobs();
    assert_eq!((scene.said().len(), fetches_of(peer, &deleted["id"])), (3, 0));
    peer.serve(&edited(&kept, 1, "after"));
    shy.intercept(|_| Some(Response::empty(404)));
    scene.hasten_jobs();
    assert_eq!(scene.said(), ["after", "unfetchable"]);
}

#[test]
fn the_replies_of_a_forwarded_reply_are_fetched_too() {
    let (scene, (far, bob)) = (Scene::new(SHOW_ALL), forwarder());
    let mut top = scene.ann.reply(&scene.post, "top");
    let child = bob.reply(&text(&top["id"]), "child");
    far.serve(&child);
    serve_replies(&scene.peer, &mut top, &[&child]);
    bob.send(&scene.blog, &scene.ann.activity("Create", top));
    scene.finish_jobs();
    assert_eq!(scene.said(), ["top", "child"]);
}

#[test]
fn a_mention_deep_in_a_thread_brings_its_ancestors_despite_a_failure_on_the_way() {
    let scene = Scene::new(SHOW_ALL);
    let Scene { blog, peer, ann, post } = &scene;
    let mut chain = vec![ann.reply(post, "0")];
    for depth in 1..4 {
        peer.serve(&chain[depth - 1]);
        chain.push(ann.reply(&text(&chain[depth - 1]["id"]), &depth.to_string()));
    }
    let failing = Request::get(&text(&chain[0]["id"])).target;
    peer.intercept(move |request| (request.target == failing).then(|| Response::empty(502)));
    scene.create(ann, with(&chain[3], json!({"cc": blog.actor_id()})));
    wait_until("the failure", || scene.rows("jobs WHERE attempts > 0") == 1);
    assert!(scene.said().is_empty());
    peer.intercept(|_| None);
    scene.hasten_jobs();
    assert_eq!(scene.said(), ["0", "1", "2", "3"]);
}

/// Guards against the fault of CVE-2023-36461.
#[test]
fn an_endless_thread_costs_at_most_20_fetches_each_way() {
    let scene = Scene::new(SHOW_ALL);
    let Scene { blog, peer, ann, post } = &scene;
    let mut top = ann.reply(post, "top");
    let children: Vec<_> = (0..50).map(|_| ann.reply(&text(&top["id"]), "child")).collect();
    children.iter().for_each(|child| peer.serve(child));
    serve_replies(peer, &mut top, &children.iter().collect::<Vec<_>>());
    let mut bottom = ann.reply(&ann.id, "root");
    for _ in 0..50 {
        peer.serve(&bottom);
        bottom = ann.reply(&text(&bottom["id"]), "ancestor");
    }
    let fetches = || peer.requests().iter().filter(|it| it.path().contains("/notes/")).count();
    for (note, total) in [(top, 20), (with(&bottom, json!({"cc": blog.actor_id()})), 40)] {
        scene.create(ann, note);
        scene.finish_jobs();
        assert_eq!(fetches(), total);
    }
}
