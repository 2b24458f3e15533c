//! The rules of a publish: atomic, stable ids, only edits are news, and nothing surprising.

use std::fs;

use serde_json::{Value, json};

use crate::support::*;

const HELLO: &str = "/posts/hello/";

fn counts(report: &Value) -> [u64; 4] {
    let length = |key: &str| report[key].as_array().unwrap().len() as u64;
    [length("created"), length("updated"), length("deleted"), report["unchanged"].as_u64().unwrap()]
}

fn write_many(blog: &Blog, count: usize) {
    (0..count).for_each(|n| {
        blog.write_post(
            &format!("old-{n}.md"),
            &format!("title: Old {n}\ndate: 2020-01-01"),
            "Text.",
        )
    });
}

#[test]
fn init_new_check_and_publish_make_a_blog() {
    let blog = Blog::new("");
    blog.run(&["init", "fresh", "--url", "https://blog.example", "--username", "ann"]).ok();
    let run = |args: &[&str]| blog.run(&[&["--site", "fresh"], args].concat());
    let path = run(&["new", "Tea in winter"]).ok().stdout;
    assert!(blog.path(path.trim()).is_file());
    assert!(run(&["new", "Tea in winter"]).failure(1).contains("already exists"));
    assert!(run(&["init"]).failure(1).contains("already exists"));
    assert_eq!(run(&["check"]).ok().stdout, "2 posts, no errors, 0 warnings.\n");
    run(&["publish", "--dry-run"]).ok();
    assert!(!blog.path("fresh/.fedipost").exists());
    let report = run(&["publish", "--json"]).ok().json();
    let post = report["created"]
        .as_array()
        .unwrap()
        .iter()
        .find(|post| post["title"] == "Tea in winter")
        .unwrap();
    assert_eq!(
        [&post["file"], &post["url"]],
        ["tea-in-winter.md", "https://blog.example/posts/tea-in-winter/"]
    );
    assert!(text(&post["published"]).parse::<jiff::Timestamp>().is_ok());
    assert_eq!(fs::read_to_string(blog.path("fresh/.gitignore")).unwrap(), ".fedipost/\n");
    let mode = std::os::unix::fs::PermissionsExt::mode(
        &fs::metadata(blog.path("fresh/.fedipost")).unwrap().permissions(),
    );
    assert_eq!(mode & 0o777, 0o700);
    assert_eq!(run(&["publish", "--bogus"]).code, 2);
}

#[test]
fn the_server_shows_the_last_publish_and_never_the_working_files() {
    let mut blog = Blog::serving("");
    for round in 0..5 {
        let word = format!("Round{round}");
        blog.write_post("hello.md", "title: Hello", &word);
        assert!(!blog.page(HELLO).contains(&word));
        blog.publish();
        assert!(
            blog.page(HELLO).contains(&word)
                && text(&blog.document(HELLO)["content"]).contains(&word)
        );
    }
    blog.stop("TERM");
    fs::remove_dir_all(blog.path("content")).unwrap();
    assert!(blog.run(&["publish", "--yes"]).failure(1).contains("content"));
    blog.start();
    assert!(blog.page(HELLO).contains("Round4"));
}

#[test]
fn all_errors_come_in_one_run_and_nothing_changes() {
    let blog = Blog::serving("");
    blog.write_post("good.md", "title: Good", "Fine.");
    blog.write_post("date.md", "title: Date\ndate: 31/02", "Text.");
    blog.write_post("twin.md", "title: Twin\nslug: hello", "Text.");
    blog.write_post("taken.md", "path: /ap/actor", "Text.");
    blog.write("templates/post.html", "\n{% if %}");
    let errors = blog.run(&["publish"]).failure(1);
    for place in [
        "content/date.md:3: ",
        "content/twin.md:3: ",
        "content/taken.md:2: ",
        "templates/post.html:2: ",
    ] {
        assert!(errors.contains(place), "{place} is not in:\n{errors}");
    }
    assert_eq!(blog.run(&["check", "--json"]).json()["errors"].as_array().unwrap().len(), 4);
    assert_eq!((blog.get("/posts/good/").status, blog.status("posts")), (404, 1));
    blog.configure("titel = \"x\"");
    let error = blog.run(&["publish"]).failure(1);
    assert!(error.contains("fedipost.toml:2: ") && error.contains("title"), "{error}");
}

