//! The webhook, and how long things are kept.

use super::*;

fn scene_with_webhook() -> (Scene, Peer) {
    let hook = Peer::start();
    let settings = format!("[notifications]\nwebhook = \"http://me:p%40ss@{}/topic\"", hook.host);
    (Scene::new(&settings), hook)
}

#[test]
fn the_webhook_hears_of_follows_replies_mentions_and_reports_but_no_private_words() {
    let (scene, hook) = scene_with_webhook();
    let Scene { blog, ann, post, .. } = &scene;
    let note = |words, fields| ann.activity("Create", with(&ann.reply(post, words), fields));
    let activities = [
        ann.activity("Follow", blog.actor_id()),
        ann.activity("Like", post.as_str()),
        note("<p>Lovely &amp; warm</p>", json!({})),
        note("Look here", json!({"inReplyTo": null, "cc": blog.actor_id()})),
        note("secret", json!({"to": blog.actor_id(), "cc": []})),
        with(&ann.activity("Flag", post.as_str()), json!({"content": "secret"})),
    ];
    for index in 0..activities.len() {
        send_twice(&scene, ann, &activities, &[index]);
        scene.finish_jobs();
    }
    let calls = hook.deliveries();
    let titles: Vec<_> = calls.iter().map(|call| call.header("title").unwrap()).collect();
    assert_eq!(titles, ["New follower", "New reply", "Mention", "Private message", "Report"]);
    let texts: Vec<_> = calls.iter().map(|call| String::from_utf8_lossy(&call.body)).collect();
    assert_eq!(texts[1], format!("Name of ann (@{}) replied: Lovely & warm", ann.handle));
    assert!(!texts.concat().contains("secret"));
    assert_eq!(
        (calls[0].path(), calls[0].header("authorization")),
        ("/topic", Some("Basic bWU6cEBzcw=="))
    );
    assert!(!blog.log().contains("p%40ss"));
}

#[test]
fn a_webhook_that_is_down_delays_nothing_and_is_called_again() {
    let (scene, hook) = scene_with_webhook();
    hook.answer_posts_with(503);
    scene.peer.follower("bob", &scene.blog);
    wait_until("the first call", || scene.rows("jobs WHERE attempts > 0") == 1);
    hook.answer_posts_with(200);
    scene.hasten_jobs();
    assert_eq!(hook.deliveries().len(), 1);
}

/// Restarts the server as if `days` had passed, and waits until it has tidied up.
fn age(scene: &mut Scene, days: i64) {
    scene.finish_jobs();
    scene.blog.stop("TERM");
    let database = scene.blog.database();
    let times = "received.at received.expires notes.expires retractions.expires actors.fetched notices.at \
        activities.published deliveries.last_try";
    for (table, column) in times.split(' ').filter_map(|name| name.split_once('.')) {
        database
            .execute(&format!("UPDATE {table} SET {column} = {column} - ?"), [days * 86_400_000])
            .unwrap();
    }
    database.execute("INSERT INTO retractions VALUES ('', 'marker', 0)", []).unwrap();
    scene.blog.start();
    wait_until("the tidying", || scene.rows("retractions WHERE id = 'marker'") == 0);
}

#[test]
fn what_concerns_nothing_of_ours_goes_after_30_days_and_the_rest_stays() {
    let mut scene = Scene::new(SHOW_ALL);
    let Scene { blog, peer, ann, post } = &scene;
    peer.follower("bob", blog);
    scene.comment(ann, "kept");
    scene.create(ann, with(&ann.reply("", "message"), json!({"to": blog.actor_id(), "cc": []})));
    peer.actor("cyd").tell(blog, "Like", post.as_str());
    let passer = peer.actor("passer");
    scene.create(&passer, passer.reply(&passer.id, "about something else"));
    passer.tell(blog, "Like", passer.id.as_str());
    passer.tell(blog, "Delete", format!("{}/unknown", passer.id));
    let counts =
        |scene: &Scene| ["received", "notes", "retractions", "actors"].map(|it| scene.rows(it));

    age(&mut scene, 29);
    assert_eq!(counts(&scene), [7, 3, 1, 4]);
    age(&mut scene, 2);
    assert_eq!(counts(&scene), [4, 2, 0, 3]);
    age(&mut scene, 3650);
    assert_eq!((scene.said(), scene.listed("likes").len()), (vec!["kept".into()], 1));
    assert_eq!((scene.blog.status("followers"), scene.notices("private").len()), (1, 1));
}

#[test]
fn a_large_activity_is_kept_whole_only_as_a_post_for_us_or_from_someone_followed() {
    let scene = Scene::new("");
    let Scene { blog, peer, ann, post } = &scene;
    let bob = peer.actor("bob");
    blog.run(&["follow", &bob.id]).ok();
    let cases = [
        (ann, "Zzz", json!(ann.id), 0),
        (ann, "Like", json!(post), 0),
        (ann, "Create", ann.reply(&ann.id, "elsewhere"), 0),
        (ann, "Create", ann.reply(post, "a comment"), 1),
        (&bob, "Create", bob.reply(&bob.id, "timeline"), 2),
    ];
    for (actor, type_name, object, whole) in cases {
        let activity = with(&actor.activity(type_name, object), json!({"x": "x".repeat(65_536)}));
        send_twice(&scene, actor, &[activity], &[0]);
        assert_eq!(scene.rows("received WHERE length(body) > 1000"), whole, "{type_name}");
    }
    assert_eq!(scene.rows("received WHERE CAST(body AS TEXT) ->> 'id' = id"), 5);
    assert_eq!(scene.listed("likes").len(), 1);
}

#[test]
fn past_64_mib_the_oldest_of_what_concerns_nothing_of_ours_goes_early() {
    let mut scene = Scene::new(SHOW_ALL);
    let ann = &scene.ann;
    scene.comment(ann, "kept");
    for words in ["older", "newer"] {
        scene.create(ann, ann.reply(&ann.id, words));
    }
    scene.finish_jobs();
    let swell =
        "UPDATE received SET body = CAST(body || printf('%33554432s', '') AS BLOB) WHERE expires;
        UPDATE notes SET content = content || printf('%33554432s', '') WHERE expires";
    scene.blog.database().execute_batch(swell).unwrap();
    age(&mut scene, 0);
    wait_until("the trimming", || ["received", "notes"].map(|table| scene.rows(table)) == [2, 2]);
    assert_eq!(scene.rows("notes WHERE content ->> 'html' = 'newer'"), 1);
    assert_eq!(scene.said(), ["kept"]);
}

#[test]
fn only_a_standing_follow_and_its_latest_answer_are_kept() {
    let mut scene = Scene::new("");
    for _ in 0..5 {
        scene.peer.follower("ann", &scene.blog);
        scene.blog.settle();
    }
    let answers = "activities WHERE type != 'Create'";
    assert_eq!(scene.rows(answers), 1);
    let bob = scene.peer.follower("bob", &scene.blog);
    scene.blog.run(&["followers", "remove", &bob.id]).ok();
    scene.blog.settle();
    age(&mut scene, 31);
    assert_eq!([scene.rows(answers), scene.rows("received WHERE actor LIKE '%ann'")], [1, 1]);
    assert_eq!(scene.blog.status("followers"), 1);
}
