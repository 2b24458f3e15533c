//! What a real machine brings: nginx, systemd, the image's own user, and a disk that fills up.

use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::path::Path;

use super::*;
use crate::support::{Peer, free_port};

fn repository_file(name: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(name)).unwrap()
}

/// Runs the `location` block of the manual, less any line that holds `without`.
fn start_nginx(server: &Blog, port: u16, without: &str) -> Daemon {
    let manual = repository_file("docs/deploy.md");
    let block = manual.split("```nginx\n").nth(1).unwrap().split("```").next().unwrap();
    let location: Vec<_> = block.lines().filter(|line| !line.contains(without)).collect();
    let location = location.join("\n").replace("127.0.0.1:8080", &server.host);
    let folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|name| format!("{name}_temp_path {name};"))
        .concat();
    let http =
        format!("access_log off; {folders} server {{ listen 127.0.0.1:{port}; {location} }}");
    server.write(
        "nginx/nginx.conf",
        format!("daemon off; master_process off; pid nginx.pid; events {{}} http {{ {http} }}"),
    );
    Daemon::start(
        Command::new("nginx").arg("-p").arg(server.path("nginx")).args([
            "-c",
            "nginx.conf",
            "-e",
            "stderr",
        ]),
        port,
    )
}

#[test]
#[ignore = "needs nginx"]
fn federation_works_through_nginx_as_the_manual_sets_it_up() {
    let (mut server, port) = (Blog::new(""), free_port());
    server.url = format!("http://127.0.0.1:{port}");
    start_empty(&mut server, &[("FEDIPOST_TRUSTED_PROXIES", "127.0.0.1")]);
    let nginx = start_nginx(&server, port, "nothing is left out");
    let laptop = laptop_for(&server);
    let run = |args: &[&str]| {
        Output::of(
            laptop.command(&["--remote", &server.url]).args(args).env("FEDIPOST_TOKEN", TOKEN),
        )
    };
    laptop.write("static/film.bin", vec![7; 3_000_000]);
    run(&["publish"]).ok();

    let peer = Peer::start();
    let ann = peer.follower("ann", &server);
    laptop.write_post("second.md", "title: Second", "Text.");
    run(&["publish"]).ok();
    let post = crate::support::text(&peer.wait_for("Create", 1)["object"]["id"]);
    ann.tell(&server, "Create", ann.reply(&post, "<p>A kind word.</p>"));
    assert!(server.page("/posts/second/").contains("A kind word."));
    run(&["backup", "blog.tar.gz"]).ok();
    assert_finding(&run(&["doctor", "--json"]).ok().json(), "signature", "ok", "");

    drop(nginx);
    let nginx = start_nginx(&server, port, "Host");
    assert_finding(
        &run(&["doctor", "--json"]).json(),
        "signature",
        "failed",
        "proxy_set_header Host",
    );
    drop(nginx);
    let _nginx = start_nginx(&server, port, "client_max_body_size");
    laptop.write("static/film.bin", vec![8; 3_000_000]);
    let said = run(&["publish"]).failure(1);
    assert!(said.contains("client_max_body_size"), "{said}");
}

#[test]
#[ignore = "needs systemd-analyze"]
fn the_unit_is_valid_and_hardened() {
    let blog = Blog::new("");
    for more in [&[][..], &["--behind-proxy"]] {
        let unit = blog
            .run(&[&["systemd-unit", "--url", "https://blog.example/thé"], more].concat())
            .ok()
            .stdout;
        blog.write("fedipost.service", unit);
        let analyze = |args: &[&str]| {
            Output::of(
                Command::new("systemd-analyze").args(args).arg(blog.path("fedipost.service")),
            )
            .ok()
        };
        assert_eq!(analyze(&["verify"]).stderr, "");
        // An exposure of at most 2.0 out of 10.
        analyze(&["security", "--offline=true", "--threshold=20"]);
    }
}

fn owners_below(path: &Path) -> Vec<u32> {
    let below = fs::read_dir(path)
        .into_iter()
        .flatten()
        .flat_map(|entry| owners_below(&entry.unwrap().path()));
    below.chain([path.metadata().unwrap().uid()]).collect()
}

#[test]
#[ignore = "needs root"]
fn the_images_command_serves_an_empty_volume_and_root_leaves_no_files_in_it() {
    let dockerfile = repository_file("Dockerfile");
    let line = |word| dockerfile.lines().find_map(|line| line.strip_prefix(word)).unwrap();
    let user: u32 = line("USER ").split(':').next().unwrap().parse().unwrap();
    let mut server = Blog::new("");
    let (program, volume) = (server.path("fedipost"), server.path("volume"));
    // By another process, since a file that this one has open for writing cannot be run.
    Output::of(Command::new("cp").arg(env!("CARGO_BIN_EXE_fedipost")).arg(&program)).ok();
    fs::create_dir(&volume).unwrap();
    chown(&volume, Some(user), Some(user)).unwrap();
    let in_image = || {
        let mut command = Command::new(&program);
        command.env_clear().envs(line("ENV ").split(' ').filter_map(|pair| pair.split_once('=')));
        command.current_dir("/").env("FEDIPOST_DATA", &volume);
        command
    };
    let mut start = in_image();
    start.args(serde_json::from_str::<Vec<String>>(line("CMD ")).unwrap()).uid(user).gid(user);
    start.envs([
        ("FEDIPOST_LISTEN", &*server.host),
        ("FEDIPOST_URL", &server.url),
        ("FEDIPOST_TOKEN", TOKEN),
    ]);
    server.start_with(start);
    let laptop = laptop_for(&server);
    laptop.write("static/by-root.txt", "One.");
    Output::of(in_image().arg("--site").arg(laptop.path("")).arg("publish")).ok();
    assert!(owners_below(&volume).iter().all(|owner| *owner == user));
    laptop.write("static/from-afar.txt", "Two.");
    remote(&laptop, &server, &["publish"]).ok();
    assert_eq!([server.page("/by-root.txt"), server.page("/from-afar.txt")], ["One.", "Two."]);
    assert!(server.stop("TERM").success());
}

#[test]
#[ignore = "needs root"]
fn doctor_notices_a_full_disk() {
    let blog = Blog::new("");
    // The mount lives and ends in a namespace of its own.
    let script = r#"mkdir small && mount -t tmpfs -o size=8m tmpfs small && export FEDIPOST_DATA=small && "$0" publish >&2 && "$0" doctor --json"#;
    let mut command = Command::new("unshare");
    command.current_dir(blog.path("")).args([
        "--mount",
        "sh",
        "-c",
        script,
        env!("CARGO_BIN_EXE_fedipost"),
    ]);
    assert_finding(&Output::of(&mut command).json(), "disk", "failed", "MiB free");
}

#[test]
fn fly_is_told_what_the_image_does() {
    let fly: Value = toml_edit::de::from_str(&repository_file("fly.toml")).unwrap();
    let (service, dockerfile) = (&fly["http_service"], repository_file("Dockerfile"));
    assert!(
        dockerfile.contains(&format!(
            "FEDIPOST_DATA={} ",
            fly["mounts"]["destination"].as_str().unwrap()
        ))
    );
    assert!(
        dockerfile.contains(&format!("FEDIPOST_LISTEN=0.0.0.0:{}\n", service["internal_port"]))
    );
    assert_eq!(service["auto_stop_machines"], "off");
    let server = empty_server();
    let check = Request::get(&server.at(service["checks"][0]["path"].as_str().unwrap()));
    assert_eq!(check.with("host", "172.19.0.2:8080").send().status, 200);
}
