//! A fake remote server: it serves the documents that a test gives it, and records every request.

use std::collections::HashMap;
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::SystemTime;

use parking_lot::Mutex;
use serde_json::{Value, json};

use super::{AS2, Blog, CONTEXT, Key, PUBLIC, Request, Response, Scheme, wait_for};

type Handler = Arc<dyn Fn(&Request) -> Option<Response> + Send + Sync>;

#[derive(Default)]
struct State {
    documents: Mutex<HashMap<String, Value>>,
    /// Each with the status that it got.
    requests: Mutex<Vec<(Request, u16)>>,
    handler: Mutex<Option<Handler>>,
    is_stopped: AtomicBool,
}

pub struct Peer {
    /// Such as `127.0.0.7:40123`. Each peer has a host of its own, so that it can be blocked by domain.
    pub host: String,
    pub url: String,
    state: Arc<State>,
}

fn next_number() -> usize {
    static NUMBER: AtomicUsize = AtomicUsize::new(0);
    NUMBER.fetch_add(1, Relaxed)
}

impl State {
    fn answer(&self, request: &Request) -> Response {
        let handler = self.handler.lock().clone();
        if let Some(response) = handler.and_then(|handler| handler(request)) {
            return response;
        }
        let target = percent_encoding::percent_decode_str(&request.target).decode_utf8_lossy();
        match self.documents.lock().get(&*target) {
            _ if request.method == "POST" => Response::empty(202),
            Some(document) if target.starts_with("/.well-known/") => {
                Response::ok("application/jrd+json", document.to_string())
            }
            Some(document) => Response::ok(AS2, document.to_string()),
            None => Response::empty(404),
        }
    }
}

impl Peer {
    pub fn start() -> Self {
        static HOSTS: AtomicUsize = AtomicUsize::new(0);
        let listener =
            TcpListener::bind(format!("127.0.0.{}:0", 2 + HOSTS.fetch_add(1, Relaxed) % 250));
        // Only Linux answers on all of 127.0.0.0/8.
        let listener = listener.or_else(|_| TcpListener::bind("127.0.0.1:0")).unwrap();
        let (host, state) = (listener.local_addr().unwrap().to_string(), Arc::<State>::default());
        let shared = state.clone();
        std::thread::spawn(move || {
            for stream in
                listener.incoming().flatten().take_while(|_| !shared.is_stopped.load(Relaxed))
            {
                let state = shared.clone();
                std::thread::spawn(move || {
                    let request = Request::read_from(&stream)?;
                    let response = state.answer(&request);
                    state.requests.lock().push((request, response.status));
                    response.write_to(&stream)
                });
            }
        });
        Self { url: format!("http://{host}"), host, state }
    }

    /// Lets `handler` answer first. Where it gives `None`, the peer answers as usual.
    pub fn intercept(
        &self,
        handler: impl Fn(&Request) -> Option<Response> + Send + Sync + 'static,
    ) {
        *self.state.handler.lock() = Some(Arc::new(handler));
    }

    /// Answers every POST with this status from now on.
    pub fn answer_posts_with(&self, status: u16) {
        self.intercept(move |request| (request.method == "POST").then(|| Response::empty(status)));
    }

    /// Serves a document at its `id`.
    pub fn serve(&self, document: &Value) {
        self.serve_at(document["id"].as_str().unwrap(), document);
    }

    pub fn serve_at(&self, url: &str, document: &Value) {
        self.state.documents.lock().insert(Request::get(url).target, document.clone());
    }

    /// Makes an account that can be fetched and found by WebFinger.
    pub fn actor(&self, name: &str) -> Actor {
        let id = format!("{}/users/{name}", self.url);
        let handle = format!("{name}@{}", self.host);
        let actor = Actor {
            key_id: format!("{id}#main-key"),
            key: Key::numbered(0),
            scheme: Scheme::Cavage,
            id,
            handle,
        };
        self.serve(&actor.document());
        let descriptor = json!({"subject": format!("acct:{}", actor.handle), "links": [{"rel": "self", "type": AS2, "href": actor.id}]});
        self.serve_at(
            &format!("{}/.well-known/webfinger?resource=acct:{}", self.url, actor.handle),
            &descriptor,
        );
        actor
    }

