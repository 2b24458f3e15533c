//! Negotiation, caching, discovery, and the server's start and stop.

use std::io::Read;

use serde_json::Value;

use crate::support::*;

const HELLO: &str = "/posts/hello/";

fn ask(blog: &Blog, place: &str, accept: &str) -> Response {
    Request::get(&blog.at(place)).with("accept", accept).send()
}

#[test]
fn page_and_id_both_negotiate() {
    let blog = Blog::serving("");
    let id = blog.id_of(HELLO);
    assert!(id.starts_with(&blog.at("/ap/")) && !id.contains("hello"));
    assert!(blog.page(HELLO).contains(&format!(r#"href="{id}""#)));
    for place in [HELLO, &id] {
        for (accept, media_type) in [
            (AS2, AS2),
            (LD_JSON, LD_JSON),
            (&format!("{LD_JSON}, {AS2}, text/html;q=0.1"), LD_JSON),
        ] {
            let response = ask(&blog, place, accept);
            assert_eq!(
                (response.header("content-type"), &response.json()["id"]),
                (media_type, &Value::from(&*id))
            );
            assert_eq!(response.header("cache-control").contains("no-store"), place == HELLO);
            assert!(response.header("vary").contains("Accept"));
        }
    }
    let page = ask(&blog, HELLO, &format!("{AS2};q=0.5, text/html"));
    assert!(
        page.header("content-type").starts_with("text/html")
            && page.header("vary").contains("Accept")
    );
    let redirect = blog.get(&id);
    assert_eq!((redirect.status, redirect.header("location")), (302, &*blog.at(HELLO)));
    assert_eq!(blog.id_of("/"), blog.actor_id());
}

#[test]
fn etag_head_and_gzip_agree_with_a_plain_get() {
    let blog = Blog::serving("");
    let plain = blog.get(HELLO);
    let request = Request::get(&blog.at(HELLO));
    let again =
        request.clone().with("if-none-match", &format!("\"x\", W/{}", plain.header("etag"))).send();
    assert_eq!((again.status, again.body.len()), (304, 0));
    let head = Request::new("HEAD", &blog.at(HELLO)).send();
    assert_eq!(
        (head.header("content-length"), head.body.len()),
        (&*plain.body.len().to_string(), 0)
    );
    let packed = request.clone().with("accept-encoding", "br, gzip").send();
    let mut unpacked = Vec::new();
    flate2::read::GzDecoder::new(&*packed.body).read_to_end(&mut unpacked).unwrap();
    assert_eq!((packed.header("content-encoding"), &unpacked), ("gzip", &plain.body));
    assert_ne!(packed.header("etag"), plain.header("etag"));

    blog.write_post("hello.md", "title: Hello\ndate: 2024-05-01", "Edited.");
    blog.publish();
    assert!(request.with("if-none-match", plain.header("etag")).send().text().contains("Edited."));
}

#[test]
fn the_account_is_found_by_webfinger_host_meta_and_nodeinfo() {
    let blog = Blog::serving("[author]\nusername = \"ann\"");
    let handle = format!("acct:ann@{}", blog.host);
    for resource in
        [handle.clone(), handle.replace(':', "%3A").replace("ann@", "ANN%40"), blog.actor_id()]
    {
        let response = blog.get(&format!("/.well-known/webfinger?resource={resource}"));
        assert_eq!(response.header("content-type"), "application/jrd+json");
        assert_eq!(
            [&response.json()["subject"], &response.json()["links"][0]["href"]],
            [&handle, &blog.actor_id()]
        );
    }
    assert_eq!(
        blog.get(&format!("/.well-known/webfinger?resource=acct:bob@{}", blog.host)).status,
        404
    );
    assert_eq!(blog.get("/.well-known/webfinger").status, 400);
    assert!(
        blog.page("/.well-known/host-meta")
            .contains(&blog.at("/.well-known/webfinger?resource={uri}"))
    );
    let node_info =
        blog.get(&text(&blog.get("/.well-known/nodeinfo").json()["links"][0]["href"])).json();
    assert!(node_info["version"] == "2.1" && node_info["usage"]["localPosts"] == 1);
}

#[test]
fn every_id_that_we_mint_can_be_fetched() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ann", &blog);
    for body in ["Tea.", "More tea."] {
        blog.write_post("tea.md", "title: Tea\npinned: true", body);
        blog.publish();
    }
    let mut ids: Vec<String> =
        peer.deliveries().iter().map(|request| text(&request.json()["id"])).collect();
    ids.push(blog.actor_id());
    let mut checked = 0;
    while let Some(id) = ids.get(checked).cloned() {
        let document = blog.document(&id);
        assert_eq!(document["id"], id);
        let is_ours = |url: &&str| url.starts_with(&blog.at("/ap/")) && !url.contains('#');
        for url in document.to_string().split('"').filter(is_ours).map(str::to_owned) {
            if !ids.contains(&url) && !url.ends_with("/upload-media") && !url.ends_with("/proxy") {
                ids.push(url);
            }
        }
        checked += 1;
    }
    assert!(checked > 25, "{ids:#?}");
}

#[test]
fn the_outbox_is_paged_newest_first() {
    let mut blog = Blog::new("");
    (1..=40).for_each(|n| {
        blog.write_post(
            &format!("{n}.md"),
            &format!("title: P{n}\ndate: {}-01-01", 1980 + n),
            "Text.",
        )
    });
    blog.start();
    let outbox = blog.document("/ap/outbox");
    assert!(
        outbox["type"] == "OrderedCollection"
            && outbox["totalItems"] == 40
            && outbox["first"] != outbox["last"]
    );
    let names: Vec<_> =
        blog.items("/ap/outbox").iter().map(|create| text(&create["object"]["name"])).collect();
    assert_eq!(names, (1..=40).rev().map(|n| format!("P{n}")).collect::<Vec<_>>());
    for page in ["0", "99", "x", "99999999999"] {
        assert_eq!(blog.get_as2(&format!("/ap/outbox?page={page}")).status, 404);
    }
}

#[test]
fn a_deleted_post_is_410_with_a_tombstone_and_an_unknown_one_404() {
    let blog = Blog::serving("");
    let id = blog.id_of(HELLO);
    blog.remove_post("hello.md");
    blog.publish();
    for place in [HELLO, &id] {
        let gone = blog.get_as2(place);
        assert_eq!((gone.status, blog.get(place).status), (410, 410));
        assert_eq!(
            [&gone.json()["type"], &gone.json()["id"], &gone.json()["formerType"]],
            ["Tombstone", &id, "Article"]
        );
    }
    for place in [
        "/posts/never/",
        "/ap/posts/0",
        "/ap/activities/0",
        "/%ff",
        "/.fedipost/fedipost.db",
        "/../fedipost.toml",
    ] {
        assert_eq!([blog.get(place).status, blog.get_as2(place).status], [404, 404], "{place}");
    }
}

#[test]
fn files_are_served_with_ranges() {
    let mut blog = Blog::new("");
    let audio: Vec<u8> = (0..200_000u32).map(|n| (n % 251) as u8).collect();
    blog.write("static/talk.mp3", &audio);
    blog.start();
    assert_eq!(blog.get("/talk.mp3").body, audio);
    let range = |range| Request::get(&blog.at("/talk.mp3")).with("range", range).send();
    let part = range("bytes=70000-149999");
    assert_eq!((part.status, part.header("content-range")), (206, "bytes 70000-149999/200000"));
    assert_eq!(part.body, audio[70_000..150_000]);
    assert_eq!(range("bytes=200000-").status, 416);
}

#[test]
fn a_site_below_a_path_federates() {
    let (mut blog, peer) = (Blog::new(""), Peer::start());
    blog.url += "/blog";
    blog.configure("");
    blog.write_post("hello.md", "title: Hello", "Hi.");
    blog.start();
    peer.follower("ann", &blog);
    assert_eq!(blog.document(HELLO)["url"], blog.at(HELLO));
    assert_eq!(blog.get("/posts/hello").header("location"), "/blog/posts/hello/");
    let webfinger =
        blog.get(&format!("http://{0}/.well-known/webfinger?resource=acct:me@{0}", blog.host));
    assert_eq!(webfinger.json()["links"][0]["href"], blog.actor_id());
}

#[test]
fn a_wrong_method_is_405() {
    let blog = Blog::serving("");
    for (method, place) in [("POST", HELLO), ("DELETE", "/ap/actor"), ("PUT", "/ap/inbox")] {
        let response = Request::new(method, &blog.at(place)).send();
        assert!(
            response.status == 405 && response.header("allow").contains("GET"),
            "{method} {place}"
        );
    }
}

#[test]
fn the_server_stops_cleanly_on_either_signal() {
    let mut blog = Blog::serving("");
    assert!(blog.stop("TERM").success());
    blog.start();
    assert!(blog.stop("INT").success());
}

#[test]
fn what_keeps_a_server_from_starting_is_one_clear_line() {
    let (mut blog, other) = (Blog::serving(""), Blog::new(""));
    let line = |blog: &Blog, args: &[&str]| {
        let message = blog.run(args).failure(1);
        assert_eq!(message.lines().count(), 1, "{message}");
        message
    };
    assert!(line(&other, &["serve", "--listen", &blog.host]).contains("is in use"));
    assert!(line(&blog, &["serve", "--listen", &other.host]).contains("another server"));
    assert!(
        line(&other, &["serve", "--data", "fedipost.toml/data"])
            .contains("cannot write to the data folder")
    );
    blog.stop("TERM");
    blog.database().pragma_update(None, "user_version", 999).unwrap();
    assert!(line(&blog, &["serve"]).contains("newer Fedipost"));
}
