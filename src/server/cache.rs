//! Ready responses of one edition, bounded in size. A new edition starts a new cache.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::RwLock;

use super::negotiate::{Encoding, Wish};
use super::response::Ready;
use crate::content::ServedFile;
use crate::federation::Turns;
use crate::store::changes::Topic;

/// About three thousand compressed posts.
const MAX_CACHE_BYTES: usize = 16 * 1024 * 1024;
const MAX_ENTRY_BYTES: usize = MAX_CACHE_BYTES / 4;
/// The headers and the bookkeeping of an entry.
const ENTRY_OVERHEAD_BYTES: usize = 1536;

pub enum Answer {
    Ready(Ready),
    /// To be streamed from disk.
    File(ServedFile),
}

/// A form of a resource.
pub type Variant = (Wish, Encoding);

struct Entry {
    variant: Variant,
    answer: Arc<Answer>,
    topic: Topic,
    bytes: usize,
    is_used: AtomicBool,
}

#[derive(Default)]
struct Contents {
    entries: HashMap<Box<str>, Vec<Entry>>,
    bytes: usize,
    /// For each topic, a change number before which what was read is outdated.
    outdated_before: HashMap<Topic, i64>,
}

impl Contents {
    fn retain(&mut self, mut keep: impl FnMut(&Entry, usize) -> bool) {
        let bytes = &mut self.bytes;
        self.entries.retain(|_, variants| {
            variants.retain(|entry| {
                let is_kept = keep(entry, *bytes);
                *bytes -= if is_kept { 0 } else { entry.bytes };
                is_kept
            });
            !variants.is_empty()
        });
    }
}

#[derive(Default)]
pub struct Cache {
    contents: RwLock<Contents>,
    pub turns: Turns,
}

impl Cache {
    pub fn get(&self, key: &str, variant: Variant) -> Option<Arc<Answer>> {
        let contents = self.contents.read();
        let entry = contents.entries.get(key)?.iter().find(|entry| entry.variant == variant)?;
        entry.is_used.store(true, Relaxed);
        Some(entry.answer.clone())
    }

    /// `read_at` is the number of the last change that the answer reflects.
    pub fn put(
        &self,
        key: &str,
        variant: Variant,
        answer: Arc<Answer>,
        topic: Topic,
        read_at: i64,
    ) {
        let body_bytes = if let Answer::Ready(ready) = &*answer { ready.body.len() } else { 0 };
        let bytes = ENTRY_OVERHEAD_BYTES + key.len() + body_bytes;
        let mut contents = self.contents.write();
        if bytes > MAX_ENTRY_BYTES
            || contents.outdated_before.get(&topic).is_some_and(|change| read_at < *change)
        {
            return;
        }
        // What was not used since the last round goes first.
        while contents.bytes + bytes > MAX_CACHE_BYTES {
            let target = MAX_CACHE_BYTES - MAX_ENTRY_BYTES;
            contents.retain(|entry, held| entry.is_used.swap(false, Relaxed) || held <= target);
        }
        contents.bytes += bytes;
        let entry = Entry { variant, answer, topic, bytes, is_used: AtomicBool::new(false) };
        contents.entries.entry(key.into()).or_default().push(entry);
    }

    /// Drops what depends on `topics`, which changed at or before the change number `latest`.
    pub fn outdate(&self, topics: &[Topic], latest: i64) {
        let mut contents = self.contents.write();
        contents.outdated_before.extend(topics.iter().map(|topic| (*topic, latest)));
        contents.retain(|entry, _| !topics.contains(&entry.topic));
    }
}

#[cfg(test)]
mod tests {
    use hyper::StatusCode;

    use super::*;

    const PLAIN: Variant = (Wish::Html, Encoding::Identity);

    fn answer(bytes: usize) -> Arc<Answer> {
        Arc::new(Answer::Ready(Ready::new(StatusCode::OK, "text/plain", vec![0; bytes])))
    }

    #[test]
    fn a_crawl_stays_within_the_bound_and_spares_the_popular_page() {
        let cache = Cache::default();
        cache.put("/popular", PLAIN, answer(100_000), Topic::Site, 0);
        for page in 0..1000 {
            assert!(cache.get("/popular", PLAIN).is_some());
            cache.put(&format!("/{page}"), PLAIN, answer(100_000), Topic::Site, 0);
            assert!(cache.contents.read().bytes <= MAX_CACHE_BYTES);
        }
    }

    #[test]
    fn a_page_rendered_before_a_change_is_not_kept_after_it() {
        let cache = Cache::default();
        cache.outdate(&[Topic::Account], 5);
        cache.put("/", PLAIN, answer(1), Topic::Account, 4);
        assert!(cache.get("/", PLAIN).is_none());
        cache.put("/", PLAIN, answer(1), Topic::Account, 5);
        assert!(cache.get("/", PLAIN).is_some());
    }
}
