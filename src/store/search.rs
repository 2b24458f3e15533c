//! TEMPORARY: the signatures that the rest of the crate is written against.
#![allow(unused)]

use super::{Db, Result};

/// Whether any post waits in `search_queue`.
pub fn is_behind(db: &Db) -> Result<bool> {
    todo!()
}

/// Indexes up to `limit` queued posts (and drops those that are no longer listed). Gives `true` when more wait.
pub fn catch_up(db: &Db, limit: u32) -> Result<bool> {
    todo!()
}
