//! The server's own HTTPS, read by curl: with files, and with certificates from Pebble.

use serde_json::json;

use super::*;
use crate::support::{free_port, wait_for};

/// Writes `NAME.pem` and `NAME.key`: a certificate for localhost that is its own root.
fn make_certificate(blog: &Blog, name: &str) {
    let arguments = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=localhost -out {name}.pem -keyout {name}.key \
        -addext subjectAltName=DNS:localhost -addext basicConstraints=critical,CA:FALSE"
    );
    Output::of(Command::new("openssl").current_dir(blog.path("")).args(arguments.split(' '))).ok();
}

fn curl(blog: &Blog, root: &str, url: &str, more: &[&str]) -> Output {
    let mut command = Command::new("curl");
    command.current_dir(blog.path("")).args(["-sS", "--noproxy", "*", "--max-time", "60"]);
    Output::of(command.args(["--connect-to", "::127.0.0.1:", "--cacert", root, url]).args(more))
}

/// A blog at `https://NAME:PORT` whose `host` is the plain port, and the command that serves it.
fn blog_with_https(name: &str, server_settings: &str) -> (Blog, impl Fn(&Blog) -> Command + use<>) {
    let (mut blog, port) = (Blog::new(""), free_port());
    blog.url = format!("https://{name}:{port}");
    let listen = format!("listen = \"127.0.0.1:{port}\"\nlisten_http = \"{}\"", blog.host);
    blog.configure(&format!("[server]\n{listen}\n{server_settings}"));
    blog.write_post("hello.md", "title: Hello", "A first post.");
    (blog, |blog: &Blog| {
        let mut command = blog.command(&["serve"]);
        command.env("SSL_CERT_FILE", blog.path("own.pem")).env("FEDIPOST_TOKEN", TOKEN);
        command
    })
}

#[test]
#[ignore = "needs curl and openssl"]
fn certificate_files_are_served_and_reloaded() {
    let (mut blog, serve) =
        blog_with_https("localhost", "tls_certificate = \"own.pem\"\ntls_key = \"own.key\"");
    assert!(blog.run(&["serve"]).failure(1).contains("cannot read own.pem"));
    make_certificate(&blog, "own");
    blog.start_with(serve(&blog));
    let post = blog.at("/posts/hello/");
    for (option, version) in [("--http2", "HTTP/2 200"), ("--http1.1", "HTTP/1.1 200")] {
        let answer = curl(&blog, "own.pem", &post, &["-i", option]).ok().stdout;
        assert!(
            answer.starts_with(version)
                && answer.contains("strict-transport-security: max-age=")
                && answer.contains("A first post."),
            "{answer}"
        );
    }
    let plain = Request::get(&format!("http://{}/posts/hello/?a=b", blog.host))
        .with("host", "other.example")
        .send();
    assert_eq!((plain.status, plain.header("location")), (308, &*format!("{post}?a=b")));

    assert_finding(
        &blog.run(&["doctor", "--json"]).json(),
        "certificate",
        "failed",
        "invalid peer certificate",
    );
    let trusting = |args: &[&str]| {
        let mut command = blog.command(&["--json", "--remote", &blog.url]);
        Output::of(
            command
                .args(args)
                .env("SSL_CERT_FILE", blog.path("own.pem"))
                .env("FEDIPOST_TOKEN", TOKEN),
        )
        .ok()
        .json()
    };
    assert_finding(&trusting(&["doctor"]), "certificate", "ok", "lasts until");
    assert_eq!(trusting(&["publish"])["unchanged"], 1);

    make_certificate(&blog, "next");
    fs::copy(blog.path("next.key"), blog.path("own.key")).unwrap();
    wait_until("the half-done renewal to be noticed", || blog.log().contains("does not fit"));
    curl(&blog, "own.pem", &post, &[]).ok();
    fs::copy(blog.path("next.pem"), blog.path("own.pem")).unwrap();
    wait_until("the new certificate", || curl(&blog, "next.pem", &post, &[]).code == 0);
}

