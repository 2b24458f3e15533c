//! Documents that real servers wrote, from the folder in `FEDIPOST_CORPUS`, moved onto a fake peer.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::*;

/// Each post, with its visibility, the end of its text, and its title.
const POSTS: [(&str, &str, &str, Option<&str>); 19] = [
    ("friendica/activities/create_note", "public", "@jakob test", None),
    ("friendica/activities/create_page_1", "public", "@lemmy_community", None),
    ("friendica/activities/create_page_2", "unlisted", "Hello Lemmy!", Some("From Friendica")),
    ("friendica/activities/update_note", "unlisted", "This is an edited comment.", None),
    ("friendica/objects/note_1", "public", "@jakob test", None),
    ("friendica/objects/note_2", "public", "inspire us here? 😀", None),
    ("friendica/objects/page_1", "unlisted", "on the space station.", Some("ISS astronauts")),
    ("friendica/objects/page_2", "unlisted", "Hello Lemmy!", Some("From Friendica")),
    ("mastodon/activities/create_note", "unlisted", "a huge difference anyway.", None),
    ("mastodon/activities/private_message", "direct", " 444", None),
    ("mastodon/objects/note_1", "unlisted", "a huge difference anyway.", None),
    ("mastodon/objects/note_2", "public", "[3/3]", None),
    ("mastodon/objects/page", "public", "beginning of the file)", None),
    ("peertube/objects/note", "public", " idk", None),
    ("peertube/objects/video", "public", "switch-2-problem/", Some("Mesa, Wayland & X.org")),
    ("pleroma/activities/create_note", "public", "@lanodan test", None),
    ("pleroma/objects/chat_message", "direct", "Hi!", None),
    ("pleroma/objects/note", "unlisted", "Have what?", None),
    ("mastodon/collections/featured", "public", "#activitypub", None),
];
/// Each actor, with its name and its username.
const ACTORS: [(&str, &str, &str); 6] = [
    ("friendica/objects/person_1", "Jakob :friendica:", "jakob"),
    ("friendica/objects/person_2", "Informa Pirata", "informapirata"),
    ("mastodon/objects/person", "Mastodon", "mastodon"),
    ("peertube/objects/group", "The Linux Experiment", "thelinuxexperiment_channel"),
    ("peertube/objects/person", "The Linux Experiment", "thelinuxexperiment"),
    ("pleroma/objects/person", "Haelwenn /элвэн/ :bzh:", "lanodan"),
];
/// Each other activity in the order of sending, with the count of some rows after it.
const DEEDS: [(&str, &str, u32); 13] = [
    ("friendica/activities/dislike_page", "reactions WHERE kind = 'dislike'", 1),
    ("friendica/activities/undo_dislike_page", "reactions", 0),
    ("friendica/activities/like_page", "reactions WHERE kind = 'like'", 1),
    ("mastodon/activities/like_page", "reactions WHERE kind = 'like'", 2),
    ("mastodon/activities/undo_like_page", "reactions", 1),
    ("peertube/activities/announce_video", "reactions WHERE kind = 'boost'", 1),
    ("mastodon/activities/follow", "active_followers", 1),
    ("pleroma/activities/follow", "active_followers", 2),
    ("mastodon/activities/undo_follow", "active_followers", 1),
    ("mastodon/activities/flag", "notices WHERE text LIKE 'Please take a look%'", 1),
    ("friendica/activities/delete", "notes", 0),
    ("mastodon/activities/delete", "notes", 0),
    ("pleroma/activities/delete", "notes", 0),
];

fn folder() -> PathBuf {
    Path::new(&std::env::var("FEDIPOST_CORPUS").expect("FEDIPOST_CORPUS")).join("activities")
}

/// Every host becomes a folder on the peer.
fn read(name: &str, peer: &Peer) -> Value {
    let json = std::fs::read_to_string(folder().join(format!("{name}.json"))).unwrap();
    let local = |host: &str| format!("\"{}/{host}", peer.url);
    let json = serde_json::from_str::<Value>(&json).unwrap().to_string();
    let moved = json
        .replace("\"https://", &local(""))
        .replace(&local("www.w3.org"), "\"https://www.w3.org");
    serde_json::from_str(&moved).unwrap()
}

/// An account under the id that a document names.
fn stand_in(scene: &Scene, peer: &Peer, id: &Value) -> Actor {
    let id = text(id);
    let actor = Actor { key_id: format!("{id}#main-key"), id, ..scene.ann.clone() };
    peer.serve(&with(&actor.document(), json!({"endpoints": null})));
    actor
}

#[test]
#[ignore = "needs FEDIPOST_CORPUS"]
fn every_document_has_a_case() {
    let inside =
        |path: PathBuf| std::fs::read_dir(path).into_iter().flatten().map(|it| it.unwrap().path());
    let files: BTreeSet<_> = inside(folder()).flat_map(inside).flat_map(inside).collect();
    let names = [&POSTS.map(|it| it.0)[..], &ACTORS.map(|it| it.0), &DEEDS.map(|it| it.0)].concat();
    assert_eq!(files, names.iter().map(|name| folder().join(format!("{name}.json"))).collect());
}

