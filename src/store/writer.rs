//! Commits the server's writes in groups: whatever arrives while one commit waits for the disk joins the next.
//!
//! Each write has a savepoint, so one failure spares the others. None learns its result before the commit.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use tokio::sync::{mpsc, oneshot};

use super::columns::Queries;
use super::connection::Writer;
use super::{Db, Error, Result};

/// Bounds both the wait of a group's first write and the memory of those that queue.
const MAX_GROUP_WRITES: usize = 512;

trait Write: Send {
    /// Whether its changes should stay.
    fn apply(&mut self, db: &Db) -> bool;
    fn finish(self: Box<Self>, commit: &Result<()>);
}

struct Waiting<F, T, E> {
    write: Option<F>,
    result: Option<Result<T, E>>,
    reply: oneshot::Sender<Result<T, E>>,
}

impl<F, T, E> Write for Waiting<F, T, E>
where
    F: FnOnce(&Db) -> Result<T, E> + Send,
    T: Send,
    E: From<Error> + Send,
{
    fn apply(&mut self, db: &Db) -> bool {
        // A bug in one write must not end the only writer.
        let run = |write: F| catch_unwind(AssertUnwindSafe(|| write(db))).ok();
        self.result = self.write.take().and_then(run);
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
        write: impl FnOnce(&Db) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E>
    where
        T: Send + 'static,
        E: From<Error> + Send + 'static,
    {
        let stopped = || Error::NotCommitted("the writer has stopped".into());
        let (reply, result) = oneshot::channel();
        let waiting = Waiting { write: Some(write), result: None, reply };
        self.0.send(Box::new(waiting)).await.map_err(|_| stopped())?;
        result.await.map_err(|_| stopped())?
    }
}

fn commit_group(connection: &mut Db, group: &mut [Box<dyn Write>]) -> Result<()> {
    let transaction =
        connection.transaction_with_behavior(rusqlite::TransactionBehavior::Immediate)?;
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

    #[tokio::test]
    async fn a_failed_write_is_undone_and_spares_its_group() {
        let (store, _folder) = Store::temporary();
        let write = |name: &'static str, works: bool| {
            store.write_async(move |db| {
                db.run("INSERT INTO templates VALUES (?, '')", [name])?;
                if works { Ok(()) } else { Err(Error::Unpublished) }
            })
        };
        let results = tokio::join!(write("a", true), write("b", false), write("c", true));
        assert!(matches!(results, (Ok(()), Err(Error::Unpublished), Ok(()))));
        let names =
            store.read(|db| db.column::<String>("SELECT name FROM templates ORDER BY 1", []));
        assert_eq!(names.unwrap(), ["a", "c"]);
    }
}
