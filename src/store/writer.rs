//! Commits the server's writes in groups: whatever arrives while one commit waits for the disk joins the next.
//!
//! Each write has a savepoint, so one failure spares the others. None learns its result before the commit.
//! A savepoint copies every page that its write touches, so writes that can be repeated first try without.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use rusqlite::TransactionBehavior::Immediate;
use tokio::sync::{mpsc, oneshot};

use super::columns::Queries;
use super::connection::Writer;
use super::{Db, Error, Result};

/// Bounds both the wait of a group's first write and the memory of those that queue.
const MAX_GROUP_WRITES: usize = 512;

/// How often a write may be run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Runs {
    Once,
    /// It has no effect outside the database, so it can run again after a rollback.
    Repeatedly,
}

trait Write: Send {
    fn runs(&self) -> Runs;
    /// Whether its changes should stay.
    fn apply(&mut self, db: &Db) -> bool;
    fn finish(self: Box<Self>, commit: &Result<()>);
}

struct Waiting<F, T, E> {
    /// Gives `None` when it cannot run again.
    write: F,
    runs: Runs,
    result: Option<Result<T, E>>,
    reply: oneshot::Sender<Result<T, E>>,
}

impl<F, T, E> Write for Waiting<F, T, E>
where
    F: FnMut(&Db) -> Option<Result<T, E>> + Send,
    T: Send,
    E: From<Error> + Send,
{
    fn runs(&self) -> Runs {
        self.runs
    }

    fn apply(&mut self, db: &Db) -> bool {
        // A bug in one write must not end the only writer.
        self.result = catch_unwind(AssertUnwindSafe(|| (self.write)(db))).ok().flatten();
        matches!(self.result, Some(Ok(_)))
    }

    fn finish(self: Box<Self>, commit: &Result<()>) {
        let result = match (self.result, commit) {
            (Some(Err(own)), _) => Err(own),
            (_, Err(shared)) => Err(Error::NotCommitted(shared.to_string()).into()),
            (Some(done), Ok(())) => done,
            (None, Ok(())) => Err(Error::NotCommitted("the write panicked".into()).into()),
        };
        // The caller may have hung up; its write stands all the same.
        let _ = self.reply.send(result);
    }
}

pub(super) struct GroupWriter(mpsc::Sender<Box<dyn Write>>);

impl GroupWriter {
    /// The thread ends when this is dropped.
    pub fn start(writer: Arc<Writer>) -> Self {
        let (sender, mut receiver) = mpsc::channel(MAX_GROUP_WRITES);
        std::thread::spawn(move || {
            let mut group = Vec::new();
            while receiver.blocking_recv_many(&mut group, MAX_GROUP_WRITES) > 0 {
                let commit = commit_group(&mut writer.connection.lock(), &mut group);
                if commit.is_ok() {
                    writer.note_commit();
                }
                group.drain(..).for_each(|write| write.finish(&commit));
            }
        });
        Self(sender)
    }

    pub async fn write<T, E>(
        &self,
        runs: Runs,
        write: impl FnMut(&Db) -> Option<Result<T, E>> + Send + 'static,
    ) -> Result<T, E>
    where
        T: Send + 'static,
        E: From<Error> + Send + 'static,
    {
        let stopped = || Error::NotCommitted("the writer has stopped".into());
        let (reply, result) = oneshot::channel();
        let waiting = Waiting { write, runs, result: None, reply };
        self.0.send(Box::new(waiting)).await.map_err(|_| stopped())?;
        result.await.map_err(|_| stopped())?
    }
}

fn commit_group(connection: &mut Db, group: &mut [Box<dyn Write>]) -> Result<()> {
    if group.iter().all(|write| write.runs() == Runs::Repeatedly) {
        let transaction = connection.transaction_with_behavior(Immediate)?;
        if group.iter_mut().all(|write| write.apply(&transaction)) {
            return Ok(transaction.commit()?);
        }
    }
    let transaction = connection.transaction_with_behavior(Immediate)?;
    for write in group {
        transaction.run("SAVEPOINT one_write", [])?;
        if !write.apply(&transaction) {
            // This fails when SQLite gave up the whole transaction, as on a full disk.
            transaction.run("ROLLBACK TO one_write", [])?;
        }
        transaction.run("RELEASE one_write", [])?;
    }
    Ok(transaction.commit()?)
}

#[cfg(test)]
mod tests {
    use super::super::Store;
    use super::*;

    fn insert(name: &'static str) -> impl Fn(&Db) -> Result<()> {
        move |db| {
            db.run("INSERT INTO templates VALUES (?, '')", [name])?;
            assert_ne!(name, "panics");
            if name == "fails" { Err(Error::Unpublished) } else { Ok(()) }
        }
    }

    fn names(store: &Store) -> Vec<String> {
        store.read(|db| db.column("SELECT name FROM templates ORDER BY 1", [])).unwrap()
    }

    #[tokio::test]
    async fn a_failed_write_is_undone_and_spares_its_group() {
        let (store, _folder) = Store::temporary();
        let write = |name| store.write_async(insert(name));
        let results = tokio::join!(write("a"), write("fails"), write("c"));
        assert!(matches!(results, (Ok(()), Err(Error::Unpublished), Ok(()))));
        assert_eq!(names(&store), ["a", "c"]);
    }

    #[test]
    fn repeatable_writes_take_effect_once_beside_one_that_fails_or_panics() {
        let (store, _folder) = Store::temporary();
        let (mut group, mut replies) = (Vec::<Box<dyn Write>>::new(), Vec::new());
        for name in ["a", "fails", "b", "panics", "c"] {
            let (reply, result) = oneshot::channel();
            let write = move |db: &Db| Some(insert(name)(db));
            group.push(Box::new(Waiting { write, runs: Runs::Repeatedly, result: None, reply }));
            replies.push(result);
        }
        let commit = commit_group(&mut Db::open(store.data().database()).unwrap(), &mut group);
        group.into_iter().for_each(|write| write.finish(&commit));
        let worked: Vec<_> =
            replies.iter_mut().map(|reply| reply.try_recv().unwrap().is_ok()).collect();
        assert_eq!(worked, [true, false, true, false, true]);
        assert_eq!(names(&store), ["a", "b", "c"]);
    }
}
