//! Publishing to a server from another folder.

use ring::digest::{SHA256, digest};
use serde_json::json;

use super::*;

#[test]
fn an_empty_server_holds_the_page_until_the_first_publish() {
    let server = empty_server();
    assert_eq!(server.get("/").status, 200);
    assert_eq!(server.get_as2("/ap/actor").status, 503);
    let laptop = laptop_for(&server);
    let film: Vec<u8> = (0..3_000_000u32).map(|at| (at % 251) as u8).collect();
    laptop.write("static/film.bin", &film);
    laptop.write("static/empty.txt", "");

    let first = remote(&laptop, &server, &["publish", "--json"]).ok();
    assert_eq!(first.json()["created"][0]["file"], "hello.md");
    assert!(first.stderr.contains("Uploaded 3 files"), "{}", first.stderr);
    assert!(server.page("/posts/hello/").contains("A first post."));
    assert!(server.get("/film.bin").body == film);
    assert!(!laptop.path(".fedipost/fedipost.db").exists());

    laptop.write_post("hello.md", "title: Hello\ndate: 2024-05-01", "An edit.");
    assert!(remote(&laptop, &server, &["publish"]).ok().stderr.contains("Uploaded 1 file,"));
    assert!(server.page("/posts/hello/").contains("An edit."));
    assert!(!remote(&laptop, &server, &["publish"]).ok().stderr.contains("Uploaded"));
    assert!(!server.log().contains(TOKEN));
}

#[test]
fn errors_dry_runs_and_unconfirmed_deletions_change_nothing() {
    let (server, laptop) = deployed();
    laptop.write_post("new.md", "title: New", "Text.");
    assert_eq!(
        remote(&laptop, &server, &["publish", "--dry-run", "--json"]).ok().json()["created"][0]["file"],
        "new.md"
    );
    assert!(remote(&laptop, &server, &["check"]).ok().stdout.contains("2 posts, no errors"));
    laptop.write_post("bad.md", "date: 31/02", "Text.");
    assert!(remote(&laptop, &server, &["publish"]).failure(1).contains("content/bad.md:2:"));
    laptop.remove_post("bad.md");
    laptop.remove_post("hello.md");
    assert!(remote(&laptop, &server, &["publish"]).failure(3).contains("delete  hello.md"));
    assert_eq!([server.get("/posts/new/").status, server.get("/posts/hello/").status], [404, 200]);
    remote(&laptop, &server, &["publish", "--yes"]).ok();
    assert_eq!([server.get("/posts/new/").status, server.get("/posts/hello/").status], [200, 410]);
}

fn tar_of(name: &str, size: u64, content: &[u8]) -> Vec<u8> {
    let mut header = tar::Header::new_gnu();
    header.set_path(name).unwrap();
    header.set_size(size);
    header.set_cksum();
    [header.as_bytes(), content, &vec![0; 512 - content.len() % 512]].concat()
}

#[test]
fn a_broken_or_misnamed_upload_leaves_nothing() {
    let server = empty_server();
    let hash: String =
        digest(&SHA256, b"whole").as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
    let cases = [
        (tar_of(&hash, 5, b"other"), "changed"),
        (tar_of(&hash, 5000, b"whole"), "cut short"),
        (tar_of(&hash, 201 << 20, b"whole"), "larger than 200 MiB"),
        (tar_of("fedipost.db", 5, b"whole"), "SHA-256"),
    ];
    for (body, reason) in cases {
        let response = call_api(&server, "upload", body);
        assert!(response.status == 400 && response.text().contains(reason), "{}", response.text());
    }
    assert_eq!(fs::read_dir(server.path(".fedipost/uploads")).unwrap().count(), 0);
    assert_eq!(call_api(&server, "upload", tar_of(&hash, 5, b"whole")).status, 200);

    for name in ["content/../../x.md", "/etc/x", "static/.env", "x.md"] {
        let submission = json!({
            "settings_text": format!("url = \"{}\"", server.url), "variables": {}, "files": {name: hash},
            "options": {}, "addressed": server.url, "provenance": {}, "overwrites": false,
        });
        assert!(
            call_api(&server, "publish", submission.to_string())
                .text()
                .contains("cannot be the name"),
            "{name}"
        );
    }
    assert_eq!(server.get_as2("/ap/actor").status, 503);
}

