//! The site as readers get it: served, built as static files, and previewed.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::support::{Blog, Peer, Request, text, wait_until};

/// Every file below `folder`, by its name from there.
fn files_in(folder: &Path) -> BTreeMap<String, String> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            let inside = files_in(&entry.path()).into_iter();
            files.extend(inside.map(|(inner, text)| (format!("{name}/{inner}"), text)));
        } else {
            files.insert(name, String::from_utf8_lossy(&fs::read(entry.path()).unwrap()).into());
        }
    }
    files
}

fn build(blog: &Blog) -> BTreeMap<String, String> {
    blog.publish();
    blog.run(&["build", "--out", "../out"]).ok();
    files_in(&blog.path("../out"))
}

fn start_preview(blog: &mut Blog) {
    blog.start_with(blog.command(&["preview", "--listen", &blog.host]));
}

fn wait_for_text(blog: &Blog, path: &str, wanted: &str) {
    wait_until(wanted, || blog.get(path).text().contains(wanted));
}

/// Posts that must stay out of sight, each with "secret" in its name, text and tag.
fn write_secrets(blog: &Blog) {
    let reasons =
        ["draft: true", "date: 2999-01-01", "visibility: followers", "visibility: direct"];
    for (number, reason) in reasons.iter().enumerate() {
        let front_matter = format!("title: secret{number}\ntags: [secret]\n{reason}");
        blog.write_post(&format!("secret{number}/index.md"), &front_matter, "[secret](secret.txt)");
        blog.write(&format!("content/secret{number}/secret.txt"), "secret");
    }
}

