//! All SQL, the migrations and the one writer.
//!
//! Each entity has a file of plain functions that take a [`Db`], so a caller composes them inside
//! one transaction. A function that changes what a reader sees also records it in [`changes`].
//!
//! Busy paths avoid `OR REPLACE` and upserts, before which SQLite copies each page that they touch.

pub mod activities;
pub mod actors;
pub mod blocks;
pub mod changes;
pub mod collections;
mod columns;
mod connection;
mod data_dir;
pub mod deliveries;
pub mod files;
pub mod followers;
pub mod following;
pub mod jobs;
pub mod links;
pub mod listing;
pub mod logins;
pub mod maintenance;
mod migrate;
pub mod notes;
pub mod notices;
pub mod polls;
pub mod posts;
pub mod quote_stamps;
pub mod reactions;
pub mod received;
pub mod relays;
pub mod search;
pub mod servers;
pub mod snapshot;
pub mod sources;
pub mod state;
pub mod threads;
pub mod tokens;
mod writer;

pub use connection::Store;
pub use data_dir::DataDir;

/// A connection inside a transaction.
pub type Db = rusqlite::Connection;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the database failed: {0}")]
    Sqlite(rusqlite::Error),
    #[error("the database is locked by another program; try again")]
    Locked,
    #[error("the disk is full; free some space and try again")]
    Full,
    #[error(
        "cannot write to the data folder {path}: {cause}; mend its permissions or choose another with --data"
    )]
    Unwritable { path: String, cause: String },
    #[error(
        "the database is from a newer Fedipost (format {found}; this one reads up to {known}); upgrade Fedipost"
    )]
    Newer { found: usize, known: usize },
    #[error("nothing is published yet; run `fedipost publish`")]
    Unpublished,
    #[error("the change was not stored: {0}")]
    NotCommitted(String),
    #[error(transparent)]
    Io(std::io::Error),
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        if error.kind() == std::io::ErrorKind::StorageFull { Self::Full } else { Self::Io(error) }
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(rusqlite::ErrorCode::DatabaseBusy) => Self::Locked,
            Some(rusqlite::ErrorCode::DiskFull) => Self::Full,
            _ => Self::Sqlite(error),
        }
    }
}

/// A window on a longer list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slice {
    pub offset: i64,
    pub limit: i64,
}

impl Slice {
    pub const ALL: Self = Self::first(u32::MAX);

    pub const fn first(limit: u32) -> Self {
        Self { offset: 0, limit: limit as i64 }
    }

    /// Pages count from 1.
    pub fn page(number: u32, size: u32) -> Self {
        let offset = i64::from(number.saturating_sub(1)).saturating_mul(size.into());
        Self { offset, limit: size.into() }
    }
}
