//! What a step reads: a table, or one of zkv's own files.

use std::path::{Path, PathBuf};

use zeroize::Zeroizing;
use zkv_core::market::JsonFile;
use zkv_tables::Source;

use crate::{Error, ErrorCode, Result};

/// A table, wherever it is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Input {
    /// A file or a folder. It is opened late, since a market may have more than a process may keep open.
    #[cfg(feature = "folder")]
    File(PathBuf),
    /// A table in memory.
    Held(Source),
}

impl Input {
    pub(crate) fn open(&self) -> Result<Source> {
        match self {
            #[cfg(feature = "folder")]
            Self::File(path) => Source::open(path).map_err(|error| Error::of_table(error, path)),
            Self::Held(source) => Ok(source.clone()),
        }
    }

    /// What messages call it.
    pub(crate) fn name(&self) -> &Path {
        match self {
            #[cfg(feature = "folder")]
            Self::File(path) => path,
            Self::Held(source) => source.name().as_ref(),
        }
    }
}

/// The bytes of one of zkv's own files, not yet checked. They may be secret.
pub struct Document {
    /// What messages call it.
    pub name: PathBuf,
    /// Its bytes.
    pub bytes: Zeroizing<Vec<u8>>,
}

impl Document {
    /// Reads and validates one of the public JSON files.
    pub fn parse<T: JsonFile>(&self) -> Result<T> {
        T::from_json(&self.bytes).map_err(|error| self.error(ErrorCode::BadFile, error))
    }

    pub(crate) fn error(&self, code: ErrorCode, cause: impl std::fmt::Display) -> Error {
        Error::new(code, cause).in_file(&self.name)
    }
}
