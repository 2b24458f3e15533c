//! The posts that the site offers unasked: on the home page, under tags, in feeds and as neighbours.
//!
//! Every query for posts here requires `is_listed`, the stored form of [`Post::is_listed`], so no
//! list can hold a private, unlisted or scheduled post.

use std::collections::{BTreeMap, HashMap};
use std::sync::LazyLock;

use rusqlite::Row;

use super::columns::{Queries, RowExt, Time};
use super::posts::{self, COLUMN_COUNT, COLUMNS, Post, PostKey};
use super::{Db, Result};
use crate::content::Details;

/// A post without its HTML, which is all that most lists need.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub post: Post,
    pub details: Details,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TaggedPosts {
    /// As the newest of the posts spells it.
    pub name: String,
    /// Newest first.
    pub posts: Vec<PostKey>,
}

fn select(condition: &str) -> String {
    format!(
        "SELECT {COLUMNS}, details FROM posts JOIN post_bodies ON post = key WHERE is_listed AND {condition}"
    )
}

static BY_KEY: LazyLock<String> = LazyLock::new(|| select("key = ?"));
static OLDER: LazyLock<String> = LazyLock::new(|| neighbour("<", "DESC"));
static NEWER: LazyLock<String> = LazyLock::new(|| neighbour(">", "ASC"));

/// Two searches, because SQLite would answer `(date, key) < (?, ?)` by walking every post of that
/// date, and a whole imported site can share one.
fn neighbour(comparison: &str, order: &str) -> String {
    select(&format!(
        "key = coalesce(
            (SELECT key FROM posts INDEXED BY posts_listed
                WHERE is_listed AND date = ?1 AND key {comparison} ?2 ORDER BY key {order} LIMIT 1),
            (SELECT key FROM posts INDEXED BY posts_listed
                WHERE is_listed AND date {comparison} ?1 ORDER BY date {order}, key {order} LIMIT 1))"
    ))
}

fn from_row(row: &Row) -> rusqlite::Result<Summary> {
    Ok(Summary { post: posts::from_row(row)?, details: row.json(COLUMN_COUNT)? })
}

/// Every listed post, newest first.
pub fn timeline(db: &Db) -> Result<Vec<PostKey>> {
    db.column("SELECT key FROM posts WHERE is_listed ORDER BY date DESC, key DESC", [])
}

/// The listed ones among `keys`, in the same order.
pub fn summaries(db: &Db, keys: &[PostKey]) -> Result<Vec<Summary>> {
    keys.iter().filter_map(|key| db.one(&BY_KEY, [key], from_row).transpose()).collect()
}

pub fn older(db: &Db, post: &Post) -> Result<Option<Summary>> {
    db.one(&OLDER, (Time(post.date), post.key), from_row)
}

pub fn newer(db: &Db, post: &Post) -> Result<Option<Summary>> {
    db.one(&NEWER, (Time(post.date), post.key), from_row)
}

/// Newest first.
pub fn pinned(db: &Db) -> Result<Vec<PostKey>> {
    let sql = "SELECT key FROM posts INDEXED BY posts_pinned WHERE is_pinned AND is_listed ORDER BY date DESC";
    db.column(sql, [])
}

/// The tags of listed posts, by slug.
pub fn tags(db: &Db) -> Result<BTreeMap<String, TaggedPosts>> {
    let ranks: HashMap<PostKey, usize> = timeline(db)?.into_iter().zip(0..).collect();
    let mut ranked = BTreeMap::<String, (usize, TaggedPosts)>::new();
    db.all("SELECT post, slug, name FROM post_tags", [], |row| {
        let post = row.get(0)?;
        let Some(&rank) = ranks.get(&post) else { return Ok(()) };
        let unnamed = || (usize::MAX, TaggedPosts { name: String::new(), posts: Vec::new() });
        let (newest, tag) = ranked.entry(row.get(1)?).or_insert_with(unnamed);
        if rank < *newest {
            (*newest, tag.name) = (rank, row.get(2)?);
        }
        tag.posts.push(post);
        Ok(())
    })?;
    let in_order = |(slug, (_, mut tag)): (String, (usize, TaggedPosts))| {
        tag.posts.sort_by_cached_key(|post| ranks.get(post));
        (slug, tag)
    };
    Ok(ranked.into_iter().map(in_order).collect())
}

/// The pages that a menu or a sitemap may offer, by path.
pub fn pages(db: &Db) -> Result<Vec<Post>> {
    let sql = format!("SELECT {COLUMNS} FROM posts WHERE is_page ORDER BY path");
    let mut pages = db.all(&sql, [], posts::from_row)?;
    pages.retain(Post::is_public);
    Ok(pages)
}

/// Whether anyone replied to the post, quoted it or reacted to it, shown or not.
/// Most posts have no response, and this one look spares their pages several queries.
pub fn has_responses(db: &Db, post: PostKey) -> Result<bool> {
    let sql = "SELECT 1 FROM notes WHERE post = ?1
        UNION ALL SELECT 1 FROM notes WHERE quoted_post = ?1
        UNION ALL SELECT 1 FROM reactions WHERE post = ?1";
    db.exists(sql, [post])
}
