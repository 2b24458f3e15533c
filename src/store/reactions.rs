//! Likes, emoji reactions, dislikes and boosts of our posts.

use serde::{Deserialize, Serialize};

use super::actors::{Person, person_at};
use super::changes::{self, Topic};
use super::columns::{Name, Queries, RowExt};
use super::posts::PostKey;
use super::{Db, Result, Slice};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ReactionKind {
    /// With or without an emoji.
    Like,
    Dislike,
    Boost,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reaction {
    pub post: PostKey,
    pub kind: ReactionKind,
    /// Empty, one emoji, or the `:name:` of a custom one.
    pub emoji: String,
    pub emoji_url: Option<String>,
}

/// How many people reacted with one emoji.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EmojiCount {
    pub emoji: String,
    /// The remote image of a custom emoji.
    pub url: Option<String>,
    pub count: u64,
}

/// The id of the activity through which `actor` has this reaction.
pub fn activity_id(db: &Db, actor: &str, reaction: &Reaction) -> Result<Option<String>> {
    let sql =
        "SELECT activity_id FROM reactions WHERE post = ? AND kind = ? AND actor = ? AND emoji = ?";
    db.value(sql, (reaction.post, Name(reaction.kind), actor, &reaction.emoji))
}

/// How many reactions `actor` has on the post.
pub fn count_by(db: &Db, actor: &str, post: PostKey) -> Result<u64> {
    db.count(
        "SELECT count(*) FROM reactions WHERE post = ? AND kind = 'like' AND actor = ?",
        (post, actor),
    )
}

pub fn save(db: &Db, actor: &str, activity_id: &str, reaction: &Reaction) -> Result<()> {
    let sql = "INSERT INTO reactions VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT DO UPDATE SET activity_id = ?6";
    let Reaction { post, kind, emoji, emoji_url } = reaction;
    db.run(sql, (post, Name(kind), emoji, emoji_url, actor, activity_id))?;
    changes::record(db, Topic::Post(*post))
}

/// Removes what `actor` did with that activity. Gives `false` when there is nothing.
pub fn remove(db: &Db, actor: &str, activity_id: &str) -> Result<bool> {
    let sql = "DELETE FROM reactions WHERE actor = ? AND activity_id = ? RETURNING post";
    let posts = db.column(sql, [actor, activity_id])?;
    posts.iter().try_for_each(|post| changes::record(db, Topic::Post(*post)))?;
    Ok(!posts.is_empty())
}

/// The number of people; someone who reacts with two emoji counts once.
pub fn count(db: &Db, post: PostKey, kind: ReactionKind) -> Result<u64> {
    db.count(
        "SELECT count(DISTINCT actor) FROM open_reactions WHERE post = ? AND kind = ?",
        (post, Name(kind)),
    )
}

/// One activity for each person, newest first.
pub fn activity_ids(
    db: &Db,
    post: PostKey,
    kind: ReactionKind,
    slice: Slice,
) -> Result<Vec<String>> {
    let sql =
        "SELECT activity_id, max(key) AS latest FROM open_reactions WHERE post = ? AND kind = ?
        GROUP BY actor ORDER BY latest DESC LIMIT ? OFFSET ?";
    db.column(sql, (post, Name(kind), slice.limit, slice.offset))
}

/// Newest first.
pub fn people(db: &Db, post: PostKey, kind: ReactionKind, slice: Slice) -> Result<Vec<Person>> {
    let sql = "SELECT handle, profile FROM actors JOIN (
            SELECT actor, max(key) AS latest FROM open_reactions WHERE post = ? AND kind = ?
            GROUP BY actor ORDER BY latest DESC LIMIT ? OFFSET ?
        ) ON actors.id = actor ORDER BY latest DESC";
    db.all(sql, (post, Name(kind), slice.limit, slice.offset), |row| person_at(row, 0))
}

/// The most used first.
pub fn emoji(db: &Db, post: PostKey, slice: Slice) -> Result<Vec<EmojiCount>> {
    let sql = "SELECT emoji, min(emoji_url), count(*) FROM open_reactions WHERE post = ? AND kind = 'like' AND emoji != ''
        GROUP BY emoji ORDER BY 3 DESC, 1 LIMIT ? OFFSET ?";
    db.all(sql, (post, slice.limit, slice.offset), |row| {
        Ok(EmojiCount { emoji: row.get(0)?, url: row.get(1)?, count: row.count(2)? })
    })
}
