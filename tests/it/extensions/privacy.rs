//! Who gets to see an unlisted, a followers-only and a direct post.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use super::{png, publish, tags};
use crate::support::{Blog, PUBLIC, Peer, Response, text};

const LISTS: [&str; 9] = [
    "/",
    "/archive/",
    "/tags/",
    "/tags/tea/",
    "/feed.xml",
    "/rss.xml",
    "/feed.json",
    "/sitemap.xml",
    "/search?q=leaves",
];

/// Every address on the blog that `content` holds.
fn addresses_in(blog: &Blog, content: &str) -> Vec<String> {
    let pieces = content.split(['"', '<', '>', ' ', '\n', '\\']);
    let paths = pieces.map(|piece| piece.strip_prefix(&blog.url).unwrap_or(piece));
    let is_path = |path: &&str| path.starts_with('/') && !path.starts_with("//");
    paths.filter(is_path).map(|path| path.replace("&amp;", "&")).collect()
}

/// The names and contents of all files below `folder`.
fn everything_in(folder: &Path) -> String {
    let read = |entry: fs::DirEntry| match entry.path() {
        path if path.is_dir() => everything_in(&path),
        path => format!("{path:?}\n{}", String::from_utf8_lossy(&fs::read(&path).unwrap())),
    };
    fs::read_dir(folder).unwrap().map(Result::unwrap).map(read).collect()
}

fn assert_same_answer(place: &str, hidden: &Response, missing: &Response) {
    assert_eq!((hidden.status, hidden.text()), (404, missing.text()), "{place}");
}

#[test]
fn private_posts_and_their_files_are_on_no_public_route_and_in_no_build() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    blog.write_post("before.md", "title: Before\ndate: 2024-01-01\ntags: [tea]", "Open leaves");
    blog.write_post("after.md", "title: After\ndate: 2024-12-01\ntags: [tea]", "Open leaves");
    blog.publish();
    let (follower, friend, stranger) =
        (peer.follower("fay", &blog), peer.actor("ada"), peer.actor("eve"));
    let (mut hidden, mut secrets) = (Vec::new(), vec!["secret".to_owned()]);
    for (shade, visibility) in [(1, "followers"), (2, "direct")] {
        let name = format!("secret-{visibility}");
        let files = [
            (format!("{name}/secret.png"), png(shade)),
            (format!("{name}/secret.txt"), name.clone().into()),
            (format!("{name}/unused.txt"), name.clone().into()),
            (format!("{name}.png"), png(shade + 2)),
        ];
        for (file, content) in files {
            blog.write(&format!("content/{file}"), content);
            hidden.extend([format!("/{file}"), format!("/posts/{file}")]);
        }
        let front_matter = format!(
            "title: A secret\ndate: 2024-06-01\nvisibility: {visibility}\ntags: [tea, secret]\npinned: true\n\
             aliases: [/{name}-old/]\nimage: ../{name}.png\npoll: [secret yes, secret no]"
        );
        let body =
            format!("@{} secret leaves ![secret](secret.png) [secret](secret.txt)", friend.handle);
        let id = publish(&blog, &format!("{name}/index.md"), &front_matter, &body);
        publish(&blog, &format!("{name}/index.md"), &front_matter, &format!("{body} Edited."));
        friend.tell(&blog, "Create", friend.reply(&id, "An open answer to a secret"));
        friend.tell(&blog, "Like", id.as_str());

        // Mastodon fetches media unsigned, so the audience is given addresses that nobody can guess.
        let post = friend.fetch(&id).json();
        for file in post["attachment"].as_array().unwrap().iter().map(|file| text(&file["url"])) {
            assert_eq!(blog.get(&file).status, 200);
            secrets.push(file.rsplit('/').nth(1).unwrap().to_owned());
        }
        assert_eq!(follower.fetch(&id).status, if visibility == "followers" { 200 } else { 404 });
        secrets.push(id.rsplit('/').next().unwrap().to_owned());
        hidden
            .extend(["", "/replies", "/likes", "/shares", "/context"].map(|end| id.clone() + end));
        hidden.extend(
            ["/", "", "/index.html", "/?comments=2"].map(|end| format!("/posts/{name}{end}")),
        );
        hidden.push(format!("/{name}-old/"));
    }
    let sent = [peer.activities("Create"), peer.activities("Update")].concat();
    hidden.extend(sent.iter().map(|activity| text(&activity["id"])));
    hidden.push("/tags/secret/".into());
    assert!(sent.len() >= 4 && sent.iter().all(|activity| activity["proof"].is_null()));

    let nowhere = blog.at("/posts/never-was/");
    for place in hidden.iter().map(|place| blog.at(place)) {
        assert_same_answer(&place, &blog.get(&place), &blog.get(&nowhere));
        assert_same_answer(&place, &blog.get_as2(&place), &blog.get_as2(&nowhere));
        assert_same_answer(&place, &stranger.fetch(&place), &stranger.fetch(&nowhere));
    }
    let assert_clean = |place: &str, content: &str| {
        let found = secrets.iter().find(|secret| content.contains(*secret));
        assert!(found.is_none(), "{place} holds {found:?}: {content}");
    };
    let others = ["/robots.txt", "/ap/actor", "/.well-known/nodeinfo", "/ap/inbox"];
    let mut waiting: Vec<String> = LISTS.iter().chain(&others).map(|&path| path.into()).collect();
    let mut seen = BTreeSet::new();
    while let Some(place) = waiting.pop() {
        if seen.insert(place.clone()) {
            for answer in [blog.get(&place), blog.get_as2(&place), stranger.fetch(&blog.at(&place))]
            {
                assert_clean(&place, &answer.text());
                waiting.extend(addresses_in(&blog, &answer.text()));
            }
        }
    }
    for reached in ["/posts/after/", "/ap/outbox?page=1", "/ap/featured", "/nodeinfo/2.1"] {
        assert!(seen.contains(reached), "{reached} is not among {seen:?}");
    }
    assert!(!blog.page("/search?q=secret").contains("/posts/"));
    assert_eq!(blog.document("/ap/outbox")["totalItems"], 3);
    assert_eq!(blog.get("/nodeinfo/2.1").json()["usage"]["localPosts"], 3);

    blog.run(&["build", "--out", "../out"]).ok();
    let built = everything_in(&blog.path("../out"));
    assert!(built.contains("Open leaves"));
    assert_clean("the build", &built);
}

