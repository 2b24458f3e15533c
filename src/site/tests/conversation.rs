use jiff::Timestamp;

use super::Blog;
use crate::store::notes::{self, Moderation, Placement};
use crate::store::posts::Post;
use crate::store::reactions::{self, Reaction, ReactionKind};
use crate::store::{Db, Result, actors};
use crate::vocab::{RemoteActor, RemoteAttachment, RemoteEmoji, RemoteNote, Visibility};

const READER: &str = "https://remote.example/reader";
const MARKUP: &str = "<b>\"x\" :cat:";

fn cat() -> Vec<RemoteEmoji> {
    vec![RemoteEmoji { name: "cat".into(), url: "https://remote.example/cat.png".into() }]
}

/// Stores a shown, public reply with this text, as changed by `adjust`.
fn reply(
    db: &Db,
    post: &Post,
    text: &str,
    adjust: impl FnOnce(&mut RemoteNote, &mut Placement),
) -> Result<()> {
    let actor = RemoteActor {
        id: READER.into(),
        name: Some(MARKUP.into()),
        avatar: Some("https://remote.example/avatar.png".into()),
        emoji: cat(),
        ..RemoteActor::default()
    };
    actors::save(db, &actor, Timestamp::UNIX_EPOCH)?;
    let id = format!("{READER}/{text}");
    let mut note = RemoteNote { id, html: format!("<p>{text}</p>"), ..RemoteNote::default() };
    let mut placement = Placement {
        post: Some(post.key),
        quoted_post: None,
        visibility: Visibility::Public,
        moderation: Moderation::Known,
        published: Timestamp::UNIX_EPOCH,
        expires: None,
    };
    adjust(&mut note, &mut placement);
    notes::save(db, Some(READER), &note, &placement).map(drop)
}

#[test]
fn private_and_held_replies_are_neither_shown_nor_counted() {
    let blog = Blog::new("", &[]);
    let post = blog.add("tea", |_| {});
    blog.write(|db| {
        reply(db, &post, "secret1", |_, place| place.visibility = Visibility::Followers)?;
        reply(db, &post, "secret2", |_, place| place.moderation = Moderation::Unknown)?;
        reply(db, &post, "shown", |note, _| note.in_reply_to = Some(format!("{READER}/secret1")))
    });
    let page = blog.page_of(&post, 1).unwrap();
    assert!(page.contains("<p>shown</p>") && page.contains("Replies <span>1</span>"), "{page}");
    assert!(!page.contains("secret"), "{page}");
}

#[test]
fn remote_text_stays_text_and_remote_images_come_from_our_cache() {
    let blog = Blog::new("", &[]);
    let post = blog.add("tea", |_| {});
    let url = "https://remote.example/picture.png".to_owned();
    let picture = RemoteAttachment {
        url: url.clone(),
        is_image: true,
        alt: MARKUP.into(),
        width: None,
        height: None,
    };
    let like = Reaction {
        post: post.key,
        kind: ReactionKind::Like,
        emoji: MARKUP.into(),
        emoji_url: Some(url),
    };
    blog.write(|db| {
        reply(db, &post, ":cat:", |note, place| {
            (note.name, note.content_warning) = (Some(MARKUP.into()), Some(MARKUP.into()));
            (note.emoji, note.attachments) = (cat(), vec![picture]);
            place.quoted_post = place.post;
        })?;
        reactions::save(db, READER, "https://remote.example/like", &like)
    });
    let page = blog.page_of(&post, 1).unwrap();
    assert!(!page.contains("<b>\"") && !page.contains("\"x\""), "{page}");
    assert!(page.contains("&lt;b&gt;&quot;x&quot; <img class=\"emoji\""), "{page}");
    let sources: Vec<_> = page.split(" src=\"").skip(1).collect();
    // An avatar, three emoji and a picture in the reply and again in the quote; a face and a reaction.
    assert_eq!(sources.len(), 12);
    assert!(sources.iter().all(|source| source.starts_with("/_fedipost/media/")));
}

#[test]
fn a_long_thread_is_paged_and_links_to_parents_on_other_pages() {
    let mut blog = Blog::new("", &[]);
    let post = blog.add("tea", |_| {});
    blog.write(|db| {
        (1..=101).try_for_each(|number| {
            let parent = Some(format!("{READER}/{}", number - 1));
            reply(db, &post, &number.to_string(), |note, _| note.in_reply_to = parent)
        })
    });
    assert!(blog.page_of(&post, 1).unwrap().contains("href=\"/tea/?comments=2#replies\""));
    let last = blog.page_of(&post, 2).unwrap();
    assert_eq!(last.matches("p-comment").count(), 1);
    assert!(last.contains("<p>101</p>") && last.contains("href=\"/tea/#reply-100\""), "{last}");
    assert_eq!([0, 3].map(|number| blog.page_of(&post, number)), [None, None]);

    blog.site = blog.site.for_static_host();
    let whole = blog.page_of(&post, 1).unwrap();
    assert_eq!(whole.matches("p-comment").count(), 101);
    assert!(!whole.contains("/_fedipost/"));
}