#[test]
#[ignore = "needs FEDIPOST_CORPUS"]
fn each_post_becomes_a_comment_or_a_private_message() {
    let scene = Scene::new(SHOW_ALL);
    for (name, visibility, ending, title) in POSTS {
        // Some documents are the same post, so each gets a server of its own.
        let peer = Peer::start();
        let document = read(name, &peer);
        let mut activity = match document.get("object") {
            Some(_) => document,
            None => {
                let note = document["orderedItems"].get(0).unwrap_or(&document);
                let author =
                    note["attributedTo"].get(0).map_or(&note["attributedTo"], |it| &it["id"]);
                json!({"type": "Create", "actor": author, "object": note})
            }
        };
        activity["object"]["inReplyTo"] = json!(scene.post);
        stand_in(&scene, &peer, &activity["actor"]).send(&scene.blog, &activity);

        let (sent, items) = (&activity["object"], scene.blog.json(&["inbox"]));
        let item = items.as_array().unwrap().iter().find(|item| item["note"]["id"] == sent["id"]);
        let note = &item.unwrap_or_else(|| panic!("{name} was lost"))["note"];
        assert_eq!(
            [&note["visibility"], &note["author"]["id"]],
            [&json!(visibility), &activity["actor"]],
            "{name}"
        );
        assert!(text(&note["text"]).trim_end().ends_with(ending), "{name}: {}", note["text"]);
        assert_eq!(
            note["title"].as_str().zip(title).map(|(own, start)| own.starts_with(start)),
            title.map(|_| true),
            "{name}"
        );
        assert_eq!(text(&note["published"])[..19], text(&sent["published"])[..19], "{name}");
        assert!(note["content_warning"].is_null() && note["sensitive"] == false, "{name}");
        let sent_files = sent["attachment"].as_array().map_or(0, Vec::len);
        assert_eq!(note["attachments"].as_array().unwrap().len(), sent_files, "{name}");
        assert_eq!(
            scene.page().contains(&format!("\"{}\"", text(&note["url"]))),
            visibility != "direct",
            "{name}"
        );
    }
    assert!(scene.page().contains("alt=\"The KDE dragons"));
    assert!(scene.page().contains("<li>a Daily Linux News show</li>"), "PeerTube writes markdown");
}

#[test]
#[ignore = "needs FEDIPOST_CORPUS"]
fn each_actor_can_follow() {
    let scene = Scene::new("");
    let Scene { blog, peer, .. } = &scene;
    for (number, (file, name, username)) in ACTORS.into_iter().enumerate() {
        let mut document = read(file, peer);
        let actor = stand_in(&scene, peer, &document["id"]);
        document["publicKey"]["publicKeyPem"] = json!(actor.key.pem);
        peer.serve(&document);
        let descriptor = json!({"links": [{"rel": "self", "type": AS2, "href": actor.id}]});
        let handle = format!("{username}@{}", peer.host);
        peer.serve_at(
            &format!("{}/.well-known/webfinger?resource=acct:{handle}", peer.url),
            &descriptor,
        );
        actor.tell(blog, "Follow", blog.actor_id());
        peer.wait_for("Accept", number + 1);
        scene.finish_jobs();

        assert_eq!(
            peer.deliveries()[number].target,
            Request::get(&text(&document["inbox"])).target
        );
        let follower = &blog.json(&["followers", "list"])[0];
        assert_eq!(
            [&follower["name"], &follower["handle"], &follower["url"]],
            [name, &handle, &text(&document["url"])]
        );
        let from = &scene.notices("follow")[0]["from"];
        assert_eq!(
            from["avatar"],
            document["icon"].get(0).unwrap_or(&document["icon"])["url"],
            "{file}"
        );
        assert_eq!(from["emoji"].to_string().contains("bzh"), username == "lanodan");
    }
}

#[test]
#[ignore = "needs FEDIPOST_CORPUS"]
fn each_other_activity_has_its_effect() {
    let scene = Scene::new(SHOW_ALL);
    for (name, rows, count) in DEEDS {
        let mut activity = read(name, &scene.peer);
        let actor = stand_in(&scene, &scene.peer, &activity["actor"]);
        let deed = if activity["type"] == "Undo" { &mut activity["object"] } else { &mut activity };
        match text(&deed["type"]).as_str() {
            "Delete" => {
                let id = deed["object"].get("id").unwrap_or(&deed["object"]);
                scene.create(&actor, with(&actor.reply(&scene.post, "doomed"), json!({"id": id})));
                assert_eq!(scene.said(), ["doomed"]);
            }
            "Follow" => deed["object"] = json!(scene.blog.actor_id()),
            "Flag" => deed["object"][1] = json!(scene.post),
            _ => deed["object"] = json!(scene.post),
        }
        actor.send(&scene.blog, &activity);
        assert_eq!(scene.rows(rows), count, "{name}");
    }
}
