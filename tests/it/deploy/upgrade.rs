//! The state that each released version left must open in this one.
//!
//! `tests/fixtures/state` has a backup by each version. Before a release, write that version's with
//! `FEDIPOST_WRITE_FIXTURE=1 cargo test --test it deploy::upgrade`; after it, never again.
//! None is served, since the follower's port may by now be someone else's.

use std::path::{Path, PathBuf};

use super::*;
use crate::support::Peer;

fn write_site(blog: &Blog) {
    blog.configure(SHOW_ALL);
    blog.write_post("hello.md", "title: Hello\ndate: 2024-05-01\ntags: [tea]", "A first post.");
    blog.write("static/note.txt", "A file.");
}

fn write_fixture(path: &Path) {
    let (mut blog, peer) = (Blog::new(""), Peer::start());
    write_site(&blog);
    blog.start();
    let (ann, post) = (peer.follower("ann", &blog), blog.id_of("/posts/hello/"));
    ann.tell(&blog, "Create", ann.reply(&post, "<p>A kind word.</p>"));
    ann.tell(&blog, "Like", post);
    blog.settle();
    blog.stop("TERM");
    blog.write_post("second.md", "title: Second\ndate: 2024-06-01", "Still to be delivered.");
    blog.publish();
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    blog.run(&["backup", "--yes", path.to_str().unwrap()]).ok();
}

fn schema(blog: &Blog) -> Vec<String> {
    let database = blog.database();
    let mut query = database
        .prepare("SELECT name || ' ' || coalesce(sql, '') FROM sqlite_schema ORDER BY name")
        .unwrap();
    query.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

#[test]
fn the_state_of_every_released_version_opens() {
    let folder = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/state");
    let present = folder.join(concat!(env!("CARGO_PKG_VERSION"), ".tar.gz"));
    if std::env::var_os("FEDIPOST_WRITE_FIXTURE").is_some() {
        write_fixture(&present);
    }
    let advice = "add a migration; or, if that version is unreleased, write its fixture anew as this file's header says";
    assert!(present.exists(), "this version has no fixture yet");
    let fresh = Blog::new("");
    fresh.publish();
    for fixture in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let mut blog = Blog::new("");
        // Unpacked by hand, as an upgrade finds the folder, and not through `restore`.
        let archive = flate2::read::GzDecoder::new(fs::File::open(&fixture).unwrap());
        tar::Archive::new(archive).unpack(blog.path(".fedipost")).unwrap();
        let opened = blog.run(&["status", "--json"]);
        assert!(
            schema(&blog) == schema(&fresh),
            "{fixture:?} does not reach the present schema; {advice}"
        );
        let status = opened.ok().json();
        assert_eq!([&status["posts"], &status["followers"], &status["queued"]], [2, 1, 1]);

        blog.url = crate::support::text(&status["url"]).trim_end_matches('/').into();
        write_site(&blog);
        blog.write_post("second.md", "title: Second\ndate: 2024-06-01", "Still to be delivered.");
        let report = blog.publish();
        assert_eq!([&report["unchanged"], &report["activities"]], [2, 0], "an upgrade is not news");
        blog.run(&["build", "--out", "public"]).ok();
        assert!(
            fs::read_to_string(blog.path("public/posts/hello/index.html"))
                .unwrap()
                .contains("A kind word.")
        );
        blog.run(&["restore", "--yes", fixture.to_str().unwrap()]).ok();
    }
}
