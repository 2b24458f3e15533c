//! Two checkouts and one server: the older must not undo the newer unasked.

use super::*;

fn edit(folder: &Blog, text: &str) {
    folder.write_post("hello.md", "title: Hello\ndate: 2024-05-01", text);
}

#[test]
fn a_folder_that_missed_a_publish_is_stopped() {
    let (server, laptop) = deployed();
    let desktop = laptop_for(&server);
    desktop.write_post("second.md", "title: Second", "Text.");
    remote(&desktop, &server, &["publish"]).ok();

    edit(&laptop, "From the laptop.");
    assert!(
        remote(&laptop, &server, &["publish", "--yes"]).failure(3).contains("content/second.md")
    );
    assert!(remote(&laptop, &server, &["publish", "--dry-run"]).ok().stderr.contains("older than"));
    assert_eq!(server.get("/posts/second/").status, 200);

    laptop.write_post("second.md", "title: Second", "Text.");
    remote(&laptop, &server, &["publish"]).ok();
    remote(&desktop, &server, &["publish"]).failure(3);
    remote(&desktop, &server, &["publish", "--force"]).ok();
    assert!(server.page("/posts/hello/").contains("A first post."));
}

#[test]
fn an_old_copy_with_no_history_is_known_by_its_content() {
    let (server, laptop) = deployed();
    edit(&laptop, "An edit.");
    laptop.configure("title = \"Renamed\"");
    remote(&laptop, &server, &["publish"]).ok();
    let said = remote(&laptop_for(&server), &server, &["publish", "--yes"]).failure(3);
    assert!(said.contains("content/hello.md") && said.contains("fedipost.toml"), "{said}");
    // Going back on purpose, from the folder that made the edit, is no surprise.
    edit(&laptop, "A first post.");
    remote(&laptop, &server, &["publish"]).ok();
}

#[test]
fn of_two_publishes_at_once_the_second_sees_the_first() {
    let (server, laptop) = deployed();
    let desktop = laptop_for(&server);
    remote(&desktop, &server, &["publish"]).ok();
    edit(&laptop, "From the laptop.");
    edit(&desktop, "From the desktop.");
    let mut codes = std::thread::scope(|scope| {
        let server = &server;
        let publish =
            |folder| scope.spawn(move || remote(folder, server, &["publish", "--yes"]).code);
        [&laptop, &desktop].map(publish).map(|thread| thread.join().unwrap())
    });
    codes.sort_unstable();
    assert_eq!(codes, [0, 3]);
}

fn git(folder: &Blog, args: &[&str]) {
    let mut command = Command::new("git");
    command.env("GIT_CONFIG_GLOBAL", "/dev/null").current_dir(folder.path(""));
    Output::of(
        command.args(["-c", "user.name=Author", "-c", "user.email=author@blog.example"]).args(args),
    )
    .ok();
}

fn commit(folder: &Blog) {
    git(folder, &["add", "content", "fedipost.toml"]);
    git(folder, &["commit", "-m", "Write"]);
}

/// What a CI job does: clone afresh, and publish.
fn job(origin: &Blog, server: &Blog, revision: &str) -> Output {
    let runner = Blog::new("");
    git(&runner, &["clone", origin.path("").to_str().unwrap(), "clone"]);
    git(&runner, &["-C", "clone", "checkout", revision]);
    remote(&runner, server, &["--site", "clone", "publish", "--yes"])
}

#[test]
#[ignore = "needs git"]
fn fresh_clones_publish_in_the_order_of_their_commits() {
    let server = empty_server();
    let laptop = laptop_for(&server);
    git(&laptop, &["init"]);
    commit(&laptop);
    job(&laptop, &server, "HEAD").ok();
    edit(&laptop, "An edit.");
    laptop.write_post("second.md", "title: Second", "Text.");
    commit(&laptop);
    job(&laptop, &server, "HEAD").ok();
    assert!(job(&laptop, &server, "HEAD~").failure(3).contains("content/second.md"));

    // The same files as the old commit, but a later commit.
    git(&laptop, &["revert", "--no-edit", "HEAD"]);
    job(&laptop, &server, "HEAD").ok();
    assert_eq!(server.get("/posts/second/").status, 410);

    laptop.write_post("uncommitted.md", "title: Uncommitted", "Text.");
    remote(&laptop, &server, &["publish"]).ok();
    assert!(job(&laptop, &server, "HEAD").failure(3).contains("content/uncommitted.md"));
    commit(&laptop);
    job(&laptop, &server, "HEAD").ok();
}

#[test]
#[ignore = "needs git"]
fn going_back_to_an_older_commit_in_the_same_folder_is_noticed() {
    let server = empty_server();
    let laptop = laptop_for(&server);
    git(&laptop, &["init"]);
    commit(&laptop);
    remote(&laptop, &server, &["publish"]).ok();
    edit(&laptop, "An edit.");
    commit(&laptop);
    remote(&laptop, &server, &["publish"]).ok();
    git(&laptop, &["checkout", "HEAD~"]);
    assert!(remote(&laptop, &server, &["publish", "--yes"]).failure(3).contains("hello.md"));
}

#[test]
#[ignore = "needs git"]
fn a_branch_that_lacks_the_last_publish_is_stopped() {
    let server = empty_server();
    let laptop = laptop_for(&server);
    git(&laptop, &["init"]);
    commit(&laptop);
    remote(&laptop, &server, &["publish"]).ok();
    git(&laptop, &["branch", "topic"]);
    edit(&laptop, "A correction.");
    commit(&laptop);
    remote(&laptop, &server, &["publish"]).ok();
    git(&laptop, &["checkout", "topic"]);
    laptop.write_post("second.md", "title: Second", "Text.");
    commit(&laptop);
    assert!(
        remote(&laptop, &server, &["publish", "--yes"]).failure(3).contains("content/hello.md")
    );
}
