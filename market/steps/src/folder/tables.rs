//! The steps that take tables' files, and write nothing.

use std::path::{Path, PathBuf};

use zkv_core::keys::Seed;
use zkv_core::market::PartyName;

use crate::input::Input;
use crate::screen::screen_inputs;
use crate::value::value_inputs;
use crate::{Method, Result, Screened, TermsOptions, Values};

/// Values the providers' rows against `validation`, with no commitment, proof or file written.
pub fn value(
    validation: &Path,
    providers: &[(PartyName, PathBuf)],
    options: &TermsOptions,
    method: Method,
) -> Result<Values> {
    value_inputs(&validation.into(), &inputs(providers), options, method)
}

/// [`screen`](super::screen()) for somebody who holds the tables, which are read as by [`value`].
pub fn screen_tables(
    validation: &Path,
    providers: &[(PartyName, PathBuf)],
    options: &TermsOptions,
    seed: Seed,
) -> Result<Screened> {
    screen_inputs(&validation.into(), &inputs(providers), options, seed)
}

/// The providers' files, as steps take them.
pub fn inputs(files: &[(PartyName, PathBuf)]) -> Vec<(PartyName, Input)> {
    files.iter().map(|(name, path)| (name.clone(), Input::File(path.clone()))).collect()
}

impl From<&Path> for Input {
    fn from(path: &Path) -> Self {
        Self::File(path.into())
    }
}