#[test]
fn an_open_post_cannot_pull_in_what_is_private() {
    let blog = Blog::serving("");
    blog.write("content/plan/map.png", png(1));
    blog.write_post(
        "plan/index.md",
        "title: A secret\nvisibility: followers",
        "secret ![](map.png)",
    );
    let id = publish(&blog, "open.md", "", "![[plan]]\n\n[[plan]]\n\n![](plan/map.png)");
    let post = blog.document(&id);
    assert!(!(post.to_string() + &blog.page("/posts/open/")).contains("secret"), "{post}");
    assert_eq!(post["attachment"], json!([]));
    assert_eq!(blog.get("/posts/plan/map.png").status, 404);
}

#[test]
fn an_unlisted_post_has_a_page_but_is_in_no_list() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("fay", &blog);
    let front_matter = "title: Quiet\ntags: [tea]\nvisibility: unlisted";
    let id = publish(&blog, "quiet.md", front_matter, "leaves");
    let create = peer.wait_for("Create", 1);
    assert_eq!([&create["to"][0], &create["cc"][0]], [&blog.at("/ap/followers"), PUBLIC]);
    assert!(blog.page("/posts/quiet/").contains("noindex"));
    assert_eq!(blog.document(&id)["name"], "Quiet");
    for list in LISTS.iter().chain(&["/ap/outbox?page=1", "/posts/hello/"]) {
        assert!(!blog.get(list).text().contains("/posts/quiet/"), "{list}");
    }
}

#[test]
fn a_followers_only_post_is_for_those_who_follow_now() {
    let (blog, peer) = (Blog::serving("[federation]\napprove_followers = true"), Peer::start());
    let fay = peer.actor("fay");
    let follow = fay.tell(&blog, "Follow", blog.actor_id());
    let early = publish(&blog, "early.md", "visibility: followers", "Early");
    assert_eq!(fay.fetch(&early).status, 404);
    blog.run(&["followers", "approve", &fay.id]).ok();
    let id = publish(&blog, "late.md", "visibility: followers", "Late");
    let create = peer.wait_for("Create", 1);
    assert_eq!(create["object"]["id"], id);
    assert_eq!((&create["to"], &create["cc"]), (&json!([blog.at("/ap/followers")]), &Value::Null));

    let answer = fay.fetch(&id);
    assert!(answer.status == 200 && answer.header("cache-control").contains("no-store"));
    assert_eq!(fay.fetch(&blog.at("/ap/outbox")).json()["totalItems"], 3);
    assert_eq!(blog.get_as2(&id).status, 404);
    fay.tell(&blog, "Undo", follow);
    assert_eq!(fay.fetch(&id).status, 404);
}

#[test]
fn a_direct_post_goes_to_the_inboxes_of_those_it_mentions_and_no_other() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (_, ada) = (peer.follower("fay", &blog), peer.actor("ada"));
    let id = publish(&blog, "psst.md", "visibility: direct", &format!("@{} psst", ada.handle));
    blog.remove_post("psst.md");
    blog.publish();
    peer.wait_for("Delete", 1);
    assert_eq!(peer.types(), ["Accept", "Create", "Delete"]);
    for delivery in &peer.deliveries()[1..] {
        assert_eq!(delivery.path(), "/users/ada/inbox");
        assert_eq!(
            (&delivery.json()["to"], &delivery.json()["cc"]),
            (&json!([ada.id]), &Value::Null)
        );
    }
    assert_eq!(tags(&peer.wait_for("Create", 1)["object"], "Mention", "href"), [ada.id]);
    assert_eq!(blog.get_as2(&id).status, 404, "a tombstone would show that it was there");
}

#[test]
fn a_direct_post_that_mentions_nobody_is_a_warning() {
    let blog = Blog::serving("");
    blog.write_post("psst.md", "title: Psst\nvisibility: direct", "To whom?");
    let warning = &blog.publish()["warnings"][0];
    assert!(
        warning["line"] == 3 && text(&warning["message"]).contains("nobody can read"),
        "{warning}"
    );
}

#[test]
fn making_a_post_private_withdraws_it_with_its_files() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("fay", &blog);
    blog.write("content/trip/map.png", png(1));
    let open = publish(&blog, "trip/index.md", "title: Trip", "![Map](map.png)");
    let map = text(&blog.document(&open)["attachment"][0]["url"]);
    assert_eq!(blog.get(&map).status, 200);
    let private =
        publish(&blog, "trip/index.md", "title: Trip\nvisibility: followers", "![Map](map.png)");
    assert_eq!(peer.wait_for("Create", 2)["object"]["id"], private);
    assert_eq!(peer.wait_for("Delete", 1)["object"]["id"], open);
    assert_eq!([blog.get_as2(&open).status, blog.get_as2(&private).status], [410, 404]);
    for place in [&map, "/posts/trip/", "/posts/trip/map.png"] {
        assert_eq!(blog.get(place).status, 404, "{place}");
    }
}
