//! What zkv's other crates use. None of it is promised.

use std::path::Path;

pub use crate::inspect::outline::{Outline, outline};
pub use crate::inspect::passes::{inspect, inspect_alone};
pub use crate::list::{cells, number};
pub use crate::rows::batches::{Batch, read_batches};
pub use crate::rules::Rules;
use crate::{Error, Notice, Source};

/// The [`cells`] of the file at `path`.
pub fn read_cells(path: &Path) -> Result<Vec<Vec<String>>, Error> {
    cells(&Source::open(path)?)
}

/// The faults that an error reports, each by itself. There is at least one.
pub fn faults(error: &Error) -> Vec<Error> {
    error.each()
}

/// The warnings that came before an error, and may explain it.
pub fn warnings(error: &Error) -> &[Notice] {
    error.warnings()
}
