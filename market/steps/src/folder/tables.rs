//! The steps that take tables' files, and write nothing.

use std::path::{Path, PathBuf};

use zkv_core::keys::Seed;
use zkv_core::market::{Contract, PartyName};

use super::load;
use crate::input::Input;
use crate::screen::screen_inputs;
use crate::value::value_inputs;
use crate::{InspectOptions, Inspected, Method, Result, Screened, TermsOptions, Values};

/// Shows how `data` would be read: under the terms in this file, or with none as a buyer's.
pub fn inspect(data: &Path, terms: Option<&Path>, options: &InspectOptions) -> Result<Inspected> {
    inspect_input(&data.into(), terms, options)
}

/// [`inspect`], of a table that may be in memory.
pub fn inspect_input(data: &Input, terms: Option<&Path>, options: &InspectOptions) -> Result<Inspected> {
    let contract = terms.map(load::<Contract>).transpose();
    let contract =
        contract.map_err(|error| error.remedy("Get terms.json from the buyer, and leave it as it is."))?;
    crate::inspect::inspect(data, contract.as_ref().map(|contract| &contract.terms.schema), options)
}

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
