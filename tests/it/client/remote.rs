//! With `--remote` the commands are an ActivityPub client. A peer stands in between and records them.

use serde_json::{Value, json};

use super::{Client, picture, served_note};
use crate::support::{LD_JSON, Output, Peer, Request, Response, text};

const MOVED_OUTBOX: &str = "/an-unusual-outbox";

/// Passes every request on to the blog, whose profile it shows with the outbox at another path.
fn go_between(client: &Client) -> Peer {
    let (peer, host) = (Peer::start(), client.blog.host.clone());
    peer.intercept(move |request| {
        let target = request.target.replace(MOVED_OUTBOX, "/ap/outbox");
        let answer = Request { address: host.clone(), target, ..request.clone() }.send();
        let body = answer.text().replace("/ap/outbox", MOVED_OUTBOX);
        Some(Response {
            status: answer.status,
            ..Response::ok(answer.header("content-type"), body)
        })
    });
    peer
}

fn run(client: &Client, between: &Peer, args: &[&str]) -> Output {
    Output::of(
        client
            .blog
            .command(&[args, &["--remote", &between.url]].concat())
            .env("FEDIPOST_TOKEN", &client.token),
    )
}

fn requests_to(between: &Peer, path: &str) -> Vec<Request> {
    between.requests().into_iter().filter(|request| request.path() == path).collect()
}

/// client:submission:discovers-url-from-profile, client:submission:submit-post-with-content-type,
/// client:submission:submit-objects, client:submission:submit-objects:provide-object,
/// client:submission:submit-objects:provide-target, client:submission:authenticated,
/// client:retrieval:accept-header
#[test]
fn every_command_posts_one_whole_activity_to_the_outbox_in_the_profile() {
    let (client, peer) = (Client::start(""), Peer::start());
    let (between, ann) = (go_between(&client), peer.actor("ann"));
    let id = text(&served_note(&peer, &ann, "Hi")["id"]);
    let commands: [&[&str]; 6] = [
        &["follow", &ann.handle],
        &["like", &id],
        &["boost", &id],
        &["reply", &id, "Hello"],
        &["report", &id],
        &["undo", &ann.handle],
    ];
    commands.iter().for_each(|args| drop(run(&client, &between, args).ok()));

    let profiles = requests_to(&between, "/ap/actor");
    assert_eq!(
        profiles.iter().map(|get| get.header("accept")).collect::<Vec<_>>(),
        [Some(LD_JSON); 6]
    );
    let posts = requests_to(&between, MOVED_OUTBOX);
    // No command makes an Add or a Remove, which alone need a target.
    let types: Vec<_> = posts.iter().map(|post| text(&post.json()["type"])).collect();
    assert_eq!(types, ["Follow", "Like", "Announce", "Note", "Flag", "Undo"]);
    for post in posts {
        assert_eq!((&*post.method, post.header("content-type")), ("POST", Some(LD_JSON)));
        assert_eq!(post.header("authorization"), Some(&*format!("Bearer {}", client.token)));
        assert_eq!(post.json().get("object").is_some(), post.json()["type"] != "Note");
    }
    assert_eq!(peer.types(), ["Follow", "Like", "Announce", "Create", "Flag", "Undo"]);
}

/// client:submission:uploading-media
#[test]
fn an_attachment_is_uploaded_as_a_form() {
    let (client, peer) = (Client::start(""), Peer::start());
    let (between, ann) = (go_between(&client), peer.actor("ann"));
    client.blog.write("a.png", picture());
    let args = ["reply", &ann.handle, "Look", "--attach", "a.png", "--alt", "A square"];
    run(&client, &between, &args).ok();
    client.blog.run(&args).ok();
    let uploads = requests_to(&between, "/ap/upload-media");
    assert!(
        uploads[0].header("content-type").unwrap().starts_with("multipart/form-data; boundary=")
    );
    for number in [1, 2] {
        let attachment = peer.wait_for("Create", number)["object"]["attachment"][0].clone();
        assert_eq!(attachment["name"], "A square");
        assert_eq!(client.blog.get(&text(&attachment["url"])).status, 200);
    }
}

/// client:submission:recursively-add-targets, client:submission:recursively-add-targets:limits-depth
#[test]
fn a_reply_is_addressed_up_its_thread_for_three_steps() {
    let (client, peer) = (Client::start(""), Peer::start());
    let between = go_between(&client);
    let authors = ["a", "b", "c", "d", "e"].map(|name| peer.actor(name));
    let mut parent = client.blog.id_of("/posts/hello/");
    for author in &authors {
        let note = author.reply(&parent, "And");
        parent = text(&note["id"]);
        author.tell(&client.blog, "Create", note);
    }
    run(&client, &between, &["reply", &parent, "So"]).ok();
    let nearest = authors[1..].iter().rev().map(|author| json!(author.id));
    let expected: Value = [json!(client.followers())].into_iter().chain(nearest).collect();
    assert_eq!(requests_to(&between, MOVED_OUTBOX)[0].json()["cc"], expected);
}
