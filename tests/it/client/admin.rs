//! The locks on the owner's routes, and the admin page without a browser.

use serde_json::json;

use super::{Client, assert_nowhere_public, comment};
use crate::support::{Blog, PUBLIC, Peer, Request, Response, text};

const FORM: &str = "application/x-www-form-urlencoded";
const VIEWS: [&str; 6] = ["", "/timeline", "/comments", "/people", "/deliveries", "/logins"];

fn redeem(blog: &Blog, link: &str) -> Response {
    Request::post(&blog.at("/admin/login"), FORM, link.split_once('?').unwrap().1).send()
}

struct Browser<'a> {
    blog: &'a Blog,
    cookie: String,
}

impl<'a> Browser<'a> {
    fn log_in(blog: &'a Blog) -> Self {
        let response = redeem(blog, &text(&blog.json(&["login"])["url"]));
        Self { blog, cookie: response.header("set-cookie").split(';').next().unwrap().to_owned() }
    }

    fn get(&self, view: &str) -> Response {
        Request::get(&self.blog.at(&format!("/admin{view}"))).with("cookie", &self.cookie).send()
    }

    fn form_token(&self) -> String {
        self.get("")
            .text()
            .split(r#"name="csrf" value=""#)
            .nth(1)
            .unwrap()
            .split('"')
            .next()
            .unwrap()
            .to_owned()
    }

    fn form(&self, action: &str, fields: &str) -> Request {
        let body = format!("{fields}&csrf={}", self.form_token());
        Request::post(&self.blog.at(&format!("/admin/{action}")), FORM, body)
            .with("cookie", &self.cookie)
    }

    #[track_caller]
    fn act(&self, action: &str, fields: &str) {
        let response = self.form(action, fields).send();
        assert_eq!(response.status, 303, "{}", response.text());
    }
}

/// The string literals that follow `marker` in the source, so that a new route cannot be forgotten here.
fn names_in_source(path: &std::path::Path, marker: &str, end: &str) -> Vec<String> {
    if path.is_dir() {
        return path
            .read_dir()
            .unwrap()
            .flat_map(|entry| names_in_source(&entry.unwrap().path(), marker, end))
            .collect();
    }
    let source = std::fs::read_to_string(path).unwrap();
    let names = source.lines().filter_map(|line| line.trim().strip_prefix(marker)?.split_once(end));
    names.map(|(name, _)| name.to_owned()).collect()
}

#[test]
fn every_owner_route_is_locked() {
    let client = Client::start("");
    let (blog, source) =
        (&client.blog, std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let operations = names_in_source(&source.join("owner"), "const NAME: &'static str = \"", "\"");
    let actions = names_in_source(&source.join("server/admin/actions.rs"), "\"", "\" =>");
    assert!(operations.contains(&"submit".into()) && actions.contains(&"reply".into()));
    let note = json!({"type": "Note", "content": "Intruder", "to": PUBLIC}).to_string();
    let api = ["/ap/outbox", "/ap/upload-media", "/ap/proxy"].map(String::from);
    let routes = (api.iter().cloned())
        .chain(operations.iter().map(|name| format!("/_fedipost/api/{name}")))
        .chain(actions.iter().map(|name| format!("/admin/{name}")))
        .chain(VIEWS.map(|view| format!("/admin{view}")));
    for route in routes {
        let post = Request::post(&blog.at(&route), "application/json", note.clone());
        assert_eq!(post.send().status, 401, "POST {route}");
        assert_eq!(post.with("cookie", "fedipost_login=guess").send().status, 401, "POST {route}");
        assert!(route == "/ap/outbox" || blog.get(&route).status == 401, "GET {route}");
    }
    let cookie = Browser::log_in(blog).cookie;
    for route in api {
        let post = Request::post(&blog.at(&route), "application/json", note.clone());
        assert_eq!(
            post.clone().with("authorization", "Bearer wrong").send().status,
            401,
            "{route}"
        );
        assert_eq!(post.with("cookie", &cookie).send().status, 401, "{route}");
    }
    assert_eq!(client.document("/ap/outbox")["totalItems"], 1);
}

#[test]
fn a_login_link_works_once_and_only_while_fresh() {
    let blog = Blog::serving("");
    let link = blog.run(&["login"]).ok().stdout.trim().to_owned();
    let preview = blog.get(&link);
    assert_eq!((preview.status, preview.header("set-cookie")), (200, ""));
    let cookie = redeem(&blog, &link).header("set-cookie").to_owned();
    assert!(
        ["HttpOnly", "Secure", "SameSite=Lax", "Path=/admin"]
            .iter()
            .all(|part| cookie.contains(part)),
        "{cookie}"
    );
    assert_eq!(redeem(&blog, &link).status, 401);

    let late = text(&blog.json(&["login"])["url"]);
    let as_cookie = format!("fedipost_login={}", late.rsplit('=').next().unwrap());
    assert_eq!(Browser { blog: &blog, cookie: as_cookie }.get("").status, 401);
    blog.database().execute("UPDATE logins SET expires = created", []).unwrap();
    assert_eq!(redeem(&blog, &late).status, 401);
    assert!(!blog.log().contains(link.rsplit('=').next().unwrap()));
}

#[test]
fn logins_are_revoked_singly_and_together() {
    let blog = Blog::serving("");
    let browsers = [(); 3].map(|()| Browser::log_in(&blog));
    let statuses = || browsers.each_ref().map(|browser| browser.get("").status);
    blog.run(&["login", "--revoke", &blog.json(&["login", "--list"])[0]["number"].to_string()])
        .ok();
    assert_eq!(statuses(), [200, 200, 401]);
    browsers[0].act("revoke", &format!("number={}", blog.json(&["login", "--list"])[0]["number"]));
    assert_eq!(statuses(), [200, 401, 401]);
    blog.run(&["login", "--revoke-all"]).ok();
    assert_eq!(statuses(), [401; 3]);
}

#[test]
fn a_change_needs_a_post_from_this_login_and_this_site() {
    let blog = Blog::serving("");
    let (browser, other) = (Browser::log_in(&blog), Browser::log_in(&blog));
    let form = browser.form("block", "target=bad.example");
    assert_eq!(Request { body: b"target=bad.example".into(), ..form.clone() }.send().status, 403);
    assert_eq!(form.clone().with("cookie", &other.cookie).send().status, 403);
    assert_eq!(form.clone().with("sec-fetch-site", "cross-site").send().status, 403);
    assert_eq!(
        browser.get(&format!("/block?target=bad.example&csrf={}", browser.form_token())).status,
        404
    );
    assert!(!browser.get("/people").text().contains("bad.example"));
    let done = browser.form("block", "target=bad.example&view=//elsewhere.example").send();
    assert_eq!(done.header("location"), "/admin?done=block");
    assert!(browser.get("/people").text().contains("bad.example"));
}

#[test]
fn a_private_note_is_shown_to_the_owner_and_to_no_cache() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (browser, ann) = (Browser::log_in(&blog), peer.actor("ann"));
    let mut note = ann.reply(&blog.id_of("/posts/hello/"), "secret-words<script>evil()</script>");
    let file = format!("{}/private.png", peer.url);
    (note["to"], note["cc"], note["attachment"]) =
        (json!(blog.actor_id()), json!([]), json!({"type": "Image", "url": file}));
    ann.tell(&blog, "Create", note.clone());
    let page = browser.get("").text();
    assert!(page.contains("secret-words") && page.contains(&file));
    assert!(
        ["evil()", "/_fedipost/media/", "/admin/boost"].iter().all(|trace| !page.contains(trace))
    );
    for view in VIEWS {
        let response = browser.get(view);
        let headers = ["cache-control", "x-frame-options", "referrer-policy"]
            .map(|name| response.header(name));
        assert_eq!(
            (response.status, headers),
            (200, ["private, no-store", "DENY", "no-referrer"]),
            "{view}"
        );
        assert!(response.header("content-security-policy").contains("frame-ancestors 'none'"));
    }
    for action in ["approve", "boost"] {
        assert_eq!(
            browser.form(action, &format!("target={}", text(&note["id"]))).send().status,
            409
        );
    }
    assert!(!blog.get("/admin").text().contains("secret-words"));
    assert_nowhere_public(&blog, "secret-words");
}

#[test]
fn requests_are_answered_and_failed_deliveries_retried() {
    let (blog, peer) = (Blog::serving("[federation]\napprove_followers = true"), Peer::start());
    let (browser, ann) = (Browser::log_in(&blog), peer.actor("ann"));
    ann.tell(&blog, "Follow", blog.actor_id());
    assert!(browser.get("/people").text().contains("Asking to follow"));
    browser.act("accept", &format!("target={}", ann.id));
    peer.wait_for("Accept", 1);

    peer.answer_posts_with(400);
    blog.write_post("new.md", "title: Turned away", "Text.");
    let id = text(&blog.publish()["created"][0]["id"]);
    let overview = browser.get("/deliveries").text();
    assert!(overview.contains("Turned away") && overview.contains("1 failed"));
    assert!(
        browser
            .get(&format!("/deliveries?post={id}"))
            .text()
            .contains(&format!("{}/inbox", peer.url))
    );
    peer.answer_posts_with(202);
    browser.act("retry", &format!("post={id}"));
    assert_eq!(peer.wait_for("Create", 1)["object"]["id"], id);
}

#[test]
fn a_refused_reply_gives_its_text_back() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let (browser, ann) = (Browser::log_in(&blog), peer.actor("ann"));
    let id = comment(&blog, &ann, "Hi", None);
    browser.act("block", &format!("target={}", ann.id));
    let response = browser.form("reply", &format!("target={id}&text=Long+%3Cthought%3E")).send();
    assert_eq!(response.status, 409);
    assert!(
        response.text().contains("is blocked") && response.text().contains("Long &lt;thought&gt;")
    );
}
