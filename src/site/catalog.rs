//! What many pages share, read when first needed and kept until the site changes.
//!
//! With the order of posts in memory (8 bytes each), page 10,000 of a list costs the same as page 1.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::layout::Frame;
use crate::store::changes::{self, Topic};
use crate::store::listing::{self, TaggedPosts};
use crate::store::posts::PostKey;
use crate::store::{Db, Result};

#[derive(Default)]
pub(super) struct Catalog {
    timeline: Cached<Vec<PostKey>>,
    tags: Cached<BTreeMap<String, TaggedPosts>>,
    pub frame: Cached<Frame>,
}

impl Catalog {
    /// Every listed post, newest first.
    pub fn timeline(&self, db: &Db) -> Result<Arc<Vec<PostKey>>> {
        self.timeline.get(db, listing::timeline)
    }

    /// By slug.
    pub fn tags(&self, db: &Db) -> Result<Arc<BTreeMap<String, TaggedPosts>>> {
        self.tags.get(db, listing::tags)
    }
}

/// A value with the version of the site that it was read from.
#[derive(Default)]
pub(super) struct Cached<T>(Mutex<Option<(i64, Arc<T>)>>);

impl<T> Cached<T> {
    pub fn get(&self, db: &Db, read: impl FnOnce(&Db) -> Result<T>) -> Result<Arc<T>> {
        let version = changes::latest_of(db, Topic::Site)?;
        // Held while reading, so that a crowd of requests after a publish does the work once.
        let mut kept = self.0.lock();
        if let Some((_, value)) = kept.as_ref().filter(|(kept, _)| *kept == version) {
            return Ok(value.clone());
        }
        let value = Arc::new(read(db)?);
        *kept = Some((version, value.clone()));
        Ok(value)
    }
}
