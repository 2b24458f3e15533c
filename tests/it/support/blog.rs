//! A site in a temporary folder, with the real binary run on it.

use std::fs::{self, File};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use serde_json::Value;
use tempfile::TempDir;

use super::{AS2, Request, Response, text, wait_until};

/// Below the range that the system hands out, so that no outgoing connection takes it before the server starts.
pub fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let start = std::process::id().wrapping_mul(997);
    let mut ports = std::iter::repeat_with(|| {
        10_000 + (start.wrapping_add(NEXT.fetch_add(1, Relaxed)) % 20_000) as u16
    });
    ports.find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).unwrap()
}

#[derive(Debug)]
pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code().unwrap_or(-1),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, 0, "{}{}", self.stdout, self.stderr);
        self
    }

    /// What a command that must end with this code said on stderr.
    #[track_caller]
    pub fn failure(self, code: i32) -> String {
        assert_eq!(self.code, code, "{}{}", self.stdout, self.stderr);
        self.stderr
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }
}

pub struct Blog {
    folder: TempDir,
    /// Such as `127.0.0.1:12345`.
    pub host: String,
    /// With no slash at its end.
    pub url: String,
    server: Option<Child>,
}

impl Blog {
    /// A site with no posts. `settings` is the rest of `fedipost.toml`, after `url`.
    pub fn new(settings: &str) -> Self {
        let host = format!("127.0.0.1:{}", free_port());
        let blog = Self {
            folder: TempDir::new().unwrap(),
            url: format!("http://{host}"),
            host,
            server: None,
        };
        fs::create_dir_all(blog.path("content")).unwrap();
        blog.configure(settings);
        blog
    }

    /// A site that is being served, with one post: `hello.md`, at `/posts/hello/`.
    pub fn serving(settings: &str) -> Self {
        let mut blog = Self::new(settings);
        blog.write_post("hello.md", "title: Hello\ndate: 2024-05-01", "A first post.");
        blog.start();
        blog
    }

    pub fn configure(&self, settings: &str) {
        self.write("fedipost.toml", format!("url = \"{}\"\n{settings}\n", self.url));
    }

    /// A path in the site's folder.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join("site").join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// `front_matter` is YAML without its fences.
    pub fn write_post(&self, file: &str, front_matter: &str, body: &str) {
        self.write(&format!("content/{file}"), format!("---\n{front_matter}\n---\n{body}\n"));
    }

    pub fn remove_post(&self, file: &str) {
        fs::remove_file(self.path("content").join(file)).unwrap();
    }

    /// The binary, in the site's folder, with no terminal and none of the developer's `FEDIPOST_*` variables.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fedipost"));
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("FEDIPOST_")) {
            command.env_remove(name);
        }
        command.current_dir(self.path("")).args(args).stdin(Stdio::null());
        command
    }

    pub fn run(&self, args: &[&str]) -> Output {
        Output::of(&mut self.command(args))
    }

    /// The `--json` output of a command that must succeed.
    #[track_caller]
    pub fn json(&self, args: &[&str]) -> Value {
        self.run(&[args, &["--json"]].concat()).ok().json()
    }

    /// Publishes whatever it takes, and with a running server waits for each delivery's first try.
    #[track_caller]
    pub fn publish(&self) -> Value {
        self.json(&["publish", "--yes"])
    }

    #[track_caller]
    pub fn status(&self, key: &str) -> u64 {
        self.json(&["status"])[key].as_u64().unwrap()
    }

    /// Waits until nothing is left to deliver.
    #[track_caller]
    pub fn settle(&self) {
        wait_until("an empty queue", || self.status("queued") == 0);
    }

    pub fn database(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.path(".fedipost/fedipost.db")).unwrap()
    }

    pub fn start(&mut self) {
        self.start_with(self.command(&["serve", "--listen", &self.host]));
    }

    /// Starts a server that listens on `host`, and waits until it answers.
    pub fn start_with(&mut self, mut command: Command) {
        assert!(self.server.is_none(), "the server is already running");
        let log =
            File::options().create(true).append(true).open(self.folder.path().join("log")).unwrap();
        self.server = Some(command.stdout(Stdio::null()).stderr(log).spawn().unwrap());
        wait_until("the server", || {
            let ended = self.server.as_mut().unwrap().try_wait().unwrap();
            assert!(ended.is_none(), "the server ended: {}", self.log());
            Request::get(&format!("http://{}/healthz", self.host)).try_send().is_ok()
        });
    }

    /// Ends the server with a signal such as `TERM` or `KILL`.
    pub fn stop(&mut self, signal: &str) -> ExitStatus {
        let mut server = self.server.take().unwrap();
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", server.id())])
            .status()
            .unwrap();
        server.wait().unwrap()
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap_or_default()
    }

    /// The URL of a site path. A URL is left as it is.
    pub fn at(&self, place: &str) -> String {
        if place.starts_with('/') { format!("{}{place}", self.url) } else { place.to_owned() }
    }

    pub fn actor_id(&self) -> String {
        self.at("/ap/actor")
    }

    /// As a browser asks.
    #[track_caller]
    pub fn get(&self, place: &str) -> Response {
        Request::get(&self.at(place)).with("accept", "text/html,*/*;q=0.8").send()
    }

    /// As a server asks, unsigned.
    #[track_caller]
    pub fn get_as2(&self, place: &str) -> Response {
        Request::get(&self.at(place)).with("accept", AS2).send()
    }

    /// The HTML of a page that must be there.
    #[track_caller]
    pub fn page(&self, place: &str) -> String {
        let response = self.get(place);
        assert_eq!(response.status, 200, "{place}");
        response.text()
    }

    /// A document that must be there.
    #[track_caller]
    pub fn document(&self, place: &str) -> Value {
        let response = self.get_as2(place);
        assert_eq!(response.status, 200, "{place}");
        response.json()
    }

    /// The id of the post at a path.
    #[track_caller]
    pub fn id_of(&self, path: &str) -> String {
        text(&self.document(path)["id"])
    }

    /// The items of all of a collection's pages.
    #[track_caller]
    pub fn items(&self, collection: &str) -> Vec<Value> {
        let (mut items, mut next) = (Vec::new(), Some(collection.to_owned()));
        while let Some(page) = next.map(|place| self.document(&place)) {
            items.extend(page["orderedItems"].as_array().cloned().unwrap_or_default());
            next = page["first"].as_str().or(page["next"].as_str()).map(Into::into);
        }
        items
    }

    pub fn public_key(&self) -> String {
        text(&self.document("/ap/actor")["publicKey"]["publicKeyPem"])
    }
}

impl Drop for Blog {
    fn drop(&mut self) {
        if self.server.is_some() {
            self.stop("KILL");
        }
        let log = self.log();
        if std::thread::panicking() {
            eprintln!("The server's log:\n{log}");
        } else {
            assert!(!log.contains("panicked"), "{log}");
        }
    }
}
