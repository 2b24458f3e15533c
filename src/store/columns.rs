//! How Rust values sit in columns, and the few ways in which every entity runs its statements.

use jiff::Timestamp;
use rusqlite::types::{Assign, FromSql, FromSqlError, FromSqlResult, ValueRef};
use rusqlite::{OptionalExtension, Params, Row, ToSql};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde::de::value::{Error as ValueError, StrDeserializer};

use super::{Db, Result};
use crate::content::Digest;

/// A time, as milliseconds since 1970.
pub struct Time(pub Timestamp);

impl ToSql for Time {
    fn to_sql(&self, column: Assign) -> rusqlite::Result<()> {
        column.assign_int(self.0.as_millisecond())
    }
}

impl FromSql for Time {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        Timestamp::from_millisecond(value.as_i64()?).map(Self).map_err(FromSqlError::other)
    }
}

/// Any serde type, as JSON text.
pub struct Json<T>(pub T);

impl<T: Serialize> ToSql for Json<T> {
    fn to_sql(&self, column: Assign) -> rusqlite::Result<()> {
        serde_json::to_string(&self.0).map_err(not_storable)?.into_sql(column)
    }
}

impl<T: DeserializeOwned> FromSql for Json<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        serde_json::from_str(value.as_str()?).map(Self).map_err(FromSqlError::other)
    }
}

/// An enum without data, as the name that serde gives its variant.
pub struct Name<T>(pub T);

impl<T: Serialize> ToSql for Name<T> {
    fn to_sql(&self, column: Assign) -> rusqlite::Result<()> {
        let quoted = serde_json::to_string(&self.0).map_err(not_storable)?;
        column.assign_transient_text(quoted.trim_matches('"'))
    }
}

impl<T: DeserializeOwned> FromSql for Name<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        let name = StrDeserializer::<ValueError>::new(value.as_str()?);
        T::deserialize(name).map(Self).map_err(FromSqlError::other)
    }
}

fn not_storable(error: serde_json::Error) -> rusqlite::Error {
    rusqlite::Error::ToSqlConversionFailure(error.into())
}

impl ToSql for Digest {
    fn to_sql(&self, column: Assign) -> rusqlite::Result<()> {
        self.0.to_sql(column)
    }
}

impl FromSql for Digest {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        <[u8; 32]>::column_result(value).map(Self)
    }
}

/// Reads the wrapped column types.
pub trait RowExt {
    fn time(&self, index: usize) -> rusqlite::Result<Timestamp>;
    fn optional_time(&self, index: usize) -> rusqlite::Result<Option<Timestamp>>;
    fn json<T: DeserializeOwned>(&self, index: usize) -> rusqlite::Result<T>;
    fn optional_json<T: DeserializeOwned>(&self, index: usize) -> rusqlite::Result<Option<T>>;
    fn name<T: DeserializeOwned>(&self, index: usize) -> rusqlite::Result<T>;
    fn count(&self, index: usize) -> rusqlite::Result<u64>;
}

impl RowExt for Row<'_> {
    fn time(&self, index: usize) -> rusqlite::Result<Timestamp> {
        self.get(index).map(|Time(time)| time)
    }

    fn optional_time(&self, index: usize) -> rusqlite::Result<Option<Timestamp>> {
        Ok(self.get::<_, Option<Time>>(index)?.map(|Time(time)| time))
    }

    fn json<T: DeserializeOwned>(&self, index: usize) -> rusqlite::Result<T> {
        self.get(index).map(|Json(value)| value)
    }

    fn optional_json<T: DeserializeOwned>(&self, index: usize) -> rusqlite::Result<Option<T>> {
        Ok(self.get::<_, Option<Json<T>>>(index)?.map(|Json(value)| value))
    }

    fn name<T: DeserializeOwned>(&self, index: usize) -> rusqlite::Result<T> {
        self.get(index).map(|Name(value)| value)
    }

    fn count(&self, index: usize) -> rusqlite::Result<u64> {
        self.get(index).map(i64::unsigned_abs)
    }
}

/// Runs statements through the connection's cache of prepared ones.
pub trait Queries {
    /// Gives the number of rows changed.
    fn run(&self, sql: &str, params: impl Params) -> Result<usize>;

    fn one<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnOnce(&Row) -> rusqlite::Result<T>,
    ) -> Result<Option<T>>;

    fn all<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>>;

    /// The first column of the first row.
    fn value<T: FromSql>(&self, sql: &str, params: impl Params) -> Result<Option<T>> {
        self.one(sql, params, |row| row.get(0))
    }

    /// The first column of every row.
    fn column<T: FromSql>(&self, sql: &str, params: impl Params) -> Result<Vec<T>> {
        self.all(sql, params, |row| row.get(0))
    }

    fn count(&self, sql: &str, params: impl Params) -> Result<u64> {
        Ok(self.one(sql, params, |row| row.count(0))?.unwrap_or(0))
    }

    fn exists(&self, sql: &str, params: impl Params) -> Result<bool> {
        Ok(self.one(sql, params, |_| Ok(()))?.is_some())
    }

    /// The result of a `min()` or `max()` over times.
    fn optional_time(&self, sql: &str, params: impl Params) -> Result<Option<Timestamp>> {
        Ok(self.one(sql, params, |row| row.optional_time(0))?.flatten())
    }
}

impl Queries for Db {
    fn run(&self, sql: &str, params: impl Params) -> Result<usize> {
        Ok(self.prepare_cached(sql)?.execute(params)?)
    }

    fn one<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnOnce(&Row) -> rusqlite::Result<T>,
    ) -> Result<Option<T>> {
        Ok(self.prepare_cached(sql)?.query_row(params, read).optional()?)
    }

    fn all<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        Ok(self.prepare_cached(sql)?.query_map(params, read)?.collect::<Result<_, _>>()?)
    }
}