    /// An account that follows the blog, and has been accepted.
    pub fn follower(&self, name: &str, blog: &Blog) -> Actor {
        let actor = self.actor(name);
        let follow = actor.tell(blog, "Follow", blog.actor_id());
        wait_for("the Accept", || {
            self.activities("Accept")
                .into_iter()
                .find(|accept| accept["object"]["id"] == follow["id"])
        });
        actor
    }

    /// Every request so far that has been answered.
    pub fn requests(&self) -> Vec<Request> {
        self.state.requests.lock().iter().map(|(request, _)| request.clone()).collect()
    }

    /// The POSTs that were answered with success, in order.
    pub fn deliveries(&self) -> Vec<Request> {
        let requests = self.state.requests.lock();
        requests
            .iter()
            .filter(|(request, status)| request.method == "POST" && *status < 300)
            .map(|(r, _)| r.clone())
            .collect()
    }

    /// The delivered activities of one type, in order.
    pub fn activities(&self, type_name: &str) -> Vec<Value> {
        self.deliveries()
            .iter()
            .map(Request::json)
            .filter(|activity| activity["type"] == type_name)
            .collect()
    }

    /// Waits for the `number`th activity of a type, counting from 1.
    #[track_caller]
    pub fn wait_for(&self, type_name: &str, number: usize) -> Value {
        wait_for(&format!("{type_name} number {number}"), || {
            self.activities(type_name).get(number - 1).cloned()
        })
    }

    /// The types of the delivered activities, in order.
    pub fn types(&self) -> Vec<String> {
        self.deliveries().iter().map(|request| super::text(&request.json()["type"])).collect()
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        self.state.is_stopped.store(true, Relaxed);
        let _ = TcpStream::connect(&self.host);
    }
}

#[derive(Clone)]
pub struct Actor {
    pub id: String,
    /// `name@host`.
    pub handle: String,
    pub key_id: String,
    pub key: &'static Key,
    pub scheme: Scheme,
}

impl Actor {
    pub fn document(&self) -> Value {
        let (name, host) = self.handle.split_once('@').unwrap();
        json!({
            "@context": [CONTEXT, "https://w3id.org/security/v1"],
            "id": self.id,
            "type": "Person",
            "preferredUsername": name,
            "name": format!("Name of {name}"),
            "inbox": format!("{}/inbox", self.id),
            "followers": self.followers(),
            "endpoints": {"sharedInbox": format!("http://{host}/inbox")},
            "publicKey": {"id": self.key_id, "owner": self.id, "publicKeyPem": self.key.pem},
        })
    }

    pub fn followers(&self) -> String {
        format!("{}/followers", self.id)
    }

    /// An activity with a fresh id.
    pub fn activity(&self, type_name: &str, object: impl Into<Value>) -> Value {
        let id = format!("{}/activities/{}", self.id, next_number());
        json!({"@context": CONTEXT, "id": id, "type": type_name, "actor": self.id, "object": object.into()})
    }

    /// A public note with a fresh id, in reply to `parent`.
    pub fn reply(&self, parent: &str, html: &str) -> Value {
        json!({
            "id": format!("{}/notes/{}", self.id, next_number()),
            "type": "Note",
            "attributedTo": self.id,
            "inReplyTo": parent,
            "content": html,
            "published": jiff::Timestamp::now().to_string(),
            "to": [PUBLIC],
            "cc": [self.followers()],
        })
    }

    pub fn sign(&self, request: Request) -> Request {
        self.key.sign(request, &self.key_id, self.scheme, SystemTime::now())
    }

    /// The signed POST of an activity to the blog's inbox.
    pub fn delivery(&self, blog: &Blog, activity: &Value) -> Request {
        self.sign(Request::post(&blog.at("/ap/inbox"), AS2, activity.to_string()))
    }

    /// Delivers an activity, which must be acknowledged.
    #[track_caller]
    pub fn send(&self, blog: &Blog, activity: &Value) {
        let response = self.delivery(blog, activity).send();
        assert_eq!(response.status, 202, "{}", response.text());
    }

    /// Makes an activity, delivers it, and gives it.
    #[track_caller]
    pub fn tell(&self, blog: &Blog, type_name: &str, object: impl Into<Value>) -> Value {
        let activity = self.activity(type_name, object);
        self.send(blog, &activity);
        activity
    }

    /// A signed GET for ActivityStreams.
    pub fn fetch(&self, url: &str) -> Response {
        self.sign(Request::get(url).with("accept", AS2)).send()
    }
}