#[test]
fn a_template_that_fails_only_when_rendered_changes_nothing() {
    let blog = Blog::serving("");
    blog.write_post("hello.md", "title: Hello", "Edited.");
    blog.write("templates/post.html", "{{ post.title | no_such_filter }}");
    assert!(blog.run(&["publish"]).failure(1).contains("templates/post.html:1: "));
    assert!(blog.page(HELLO).contains("A first post."));
}

#[test]
fn a_post_keeps_its_id_through_every_kind_of_rename() {
    let blog = Blog::serving("");
    let id = blog.id_of(HELLO);
    let steps = [
        ("hello.md", "title: Hello\ndate: 2024-05-01\nslug: by-path", "One.", "/posts/by-path/"),
        ("a/moved.md", "title: By URL\nslug: by-path", "Two.", "/posts/by-path/"),
        ("by-alias.md", "title: Alias\naliases: [/posts/by-path/]", "Three.", "/posts/by-alias/"),
        ("by-body.md", "title: Body\ndate: 2024-05-01", "Three.", "/posts/by-body/"),
        ("by-title.md", "title: Body\ndate: 2024-05-01\nid: mine", "Four.", "/posts/by-title/"),
        ("by-id.md", "title: Other\nid: mine", "Five.", "/posts/by-id/"),
    ];
    let mut last_file = "hello.md";
    for (file, front_matter, body, path) in steps {
        blog.remove_post(last_file);
        blog.write_post(file, front_matter, body);
        assert_eq!(counts(&blog.json(&["publish"])), [0, 1, 0, 0], "{file}");
        assert_eq!(blog.id_of(path), id);
        let old = blog.get(HELLO);
        assert_eq!((old.status, old.header("location")), (301, path));
        last_file = file;
    }
}

#[test]
fn only_the_authors_edits_are_news() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ann", &blog);
    let spellings = [
        "---\ntitle: Hello\ndate: 2024-05-01\n---\nA first post.\n",
        "\u{feff}---\r\ndate: 2024-05-01\r\ntitle: \"Hello\"\r\n---\r\nA first post.\r\n",
        "+++\ntitle = \"Hello\"\ndate = 2024-05-01\n+++\n\nA first post.",
    ];
    for spelling in spellings {
        blog.write("content/hello.md", spelling);
        assert_eq!(counts(&blog.publish()), [0, 0, 0, 1]);
    }
    blog.write("templates/post.html", "Restyled: {{ post.title }}");
    blog.configure("smart_punctuation = true");
    assert_eq!(counts(&blog.publish()), [0, 0, 0, 1]);
    assert_eq!(blog.page(HELLO), "Restyled: Hello");
    blog.settle();
    assert_eq!(peer.types(), ["Accept"]);
}

#[test]
fn a_deletion_needs_a_yes_and_a_restored_post_gets_a_new_id() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ann", &blog);
    let id = blog.id_of(HELLO);
    blog.write_post("hello.md", "title: Hello\ndraft: true", "A first post.");
    blog.write_post("new.md", "title: New", "Text.");
    let plan = blog.run(&["publish"]).failure(3);
    assert!(plan.contains("delete  hello.md") && plan.contains("--yes"), "{plan}");
    assert_eq!(counts(&blog.json(&["publish", "--dry-run"])), [1, 0, 1, 0]);
    assert_eq!([blog.get(HELLO).status, blog.get("/posts/new/").status], [200, 404]);
    blog.publish();
    assert_eq!(peer.wait_for("Delete", 1)["object"]["id"], id);
    blog.write_post("hello.md", "title: Hello", "A first post.");
    blog.publish();
    assert_ne!(blog.id_of(HELLO), id);
    assert_eq!(blog.get_as2(&id).status, 410);
}

#[test]
fn pushing_more_than_ten_needs_a_yes() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ann", &blog);
    write_many(&blog, 11);
    assert!(blog.run(&["publish"]).failure(3).contains("11 activities"));
    assert_eq!([blog.status("posts"), blog.status("queued")], [1, 0]);
    blog.remove_post("old-0.md");
    blog.run(&["publish"]).ok();
    peer.wait_for("Create", 10);
}

