//! From markdown to a whole site on disk, beside Hugo.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::blog::Blog;
use crate::process::{self, Cost};
use crate::report::{Goal, Report, median};
use crate::{corpus, peers};

const ROUNDS: usize = 3;
const EDITS: usize = 5;

/// Both must have written the last post, with its code highlighted.
fn check_output(out: &Path, blog: &Blog, highlight_class: &str) -> Result<()> {
    let page = fs::read_to_string(out.join(format!("posts/post-{}/index.html", blog.posts - 1)))?;
    ensure!(
        page.contains(highlight_class) && out.join("tags/tag1/index.html").exists(),
        "{out:?} is not complete"
    );
    Ok(())
}

/// `publish` and then `build`, with no state and no output from before.
pub fn cold(blog: &Blog, out: &Path) -> Result<Cost> {
    if blog.path(".fedipost").exists() {
        fs::remove_dir_all(blog.path(".fedipost"))?;
    }
    process::settle_disk()?;
    let (publish, build) =
        (blog.run(&["publish"])?, blog.run(&["build", "--out", &out.to_string_lossy()])?);
    eprintln!(
        "publish {:.2} s, {:.0} MB; build {:.2} s, {:.0} MB",
        publish.seconds, publish.megabytes, build.seconds, build.megabytes
    );
    check_output(out, blog, "class=\"hl-k\"")?;
    Ok(Cost {
        seconds: publish.seconds + build.seconds,
        megabytes: publish.megabytes.max(build.megabytes),
        ..build
    })
}

/// The median seconds to publish one edit.
pub fn edit(blog: &Blog) -> Result<f64> {
    process::settle_disk()?;
    let round = |number: usize| {
        blog.write_post(&format!("post-{number}"), &(corpus::post(number) + "An afterthought.\n"))?;
        let cost = blog.run(&["publish"])?;
        ensure!(cost.stdout.contains("1 updated"), "the edit was not published: {}", cost.stdout);
        Ok(cost.seconds)
    };
    Ok(median((0..EDITS).map(round).collect::<Result<_>>()?))
}

fn hugo(blog: &Blog, out: &Path) -> Result<Cost> {
    let scratch = peers::scratch()?;
    let mut hugo = Command::new(peers::hugo()?);
    hugo.args(["build", "--quiet", "--noBuildLock", "--source"]).arg(peers::source("hugo"));
    hugo.arg("--contentDir")
        .arg(blog.path("content"))
        .arg("--destination")
        .arg(out)
        .arg("--cacheDir")
        .arg(scratch.path());
    process::settle_disk()?;
    let cost = process::measure(&hugo)?;
    check_output(out, blog, "class=\"k\"")?;
    Ok(cost)
}

pub fn compare(blog: &Blog, report: &mut Report) -> Result<()> {
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    // Removed only at the end: a file system is slow to reuse what was just freed.
    let outputs = peers::scratch()?;
    for round in 0..ROUNDS {
        theirs.push(hugo(blog, &outputs.path().join(format!("hugo-{round}")))?);
        ours.push(cold(blog, &outputs.path().join(format!("fedipost-{round}")))?);
    }
    let middle = |costs: &[Cost], part: fn(&Cost) -> f64| median(costs.iter().map(part).collect());
    let hugo = ("Hugo", middle(&theirs, |cost| cost.seconds));
    report.against(
        "`publish` then `build`, cold, 10,000 posts",
        middle(&ours, |cost| cost.seconds),
        hugo,
        "s",
        Goal::AtLeast(3.0),
    );
    let work = format!("Its peak memory (Hugo: {:.0} MB)", middle(&theirs, |cost| cost.megabytes));
    report.absolute(&work, middle(&ours, |cost| cost.megabytes), "MB", Goal::AtMost(150.0));
    report.against("`publish` of one edit among them", edit(blog)?, hugo, "s", Goal::AtLeast(25.0));
    Ok(())
}
