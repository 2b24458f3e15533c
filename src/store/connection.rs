//! The database's connections: one writer and a few readers.
//!
//! Every call that takes a closure runs it in a transaction. The blocking ones are for commands and
//! worker threads; the async ones keep SQLite off the threads that serve requests.

use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::Mutex;
use rusqlite::{OpenFlags, TransactionBehavior};
use tokio::sync::{Semaphore, oneshot};

use super::writer::{GroupWriter, Runs};
use super::{DataDir, Db, Error, Result, migrate};

/// How long a write waits for another process. Within the 10 s after which Mastodon gives up on a request.
const BUSY_TIMEOUT: Duration = Duration::from_secs(8);
/// Reads are short and use the processor, so more at once would only cost memory.
const MAX_READERS: usize = 4;
const CACHED_STATEMENTS: usize = 128;

/// `synchronous = FULL` puts a commit on disk before it is acknowledged.
const WRITER_SETUP: &str = "
    PRAGMA page_size = 8192;
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    PRAGMA foreign_keys = ON;
    PRAGMA temp_store = MEMORY;
    PRAGMA cache_size = -4096;
    PRAGMA wal_autocheckpoint = 2000;
    PRAGMA journal_size_limit = 16777216;
";
const READER_SETUP: &str = "PRAGMA query_only = ON; PRAGMA cache_size = -512;";

#[derive(Clone)]
pub struct Store(Arc<Connections>);

struct Connections {
    data: DataDir,
    readers: Mutex<Vec<Db>>,
    reader_slots: Arc<Semaphore>,
    group_writer: OnceLock<GroupWriter>,
    writer: Arc<Writer>,
}

pub(super) struct Writer {
    pub connection: Mutex<Db>,
    commits: AtomicU64,
}

impl Writer {
    pub fn note_commit(&self) {
        self.commits.fetch_add(1, Ordering::Release);
    }
}

impl Store {
    /// Opens the database, making or migrating it as needed.
    pub fn open(data: &DataDir) -> Result<Self> {
        data.create()?;
        let mut connection = connect(data, WRITER_SETUP)?;
        if connection.is_readonly(rusqlite::MAIN_DB)? {
            return Err(data.unwritable(&io::ErrorKind::PermissionDenied.into()));
        }
        migrate::migrate(&mut connection, data)?;
        let writer = Writer { connection: Mutex::new(connection), commits: AtomicU64::new(0) };
        Ok(Self(Arc::new(Connections {
            data: data.clone(),
            // One reader is ready before anything can use up the file descriptors.
            readers: Mutex::new(vec![connect(data, READER_SETUP)?]),
            reader_slots: Arc::new(Semaphore::new(MAX_READERS)),
            group_writer: OnceLock::new(),
            writer: Arc::new(writer),
        })))
    }

    pub fn data(&self) -> &DataDir {
        &self.0.data
    }

    /// Reads one consistent snapshot.
    pub fn read<T, E: From<Error>>(&self, read: impl FnOnce(&Db) -> Result<T, E>) -> Result<T, E> {
        let idle = self.0.readers.lock().pop();
        let mut connection = idle.map_or_else(|| connect(&self.0.data, READER_SETUP), Ok)?;
        let result = read(&*connection.transaction().map_err(Error::from)?);
        self.0.readers.lock().push(connection);
        result
    }

    /// Commits what `write` does, unless it fails.
    pub fn write<T, E: From<Error>>(
        &self,
        write: impl FnOnce(&Db) -> Result<T, E>,
    ) -> Result<T, E> {
        self.write_if(write, |_| true)
    }

    /// As [`write`](Self::write), but rolls back unless `keep` approves of the result.
    pub fn write_if<T, E: From<Error>>(
        &self,
        write: impl FnOnce(&Db) -> Result<T, E>,
        keep: impl FnOnce(&T) -> bool,
    ) -> Result<T, E> {
        let mut connection = self.0.writer.connection.lock();
        let begun = connection.transaction_with_behavior(TransactionBehavior::Immediate);
        let transaction = begun.map_err(Error::from)?;
        let value = write(&transaction)?;
        if keep(&value) {
            transaction.commit().map_err(Error::from)?;
            self.0.writer.note_commit();
        }
        Ok(value)
    }

    pub async fn read_async<T, E>(
        &self,
        read: impl FnOnce(&Db) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E>
    where
        T: Send + 'static,
        E: From<Error> + Send + 'static,
    {
        let (store, (reply, result)) = (self.clone(), oneshot::channel());
        self.run_as_reader(Box::new(move || drop(reply.send(store.read(read))))).await;
        result.await.map_err(|_| Error::Io(io::Error::other("the read panicked")))?
    }

    /// Not generic, so that the binary holds tokio's code for a task once and not once for each query.
    async fn run_as_reader(&self, read: Box<dyn FnOnce() + Send>) {
        let slot = self.0.reader_slots.clone().acquire_owned().await;
        tokio::task::spawn_blocking(move || {
            read();
            drop(slot);
        });
    }

    /// Shares one commit, and so one wait for the disk, with the other writes of the moment.
    pub async fn write_async<T, E>(
        &self,
        write: impl FnOnce(&Db) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E>
    where
        T: Send + 'static,
        E: From<Error> + Send + 'static,
    {
        let mut write = Some(write);
        self.group_writer().write(Runs::Once, move |db| write.take().map(|write| write(db))).await
    }

    /// As [`write_async`](Self::write_async), and cheaper. `write` must change nothing but the
    /// database: it runs again when another write of its group fails.
    pub async fn write_repeatable<T: Send + 'static>(
        &self,
        write: impl Fn(&Db) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.group_writer().write(Runs::Repeatedly, move |db| Some(write(db))).await
    }

    fn group_writer(&self) -> &GroupWriter {
        self.0.group_writer.get_or_init(|| GroupWriter::start(self.0.writer.clone()))
    }

    /// How many commits this process has made.
    pub fn commits(&self) -> u64 {
        self.0.writer.commits.load(Ordering::Acquire)
    }
}

fn connect(data: &DataDir, setup: &str) -> Result<Db> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connect = || {
        let connection = Db::open_with_flags(data.database(), flags)?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
        // Else SQLite compiles a statement anew whenever a bound value might suggest another plan.
        connection.set_db_config(rusqlite::config::DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        connection.execute_batch(setup)?;
        Ok(connection)
    };
    connect().map_err(|error: rusqlite::Error| match error.sqlite_error_code() {
        Some(rusqlite::ErrorCode::ReadOnly | rusqlite::ErrorCode::CannotOpen) => {
            data.unwritable(&io::Error::other("the database cannot be opened for writing"))
        }
        _ => error.into(),
    })
}

#[cfg(test)]
impl Store {
    /// An empty store, which lasts as long as the folder that comes with it.
    pub fn temporary() -> (Self, tempfile::TempDir) {
        let folder = tempfile::tempdir().unwrap();
        (Self::open(&DataDir::new(folder.path().into())).unwrap(), folder)
    }
}
