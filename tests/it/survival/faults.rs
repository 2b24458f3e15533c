//! A locked database, a full disk, and clients and peers that never finish.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use super::*;

const HELLO: &str = "/posts/hello/";

#[test]
fn a_locked_database_gives_503_spares_readers_and_recovers() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ann = peer.follower("ann", &blog);
    let like = ann.delivery(&blog, &ann.activity("Like", blog.id_of(HELLO)));
    blog.write_post("new.md", "title: New", "Text.");
    let intruder = blog.database();
    intruder.execute_batch("BEGIN IMMEDIATE").unwrap();
    std::thread::scope(|scope| {
        let refused = scope.spawn(|| like.send());
        assert!(blog.page(HELLO).contains("A first post.") && blog.get("/healthz").status == 200);
        assert!(blog.run(&["publish"]).failure(1).contains("locked by another program"));
        let refused = refused.join().unwrap();
        assert!(refused.status == 503 && !refused.header("retry-after").is_empty());
    });
    drop(intruder);
    assert_eq!(like.send().status, 202);
    blog.publish();
    peer.wait_for("Create", 1);
}

#[test]
#[ignore = "mounts a small file system, in a namespace of its own"]
fn a_full_disk_gives_503_or_a_clear_error_and_recovers() {
    let (mut blog, peer) = (Blog::new(""), Peer::start());
    blog.write_post("hello.md", "title: Hello", "A first post.");
    let mount = "mkdir .fedipost && mount -t tmpfs -o size=8m tmpfs .fedipost && echo $$ > pid";
    let inner = command_after(&blog, mount, &["serve", "--listen", &blog.host]);
    let mut serve = Command::new("unshare");
    serve
        .args(["--map-root-user", "--mount", "sh"])
        .args(inner.get_args())
        .current_dir(blog.path(""));
    blog.start_with(serve);
    let pid = std::fs::read_to_string(blog.path("pid")).unwrap();
    let inside = |args: &[&str]| {
        let enter = ["--target", pid.trim(), "--user", "--mount", "--preserve-credentials", "--wd"];
        Output::of(Command::new("nsenter").args(enter).args(args))
    };
    let (ann, post) = (peer.follower("ann", &blog), blog.id_of(HELLO));
    assert!(
        inside(&["dd", "if=/dev/zero", "of=.fedipost/filler", "bs=4096", "count=4096"])
            .failure(1)
            .contains("No space")
    );

    let mut replies = (0..200).map(|_| {
        ann.delivery(&blog, &ann.activity("Create", ann.reply(&post, &"Long. ".repeat(10_000))))
    });
    let mut acknowledged = 0;
    let refused = replies.find(|reply| match reply.send().status {
        202 => {
            acknowledged += 1;
            false
        }
        status => status == 503 || panic!("the answer was {status}"),
    });
    blog.write_post("new.md", "title: New", "Text.");
    let publish = [env!("CARGO_BIN_EXE_fedipost"), "publish"];
    assert!(inside(&publish).failure(1).contains("the disk is full"));
    assert!(blog.page(HELLO).contains("A first post.") && blog.get("/posts/new/").status == 404);

    inside(&["rm", ".fedipost/filler"]).ok();
    assert_eq!(refused.unwrap().send().status, 202);
    inside(&publish).ok();
    peer.wait_for("Create", 1);
    assert_eq!(blog.items(&format!("{post}/replies")).len(), acknowledged + 1);
}

/// Connections that send nothing, half of their headers, or half of their body.
fn stall(blog: &Blog, count: usize) -> Vec<TcpStream> {
    let openings = [
        "",
        "GET / HTTP/1.1\r\nHost: x\r\nX-",
        "POST /ap/inbox HTTP/1.1\r\nContent-Type: application/activity+json\r\nContent-Length: 900\r\n\r\n{",
    ];
    let open = |opening: &&str| {
        let mut stream = TcpStream::connect(&blog.host).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        // The server may already have made room by closing it.
        let _ = stream.write_all(opening.as_bytes());
        stream
    };
    openings.iter().cycle().take(count).map(open).collect()
}

