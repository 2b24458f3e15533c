//! Inbox forwarding (ActivityPub 7.1.2), as the one who passes on.

use super::*;

/// With followers on Ann's own server and on another.
fn scene_with_audience(settings: &str) -> (Scene, Peer) {
    let (scene, audience) = (Scene::new(settings), Peer::start());
    scene.peer.follower("neighbour", &scene.blog);
    audience.follower("bob", &scene.blog);
    (scene, audience)
}

fn to_our_followers(scene: &Scene, activity: &Value) -> Value {
    with(activity, json!({"to": [PUBLIC], "cc": [scene.blog.at("/ap/followers")]}))
}

/// All that was delivered after the Accept.
fn forwarded(scene: &Scene, audience: &Peer) -> Vec<Value> {
    scene.blog.settle();
    audience.deliveries()[1..].iter().map(Request::json).collect()
}

/// `inbox:accept:special-forward`
#[test]
fn a_reply_that_addresses_our_followers_is_forwarded_once_as_it_came() {
    let (scene, audience) = scene_with_audience(SHOW_ALL);
    let Scene { blog, ann, post, .. } = &scene;
    scene.comment(ann, "not addressed to them");
    let unrelated = ann.reply(&format!("{}/elsewhere", ann.id), "not about us");
    ann.send(blog, &to_our_followers(&scene, &ann.activity("Create", unrelated)));

    let create = to_our_followers(&scene, &ann.activity("Create", ann.reply(post, "for all")));
    let body = format!("{create:#}");
    for _ in 0..2 {
        assert_eq!(ann.sign(Request::post(&blog.at("/ap/inbox"), AS2, &*body)).send().status, 202);
    }
    assert_eq!(forwarded(&scene, &audience), [create]);
    let delivery = &audience.deliveries()[1];
    assert!(delivery.body == body.as_bytes() && delivery.is_signed_by(&blog.public_key()));
    assert_eq!(scene.peer.types(), ["Accept"], "the author's own server has it");
}

#[test]
fn a_self_proving_reply_is_forwarded_with_its_edit_and_its_delete() {
    let (scene, audience) = scene_with_audience(SHOW_ALL);
    let ann = &scene.ann;
    let note = ann.reply(&scene.post, "signed");
    let steps = [
        ("Create", note.clone()),
        ("Update", edited(&note, 1, "edited")),
        ("Delete", note["id"].clone()),
    ]
    .map(|(name, object)| {
        with(&ann.activity(name, object), json!({"signature": {"type": "RsaSignature2017"}}))
    });
    send_twice(&scene, ann, &steps, &[0, 1, 2]);
    assert_eq!(forwarded(&scene, &audience), steps);
}

#[test]
fn a_held_reply_is_forwarded_only_once_it_is_approved() {
    let (scene, audience) = scene_with_audience("");
    let Scene { blog, ann, post, .. } = &scene;
    let create = to_our_followers(&scene, &ann.activity("Create", ann.reply(post, "held")));
    ann.send(blog, &create);
    ann.send(blog, &to_our_followers(&scene, &ann.activity("Like", post.as_str())));
    assert!(forwarded(&scene, &audience).is_empty());
    for _ in 0..2 {
        blog.run(&["comments", "approve", &text(&create["object"]["id"])]).ok();
    }
    assert_eq!(forwarded(&scene, &audience), [create]);
}

/// `inbox:accept:special-forward:recurses`, `inbox:accept:special-forward:limits-recursion`
#[test]
fn a_followers_activity_is_searched_three_deep_for_something_of_ours() {
    let (scene, audience) = scene_with_audience("");
    let Scene { blog, post, .. } = &scene;
    let cyd = scene.peer.follower("cyd", blog);
    let mut object = json!(post);
    let mut sent = Vec::new();
    for key in ["tag", "target", "inReplyTo", "object"] {
        sent.push(to_our_followers(&scene, &cyd.activity("Read", object.clone())));
        object = json!({"type": "Object", key: object});
    }
    let link = json!({"inReplyTo": null, "tag": {"type": "Link", "href": post}});
    sent.insert(
        0,
        to_our_followers(&scene, &cyd.activity("Create", with(&cyd.reply("", "hi"), link))),
    );
    sent.iter().for_each(|activity| cyd.send(blog, activity));
    let private = json!({"to": [blog.at("/ap/followers")], "audience": PUBLIC});
    cyd.send(blog, &with(&cyd.activity("Read", post.as_str()), private));
    assert_eq!(forwarded(&scene, &audience), sent[..4]);
}

#[test]
fn what_is_no_reply_is_forwarded_only_where_a_comment_would_be_shown() {
    let (scene, audience) = scene_with_audience("[comments]\nfilters = [\"spam\"]");
    let Scene { blog, post, .. } = &scene;
    let cyd = scene.peer.follower("cyd", blog);
    let files = [
        ("none", "comments: none"),
        ("held", "comments: approved"),
        ("private", "visibility: direct"),
    ];
    files.iter().for_each(|(name, setting)| blog.write_post(&format!("{name}.md"), setting, name));
    let created = blog.json(&["publish", "--silent"])["created"].clone();
    let send = |href: &str, words: &str| {
        let properties = json!({"inReplyTo": null, "tag": {"href": href}, "content": words});
        let note = cyd.activity("Create", with(&cyd.reply("", ""), properties.clone()));
        let boost = with(&cyd.activity("Announce", cyd.id.as_str()), properties);
        let sent = [note, boost].map(|activity| to_our_followers(&scene, &activity));
        sent.iter().for_each(|activity| cyd.send(blog, activity));
        sent
    };
    (0..files.len()).for_each(|number| drop(send(&text(&created[number]["id"]), "advert")));
    send(&blog.actor_id(), "advert");
    send(post, "<p>Sp<b>am</b></p>");
    let welcome = send(post, "kind words");
    assert_eq!(forwarded(&scene, &audience), welcome);
}