#[test]
fn a_post_names_itself_its_author_and_its_id() {
    let blog = Blog::serving("[author]\nusername = \"tea\"");
    let (page, url) = (blog.page("/posts/hello/"), blog.at("/posts/hello/"));
    for tag in [
        format!(r#"<link rel="canonical" href="{url}">"#),
        format!(r#"type="application/activity+json" href="{}">"#, blog.id_of(&url)),
        format!(r#"<meta name="fediverse:creator" content="@tea@{}">"#, blog.host),
        r#"<meta property="og:description" content="A first post.">"#.into(),
    ] {
        assert!(page.contains(&tag), "{tag} is not in {page}");
    }
    assert!(blog.page("/").contains(&format!("href=\"{}\"", blog.actor_id())));
}

#[test]
fn only_the_post_that_embeds_something_allows_it() {
    let blog = Blog::serving("");
    blog.write_post("film.md", "title: Film", r#"<iframe src="https://video.example/1"></iframe>"#);
    blog.publish();
    let policy = |path| blog.get(path).header("content-security-policy").to_owned();
    assert!(policy("/posts/film/").ends_with("; frame-src https://video.example"));
    let strict = policy("/posts/hello/");
    assert!(strict.starts_with("default-src 'none';"), "{strict}");
    assert!(!strict.contains("script-src") && !strict.contains("video.example"), "{strict}");
}

#[test]
fn the_authors_templates_replace_ours_unless_they_fail() {
    let blog = Blog::serving("[extra]\nmotto = \"<tea>\"");
    blog.write("templates/parts/head.html", "<!-- {{ site.extra.motto }} -->");
    blog.write("templates/custom.css", "body { color: teal }");
    blog.publish();
    let page = blog.page("/posts/hello/");
    assert!(page.contains("<!-- &lt;tea&gt; -->"));
    let stylesheet = blog.get(page.split('"').find(|part| part.ends_with(".css")).unwrap());
    assert!(stylesheet.text().ends_with("body { color: teal }"));
    assert!(stylesheet.header("cache-control").contains("immutable"));

    blog.write("templates/parts/reply.html", "\n{{ reply.missing.name }}");
    assert!(blog.run(&["publish"]).failure(1).contains("templates/parts/reply.html:2:"));
    assert_eq!(blog.page("/posts/hello/"), page);
}

#[test]
fn the_follow_form_leads_to_the_visitors_server() {
    let (blog, peer) = (Blog::serving(""), Peer::start());
    let visitor = peer.actor("visitor");
    let (origin, host) = (peer.url.clone(), peer.url.trim_start_matches("http://").to_owned());
    let links = json!([
        {"rel": "self", "type": "application/activity+json", "href": visitor.id},
        {"rel": "http://ostatus.org/schema/1.0/subscribe", "template": format!("{origin}/go?uri={{uri}}")},
    ]);
    let answer = json!({"subject": format!("acct:visitor@{host}"), "links": links}).to_string();
    peer.intercept(move |request| {
        let is_lookup = request.path() == "/.well-known/webfinger";
        is_lookup.then(|| crate::support::Response::ok("application/jrd+json", answer.clone()))
    });
    let home = blog.page("/");
    let action = home.split("<form action=\"").nth(1).unwrap().split('"').next().unwrap();
    let response = blog.get(&format!("{action}?account=@visitor@{host}"));
    assert!(response.header("location").starts_with(&format!("{origin}/go?uri=http")));
}

#[test]
fn a_build_has_the_pages_files_and_documents_and_nothing_private() {
    let blog = Blog::new("");
    blog.write_post("tea.md", "title: Thé\nslug: thé\naliases: [/old/]\ntags: [tea]", "Green.");
    blog.write_post("quiet.md", "title: Quiet\nvisibility: unlisted", "Hush.");
    blog.write("static/notes.txt", "plain");
    write_secrets(&blog);
    let files = build(&blog);

    assert!(files["posts/thé/index.html"].contains("<p>Green.</p>"));
    assert!(files["old/index.html"].contains("url=/posts/th%C3%A9/"));
    assert_eq!(files["notes.txt"], "plain");
    for name in ["404.html", "feed.xml", "tags/tea/rss.xml", "sitemap.xml", ".well-known/webfinger"]
    {
        assert!(files.contains_key(name), "{name}");
    }
    let document = |url: &Value| -> Value {
        serde_json::from_str(&files[text(url).strip_prefix(&blog.at("/")).unwrap()]).unwrap()
    };
    let outbox = document(&document(&blog.actor_id().into())["outbox"]);
    assert_eq!(outbox["totalItems"], 1);
    assert_eq!(document(&outbox["orderedItems"][0]["object"])["name"], "Thé");

    for (name, content) in &files {
        assert!(!name.contains("secret") && !content.contains("secret"), "{name}");
        assert!(!content.contains("<form"), "{name} needs a server");
    }
    let telling = files.iter().filter(|(_, content)| content.contains("posts/quiet"));
    assert_eq!(telling.count(), 2, "only its own page and object name an unlisted post");
}

#[test]
fn a_build_in_secure_mode_has_no_document_but_the_actor() {
    let blog = Blog::new("[federation]\nsecure_mode = true");
    blog.write_post("tea.md", "title: Tea", "Green.");
    let files = build(&blog);
    assert_eq!(Vec::from_iter(files.keys().filter(|name| name.starts_with("ap/"))), ["ap/actor"]);
}

#[test]
fn a_build_removes_only_what_a_build_wrote() {
    let blog = Blog::new("");
    blog.write_post("tea.md", "title: Tea", "Green.");
    assert!(blog.run(&["build", "--out", "../out"]).failure(1).contains("fedipost publish"));
    assert!(build(&blog).contains_key("posts/tea/index.html"));

    blog.write("../out/CNAME", "blog.example");
    blog.write_post("tea.md", "title: Tea\nvisibility: followers", "Green.");
    let files = build(&blog);
    assert_eq!(files["CNAME"], "blog.example");
    assert!(files.values().all(|content| !content.contains("Green.")));
    assert!(!blog.path("../out/posts").exists());

    let before = files_in(&blog.path("content"));
    assert!(blog.run(&["build", "--out", "content"]).failure(1).contains("no build wrote"));
    assert_eq!(files_in(&blog.path("content")), before);
}

#[test]
fn a_preview_shows_what_is_withheld_and_leaves_no_trace() {
    let (mut blog, peer) = (Blog::new(""), Peer::start());
    let host = peer.url.trim_start_matches("http://");
    blog.write_post(
        "hi.md",
        &format!("in_reply_to: {}/1", peer.url),
        &format!("Hi @reader@{host}"),
    );
    write_secrets(&blog);
    let before = files_in(&blog.path(""));
    start_preview(&mut blog);

    let home = blog.page("/");
    for (number, reason) in ["Draft", "Scheduled", "Followers only", "Direct"].iter().enumerate() {
        assert!(home.contains(&format!("secret{number}</a> {reason}")), "{home}");
        let page = blog.page(&format!("/posts/secret{number}/"));
        let file = page.split('"').find(|part| part.ends_with("secret.txt")).unwrap();
        assert_eq!(blog.page(file), "secret");
    }
    assert!(blog.page("/search?q=secret0").contains("<h2 class=\"p-name\">"));
    assert_eq!(blog.get(&format!("/_fedipost/interact?account=reader@{host}")).status, 404);
    assert_eq!(blog.get_as2("/ap/actor").status, 404);
    assert_eq!(Request::post(&blog.at("/ap/inbox"), "application/json", "{}").send().status, 405);
    assert_eq!(Request::get(&blog.at("/")).with("host", "other.example").send().status, 403);

    assert!(blog.stop("INT").success());
    assert!(peer.requests().is_empty());
    assert_eq!(files_in(&blog.path("")), before);
}

#[test]
fn a_preview_follows_edits_through_errors() {
    let mut blog = Blog::new("");
    blog.write_post("tea.md", "date: never", "Green.");
    blog.write_post("other.md", "title: Other", "{{< unknown >}}");
    start_preview(&mut blog);
    wait_for_text(&blog, "/", "content/tea.md:2");

    blog.write_post("tea.md", "date: 2026-01-01", "Green.");
    wait_for_text(&blog, "/_fedipost/preview/mastodon/posts/tea/", "<p>Green.</p>");
    blog.write_post("tea.md", "title: Tea\nsummary: In short", "Black.");
    wait_for_text(&blog, "/_fedipost/preview/mastodon/posts/tea/", "<p>In short</p>");
    assert!(blog.page("/").contains("content/other.md:4"), "an untouched file keeps its warning");

    blog.configure("titel = 1");
    wait_for_text(&blog, "/posts/tea/", "fedipost.toml:2");
    assert_eq!(Request::get(&blog.at("/icon.svg")).with("accept", "image/*").send().status, 200);
    blog.configure("title = \"Mended\"");
    wait_for_text(&blog, "/posts/tea/", "Tea · Mended");
    blog.remove_post("tea.md");
    wait_until("a 404", || blog.get("/posts/tea/").status == 404);
}
