//! The hub's records, in SQLite. All the SQL is in this module.

mod events;
mod markets;
mod seals;
mod seats;
mod tokens;

use std::fs::OpenOptions;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ToSqlOutput, ValueRef};
use rusqlite::{Connection, OptionalExtension, Params, Row, ToSql, TransactionBehavior};
use serde::Serialize;
use serde::de::DeserializeOwned;
use zkv_service::internal::process::lock;
use zkv_steps::{Error, ErrorCode};

pub use self::events::Delivery;
pub use self::markets::MarketRecord;
pub use self::seats::SeatRecord;
use crate::fault::{Fault, Result};

/// SQLite's `user_version`. A change to the schema raises it, and brings older stores up to it.
const VERSION: u32 = 1;
/// SQLite's `application_id`: "zkvh".
const APPLICATION: u32 = u32::from_be_bytes(*b"zkvh");
/// Readers never wait for a write. With a few, a status call need not wait for a long read either.
const READERS: usize = 4;
/// How long to wait for another process, which holds the store only to change a token.
const PATIENCE: Duration = Duration::from_secs(10);
/// More than this module has statements.
const CACHED_STATEMENTS: usize = 64;

pub struct Store {
    readers: Vec<Mutex<Connection>>,
    writer: Mutex<Connection>,
    has_events: bool,
}

/// The records as one transaction sees them.
pub struct Records<'a> {
    connection: &'a Connection,
    has_events: bool,
}

impl Store {
    /// Opens the store, or makes it. One of a later version, or of another program, is refused untouched.
    pub fn open(path: &Path) -> Result<Self, Error> {
        // SQLite gives its log the permissions of this file.
        let made = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path);
        drop(made.map(Some).or_else(|error| match path.exists() {
            true => Ok(None),
            false => Err(zkv_files::Error::unwritable(path, error)),
        })?);
        let unusable = |error: rusqlite::Error| Error::from(Fault::from(error)).in_file(path);
        let mut writer = connect(path).map_err(unusable)?;
        let refusal = match prepare(&mut writer).map_err(unusable)? {
            Identity { application: APPLICATION, version: VERSION } => None,
            Identity { application: APPLICATION, version } => Some(format!(
                "this store has version {version}, and this release reads {VERSION}. Use the release that wrote it"
            )),
            Identity { .. } => Some("this is not a hub's store".into()),
        };
        if let Some(cause) = refusal {
            return Err(Error::new(ErrorCode::BadFile, cause).in_file(path));
        }
        writer.pragma_update(None, "journal_mode", "wal").map_err(unusable)?;
        let readers = (0..READERS).map(|_| connect(path).map(Mutex::new)).collect::<Result<_, _>>();
        Ok(Self { readers: readers.map_err(unusable)?, writer: writer.into(), has_events: false })
    }

    /// Whether each change of state also queues a webhook.
    pub fn with_events(self, has_events: bool) -> Self {
        Self { has_events, ..self }
    }

    /// Reads the records as they were at one moment.
    pub fn read<T>(&self, read: impl FnOnce(&Records) -> Result<T>) -> Result<T> {
        let free = self.readers.iter().find_map(|reader| reader.try_lock().ok());
        let mut connection = free.unwrap_or_else(|| lock(&self.readers[0]));
        let transaction = connection.transaction()?;
        read(&Records { connection: &transaction, has_events: false })
    }

    /// Makes all of a change or none, and returns once it is on the disk. Changes take turns, so a file that is
    /// placed or removed within one meets no other.
    pub fn write<T>(&self, change: impl FnOnce(&Records) -> Result<T>) -> Result<T> {
        let mut connection = lock(&self.writer);
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let value = change(&Records { connection: &transaction, has_events: self.has_events })?;
        transaction.commit()?;
        Ok(value)
    }
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    // A relative path that starts with "file:" would be read as a URI.
    let connection = Connection::open(Path::new(".").join(path))?;
    connection.busy_timeout(PATIENCE)?;
    connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
    connection
        .execute_batch("PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA temp_store = MEMORY")?;
    Ok(connection)
}

struct Identity {
    application: u32,
    version: u32,
}

/// Gives an empty file the schema, and says what the file is.
fn prepare(connection: &mut Connection) -> rusqlite::Result<Identity> {
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let tables: u32 = transaction.query_row("SELECT count(*) FROM sqlite_schema", [], |row| row.get(0))?;
    if tables == 0 {
        transaction.execute_batch(include_str!("schema.sql"))?;
        transaction.pragma_update(None, "application_id", APPLICATION)?;
        transaction.pragma_update(None, "user_version", VERSION)?;
    }
    let number = |name| transaction.pragma_query_value(None, name, |row| row.get(0));
    let identity = Identity { application: number("application_id")?, version: number("user_version")? };
    transaction.commit().map(|()| identity)
}

impl Records<'_> {
    fn execute(&self, sql: &str, values: impl Params) -> Result<()> {
        self.connection.prepare_cached(sql)?.execute(values)?;
        Ok(())
    }

    fn one<T>(
        &self,
        sql: &str,
        values: impl Params,
        read: impl FnOnce(&Row) -> rusqlite::Result<T>,
    ) -> Result<Option<T>> {
        Ok(self.connection.prepare_cached(sql)?.query_row(values, read).optional()?)
    }

    fn all<T, C: FromIterator<T>>(
        &self,
        sql: &str,
        values: impl Params,
        read: impl FnMut(&Row) -> rusqlite::Result<T>,
    ) -> Result<C> {
        Ok(self.connection.prepare_cached(sql)?.query_map(values, read)?.collect::<Result<_, _>>()?)
    }
}

/// Seconds since 1970.
pub fn now() -> u64 {
    seconds(SystemTime::now())
}

pub fn seconds(time: SystemTime) -> u64 {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs()
}

/// A column of JSON.
struct Json<T>(T);

impl<T: Serialize> ToSql for Json<T> {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        let text = serde_json::to_string(&self.0);
        text.map(Into::into).map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))
    }
}

impl<T: DeserializeOwned> FromSql for Json<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        serde_json::from_str(value.as_str()?).map(Self).map_err(|error| FromSqlError::Other(error.into()))
    }
}

/// A column of text that is read as a JSON string would be, such as a name or a state.
struct Word<T>(T);

impl<T: DeserializeOwned> FromSql for Word<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        serde_json::from_value(value.as_str()?.into())
            .map(Self)
            .map_err(|error| FromSqlError::Other(error.into()))
    }
}

fn json<T: DeserializeOwned>(row: &Row, column: &str) -> rusqlite::Result<T> {
    row.get(column).map(|Json(value)| value)
}

fn word<T: DeserializeOwned>(row: &Row, column: &str) -> rusqlite::Result<T> {
    row.get(column).map(|Word(value)| value)
}
