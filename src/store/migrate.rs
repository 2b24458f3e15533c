//! Brings a database to this version's format. Steps are appended and never edited.

use rusqlite::TransactionBehavior;

use super::columns::Queries;
use super::{DataDir, Db, Error, Result};

const STEPS: [&str; 1] = [include_str!("schema/0001.sql")];

pub(super) fn migrate(connection: &mut Db, data: &DataDir) -> Result<()> {
    apply(connection, data, &STEPS)
}

/// Copies an older database aside, then takes all missing steps in one transaction.
fn apply(connection: &mut Db, data: &DataDir, steps: &[&str]) -> Result<()> {
    let found = version(connection, steps)?;
    if found == steps.len() {
        return Ok(());
    }
    if found > 0 {
        let copy = tempfile::NamedTempFile::new_in(data.path())?;
        connection.backup(rusqlite::MAIN_DB, copy.path(), rusqlite::backup::NO_PROGRESS)?;
        copy.persist(data.path().join(format!("before-format-{}.db", steps.len())))
            .map_err(|e| e.error)?;
    }
    // Else a step that rebuilds a table would delete the rows that refer to it. SQLite ignores
    // this pragma inside a transaction.
    connection.pragma_update(None, "foreign_keys", false)?;
    let taken = take_steps(connection, steps);
    connection.pragma_update(None, "foreign_keys", true)?;
    taken
}

fn take_steps(connection: &mut Db, steps: &[&str]) -> Result<()> {
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    // Another process may have migrated while we waited for the lock.
    for step in steps.iter().skip(version(&transaction, steps)?) {
        transaction.execute_batch(step)?;
    }
    let orphaned = "SELECT \"table\" FROM pragma_foreign_key_check";
    if let Some(table) = transaction.value::<String>(orphaned, [])? {
        let cause = format!("after the upgrade, rows of {table} would lack their parent");
        return Err(Error::NotCommitted(cause));
    }
    transaction.pragma_update(None, "user_version", steps.len() as i64)?;
    Ok(transaction.commit()?)
}

/// The columns of this version's format that `db` lacks, though it claims that format.
pub(super) fn missing_columns(db: &Db) -> Result<Vec<String>> {
    let sql = "SELECT tables.name || '.' || columns.name
        FROM sqlite_schema AS tables, pragma_table_info(tables.name) AS columns WHERE tables.type = 'table'";
    let fresh = Db::open_in_memory()?;
    STEPS.iter().try_for_each(|step| fresh.execute_batch(step))?;
    let (mut wanted, present): (Vec<String>, Vec<String>) =
        (fresh.column(sql, [])?, db.column(sql, [])?);
    wanted.retain(|column| !present.contains(column));
    Ok(wanted)
}

fn version(db: &Db, steps: &[&str]) -> Result<usize> {
    let found = db.pragma_query_value(None, "user_version", |row| row.get::<_, u32>(0))? as usize;
    if found > steps.len() { Err(Error::Newer { found, known: steps.len() }) } else { Ok(found) }
}

#[cfg(test)]
mod tests {
    use super::super::Store;
    use super::*;

    fn current_database() -> (Db, DataDir, tempfile::TempDir) {
        let (store, folder) = Store::temporary();
        store.write(|db| db.run("INSERT INTO templates VALUES ('kept', '')", [])).unwrap();
        (Db::open(store.data().database()).unwrap(), store.data().clone(), folder)
    }

    #[test]
    fn a_migration_backs_up_first() {
        let (mut db, data, _folder) = current_database();
        let steps = [&STEPS[..], &["DELETE FROM templates"]].concat();
        apply(&mut db, &data, &steps).unwrap();
        let copy = Db::open(data.path().join(format!("before-format-{}.db", steps.len()))).unwrap();
        assert_eq!(copy.count("SELECT count(*) FROM templates", []).unwrap(), 1);
        assert_eq!(db.count("SELECT count(*) FROM templates", []).unwrap(), 0);
        assert!(matches!(migrate(&mut db, &data), Err(Error::Newer { .. })));
    }

    #[test]
    fn a_step_may_rebuild_a_table_but_not_orphan_its_children() {
        let (mut db, data, _folder) = current_database();
        let family = "CREATE TABLE parents (key INTEGER PRIMARY KEY);
            CREATE TABLE children (parent REFERENCES parents ON DELETE CASCADE);
            INSERT INTO parents VALUES (1); INSERT INTO children VALUES (1)";
        let rebuild = "CREATE TABLE rebuilt (key INTEGER PRIMARY KEY, name TEXT);
            INSERT INTO rebuilt SELECT key, '' FROM parents;
            DROP TABLE parents; ALTER TABLE rebuilt RENAME TO parents";
        let mut steps = [&STEPS[..], &[family, rebuild]].concat();
        let state = |db: &Db| {
            ["SELECT count(*) FROM children JOIN parents", "PRAGMA foreign_keys"]
                .map(|sql| db.count(sql, []).unwrap())
        };
        db.pragma_update(None, "foreign_keys", true).unwrap();
        apply(&mut db, &data, &steps).unwrap();
        assert_eq!(state(&db), [1, 1]);
        steps.push("DELETE FROM parents");
        assert!(matches!(apply(&mut db, &data, &steps), Err(Error::NotCommitted(_))));
        assert_eq!(state(&db), [1, 1]);
    }

    #[test]
    fn a_failed_migration_changes_nothing() {
        let (mut db, data, _folder) = current_database();
        let steps = [&STEPS[..], &["DELETE FROM templates", "NOT SQL"]].concat();
        assert!(apply(&mut db, &data, &steps).is_err());
        assert_eq!(version(&db, &steps).unwrap(), STEPS.len());
        assert_eq!(db.count("SELECT count(*) FROM templates", []).unwrap(), 1);
    }
}
