//! A table that a step reads.

use std::path::{Path, PathBuf};

use zkv_core::market::PartyName;
use zkv_tables::Source;

use crate::Result;

/// A table, wherever it is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Input {
    /// A file or a folder. It is opened late, since a market may have more than a process may keep open.
    File(PathBuf),
    /// A table in memory.
    Held(Source),
}

impl Input {
    pub(crate) fn open(&self) -> Result<Source> {
        match self {
            Self::File(path) => Ok(Source::open(path)?),
            Self::Held(source) => Ok(source.clone()),
        }
    }

    /// What messages call it.
    pub(crate) fn name(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::Held(source) => source.name().as_ref(),
        }
    }

    pub(crate) fn of_providers(files: &[(PartyName, PathBuf)]) -> Vec<(PartyName, Self)> {
        files.iter().map(|(name, path)| (name.clone(), Self::File(path.clone()))).collect()
    }
}

impl From<&Path> for Input {
    fn from(path: &Path) -> Self {
        Self::File(path.into())
    }
}
