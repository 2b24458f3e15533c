//! Backups, restores and exports.

use serde_json::json;

use super::*;
use crate::support::{AS2, PUBLIC, Peer};

const BACKUP: &str = "blog.tar.gz";

#[test]
fn a_wiped_server_comes_back_with_its_key_followers_comments_and_queue() {
    let (mut server, laptop) = deployed();
    let peer = Peer::start();
    let ann = peer.follower("ann", &server);
    ann.tell(&server, "Create", ann.reply(&server.id_of("/posts/hello/"), "<p>A kind word.</p>"));
    peer.answer_posts_with(503);
    laptop.write_post("hello.md", "title: Hello\ndate: 2024-05-01", "An edit.");
    laptop.write("static/film.bin", [7; 100_000]);
    remote(&laptop, &server, &["publish"]).ok();
    let key = server.public_key();
    assert!(
        remote(&laptop, &server, &["backup", BACKUP])
            .ok()
            .stdout
            .contains("1 follower, 1 delivery queued")
    );
    assert!(remote(&laptop, &server, &["restore", BACKUP]).failure(1).contains("already serves"));
    assert_eq!(call_api(&server, "restore", fs::read(laptop.path(BACKUP)).unwrap()).status, 409);

    server.stop("KILL");
    fs::remove_dir_all(server.path(".fedipost")).unwrap();
    start_empty(&mut server, &[]);
    assert_eq!(server.get("/posts/hello/").status, 503);
    remote(&laptop, &server, &["restore", BACKUP]).ok();

    assert_eq!(server.public_key(), key);
    let page = server.page("/posts/hello/");
    assert!(page.contains("An edit.") && page.contains("A kind word."));
    assert_eq!(server.get("/film.bin").body.len(), 100_000);
    assert_eq!([server.status("followers"), server.status("queued")], [1, 1]);
    let is_marked = "SELECT count(*) FROM state WHERE key = 'restored'";
    assert!(server.database().query_row(is_marked, [], |row| row.get::<_, bool>(0)).unwrap());
    peer.answer_posts_with(202);
    remote(&laptop, &server, &["deliveries", "--retry"]).ok();
    assert!(peer.wait_for("Update", 1)["object"]["content"].as_str().unwrap().contains("An edit."));
    assert_eq!(remote(&laptop, &server, &["publish", "--json"]).ok().json()["unchanged"], 1);
}

#[test]
fn a_restore_replaces_state_only_when_asked_and_keeps_the_old() {
    let mut blog = Blog::serving("");
    blog.run(&["token", "create", "leaked"]).ok();
    blog.run(&["backup", BACKUP]).ok();
    blog.run(&["backup", BACKUP]).failure(3);
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(&blog.path(BACKUP).metadata().unwrap()) & 0o077,
        0
    );
    blog.run(&["token", "revoke", "leaked"]).ok();
    blog.run(&["token", "create", "fresh"]).ok();
    blog.write_post("later.md", "title: Later", "Text.");
    blog.publish();
    assert!(blog.run(&["restore", BACKUP, "--yes"]).failure(1).contains("stop it"));
    blog.stop("KILL");
    blog.run(&["restore", BACKUP]).failure(3);
    blog.run(&["restore", BACKUP, "--dry-run"]).ok();
    assert_eq!(blog.status("posts"), 2);

    let said = blog.run(&["restore", BACKUP, "--yes"]).ok().stderr;
    assert_eq!(blog.status("posts"), 1);
    let tokens = blog.run(&["token", "list"]).ok().stdout;
    assert!(tokens.contains("fresh") && !tokens.contains("leaked"));
    let aside = said.split("kept in ").nth(1).unwrap().trim().trim_end_matches('.');
    assert_eq!(blog.json(&["--data", aside, "status"])["posts"], 2);
}

#[test]
fn a_restore_brings_back_no_revoked_token_even_the_only_one() {
    let (blog, empty) = (Blog::new(""), Blog::new(""));
    blog.publish();
    blog.run(&["token", "create", "leaked"]).ok();
    blog.run(&["backup", BACKUP]).ok();
    blog.run(&["token", "revoke", "leaked"]).ok();
    for (target, has_token) in [(&blog, false), (&empty, true)] {
        target.run(&["restore", "--yes", blog.path(BACKUP).to_str().unwrap()]).ok();
        assert_eq!(target.run(&["token", "list"]).ok().stdout.contains("leaked"), has_token);
    }
}

