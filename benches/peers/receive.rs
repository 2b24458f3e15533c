//! Signed replies, verified and applied, beside Fedify. Only Fedipost also puts them on disk.

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::blog::Blog;
use crate::fediverse::{CONTEXT, Fediverse};
use crate::report::{Goal, Report, median};
use crate::{http, peers};

const ROUNDS: usize = 3;
const AUTHORS: usize = 200;
/// At its rate, more would only take longer.
const FEDIFY_REPLIES: usize = 2000;

fn reply(fediverse: &Fediverse, number: usize, parent: &str) -> Value {
    let actor = fediverse.actor_id(number % AUTHORS);
    let id = format!("{actor}/notes/{}-{number}", parent.rsplit('/').next().unwrap_or_default());
    let (to, cc) = ([format!("{CONTEXT}#Public")], [format!("{actor}/followers")]);
    let content = format!(
        r#"<p><span class="h-card"><a href="{parent}" class="u-url mention">@<span>me</span></a></span> Reply {number}: I tried this last winter and it worked, though it took <em>much</em> longer than you say.</p>"#
    );
    let note = json!({
        "id": id, "type": "Note", "attributedTo": actor, "inReplyTo": parent,
        "published": jiff::Timestamp::now().to_string(), "content": content, "to": to, "cc": cc,
    });
    json!({"@context": CONTEXT, "id": format!("{id}/activity"), "type": "Create", "actor": actor, "to": to, "cc": cc, "object": note})
}

/// Replies a second. One reply from each author comes first, untimed, so that every key is known.
async fn rate(fediverse: &Fediverse, address: &str, parent: &str, replies: usize) -> Result<f64> {
    let mut requests = fediverse
        .sign_all(address, (0..replies).map(|number| reply(fediverse, number, parent)).collect())?;
    let timed = requests.split_off(AUTHORS);
    http::send_all(address, requests).await?;
    Ok(timed.len() as f64 / http::send_all(address, timed).await?)
}

/// Fedipost's rate for this many replies to the post at `path`.
pub async fn our_rate(
    blog: &Blog,
    fediverse: &Fediverse,
    path: &str,
    replies: usize,
) -> Result<f64> {
    let post = http::document(&blog.address, path).await?;
    let rate =
        rate(fediverse, &blog.address, post["id"].as_str().context("the post has no id")?, replies)
            .await?;
    let collection = url::Url::parse(post["replies"].as_str().context("the post has no replies")?)?;
    ensure!(
        http::document(&blog.address, collection.path()).await?["totalItems"] == replies,
        "replies are missing"
    );
    Ok(rate)
}

pub async fn compare(
    blog: &Blog,
    fediverse: &Fediverse,
    replies: usize,
    report: &mut Report,
) -> Result<()> {
    let (_fedify, address) = peers::fedify(2048)?;
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for round in 1..=ROUNDS {
        let parent = format!("http://{address}/posts/{round}");
        theirs.push(rate(fediverse, &address, &parent, FEDIFY_REPLIES).await?);
        ensure!(
            http::document(&address, "/replies").await? == round * FEDIFY_REPLIES,
            "Fedify did not apply every reply"
        );
        ours.push(our_rate(blog, fediverse, &format!("/posts/post-{round}/"), replies).await?);
    }
    report.against(
        "Signed replies verified, stored and applied",
        median(ours),
        ("Fedify", median(theirs)),
        "replies/s",
        Goal::AtLeast(40.0),
    );
    Ok(())
}
