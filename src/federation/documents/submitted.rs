//! What a client's object has beyond that of a post from a file.

use serde_json::Value;

use crate::config::SiteUrl;
use crate::store::posts::Post;
use crate::store::{self, Db, Slice, collections};
use crate::vocab::{Document, Node};

/// What a client may not set on its own objects.
const SERVER_PROPERTIES: [&str; 13] = [
    "@context",
    "id",
    "type",
    "attributedTo",
    "published",
    "updated",
    "replies",
    "likes",
    "shares",
    "context",
    "proof",
    "bto",
    "bcc",
];

/// A client's own properties replace ours. Its hashtags are among `hashtags`, with those of its text.
pub(super) fn with_submitted(
    object: Document,
    submitted: &Value,
    hashtags: Vec<Document>,
) -> Document {
    let properties = submitted.as_object().into_iter().flatten();
    let own = properties.filter(|(key, _)| !SERVER_PROPERTIES.contains(&key.as_str()));
    let object = own.fold(object, |object, (key, value)| object.with(key, value.clone()));
    let other_tags = Node(submitted).get("tag").items().filter(|tag| !tag.is_a("Hashtag"));
    let tags = other_tags.map(|tag| tag.0.clone()).chain(hashtags.into_iter().map(Value::from));
    object.with_list("tag", tags).with_list(
        "attachment",
        Node(submitted).get("attachment").items().map(|file| file.0.clone()),
    )
}

/// For a collection: what Add and Remove have left in it.
pub(super) fn with_items(
    object: Document,
    db: &Db,
    url: &SiteUrl,
    post: &Post,
) -> store::Result<Document> {
    let items = collections::items(db, &url.post_id(&post.uid), Slice::ALL)?;
    let key =
        if post.object_type.as_deref() == Some("Collection") { "items" } else { "orderedItems" };
    Ok(object.with("totalItems", items.len()).with_list(key, items))
}
