//! A laptop with the files, and a server that starts with nothing.

mod backup;
mod doctor;
mod https;
mod identity;
#[cfg(unix)]
mod machine;
mod publish;
mod stale;
mod upgrade;

use std::fs;
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::support::{Blog, Output, Request, Response, wait_until};

const TOKEN: &str = "the-token-of-these-tests";
const SHOW_ALL: &str = "[comments]\nshow = \"all\"";

/// Starts `server` with no site, from its variables alone.
fn start_empty(server: &mut Blog, variables: &[(&str, &str)]) {
    let _ = fs::remove_file(server.path("fedipost.toml"));
    let mut command = server.command(&["serve", "--listen", &server.host]);
    command
        .env("FEDIPOST_URL", &server.url)
        .env("FEDIPOST_TOKEN", TOKEN)
        .envs(variables.iter().copied());
    server.start_with(command);
}

fn empty_server() -> Blog {
    let mut server = Blog::new("");
    start_empty(&mut server, &[]);
    server
}

/// A folder with the server's `url` and one post, `hello.md`.
fn laptop_for(server: &Blog) -> Blog {
    let mut laptop = Blog::new("");
    laptop.url.clone_from(&server.url);
    laptop.configure(SHOW_ALL);
    laptop.write_post("hello.md", "title: Hello\ndate: 2024-05-01", "A first post.");
    laptop
}

/// A server, and the laptop that has published to it.
fn deployed() -> (Blog, Blog) {
    let server = empty_server();
    let laptop = laptop_for(&server);
    remote(&laptop, &server, &["publish"]).ok();
    (server, laptop)
}

/// Runs a command in `folder` with `--remote`.
fn remote(folder: &Blog, server: &Blog, args: &[&str]) -> Output {
    let mut command = folder.command(&["--remote", &format!("http://{}", server.host)]);
    Output::of(command.args(args).env("FEDIPOST_TOKEN", TOKEN))
}

fn call_api(server: &Blog, operation: &str, body: impl Into<Vec<u8>>) -> Response {
    let request = Request::post(
        &server.at(&format!("/_fedipost/api/{operation}")),
        "application/octet-stream",
        body,
    );
    request.with("authorization", &format!("Bearer {TOKEN}")).send()
}

/// The outcome of one of `doctor --json`'s checks, and its message and fix.
#[track_caller]
fn finding(report: &Value, check: &str) -> (String, String) {
    let found = report["findings"].as_array().unwrap().iter().find(|it| it["check"] == check);
    let found = found.unwrap_or_else(|| panic!("no {check} in {report:#}"));
    (crate::support::text(&found["outcome"]), format!("{} {}", found["message"], found["fix"]))
}

#[track_caller]
fn assert_finding(report: &Value, check: &str, outcome: &str, words: &str) {
    let (found, text) = finding(report, check);
    assert!(found == outcome && text.contains(words), "{check}: {report:#}");
}

/// Another program, which ends with the test.
struct Daemon(Child);

impl Daemon {
    /// Waits until it listens on `port` of 127.0.0.1.
    fn start(command: &mut Command, port: u16) -> Self {
        let mut daemon = Self(command.stdin(Stdio::null()).stdout(Stdio::null()).spawn().unwrap());
        wait_until("a program to listen", || {
            assert!(daemon.0.try_wait().unwrap().is_none(), "{command:?} ended");
            TcpStream::connect(("127.0.0.1", port)).is_ok()
        });
        daemon
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