#[test]
fn a_damaged_backup_is_refused_and_a_damaged_database_is_replaced() {
    let mut blog = Blog::serving("");
    let key = blog.public_key();
    blog.stop("TERM");
    let whole = blog.command(&["backup", "-"]).output().unwrap().stdout;
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for damaged in [&whole[..whole.len() - 4], &whole[..whole.len() / 2], &flipped, b"", b"text"] {
        blog.write(BACKUP, damaged);
        assert!(
            blog.run(&["restore", BACKUP, "--yes"])
                .failure(1)
                .contains("not a whole Fedipost backup")
        );
    }
    blog.write(BACKUP, whole);
    blog.write(".fedipost/fedipost.db", [0xaa; 20_000]);
    blog.run(&["restore", BACKUP]).failure(3);
    Output::of(
        blog.command(&["restore", "-", "--yes"]).stdin(fs::File::open(blog.path(BACKUP)).unwrap()),
    )
    .ok();
    blog.start();
    assert_eq!(blog.public_key(), key);
}

#[test]
fn an_export_has_posts_people_and_activities_but_no_keys() {
    let (server, laptop) = deployed();
    laptop.write("static/note.txt", "A file.");
    remote(&laptop, &server, &["publish"]).ok();
    let peer = Peer::start();
    let ann = peer.follower("ann", &server);
    ann.tell(&server, "Create", ann.reply(&server.id_of("/posts/hello/"), "<p>A kind word.</p>"));
    remote(&laptop, &server, &["export"]).ok();
    server.run(&["export"]).ok();
    for folder in [&laptop, &server] {
        let read =
            |name: &str| fs::read_to_string(folder.path("fedipost-export").join(name)).unwrap();
        assert_eq!(
            read("content/hello.md"),
            fs::read_to_string(laptop.path("content/hello.md")).unwrap()
        );
        assert_eq!([read("static/note.txt"), read("served/note.txt")], ["A file."; 2]);
        assert!(
            read("followers.csv").starts_with("Account address,")
                && read("followers.csv").contains(&ann.id)
        );
        let json = |name| serde_json::from_str::<Value>(&read(name)).unwrap();
        assert_eq!(json("outbox.json")["orderedItems"][0]["object"]["name"], "Hello");
        assert_eq!(json("inbox.json")["totalItems"], 2);
        assert_eq!(json("actor.json")["id"], server.actor_id());
        assert!(!folder.path("fedipost-export/fedipost.db").exists());
    }
    assert!(server.run(&["export"]).failure(1).contains("not an empty folder"));
    assert_eq!(
        laptop.json(&["--site", "fedipost-export", "publish"])["created"][0]["title"],
        "Hello"
    );
}

#[test]
fn an_export_turns_posts_from_clients_into_files() {
    let (server, laptop) = deployed();
    let notes = [
        json!({"type": "Note", "source": {"mediaType": "text/markdown", "content": "From *markdown*."}, "to": PUBLIC}),
        json!({"type": "Article", "name": "Tea: a guide", "content": "<p>From HTML.</p>", "to": PUBLIC}),
    ];
    for note in notes {
        let request = Request::post(&server.at("/ap/outbox"), AS2, note.to_string());
        assert_eq!(request.with("authorization", &format!("Bearer {TOKEN}")).send().status, 201);
    }
    remote(&laptop, &server, &["export", "--out", "copy"]).ok();
    let files = fs::read_dir(laptop.path("copy/content/from-clients")).unwrap();
    let texts: String =
        files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    assert!(
        texts.contains("\nFrom *markdown*.\n") && texts.contains("<p>From HTML.</p>"),
        "{texts}"
    );
    let created = &laptop.json(&["--site", "copy", "publish"])["created"];
    assert_eq!(created.as_array().unwrap().len(), 3, "{created:#}");
    assert!(created.to_string().contains("Tea: a guide"));
}