/// Pebble and a name server that sends it to loopback. It checks challenges on `http_port`. Its root is written to `root.pem`.
fn start_pebble(blog: &Blog, port: u16, http_port: u16, life_seconds: u32) -> [Daemon; 2] {
    let [dns, dns_management, management] = [(); 3].map(|()| free_port());
    let local = |port: u16| format!("127.0.0.1:{port}");
    make_certificate(blog, "own");
    let config = json!({"pebble": {
        "listenAddress": local(port), "managementListenAddress": local(management),
        "certificate": "own.pem", "privateKey": "own.key",
        "httpPort": http_port, "tlsPort": free_port(), "certificateValidityPeriod": life_seconds,
    }});
    blog.write("pebble.json", config.to_string());
    let mut names = Command::new("pebble-challtestsrv");
    names.args(["-dns01", &local(dns), "-management", &local(dns_management)]);
    names.args(["-http01=", "-https01=", "-tlsalpn01=", "-defaultIPv6="]);
    let mut pebble = Command::new("pebble");
    pebble.current_dir(blog.path("")).args(["-config", "pebble.json", "-dnsserver", &local(dns)]);
    pebble.envs([("PEBBLE_VA_NOSLEEP", "1"), ("PEBBLE_WFE_NONCEREJECT", "0")]);
    let daemons = [Daemon::start(&mut names, dns), Daemon::start(&mut pebble, port)];
    let root = format!("https://localhost:{management}/roots/0");
    wait_until("Pebble's root", || curl(blog, "own.pem", &root, &["-o", "root.pem"]).code == 0);
    daemons
}

/// With `is_reachable`, Pebble finds the blog's plain port.
fn blog_with_acme(
    life_seconds: u32,
    is_reachable: bool,
) -> (Blog, impl Fn(&Blog) -> Command, [Daemon; 2]) {
    let port = free_port();
    let settings = format!(
        "acme = true\nacme_email = \"me@blog.test\"\nacme_directory = \"https://localhost:{port}/dir\""
    );
    let (mut blog, serve) = blog_with_https("blog.test", &settings);
    let plain_port = blog.host.rsplit(':').next().unwrap().parse().unwrap();
    let pebble =
        start_pebble(&blog, port, if is_reachable { plain_port } else { port }, life_seconds);
    blog.start_with(serve(&blog));
    (blog, serve, pebble)
}

/// Waits for a chain that leads to Pebble's root, and gives it.
fn served_chain(blog: &Blog) -> String {
    wait_for("a trusted certificate", || {
        let answer = curl(blog, "root.pem", &blog.at("/healthz"), &["--write-out", "%{certs}"]);
        (answer.code == 0).then_some(answer.stdout)
    })
}

#[test]
#[ignore = "needs pebble, curl and openssl"]
fn a_certificate_is_obtained_and_renewed() {
    let (blog, _, _pebble) = blog_with_acme(15, true);
    let first = served_chain(&blog);
    assert!(first.contains("BEGIN CERTIFICATE"), "{first}");
    wait_until("a renewal", || served_chain(&blog) != first);
}

#[test]
#[ignore = "needs pebble, curl and openssl"]
fn a_restart_needs_no_authority() {
    let (mut blog, serve, pebble) = blog_with_acme(3600, true);
    let first = served_chain(&blog);
    drop(pebble);
    blog.stop("TERM");
    blog.start_with(serve(&blog));
    assert_eq!(served_chain(&blog), first);
    assert!(!blog.log().contains("no certificate"));
}

#[test]
#[ignore = "needs pebble, curl and openssl"]
fn a_failed_challenge_is_logged_with_what_the_authority_saw() {
    let (blog, _, _pebble) = blog_with_acme(3600, false);
    wait_until("the failure", || blog.log().contains("no certificate was obtained"));
    assert!(blog.log().contains("/.well-known/acme-challenge/"), "{}", blog.log());
}
