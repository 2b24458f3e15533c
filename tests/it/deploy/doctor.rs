//! Each fault is really set up, and `doctor` must name it.

use std::collections::HashMap;
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;

use super::*;
use crate::support::Peer;

/// A blog whose `url` is a proxy, which answers by `handle(request, pass_on)`.
fn behind_proxy(
    handle: impl Fn(Request, &dyn Fn(Request) -> Response) -> Response + Send + Sync + 'static,
) -> (Blog, Peer) {
    let (mut blog, proxy) = (Blog::new(""), Peer::start());
    blog.url.clone_from(&proxy.url);
    blog.configure("");
    blog.start();
    let upstream = blog.host.clone();
    let pass_on = move |request| Request { address: upstream.clone(), ..request }.send();
    proxy.intercept(move |request| Some(handle(request.clone(), &pass_on)));
    (blog, proxy)
}

#[track_caller]
fn assert_fault(blog: &Blog, check: &str, words: &str) {
    let output = blog.run(&["doctor", "--json"]);
    assert_finding(&output.json(), check, "failed", words);
    assert_eq!(output.code, 1);
}

#[test]
fn a_sound_blog_passes_here_and_from_afar_and_stores_nothing() {
    let (server, laptop) = deployed();
    let reports =
        [server.json(&["doctor"]), remote(&laptop, &server, &["doctor", "--json"]).ok().json()];
    for report in &reports {
        for check in ["database", "media", "actor", "webfinger", "cache", "signature"] {
            assert_finding(report, check, "ok", "");
        }
    }
    assert_eq!(reports.map(|report| finding(&report, "clock").0), ["skipped", "ok"]);
    assert_eq!(server.status("received"), 0);
}

#[test]
fn a_stopped_server_and_another_installation_are_told_apart() {
    let mut blog = Blog::serving("");
    let twin = laptop_for(&blog);
    twin.publish();
    assert_fault(&twin, "actor", "another installation");
    blog.stop("TERM");
    assert_fault(&blog, "actor", "fedipost serve");
    assert_finding(&remote(&twin, &blog, &["doctor", "--json"]).json(), "server", "failed", "DNS");
}

#[test]
fn a_proxy_that_keeps_well_known_to_itself() {
    let (blog, _proxy) =
        behind_proxy(|request, pass_on| match request.path().starts_with("/.well-known/") {
            true => Response::empty(404),
            false => pass_on(request),
        });
    assert_fault(&blog, "webfinger", "404");
}

#[test]
fn a_cache_that_ignores_vary_in_either_order() {
    for (stored_type, symptom) in [("html", "gets the web page"), ("json", "gets JSON")] {
        let cache = Mutex::new(HashMap::<String, Response>::new());
        let (blog, _proxy) = behind_proxy(move |request, pass_on| {
            let (target, cached) =
                (request.target.clone(), cache.lock().get(&request.target).cloned());
            let response = cached.unwrap_or_else(|| pass_on(request));
            if response.header("content-type").contains(stored_type) {
                cache.lock().insert(target, response.clone());
            }
            response
        });
        assert_fault(&blog, "cache", symptom);
    }
}

#[test]
fn a_proxy_that_rewrites_the_host() {
    let (blog, _proxy) =
        behind_proxy(|request, pass_on| pass_on(request.with("host", "backend:8080")));
    assert_fault(&blog, "signature", "to backend:8080");
}

#[test]
fn a_proxy_that_changes_a_signed_header() {
    let (blog, _proxy) =
        behind_proxy(|request, pass_on| {
            pass_on(request.with(
                "date",
                &httpdate::fmt_http_date(SystemTime::now() - Duration::from_secs(100)),
            ))
        });
    assert_fault(&blog, "signature", "does not match");
}

#[test]
fn a_proxy_that_is_not_trusted() {
    let (blog, _proxy) =
        behind_proxy(|request, pass_on| pass_on(request.with("x-forwarded-for", "192.0.2.1")));
    assert_finding(
        &blog.json(&["doctor"]),
        "signature",
        "warning",
        "FEDIPOST_TRUSTED_PROXIES=127.0.0.1",
    );
}

#[test]
fn a_clock_that_disagrees_with_the_followers() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    peer.follower("ann", &blog);
    let date = httpdate::fmt_http_date(SystemTime::now() + Duration::from_secs(7200));
    peer.intercept(move |_| Some(Response::empty(200).with("date", &date)));
    assert_fault(&blog, "clock", "behind");
}

#[test]
fn a_damaged_database_and_lost_media() {
    let mut blog = Blog::new("");
    blog.write("static/film.bin", "Bytes.");
    blog.start();
    fs::remove_dir_all(blog.path(".fedipost/media")).unwrap();
    assert_fault(&blog, "media", "1 of 1");
    blog.stop("TERM");

    blog.database().execute_batch("ALTER TABLE tokens DROP COLUMN last_used").unwrap();
    assert_fault(&blog, "database", "lacks tokens.last_used");

    let sql = "SELECT rootpage FROM sqlite_schema WHERE name = 'notices'";
    let page = blog.database().query_row(sql, [], |row| row.get::<_, u32>(0)).unwrap() as usize;
    let mut bytes = fs::read(blog.path(".fedipost/fedipost.db")).unwrap();
    bytes[(page - 1) * 8192..page * 8192].fill(0xaa);
    blog.write(".fedipost/fedipost.db", &bytes);
    assert!(!finding(&blog.run(&["doctor", "--json"]).json(), "database").1.contains("lacks"));
    assert_fault(&blog, "database", "fedipost restore");
    bytes[..100].fill(0xaa);
    blog.write(".fedipost/fedipost.db", &bytes);
    assert_fault(&blog, "database", "fedipost restore");
}