#[test]
fn an_archive_is_served_but_reaches_only_those_who_took_part() {
    let (mut blog, follower, fan) = (Blog::new(""), Peer::start(), Peer::start());
    write_many(&blog, 11);
    assert_eq!(blog.json(&["publish"])["created"][0]["archive"], json!(true));
    blog.start();
    follower.follower("ann", &blog);
    blog.write_post("quiet.md", "title: Quiet", "Text.");
    blog.json(&["publish", "--silent"]);
    assert_eq!(blog.items("/ap/outbox").len(), 12);

    fan.actor("bob").tell(&blog, "Like", blog.id_of("/posts/old-1/"));
    for file in ["old-1.md", "old-2.md", "quiet.md"] {
        blog.write_post(file, "title: Edited", file);
    }
    blog.publish();
    blog.settle();
    assert_eq!(
        (follower.types(), fan.types()),
        (vec!["Accept".to_owned()], vec!["Update".to_owned()])
    );

    blog.run(&["announce", "content/quiet.md"]).ok();
    assert_eq!(follower.wait_for("Create", 1)["object"]["id"], blog.id_of("/posts/quiet/"));
    blog.write_post("quiet.md", "title: Edited", "Again.");
    blog.publish();
    follower.wait_for("Update", 1);
    assert!(blog.run(&["announce", "nothing.md"]).failure(1).contains("no published post"));
}

#[test]
fn an_untitled_post_is_a_note_and_a_page_is_not_federated() {
    let mut blog = Blog::new("language = \"de\"");
    blog.write("content/2024-05-01-short.md", "Just a thought.");
    blog.write("content/headed.md", "# From a heading\n\nText.");
    blog.write("content/pages/about.md", "# About\n\nMe.");
    blog.start();
    let note = blog.document("/posts/short/");
    assert_eq!([&note["type"], &note["published"]], ["Note", "2024-05-01T00:00:00Z"]);
    assert!(note["summary"].is_null() && note["contentMap"]["de"] == "<p>Just a thought.</p>");
    assert_eq!(blog.document("/posts/headed/")["name"], "From a heading");
    assert!(blog.get_as2("/about/").header("content-type").starts_with("text/html"));
    assert_eq!([blog.status("posts"), blog.items("/ap/outbox").len() as u64], [2, 2]);
}

#[test]
fn url_is_free_after_a_trial_and_fixed_once_the_site_has_federated() {
    let (mut blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ann", &blog);
    blog.stop("TERM");
    blog.write("fedipost.toml", "url = \"https://one.example\"");
    blog.publish();
    assert_eq!([blog.status("followers"), blog.status("queued"), blog.status("posts")], [0, 0, 1]);
    // No real server can call in a test, so this leaves the mark that its Follow would.
    let mark = r#"INSERT INTO state VALUES ('federated', '{"since":"2024-01-01T00:00:00Z"}')"#;
    blog.database().execute(mark, []).unwrap();
    blog.write("fedipost.toml", "url = \"https://two.example\"");
    let error = blog.run(&["publish", "--yes"]).failure(1);
    assert!(error.contains("fedipost.toml:1: ") && error.contains("fedipost move"), "{error}");
    assert!(blog.run(&["serve", "--listen", &blog.host]).failure(1).contains("fedipost move"));
}

#[test]
#[ignore = "needs FEDIPOST_CORPUS"]
fn the_rust_blog_is_published_served_and_followed() {
    let corpus =
        std::path::PathBuf::from(std::env::var("FEDIPOST_CORPUS").unwrap()).join("rust-blog/.");
    let (mut blog, peer) = (Blog::new(""), Peer::start());
    fs::remove_file(blog.path("fedipost.toml")).unwrap();
    let copy = r#"cp -R "$0" . && chmod -R u+w ."#;
    Output::of(
        std::process::Command::new("sh").args(["-c", copy]).arg(corpus).current_dir(blog.path("")),
    )
    .ok();
    blog.run(&["init", "--url", &blog.url]).ok();
    let report = blog.json(&["publish"]);
    assert_eq!(counts(&report), [541, 0, 0, 0]);
    blog.start();
    for post in report["created"].as_array().unwrap() {
        let (url, day) = (text(&post["url"]), text(&post["published"])[..10].replace('-', "/"));
        assert!(url.contains(&day) && blog.page(&url).contains(&text(&post["id"])), "{post}");
        assert_eq!(blog.document(&url)["id"], post["id"]);
    }
    peer.follower("ann", &blog);
    let again = blog.json(&["publish"]);
    assert!(counts(&again) == [0, 0, 0, 541] && again["activities"] == 0);
}
