//! What Mastodon and the FEPs add to ActivityPub.

mod access;
mod groups;
mod mentions;
mod moving;
mod polls;
mod posts;
mod privacy;
mod profile;
mod quotes;
mod relays;
mod sync;
mod two_blogs;

use serde_json::{Value, json};

use crate::support::{Actor, Blog, Peer, text, wait_until};

/// Publishes one post, and gives its id.
#[track_caller]
fn publish(blog: &Blog, file: &str, front_matter: &str, body: &str) -> String {
    blog.write_post(file, front_matter, body);
    let report = blog.publish();
    let changed = ["created", "updated"].iter().flat_map(|key| report[key].as_array().unwrap());
    let post = changed.into_iter().find(|post| post["file"] == file);
    text(&post.unwrap_or_else(|| panic!("{file} is not in {report}"))["id"])
}

/// Waits until every fetch that is due has been tried, and what came of it has been delivered.
#[track_caller]
fn finish_work(blog: &Blog) {
    let sql = "SELECT count(*) FROM jobs WHERE attempts = 0 AND due <= 1000 * (unixepoch() + 1)";
    let database = blog.database();
    wait_until("the jobs", || database.query_row(sql, [], |row| row.get(0)) == Ok(0));
    blog.settle();
}

/// A small image that differs with `shade`.
fn png(shade: u8) -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    let image = image::RgbImage::from_pixel(8, 6, image::Rgb([shade, 90, 30]));
    image.write_to(&mut bytes, image::ImageFormat::Png).unwrap();
    bytes.into_inner()
}

/// `document` with these properties set.
fn with(mut document: Value, properties: Value) -> Value {
    document.as_object_mut().unwrap().extend(properties.as_object().unwrap().clone());
    document
}

/// A public post that answers nothing.
fn note(author: &Actor, html: &str) -> Value {
    with(author.reply("", html), json!({"inReplyTo": null, "@context": crate::support::CONTEXT}))
}

/// One property of each of an object's tags of a type.
fn tags(object: &Value, type_name: &str, key: &str) -> Vec<String> {
    let tags = object["tag"].as_array().unwrap().iter().filter(|tag| tag["type"] == type_name);
    tags.map(|tag| text(&tag[key])).collect()
}

/// Changes an account on its server, and tells the blog.
fn change_account(peer: &Peer, actor: &Actor, blog: &Blog, properties: Value) {
    let document = with(actor.document(), properties);
    peer.serve(&document);
    actor.tell(blog, "Update", document);
}

/// Has the blog follow an account, which accepts. Gives the Follow.
fn follow(blog: &Blog, peer: &Peer, actor: &Actor) -> Value {
    blog.run(&["follow", &actor.id]).ok();
    let is_theirs = |follow: &Value| follow["object"] == actor.id;
    let follow = crate::support::wait_for("the Follow", || {
        peer.activities("Follow").into_iter().rfind(is_theirs)
    });
    actor.tell(blog, "Accept", follow.clone());
    assert!(blog.items("/ap/following").contains(&json!(actor.id)));
    follow
}
