//! Groups (FEP-1b12).

use serde_json::{Value, json};

use super::{finish_work, follow, note, publish, with};
use crate::support::{Actor, Blog, PUBLIC, Peer, text};

fn group(peer: &Peer) -> Actor {
    let group = peer.actor("tea");
    peer.serve(&with(group.document(), json!({"type": "Group"})));
    group
}

fn announce(group: &Actor, blog: &Blog, activity: Value) {
    group.send(blog, &with(group.activity("Announce", activity), json!({"to": [PUBLIC]})));
    finish_work(blog);
}

#[test]
fn a_post_goes_to_a_group_and_its_announced_replies_are_comments() {
    let (blog, forum, home) =
        (Blog::serving("[comments]\nshow = \"all\""), Peer::start(), Peer::start());
    let (group, ada) = (group(&forum), home.actor("ada"));
    follow(&blog, &forum, &group);
    let id = publish(&blog, "ask.md", "title: Which tea?", &format!("Asking @{}", group.handle));
    let create = forum.wait_for("Create", 1);
    for addressed in [&create, &create["object"]] {
        assert_eq!([&addressed["audience"], &addressed["cc"][1]], [&group.id; 2]);
    }
    announce(&group, &blog, create);

    let first = ada.reply(&id, "Sencha");
    let nested = ada.reply(&text(&first["id"]), "Or matcha");
    for reply in [&nested, &first] {
        home.serve(reply);
        let forged = with(reply.clone(), json!({"content": "Forged by the group"}));
        announce(&group, &blog, ada.activity("Create", forged));
    }
    let page = blog.page("/posts/ask/");
    assert!(page.contains("Sencha") && page.contains("Or matcha") && !page.contains("Forged"));

    let edited = with(first, json!({"content": "Gyokuro", "updated": "2999-01-01T00:00:00Z"}));
    home.serve(&edited);
    announce(&group, &blog, ada.activity("Update", edited));
    home.serve(&json!({"id": nested["id"], "type": "Tombstone"}));
    announce(&group, &blog, ada.activity("Delete", nested["id"].clone()));
    let page = blog.page("/posts/ask/");
    assert!(page.contains("Gyokuro") && !page.contains("Sencha") && !page.contains("matcha"));
}

#[test]
fn the_posts_of_a_followed_group_reach_the_inbox_once() {
    let (blog, forum) = (Blog::serving(""), Peer::start());
    let (group, ada) = (group(&forum), forum.actor("ada"));
    let post = |html| with(note(&ada, html), json!({"type": "Page", "name": "A topic"}));
    let (early, late) = (post("Before we joined"), post("After we joined"));
    forum.serve(&early);
    forum.serve(&late);
    announce(&group, &blog, ada.activity("Create", early));
    follow(&blog, &forum, &group);
    announce(&group, &blog, ada.activity("Create", late.clone()));
    announce(&group, &blog, late);
    let inbox = blog.run(&["inbox"]).ok().stdout;
    assert!(inbox.matches("After we joined").count() == 1 && !inbox.contains("Before"), "{inbox}");
}

#[test]
fn a_reply_within_a_group_is_addressed_to_it_unless_it_is_private() {
    let (blog, forum, home) = (Blog::serving(""), Peer::start(), Peer::start());
    let group = group(&forum);
    let topic = with(note(&home.actor("ada"), "Which tea?"), json!({"audience": group.id}));
    home.serve(&topic);
    let reply = format!("in_reply_to: {}", text(&topic["id"]));
    let private = format!("{reply}\nvisibility: direct");
    publish(&blog, "aside.md", &private, "Between us");
    let id = publish(&blog, "answer.md", &reply, "Sencha");
    publish(&blog, "answer.md", &reply, "Or matcha");
    let edit = &forum.wait_for("Update", 1)["object"];
    assert_eq!([&edit["id"], &edit["audience"]], [&id, &group.id]);
    let hidden = publish(&blog, "answer.md", &private, "Or matcha");
    blog.settle();
    assert_eq!(forum.types(), ["Create", "Update", "Delete"]);
    assert_eq!(group.fetch(&hidden).status, 404);

    blog.run(&["reply", &text(&topic["id"]), "Between us", "--visibility", "direct"]).ok();
    blog.run(&["reply", &text(&topic["id"]), "Hojicha"]).ok();
    let answer = &forum.wait_for("Create", 2)["object"];
    assert!(answer["audience"] == group.id && text(&answer["content"]).contains("Hojicha"));
}
