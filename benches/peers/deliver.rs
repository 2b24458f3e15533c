//! One post to every server, beside Fedify; and the same while they all fetch it and a tenth hang.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use serde_json::json;

use crate::blog::Blog;
use crate::fediverse::{Fediverse, Round};
use crate::http::{self, AS2, Connection};
use crate::report::{Goal, Report, median, percentile};
use crate::{corpus, peers};

const ROUNDS: usize = 3;
const DEADLINE: Duration = Duration::from_secs(120);

/// The name of a post that nobody has seen, which also stands in its text.
fn next_marker() -> String {
    static NUMBER: AtomicUsize = AtomicUsize::new(1000);
    format!("news{}", NUMBER.fetch_add(1, Ordering::Relaxed))
}

async fn seconds_until_answered(round: &Round, servers: usize, start: Instant) -> Result<f64> {
    while round.answered.lock().len() < servers {
        ensure!(
            start.elapsed() < DEADLINE,
            "only {} of {servers} servers got the post",
            round.answered.lock().len()
        );
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    Ok(round.last_answer.lock().context("nobody answered")?.duration_since(start).as_secs_f64())
}

fn write_news(blog: &Blog, marker: &str) -> Result<()> {
    blog.write_post(marker, &(corpus::post(0).replacen("Post 0", marker, 1) + marker))
}

/// From the start of `publish` to the last server's answer; the median of some rounds.
pub async fn fan_out(blog: &Blog, fediverse: &Fediverse) -> Result<f64> {
    let mut times = Vec::new();
    for _ in 0..ROUNDS {
        let round = fediverse.begin(Round { marker: next_marker(), ..Round::default() });
        write_news(blog, &round.marker)?;
        let start = Instant::now();
        blog.run(&["publish", "--no-wait"])?;
        times.push(seconds_until_answered(&round, fediverse.hosts.len(), start).await?);
        blog.settle().await?;
    }
    Ok(median(times))
}

async fn fedify_fan_out(blog: &Blog, fediverse: &Fediverse, key_bits: u32) -> Result<f64> {
    let (_fedify, address) = peers::fedify(key_bits)?;
    let html = http::document(&blog.address, "/posts/post-0/").await?["content"].clone();
    let recipients: Vec<_> = (fediverse.hosts.iter().enumerate())
        .map(|(number, host)| json!({"id": fediverse.actor_id(number), "inbox": format!("http://{host}/inbox")}))
        .collect();
    let mut times = Vec::new();
    // Its first round warms the JIT, and is not counted.
    for _ in 0..=ROUNDS {
        let round = fediverse.begin(Round { marker: next_marker(), ..Round::default() });
        let order =
            json!({"name": round.marker, "html": html, "recipients": recipients}).to_string();
        let request = hyper::Request::post("/send").header("host", &address).body(order.into())?;
        let start = Instant::now();
        Connection::open(&address).await?.send(request).await?;
        times.push(seconds_until_answered(&round, fediverse.hosts.len(), start).await?);
    }
    Ok(median(times.split_off(1)))
}

/// Fedify makes keys of 4096 bits, and Fedipost of 2048. Only with equal keys is the work the same.
pub async fn compare(blog: &Blog, fediverse: &Fediverse, report: &mut Report) -> Result<()> {
    let ours = fan_out(blog, fediverse).await?;
    let same_key = ("Fedify", fedify_fan_out(blog, fediverse, 2048).await?);
    report.against(
        "One post to 1,000 servers that answer in 100 ms",
        ours,
        same_key,
        "s",
        Goal::AtLeast(5.0),
    );
    let own_key = ("Fedify", fedify_fan_out(blog, fediverse, 4096).await?);
    report.against(
        "The same, with the key length that Fedify picks itself",
        ours,
        own_key,
        "s",
        Goal::None,
    );
    Ok(())
}

pub async fn stampede(blog: &Blog, fediverse: &Fediverse, report: &mut Report) -> Result<()> {
    let marker = next_marker();
    write_news(blog, &marker)?;
    let plan: serde_json::Value =
        serde_json::from_str(&blog.run(&["publish", "--dry-run", "--json"])?.stdout)?;
    let object = url::Url::parse(plan["created"][0]["id"].as_str().context("the post has no id")?)?;
    let fetches = vec![
        (format!("/posts/{marker}/"), "text/html"),
        (object.path().into(), AS2),
        ("/ap/actor".into(), AS2),
    ];
    let round = fediverse.begin(Round {
        marker,
        stampede: Some((blog.address.clone(), fetches)),
        ..Round::default()
    });
    let start = Instant::now();
    blog.run(&["publish", "--no-wait"])?;
    let healthy = fediverse.hosts.len() - fediverse.hosts.len().div_ceil(10);
    let seconds = seconds_until_answered(&round, healthy, start).await?;
    let mut fetch_times = round.fetch_times.lock().clone();
    ensure!(fetch_times.iter().all(|time| time.is_finite()), "a reader was turned away");
    report.absolute(
        "Stampede: until the 900 healthy servers have the post",
        seconds,
        "s",
        Goal::None,
    );
    report.absolute(
        "Stampede: p99 of their 2,700 fetches",
        1000.0 * percentile(&mut fetch_times, 99),
        "ms",
        Goal::None,
    );
    Ok(())
}