#[test]
fn no_transfer_works_without_the_token() {
    let (server, _laptop) = deployed();
    for operation in ["publish", "upload", "backup", "restore", "export", "examine"] {
        let request = Request::post(
            &server.at(&format!("/_fedipost/api/{operation}")),
            "application/json",
            "{}",
        );
        assert_eq!(request.with("authorization", "Bearer wrong").send().status, 401, "{operation}");
    }
}

#[test]
fn a_file_over_the_limit_is_named_before_anything_is_sent() {
    let (server, laptop) = deployed();
    laptop.write("static/huge.bin", "");
    fs::File::create(laptop.path("static/huge.bin")).unwrap().set_len((200 << 20) + 1).unwrap();
    assert!(
        remote(&laptop, &server, &["publish"])
            .failure(1)
            .contains("static/huge.bin:1: is larger than")
    );
}

#[test]
fn uploads_that_nothing_uses_are_swept_after_a_day() {
    let (server, laptop) = deployed();
    let uploads =
        || fs::read_dir(server.path(".fedipost/uploads")).unwrap().map(|it| it.unwrap().path());
    let long_ago = std::time::SystemTime::UNIX_EPOCH;
    laptop.write_post("kept.md", "title: Kept", "Text.");
    remote(&laptop, &server, &["publish"]).ok();
    uploads().for_each(|path| {
        fs::File::options().write(true).open(path).unwrap().set_modified(long_ago).unwrap()
    });
    laptop.write_post("hello.md", "title: Hello\ndate: 2024-05-01", "An edit.");
    remote(&laptop, &server, &["publish"]).ok();
    let left: Vec<_> = uploads().map(|path| fs::read_to_string(path).unwrap()).collect();
    assert!(left.len() == 2 && !left.concat().contains("A first post."), "{left:?}");
}

#[test]
fn a_url_that_is_not_the_servers_is_never_passed_over() {
    let server = empty_server();
    let mut laptop = laptop_for(&server);
    laptop.url = "https://other.example".into();
    laptop.configure("");
    assert!(
        remote(&laptop, &server, &["publish"]).failure(1).contains("the server's FEDIPOST_URL is")
    );
    // What `init` writes is a placeholder, for which the server's own address stands in.
    laptop.url = "http://localhost:8080".into();
    laptop.configure("");
    assert!(
        remote(&laptop, &server, &["publish"]).ok().stderr.contains("FEDIPOST_URL is used instead")
    );
    assert_eq!(server.document("/ap/actor")["id"], server.actor_id());
}

#[test]
fn a_move_works_from_afar() {
    let (server, mut laptop) = deployed();
    laptop.url = format!("{}/blog", server.url);
    laptop.configure(SHOW_ALL);
    remote(&laptop, &server, &["move", &laptop.url, "--yes"]).ok();
    assert_eq!(server.document("/blog/ap/actor")["id"], laptop.actor_id());
}

#[test]
fn commands_of_this_machine_say_so() {
    let (server, laptop) = deployed();
    for command in [&["serve"][..], &["systemd-unit"], &["build", "--out", "public"]] {
        assert!(remote(&laptop, &server, command).failure(1).contains("--remote"), "{command:?}");
    }
}

#[test]
fn metrics_need_the_setting_and_the_token() {
    let mut server = empty_server();
    let request = Request::get(&server.at("/_fedipost/metrics"));
    let with_token = request.clone().with("authorization", &format!("Bearer {TOKEN}"));
    assert_eq!(with_token.send().status, 404);
    server.stop("TERM");
    start_empty(&mut server, &[("FEDIPOST_METRICS", "true")]);
    remote(&laptop_for(&server), &server, &["publish"]).ok();
    assert_eq!(request.send().status, 401);
    let page = with_token.send().text();
    assert!(
        page.contains("\nfedipost_posts 1\n") && page.contains("{class=\"4xx\"} 1\n"),
        "{page}"
    );
}
