//! Only public and unlisted replies are ever shown, counted, listed or forwarded.

use super::*;

/// Guards against the fault of CVE-2025-30741.
#[test]
fn private_replies_reach_the_owner_and_nobody_else() {
    let (scene, bystander) = (Scene::new(SHOW_ALL), Peer::start());
    let Scene { blog, ann, post, .. } = &scene;
    bystander.follower("bob", blog);
    let (us, our_followers) = (blog.actor_id(), blog.at("/ap/followers"));
    let cases = [
        ("followers", json!({"to": [ann.followers()], "cc": [us, our_followers]})),
        ("limited", json!({"to": [us, format!("{}/circle", ann.id)], "cc": []})),
        ("direct", json!({"to": [us], "cc": []})),
        ("unlisted", json!({"to": [ann.followers()], "cc": [PUBLIC]})),
        ("public", json!({"to": ["Public"], "cc": []})),
    ];
    let ids = cases.map(|(class, audience)| {
        let mention = json!({"tag": {"type": "Mention", "href": us}});
        let note = with(&with(&ann.reply(post, &format!("{class} words")), audience), mention);
        // The note's own audience counts, whatever the activity says.
        let create =
            with(&ann.activity("Create", note.clone()), json!({"to": PUBLIC, "signature": {}}));
        ann.send(blog, &create);
        note["id"].clone()
    });

    let private = scene.notices("private");
    let classes: Vec<_> = private.iter().map(|item| text(&item["note"]["visibility"])).collect();
    assert_eq!(classes, ["direct", "limited", "followers"]);
    assert_eq!(private[0]["note"]["text"], "direct words");
    for id in &ids[..3] {
        assert!(blog.run(&["comments", "approve", &text(id)]).failure(1).contains("never shown"));
    }
    assert_eq!(scene.said(), ["unlisted words", "public words"]);
    assert!(between(&scene.page(), "id=\"replies-title\"", "</h2>")[0].contains("<span>2</span>"));
    assert_eq!([&scene.listed("replies")[..], &scene.listed("context")[1..]], [&ids[3..]; 2]);
    assert_eq!(blog.json(&["comments", "list"]).as_array().unwrap().len(), 2);
    for place in
        ["/", "/feed.xml", "/feed.json", "/search?q=direct", "/ap/inbox", "/ap/outbox?page=1"]
    {
        assert!(!blog.get(place).text().contains("direct words"), "{place}");
    }
    blog.settle();
    let forwarded = bystander.activities("Create");
    assert_eq!(forwarded.iter().map(|it| it["object"]["id"].clone()).collect::<Vec<_>>(), ids[3..]);
}

#[test]
fn an_edit_can_narrow_the_audience_but_never_widen_it() {
    let scene = Scene::new(SHOW_ALL);
    let ann = &scene.ann;
    let public = scene.comment(ann, "open");
    let private = json!({"to": [ann.followers()], "cc": []});
    ann.tell(&scene.blog, "Update", with(&edited(&public, 1, "closed"), private));
    assert!(scene.said().is_empty());
    ann.tell(&scene.blog, "Update", edited(&public, 2, "open again"));
    assert!(scene.said().is_empty() && scene.listed("replies").is_empty());
}

#[test]
fn messages_blind_copies_and_mentions_reach_the_owner_without_a_post() {
    let scene = Scene::new(SHOW_ALL);
    let ann = &scene.ann;
    let us = scene.blog.actor_id();
    for (words, audience) in [
        ("message", json!({"to": [us]})),
        ("blind copy", json!({"to": []})),
        ("mention", json!({"to": [PUBLIC], "cc": [us]})),
        ("for others", json!({"to": [PUBLIC]})),
    ] {
        let note = with(&ann.reply("", words), json!({"inReplyTo": null, "cc": []}));
        scene.create(ann, with(&note, audience));
    }
    let words =
        |kind| scene.notices(kind).iter().map(|it| text(&it["note"]["text"])).collect::<Vec<_>>();
    assert_eq!(
        [words("private"), words("mention")],
        [vec!["blind copy", "message"], vec!["mention"]]
    );
    assert!(scene.said().is_empty());
}

#[test]
fn a_public_reply_to_a_private_post_goes_nowhere() {
    let (scene, bystander) = (Scene::new(SHOW_ALL), Peer::start());
    let blog = &scene.blog;
    bystander.follower("bob", blog);
    blog.write_post("circle.md", "visibility: followers", "For followers.");
    let post = text(&blog.publish()["created"][0]["id"]);
    let create = scene.ann.activity("Create", scene.ann.reply(&post, "overheard"));
    scene.ann.send(blog, &with(&create, json!({"signature": {}})));
    ["Like", "Announce"].iter().for_each(|deed| drop(scene.ann.tell(blog, deed, post.as_str())));
    assert_eq!(scene.rows("reactions"), 0, "a stranger cannot have seen it");
    assert_eq!(blog.get_as2(&format!("{post}/replies")).status, 404);
    assert_eq!(scene.notices("reply").len(), 1);
    blog.settle();
    assert_eq!(bystander.types(), ["Accept", "Create"]);
}
