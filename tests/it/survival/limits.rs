//! Each limit, at its bound and just past it, in a process whose memory and processor time are capped.

use std::sync::{Arc, mpsc};

use parking_lot::Mutex;
use serde_json::json;

use super::*;

const MIB: usize = 1024 * 1024;
/// The data limit counts thread stacks, of which a machine with many cores has many.
const CAPS: &str =
    "export RAYON_NUM_THREADS=2 TOKIO_WORKER_THREADS=2 && ulimit -d 262144 && ulimit -t 10";

fn capped_blog() -> Blog {
    let mut blog = Blog::new("[comments]\nshow = \"all\"");
    blog.write_post("hello.md", "title: Hello", "A first post.");
    blog.start_with(command_after(&blog, CAPS, &["serve", "--listen", &blog.host]));
    blog
}

/// The document as exactly this many bytes.
fn padded(document: &Value, bytes: usize) -> String {
    let text = document.to_string();
    " ".repeat(bytes - text.len()) + &text
}

#[test]
fn an_inbox_body_may_have_1_mib_and_nest_64_deep() {
    let (blog, peer) = (capped_blog(), Peer::start());
    let ann = peer.actor("ann");
    let post = |body: String| ann.sign(Request::post(&blog.at("/ap/inbox"), AS2, body));
    let nested = |depth| {
        ann.activity("Like", (1..depth).fold(json!("x"), |inner, _| json!([inner]))).to_string()
    };
    assert_eq!(
        [
            post(padded(&ann.activity("Like", "x"), MIB)).send().status,
            post(nested(64)).send().status
        ],
        [202, 202]
    );

    let long = padded(&ann.activity("Like", "x"), MIB + 1);
    let chunked = post(format!("{:x}\r\n{long}\r\n0\r\n\r\n", long.len()))
        .with("transfer-encoding", "chunked");
    let cases = [
        (post(long), 413, "1048576 bytes"),
        (chunked, 413, "1048576 bytes"),
        (post(nested(65)), 400, "deeper than 64"),
        (post("[".repeat(MIB)), 400, "deeper than 64"),
        (post(ann.activity("Like", vec![json!([0]); 250_000]).to_string()), 400, "32000 values"),
        (post("{}".into()).with("x-long", &"x".repeat(32 * 1024)), 431, ""),
    ];
    for (request, status, reason) in cases {
        let response = request.send();
        assert!(
            response.status == status && response.text().contains(reason),
            "{} {}",
            response.status,
            response.text()
        );
    }
}

#[test]
fn activities_that_wait_for_a_key_share_24_mib() {
    let many_values = json!(vec![[0]; 15_000]);
    for (padding, count, admitted) in [(json!("x".repeat(1_000_000)), 28, 25), (many_values, 3, 1)]
    {
        let (blog, peer) = (capped_blog(), Peer::start());
        let (gate, (has_moved_on, moved_on)) = (Arc::new(Mutex::new(())), mpsc::channel());
        let (closed, shared) = (gate.lock(), (gate.clone(), has_moved_on.clone()));
        let like = |number: usize| {
            let actor = peer.actor(&format!("user{number}"));
            let mut like = actor.activity("Like", "x");
            like["padding"] = padding.clone();
            actor.delivery(&blog, &like)
        };
        let mut requests: Vec<_> = (0..=count).map(like).collect();
        let last = requests.pop().unwrap();
        peer.intercept(move |_| {
            let _ = shared.1.send(());
            drop(shared.0.lock());
            None
        });
        let send = |request: Request| {
            let has_moved_on = has_moved_on.clone();
            let thread = std::thread::spawn(move || {
                // A refusal may come before the whole body has been written.
                let status = request.try_send().map_or(503, |response| response.status);
                let _ = has_moved_on.send(());
                status
            });
            moved_on.recv().unwrap();
            thread
        };
        let threads: Vec<_> = requests.into_iter().map(send).collect();
        drop(closed);
        let statuses: Vec<_> = threads.into_iter().map(|thread| thread.join().unwrap()).collect();
        assert_eq!(statuses, [vec![202; admitted], vec![503; count - admitted]].concat());
        assert_eq!(last.send().status, 202, "the room is given back");
    }
}

