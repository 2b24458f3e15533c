//! The same work at the usual size and at ten times it.

use std::time::Instant;

use anyhow::Result;
use tokio::runtime::Runtime;

use crate::blog::Blog;
use crate::fediverse::Fediverse;
use crate::report::{Report, median};
use crate::{POSTS, REPLIES, SERVERS, deliver, generate, http, peers, receive};

const FOLLOWERS_PER_SERVER: usize = 10;
const STARTS: usize = 5;

/// What is measured, its unit and its figure.
type Figures = Vec<(&'static str, &'static str, f64)>;

async fn milliseconds_to_get(blog: &Blog, path: &str, since: Instant) -> Result<f64> {
    http::get(&blog.address, path, "text/html", "gzip").await?;
    Ok(1000.0 * since.elapsed().as_secs_f64())
}

async fn with_posts(posts: usize) -> Result<Figures> {
    let (mut blog, out) = (Blog::with_posts(posts)?, peers::scratch()?);
    let cold = generate::cold(&blog, &out.path().join("site"))?;
    let (edit, mut starts) = (generate::edit(&blog)?, Vec::new());
    for _ in 0..STARTS {
        let start = Instant::now();
        blog.start()?;
        starts.push(milliseconds_to_get(&blog, "/posts/post-42/", start).await?);
    }
    Ok(vec![
        ("100,000 posts: `publish` then `build`, cold", "s", cold.seconds),
        ("100,000 posts: its peak memory", "MB", cold.megabytes),
        ("100,000 posts: `publish` of one edit", "s", edit),
        ("100,000 posts: from starting the server to its first post", "ms", median(starts)),
        ("100,000 posts: server memory then", "MB", blog.server()?.megabytes("VmRSS")?),
    ])
}

async fn with_audience(servers: usize, replies: usize) -> Result<Figures> {
    let (mut blog, fediverse) = (Blog::with_posts(10)?, Fediverse::start(servers).await?);
    blog.run(&["publish"])?;
    blog.start()?;
    fediverse.follow(&blog, servers * FOLLOWERS_PER_SERVER).await?;
    let fan_out = deliver::fan_out(&blog, &fediverse).await?;
    let rate = receive::our_rate(&blog, &fediverse, "/posts/post-7/", replies).await?;
    let page = milliseconds_to_get(&blog, "/posts/post-7/", Instant::now()).await?;
    Ok(vec![
        ("100,000 followers on 10,000 servers: one post to all", "s", fan_out),
        ("10,000 replies on one post: taking them in", "s", replies as f64 / rate),
        ("10,000 replies on one post: its page, uncached", "ms", page),
        ("Server memory through both, peak", "MB", blog.server()?.megabytes("VmHWM")?),
    ])
}

pub fn measure(runtime: &Runtime, report: &mut Report) -> Result<()> {
    let mut add = |small: Figures, large: Figures| {
        for ((work, unit, small), (.., large)) in small.into_iter().zip(large) {
            report.growth(work, large, small, unit);
        }
    };
    add(runtime.block_on(with_posts(POSTS))?, runtime.block_on(with_posts(10 * POSTS))?);
    add(
        runtime.block_on(with_audience(SERVERS, REPLIES / 10))?,
        runtime.block_on(with_audience(10 * SERVERS, REPLIES))?,
    );
    Ok(())
}
