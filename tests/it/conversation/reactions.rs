//! Likes, emoji, dislikes and boosts, and their Undo.

use super::*;

fn react(scene: &Scene, actor: &Actor, type_name: &str, properties: Value) -> Value {
    let activity = with(&actor.activity(type_name, scene.post.as_str()), properties);
    actor.send(&scene.blog, &activity);
    activity
}

/// Each emoji on the page, with its count.
fn emoji(scene: &Scene) -> Vec<String> {
    let page = scene.page();
    let lists = between(&page, "class=\"emoji-counts\"", "</ul>").concat();
    between(&lists, "<li><bdi>", "</b></li>")
        .iter()
        .map(|it| it.replace("</bdi> <b>", " "))
        .collect()
}

/// `inbox:accept:like:indicate-like-performed`, `inbox:accept:announce:add-to-shares-collection`
#[test]
fn each_person_counts_once_on_the_page_and_in_the_collections() {
    let scene = Scene::new("");
    let bob = scene.peer.actor("bob");
    for (type_name, collection, class, kind) in
        [("Like", "likes", "p-like", "like"), ("Announce", "shares", "p-repost", "boost")]
    {
        let [_, again, other] = [&scene.ann, &scene.ann, &bob]
            .map(|actor| react(&scene, actor, type_name, json!({"to": PUBLIC})));
        scene.ann.send(&scene.blog, &again);
        assert_eq!(scene.listed(collection), [other["id"].clone(), again["id"].clone()]);
        assert_eq!(scene.page().matches(class).count(), 2);
        assert_eq!(scene.notices(kind).len(), 2);
    }
}

/// `inbox:accept:undo`
#[test]
fn an_undo_wins_in_any_order_whether_it_embeds_or_only_names() {
    let scene = Scene::new("");
    let ann = &scene.ann;
    for type_name in ["Like", "EmojiReact", "Dislike", "Announce"] {
        for (order, is_embedded) in
            [([0, 1], true), ([0, 1], false), ([1, 0], true), ([1, 0], false)]
        {
            let deed =
                with(&ann.activity(type_name, scene.post.as_str()), json!({"content": "🍵"}));
            let undo = ann.activity("Undo", if is_embedded { &deed } else { &deed["id"] }.clone());
            send_twice(&scene, ann, &[deed, undo], &order);
            assert_eq!(
                [scene.rows("reactions"), scene.rows("notices")],
                [0, 0],
                "{type_name} {order:?}"
            );
        }
        react(&scene, ann, type_name, json!({}));
        assert_eq!(scene.rows("reactions"), 1, "a new {type_name} counts");
        // Lemmy makes up an id for the activity inside an Undo.
        ann.tell(&scene.blog, "Undo", ann.activity(type_name, scene.post.as_str()));
        assert_eq!(scene.rows("reactions"), 0, "{type_name}");
    }
}

#[test]
fn a_late_undo_spares_a_newer_like_and_a_delete_ends_it() {
    let scene = Scene::new("");
    let [old, new] = [0, 1].map(|_| react(&scene, &scene.ann, "Like", json!({})));
    scene.ann.tell(&scene.blog, "Undo", old);
    assert_eq!(scene.listed("likes"), [new["id"].clone()]);
    scene.ann.tell(&scene.blog, "Delete", new["id"].clone());
    assert!(scene.listed("likes").is_empty() && scene.notices("like").is_empty());
}

/// As snac sends them.
#[test]
fn a_like_that_is_given_again_under_its_old_id_counts_in_any_order() {
    let scene = Scene::new("");
    let ann = &scene.ann;
    let at = |activity: &Value, second| {
        with(activity, json!({"published": format!("2025-01-01T00:00:0{second}Z")}))
    };
    for order in orders(3) {
        let like = ann.activity("Like", scene.post.as_str());
        let undo = || ann.activity("Undo", like.clone());
        send_twice(&scene, ann, &[at(&like, 1), at(&undo(), 2), at(&like, 3)], &order);
        assert_eq!(scene.listed("likes"), [like["id"].clone()], "{order:?}");
        send_twice(&scene, ann, &[at(&undo(), 4), at(&like, 3)], &[0, 1]);
        assert!(scene.listed("likes").is_empty(), "{order:?}");
    }
}

#[test]
fn emoji_are_tallied_and_other_text_is_a_plain_like() {
    let scene = Scene::new("");
    let [bob, cyd] = ["bob", "cyd"].map(|name| scene.peer.actor(name));
    let tea = react(&scene, &scene.ann, "EmojiReact", json!({"content": "🍵"}));
    react(&scene, &scene.ann, "EmojiReact", json!({"content": "👩‍🔬"}));
    react(&scene, &bob, "Like", json!({"_misskey_reaction": "🍵"}));
    react(&scene, &cyd, "EmojiReact", json!({"content": "buy my pills"}));
    assert_eq!(emoji(&scene), ["🍵 2", "👩‍🔬 1"]);
    assert_eq!(scene.listed("likes").len(), 3);
    assert!(!scene.page().contains("pills"));
    scene.ann.tell(&scene.blog, "Undo", tea);
    assert_eq!(emoji(&scene), ["🍵 1", "👩‍🔬 1"]);
}

#[test]
fn one_person_cannot_fill_the_page_with_emoji() {
    let scene = Scene::new("");
    for fruit in '🍅'..='🍓' {
        react(&scene, &scene.ann, "EmojiReact", json!({"content": fruit}));
    }
    assert_eq!(emoji(&scene).len(), 8);
}

#[test]
fn a_dislike_is_never_shown_and_replaces_the_same_persons_like() {
    let scene = Scene::new("");
    react(&scene, &scene.ann, "Like", json!({}));
    react(&scene, &scene.ann, "Dislike", json!({}));
    assert!(scene.listed("likes").is_empty() && !scene.page().contains("Name of ann"));
    assert_eq!(scene.rows("reactions WHERE kind = 'dislike'"), 1);
    react(&scene, &scene.ann, "Like", json!({}));
    assert_eq!([scene.listed("likes").len() as u32, scene.rows("reactions")], [1, 1]);
}

#[test]
fn a_boost_to_followers_only_is_not_counted() {
    let scene = Scene::new("");
    react(&scene, &scene.ann, "Announce", json!({"to": scene.ann.followers()}));
    assert!(scene.listed("shares").is_empty() && !scene.page().contains("Name of ann"));
}