#[test]
fn a_fetched_document_may_have_1_mib_and_take_3_redirects() {
    let (blog, peer) = (capped_blog(), Peer::start());
    let follow = |name: &str, bytes: usize, redirects: usize| {
        let actor = peer.actor(name);
        let actor = Actor { key_id: format!("{}/hop/{redirects}", peer.url), ..actor };
        let (id, body) = (actor.id.clone(), padded(&actor.document(), bytes));
        peer.intercept(move |request| {
            match request.path().strip_prefix("/hop/").map(|left| left.parse::<usize>().unwrap()) {
                Some(1) => Some(Response::empty(302).with("location", &id)),
                Some(left) => {
                    Some(Response::empty(302).with("location", &format!("/hop/{}", left - 1)))
                }
                None => {
                    request.path().starts_with("/users/").then(|| Response::ok(AS2, body.clone()))
                }
            }
        });
        actor.delivery(&blog, &actor.activity("Like", "x")).send().status
    };
    assert_eq!(
        [follow("a", MIB, 3), follow("b", MIB + 1, 2), follow("c", 2000, 4)],
        [202, 401, 401]
    );
    assert!(
        blog.log().contains("larger than 1048576 bytes")
            && blog.log().contains("more than 3 times")
    );
}

#[test]
fn remote_html_past_its_size_or_nesting_is_cut_and_the_reply_kept() {
    let (blog, peer) = (capped_blog(), Peer::start());
    let (ann, post) = (peer.actor("ann"), blog.id_of("/posts/hello/"));
    let floods = [
        "<div>".repeat(200_000),
        "<b><i></b>".repeat(100_000),
        "<a><table>".repeat(100_000),
        "word ".repeat(200_000),
    ];
    for (number, flood) in floods.iter().enumerate() {
        ann.tell(&blog, "Create", ann.reply(&post, &format!("<p>Start{number}</p>{flood}Finish")));
    }
    let page = blog.page("/posts/hello/");
    assert!(
        (0..floods.len()).all(|number| page.contains(&format!("Start{number}")))
            && !page.contains("Finish")
    );
}

#[test]
fn one_activity_causes_at_most_20_fetches() {
    let (blog, peer) = (capped_blog(), Peer::start());
    let ann = peer.follower("ann", &blog);
    let mut parent = ann.reply("", "The root.");
    for _ in 0..30 {
        peer.serve(&parent);
        parent = ann.reply(&text(&parent["id"]), "Deeper.");
    }
    parent["cc"] = json!([blog.actor_id()]);
    ann.tell(&blog, "Create", parent);
    wait_until("the end of the jobs", || {
        !blog.database().prepare("SELECT 1 FROM jobs").unwrap().exists([]).unwrap()
    });
    assert_eq!(
        peer.requests().iter().filter(|request| request.path().contains("/notes/")).count(),
        20
    );
}

/// A PNG that claims a size, and holds no pixels.
fn png(width: u32, height: u32) -> Vec<u8> {
    let chunk = |body: Vec<u8>| {
        [&(body.len() as u32 - 4).to_be_bytes(), &body[..], &crc32fast::hash(&body).to_be_bytes()]
            .concat()
    };
    let header =
        [b"IHDR", &width.to_be_bytes()[..], &height.to_be_bytes(), &[8, 2, 0, 0, 0]].concat();
    [b"\x89PNG\r\n\x1a\n".to_vec(), chunk(header), chunk(b"IDAT".to_vec()), chunk(b"IEND".to_vec())]
        .concat()
}

#[test]
fn a_markdown_file_may_have_10_mib_and_an_image_100_megapixels() {
    let blog = Blog::new("");
    blog.write("content/long.md", "x".repeat(10 * MIB + 1));
    blog.write("content/wide.png", png(10_001, 10_000));
    blog.write_post("picture.md", "title: Picture", "![Wide](wide.png)");
    let errors = Output::of(&mut command_after(&blog, CAPS, &["publish"])).failure(1);
    assert!(errors.contains("long.md:1: ") && errors.contains("10 MiB"), "{errors}");
    assert!(errors.contains("picture.md:4: ") && errors.contains("100 megapixels"), "{errors}");
    blog.remove_post("picture.md");
    blog.write("content/long.md", "x".repeat(10 * MIB));
    Output::of(&mut command_after(&blog, CAPS, &["publish"])).ok();
}
