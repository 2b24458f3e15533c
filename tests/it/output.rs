//! What `build` and `export` write, and mending what they read.

use std::fs;

use crate::support::*;

#[test]
fn a_static_index_page_and_a_clashing_alias_can_be_built_and_exported() {
    let blog = Blog::new("");
    blog.write_post("a.md", "title: A\naliases: [/feed.xml/, /icon.svg/x]", "Text");
    blog.write("static/demo/index.html", "Demo");
    blog.publish();
    blog.run(&["build", "--out", "out"]).ok();
    blog.run(&["export"]).ok();
    for name in ["out/demo/index.html", "fedipost-export/served/demo/index.html"] {
        assert_eq!(fs::read_to_string(blog.path(name)).unwrap(), "Demo");
    }
    assert!(blog.path("out/feed.xml").is_file());
}

#[test]
fn our_own_output_is_never_content() {
    let blog = Blog::new("content_dir = \".\"");
    blog.write("a.md", "[file](f.txt) ![[f.txt]]");
    blog.write("files/f.txt", "File");
    let warnings = blog.publish()["warnings"].clone();
    blog.run(&["build", "--out", "public"]).ok();
    blog.run(&["export"]).ok();
    assert_eq!(fs::read_to_string(blog.path("fedipost-export/.gitignore")).unwrap(), "*\n");
    let report = blog.json(&["check"]);
    assert_eq!((&report["unchanged"], &report["warnings"]), (&1.into(), &warnings));
    assert_eq!(report["created"], serde_json::json!([]));
}

#[test]
fn lost_media_is_named_and_repaired_without_sending_anything() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ada", &blog);
    blog.write_post("a.md", "title: A", "[file](f.txt)");
    blog.write("content/f.txt", "File");
    blog.publish();
    fs::remove_dir_all(blog.path(".fedipost/media")).unwrap();
    assert!(blog.run(&["build", "--out", "out"]).failure(1).contains("publish --repair"));
    assert!(blog.run(&["doctor"]).stdout.contains("publish --repair"));
    assert_eq!(blog.json(&["publish", "--repair"])["activities"], 0);
    assert_eq!(blog.page("/f.txt"), "File");
    blog.run(&["build", "--out", "out"]).ok();
}
