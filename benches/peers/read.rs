//! Serving one post, beside nginx serving the same compressed bytes from a file.

use std::fs;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::blog::Blog;
use crate::http::{self, AS2, CONNECTIONS};
use crate::peers;
use crate::process::{self, Daemon};
use crate::report::{Goal, Report, median};

const ROUNDS: usize = 5;
const POST: &str = "/posts/post-42/";
const BROWSER: &str = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8";

fn nginx_config(root: &str, address: &str) -> String {
    format!(
        "daemon off; master_process off; worker_processes 1; pid {root}/pid; error_log stderr;
        events {{ worker_connections 1024; }}
        http {{
            access_log off; sendfile on; tcp_nopush on; keepalive_requests 100000000;
            open_file_cache max=100; gzip_static always; gzip_vary on; client_body_temp_path {root};
            types {{ text/html html; application/activity+json json; }}
            server {{ listen {address}; root {root}; }}
        }}"
    )
}

/// Requests a second, with the load on the second core.
fn wrk(url: &str, accept: &str) -> Result<f64> {
    let mut wrk = Command::new("taskset");
    wrk.args([
        "--cpu-list",
        "1",
        "wrk",
        "--threads=1",
        "--duration=3s",
        &format!("--connections={CONNECTIONS}"),
    ]);
    let output = process::output(wrk.args([
        "-H",
        &format!("Accept: {accept}"),
        "-H",
        "Accept-Encoding: gzip",
        url,
    ]))?;
    ensure!(!output.contains("Non-2xx") && !output.contains("Socket errors"), "{output}");
    let rate = output
        .lines()
        .find_map(|line| line.strip_prefix("Requests/sec:"))
        .context("wrk gave no rate")?;
    Ok(rate.trim().parse()?)
}

pub async fn compare(blog: &Blog, report: &mut Report) -> Result<()> {
    let (root, address) = (peers::scratch()?, process::free_address()?);
    let config = root.path().join("nginx.conf");
    fs::write(&config, nginx_config(&root.path().to_string_lossy(), &address))?;
    let nginx = Daemon::start(Command::new("nginx").arg("-c").arg(config), &address)?;
    nginx.pin("0")?;
    blog.server()?.pin("0")?;
    for (form, accept, file) in
        [("HTML", BROWSER, "post.html"), ("ActivityStreams", AS2, "post.json")]
    {
        let bytes = http::get(&blog.address, POST, accept, "gzip").await?;
        fs::write(root.path().join(format!("{file}.gz")), &bytes)?;
        ensure!(
            bytes.starts_with(b"\x1f\x8b")
                && http::get(&address, &format!("/{file}"), accept, "gzip").await? == bytes
        );
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        for _ in 0..ROUNDS {
            theirs.push(wrk(&format!("http://{address}/{file}"), accept)?);
            ours.push(wrk(&format!("http://{}{POST}", blog.address), accept)?);
        }
        let work = format!("GET of a post as {form}, {} bytes of gzip, one core", bytes.len());
        report.against(
            &work,
            median(ours),
            ("nginx", median(theirs)),
            "requests/s",
            Goal::AtLeast(1.0),
        );
    }
    blog.server()?.pin(&format!("0-{}", std::thread::available_parallelism()?.get() - 1))
}
