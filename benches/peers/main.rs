//! Measures Fedipost beside Hugo, nginx and Fedify in one run, and prints the ratios.
//!
//! `cargo bench` runs every part; `cargo bench -- read inbox` only those. It needs Linux and two
//! cores, and talks only to servers that it starts on loopback.

mod blog;
mod corpus;
mod deliver;
mod fediverse;
mod generate;
mod http;
mod peers;
mod process;
mod read;
mod receive;
mod report;
mod scale;

use anyhow::{Result, ensure};

use crate::blog::Blog;
use crate::fediverse::Fediverse;
use crate::report::{Goal, Report};

const PARTS: [&str; 6] = ["generate", "read", "fan-out", "stampede", "inbox", "scale"];
const POSTS: usize = 10_000;
const SERVERS: usize = 1000;
const REPLIES: usize = 10_000;

fn main() -> Result<()> {
    let asked: Vec<String> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    ensure!(asked.iter().all(|part| PARTS.contains(&part.as_str())), "the parts are {PARTS:?}");
    let wants = |part: &str| asked.is_empty() || asked.iter().any(|asked| asked == part);
    rlimit::increase_nofile_limit(u64::MAX)?;
    let runtime = tokio::runtime::Runtime::new()?;
    let mut report = Report::default();

    // One blog and one server process go through everything, so that its peak memory covers it all.
    let mut blog = Blog::with_posts(POSTS)?;
    if wants("generate") {
        generate::compare(&blog, &mut report)?;
    }
    blog.run(&["publish"])?;
    blog.start()?;
    std::thread::sleep(std::time::Duration::from_secs(3));
    report.absolute(
        "Server memory, idle",
        blog.server()?.megabytes("VmRSS")?,
        "MB",
        Goal::AtMost(15.0),
    );
    if wants("read") {
        runtime.block_on(read::compare(&blog, &mut report))?;
    }
    if ["fan-out", "stampede", "inbox"].into_iter().any(wants) {
        let fediverse = runtime.block_on(Fediverse::start(SERVERS))?;
        runtime.block_on(async {
            fediverse.follow(&blog, SERVERS).await?;
            if wants("fan-out") {
                deliver::compare(&blog, &fediverse, &mut report).await?;
            }
            if wants("inbox") {
                receive::compare(&blog, &fediverse, REPLIES, &mut report).await?;
            }
            if wants("stampede") {
                deliver::stampede(&blog, &fediverse, &mut report).await?;
            }
            anyhow::Ok(())
        })?;
    }
    report.absolute(
        "Server memory, peak",
        blog.server()?.megabytes("VmHWM")?,
        "MB",
        Goal::AtMost(64.0),
    );
    let binary_bytes = std::fs::metadata(blog::BINARY)?.len();
    report.absolute("Stripped binary", binary_bytes as f64 / 1e6, "MB", Goal::AtMost(15.0));
    drop(blog);
    if wants("scale") {
        scale::measure(&runtime, &mut report)?;
    }
    report.print();
    Ok(())
}
