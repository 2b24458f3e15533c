//! The owner taking part: through the client API, the commands and the admin page.
//!
//! A doc comment names the items of the ActivityPub implementation checklist that its test covers.

mod admin;
mod collections;
mod commands;
mod delivery;
mod media;
mod posts;
mod remote;

use serde_json::{Value, json};

use crate::support::{Actor, Blog, LD_JSON, PUBLIC, Peer, Request, Response, text};

/// A running blog, and a token for it.
struct Client {
    blog: Blog,
    token: String,
}

impl Client {
    fn start(settings: &str) -> Self {
        let blog = Blog::serving(settings);
        Self { token: blog.run(&["token", "create"]).ok().stdout.trim().to_owned(), blog }
    }

    fn send(&self, request: Request) -> Response {
        request.with("authorization", &format!("Bearer {}", self.token)).send()
    }

    fn post(&self, activity: &Value) -> Response {
        self.send(Request::post(&self.blog.at("/ap/outbox"), LD_JSON, activity.to_string()))
    }

    /// Gives the activity as it is served at its `Location`.
    #[track_caller]
    fn submit(&self, activity: Value) -> Value {
        let response = self.post(&activity);
        assert_eq!(response.status, 201, "{}", response.text());
        self.document(response.header("location"))
    }

    /// Gives the id of the new object.
    #[track_caller]
    fn create(&self, object: Value) -> String {
        text(&self.submit(object)["object"]["id"])
    }

    /// Gives the reason.
    #[track_caller]
    fn refusal(&self, activity: Value, status: u16) -> String {
        let response = self.post(&activity);
        assert_eq!(response.status, status, "{activity}: {}", response.text());
        response.text()
    }

    fn get(&self, place: &str) -> Response {
        self.send(Request::get(&self.blog.at(place)).with("accept", LD_JSON))
    }

    #[track_caller]
    fn document(&self, place: &str) -> Value {
        let response = self.get(place);
        assert_eq!(response.status, 200, "{place}");
        response.json()
    }

    /// The first page of a collection, as the owner sees it.
    fn items(&self, collection: &str) -> Vec<Value> {
        self.document(&format!("{collection}?page=1"))["orderedItems"].as_array().unwrap().clone()
    }

    fn followers(&self) -> String {
        self.blog.at("/ap/followers")
    }

    fn public_note(&self, content: &str) -> Value {
        json!({"type": "Note", "content": content, "to": PUBLIC, "cc": self.followers()})
    }
}

/// A public note that answers nothing, and that the peer serves.
fn served_note(peer: &Peer, author: &Actor, html: &str) -> Value {
    let mut note = author.reply("", html);
    note["inReplyTo"] = Value::Null;
    peer.serve(&note);
    note
}

/// Delivers a reply to the blog's first post, and gives its id. With `to` it goes to those alone.
fn comment(blog: &Blog, author: &Actor, html: &str, to: Option<&[&str]>) -> String {
    let mut note = author.reply(&blog.id_of("/posts/hello/"), html);
    if let Some(to) = to {
        (note["to"], note["cc"]) = (json!(to), json!([]));
    }
    author.tell(blog, "Create", note.clone());
    text(&note["id"])
}

/// The paths at which the peer got activities of one type, sorted.
fn inboxes(peer: &Peer, type_name: &str) -> Vec<String> {
    let deliveries = peer.deliveries().into_iter().filter(|it| it.json()["type"] == type_name);
    let mut paths: Vec<_> = deliveries.map(|it| it.path().to_owned()).collect();
    paths.sort();
    paths
}

fn picture() -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    image::RgbImage::new(8, 6).write_to(&mut bytes, image::ImageFormat::Png).unwrap();
    bytes.into_inner()
}

/// Fails if a stranger can find `secret` on any page, feed or list.
#[track_caller]
fn assert_nowhere_public(blog: &Blog, secret: &str) {
    let hello = blog.id_of("/posts/hello/");
    let pages = [
        "/",
        "/posts/hello/",
        "/feed.xml",
        "/rss.xml",
        "/feed.json",
        "/sitemap.xml",
        "/search?q=secret",
    ];
    for page in pages {
        assert!(!blog.page(page).contains(secret), "{page} shows {secret}");
    }
    let own = ["/ap/outbox", "/ap/inbox", "/ap/liked", "/ap/featured"].map(String::from);
    for collection in
        own.into_iter().chain([format!("{hello}/replies"), format!("{hello}/context")])
    {
        assert!(
            !json!(blog.items(&collection)).to_string().contains(secret),
            "{collection} shows {secret}"
        );
    }
}
