//! A public blog must never get new keys by accident. Nobody follows these, so nothing is dialled.

use super::*;

const RECORD: &str = "fedipost.identity";
const PUBLIC_URL: &str = "https://blog.example";

fn set_url(blog: &mut Blog, url: &str) {
    blog.url = url.into();
    blog.configure("");
}

/// A blog that has been served under a public `url`, and is stopped.
fn public_blog() -> Blog {
    let mut blog = Blog::new("");
    set_url(&mut blog, PUBLIC_URL);
    blog.write_post("hello.md", "title: Hello", "Text.");
    blog.publish();
    assert!(!blog.path(RECORD).exists(), "nobody can have seen the keys yet");
    blog.start();
    blog.stop("TERM");
    blog
}

#[test]
fn lost_state_stops_publish_and_serve_until_it_is_restored() {
    let blog = public_blog();
    let record = fs::read_to_string(blog.path(RECORD)).unwrap();
    assert!(
        record.contains("https://blog.example/ap/actor") && record.contains("BEGIN PUBLIC KEY")
    );
    blog.run(&["backup", "blog.tar.gz"]).ok();
    fs::remove_dir_all(blog.path(".fedipost")).unwrap();
    for command in [&["publish", "--yes"][..], &["serve", "--listen", &blog.host]] {
        assert!(blog.run(command).failure(1).contains("fedipost restore"), "{command:?}");
    }
    blog.run(&["publish", "--dry-run"]).ok();
    blog.run(&["check"]).ok();
    blog.run(&["restore", "blog.tar.gz"]).ok();
    assert_eq!(blog.publish()["unchanged"], 1);
    assert_eq!(fs::read_to_string(blog.path(RECORD)).unwrap(), record);
}

#[test]
fn a_trial_is_free_but_cannot_take_the_accounts_place() {
    let mut blog = public_blog();
    fs::remove_dir_all(blog.path(".fedipost")).unwrap();
    set_url(&mut blog, "https://elsewhere.example");
    assert!(blog.run(&["publish"]).failure(1).contains("fedipost move"));
    set_url(&mut blog, "http://localhost:8080");
    blog.publish();
    set_url(&mut blog, PUBLIC_URL);
    assert!(blog.run(&["publish"]).failure(1).contains("has other keys"));
    fs::remove_file(blog.path(RECORD)).unwrap();
    blog.publish();
}

#[test]
fn the_record_follows_new_keys_and_a_move() {
    let mut blog = public_blog();
    let record = |blog: &Blog| fs::read_to_string(blog.path(RECORD)).unwrap();
    let before = record(&blog);
    blog.start();
    blog.run(&["rotate-keys", "--yes"]).ok();
    blog.publish();
    assert_ne!(record(&blog), before);
    set_url(&mut blog, "https://new.example");
    blog.run(&["move", "https://new.example", "--yes"]).ok();
    assert!(record(&blog).contains("https://new.example/ap/actor"));
}

#[test]
fn a_server_that_lost_its_volume_is_not_given_a_new_account() {
    let mut server = Blog::new("");
    server.url = PUBLIC_URL.into();
    start_empty(&mut server, &[]);
    let laptop = laptop_for(&server);
    assert!(remote(&laptop, &server, &["publish"]).ok().stderr.contains(RECORD));
    assert!(laptop.run(&["publish"]).failure(1).contains("--remote"));
    server.stop("KILL");
    fs::remove_dir_all(server.path(".fedipost")).unwrap();
    start_empty(&mut server, &[]);
    assert!(
        remote(&laptop, &server, &["publish", "--yes", "--force"])
            .failure(1)
            .contains("is missing")
    );
    assert!(server.json(&["status"])["handle"].is_null());
}