#[test]
fn slow_clients_and_a_lack_of_file_descriptors_starve_nobody() {
    let (mut blog, peer) = (Blog::new(""), Peer::start());
    blog.write_post("hello.md", "title: Hello", "A first post.");
    blog.start_with(command_after(&blog, "ulimit -n 64", &["serve", "--listen", &blog.host]));
    let _stalled = stall(&blog, 200);
    assert!(blog.page(HELLO).contains("A first post."));
    peer.follower("ann", &blog);
    let _more = stall(&blog, 200);
    blog.write_post("new.md", "title: New", "Text.");
    blog.publish();
    peer.wait_for("Create", 1);
}

#[test]
fn headers_and_bodies_have_a_deadline() {
    let blog = Blog::serving("");
    let answers = stall(&blog, 3).into_iter().map(|mut stream| {
        let mut answer = String::new();
        stream.read_to_string(&mut answer).unwrap();
        answer.lines().next().unwrap_or_default().to_owned()
    });
    assert_eq!(answers.collect::<Vec<_>>(), ["", "", "HTTP/1.1 408 Request Timeout"]);
}

/// A server that answers with `start` and then repeats `more`, until its client hangs up or a minute has passed.
fn endless(start: &'static str, more: &'static [u8], pause: Duration) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten().take(4) {
            std::thread::spawn(move || {
                let began = std::time::Instant::now();
                stream.read_exact(&mut [0; 4])?;
                stream.write_all(start.as_bytes())?;
                while began.elapsed() < Duration::from_secs(60) {
                    stream.write_all(more)?;
                    std::thread::sleep(pause);
                }
                std::io::Result::Ok(())
            });
        }
    });
    url
}

const DOCUMENT_HEAD: &str = "HTTP/1.1 200 OK\r\nContent-Type: application/activity+json\r\n\r\n{";
const DRIP: Duration = Duration::from_millis(200);

#[test]
fn a_key_that_never_ends_is_given_up() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let ann = peer.actor("ann");
    let cases = [
        (401, endless(DOCUMENT_HEAD, &[b' '; 65_536], Duration::ZERO)),
        (503, endless("HTTP/1.1 200 OK\r\nX-Endless: ", &[b'x'; 4096], Duration::ZERO)),
        (503, endless(DOCUMENT_HEAD, b" ", DRIP)),
    ];
    for (status, server) in cases {
        let sender = Actor { key_id: format!("{server}/key"), ..ann.clone() };
        assert_eq!(sender.delivery(&blog, &ann.activity("Like", "x")).send().status, status);
    }
    assert!(blog.log().contains("larger than 1048576 bytes") && blog.log().contains("too slow"));
}

#[test]
fn an_inbox_that_never_finishes_its_answer_is_left_after_30_seconds() {
    let (blog, peer, healthy) = (Blog::serving(""), Peer::start(), Peer::start());
    let inboxes = [
        endless("HTTP/1.1 202 Accepted\r\nX-Drip: ", b"x", DRIP),
        endless("HTTP/1.1 202 Accepted\r\n\r\n", b"x", DRIP),
    ];
    for (number, inbox) in inboxes.iter().enumerate() {
        let actor = peer.actor(&format!("u{number}"));
        let mut document = actor.document();
        (document["inbox"], document["endpoints"]) = (format!("{inbox}/inbox").into(), Value::Null);
        peer.serve(&document);
        actor.tell(&blog, "Follow", blog.actor_id());
    }
    healthy.follower("ann", &blog);
    let listed = wait_for("the deadline", || {
        std::thread::sleep(DRIP);
        Some(blog.json(&["deliveries"])).filter(|listed| listed["retrying"] == 1)
    });
    assert_eq!(listed["deliveries"][0]["error"], "no answer within 30s");
    assert_eq!(listed["delivered"], 2, "a status is enough, however long the body");
}
