//! Which comments are shown, and the owner's say in it.

use super::*;

fn states(scene: &Scene) -> Vec<String> {
    let comments = scene.blog.json(&["comments", "list"]);
    comments.as_array().unwrap().iter().rev().map(|comment| text(&comment["state"])).collect()
}

#[test]
fn the_setting_and_then_the_post_decide_who_is_shown() {
    let scene = Scene::new("");
    let blog = &scene.blog;
    scene.comment(&scene.ann, "stranger");
    scene.comment(&scene.peer.follower("bob", blog), "follower");
    let approved = scene.comment(&scene.peer.actor("cyd"), "approved");
    blog.run(&["comments", "approve", &text(&approved["id"])]).ok();
    let everyone = ["stranger", "follower", "approved"];
    assert_eq!(scene.said(), everyone[1..], "the default is `known`");
    for (site, post, hidden) in [
        ("all", "", 0),
        ("approved", "", 2),
        ("none", "", 3),
        ("none", "comments: all", 0),
        ("all", "comments: known", 1),
        ("all", "comments: false", 3),
    ] {
        blog.configure(&format!("[comments]\nshow = \"{site}\""));
        blog.write_post(
            "hello.md",
            &format!("title: Hello\ndate: 2024-05-01\n{post}"),
            "A first post.",
        );
        blog.publish();
        assert_eq!(scene.said(), everyone[hidden..], "{site}, {post}");
        assert_eq!(scene.listed("replies").len(), 3 - hidden);
        assert_eq!(scene.page().contains("id=\"replies\""), hidden < 3);
    }
}

#[test]
fn approving_shows_a_comment_and_its_authors_later_ones_and_hiding_outlasts_edits() {
    let scene = Scene::new("");
    let Scene { blog, ann, .. } = &scene;
    let first = scene.comment(ann, "first");
    let held = blog.json(&["comments", "list", "hello.md", "--held"]);
    assert_eq!([&held[0]["text"], &held[0]["id"]], [&json!("first"), &first["id"]]);
    assert!(scene.said().is_empty());

    let number = held[0]["number"].to_string();
    assert!(
        blog.run(&["comments", "approve", &number, "999"]).failure(1).contains("no comment 999")
    );
    assert!(scene.said().is_empty(), "one wrong name changes nothing");
    blog.run(&["comments", "approve", &number]).ok();
    scene.comment(ann, "second");
    assert_eq!(scene.said(), ["first", "second"]);

    blog.run(&["comments", "hide", &text(&first["id"])]).ok();
    ann.tell(blog, "Update", edited(&first, 1, "first, edited"));
    assert_eq!((scene.said(), scene.listed("replies").len()), (vec!["second".into()], 1));
    assert_eq!(states(&scene), ["hidden", "shown"]);
    blog.run(&["comments", "approve", &number]).ok();
    assert_eq!(scene.said(), ["first, edited", "second"]);
}

#[test]
fn undo_gives_back_what_hide_or_block_took_and_no_more() {
    let scene = Scene::new("[comments]\nshow = \"approved\"");
    let Scene { blog, ann, .. } = &scene;
    let [shown, held] = ["shown", "held"].map(|words| text(&scene.comment(ann, words)["id"]));
    blog.run(&["comments", "approve", &shown]).ok();
    blog.run(&["comments", "hide", &shown, &held, &shown]).ok();
    assert!(scene.said().is_empty());
    for comment in [&shown, &held] {
        assert_eq!(blog.json(&["undo", comment])["restored"], **comment);
    }
    assert_eq!(states(&scene), ["shown", "held"]);
    assert!(blog.run(&["undo", &shown]).failure(1).contains("nothing to undo"));

    blog.run(&["block", &ann.id]).ok();
    assert!(scene.said().is_empty());
    blog.run(&["undo", &ann.handle]).ok();
    assert_eq!(scene.said(), ["shown"]);
}

/// `server:security-considerations:filter-incoming-content`
#[test]
fn a_filtered_word_holds_a_comment_wherever_it_stands() {
    let scene = Scene::new(&format!(
        "{SHOW_ALL}\nfilters = [\"Crypto\", \"free money\", \"casino.example\"]"
    ));
    let Scene { blog, ann, post, .. } = &scene;
    let spam = [
        json!({"content": "<p>Buy CRY<b>PTO</b>!</p>"}),
        json!({"content": "cry\u{200b}pto"}),
        json!({"content": "free<br>money"}),
        json!({"content": "<a href=\"https://casino.example/\">look</a>"}),
        json!({"summary": "crypto"}),
        json!({"attachment": {"url": format!("{}/a.ogg", scene.peer.url), "name": "crypto"}}),
    ]
    .map(|part| scene.create(ann, with(&ann.reply(post, "harmless"), part)));
    let honest = scene.comment(ann, "cryptography");
    assert_eq!(scene.said(), ["cryptography"]);
    assert_eq!(blog.run(&["comments"]).ok().stdout.matches("held by a filter").count(), spam.len());

    blog.run(&["comments", "approve", &text(&spam[1]["id"]), &text(&honest["id"])]).ok();
    ann.tell(blog, "Update", edited(&honest, 1, "now crypto"));
    assert_eq!(scene.said(), ["cry\u{200b}pto"]);
}

#[test]
fn remote_text_cannot_steer_the_terminal() {
    let scene = Scene::new("");
    let Scene { blog, ann, post, .. } = &scene;
    let noise = "\u{1b}]0;title\u{7}\u{9b}2J\r\u{202e}\nforged line";
    scene.peer.serve(&with(&ann.document(), json!({"name": format!("Ann{noise}")})));
    ann.tell(blog, "Follow", blog.actor_id());
    let note = ann.reply(post, &format!("words&#27;[2J{noise}"));
    scene.create(ann, with(&note, json!({"summary": noise, "name": noise})));
    ann.send(blog, &with(&ann.activity("Flag", post.as_str()), json!({"content": noise})));
    for command in ["comments", "followers", "inbox"] {
        for args in [&[command][..], &[command, "--json"]] {
            let output = blog.run(args).ok().stdout;
            assert!(output.contains("Ann"), "{output}");
            assert!(
                !output.contains(['\u{1b}', '\u{7}', '\u{9b}', '\r', '\u{202e}']),
                "{output:?}"
            );
            assert!(!output.contains("\nforged line"), "{output}");
        }
    }
}
