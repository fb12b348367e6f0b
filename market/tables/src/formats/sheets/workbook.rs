//! What every kind of workbook gives. Rows and columns count from 0.

use std::ops::Range;

use super::formulas::Formulas;
use crate::cell::Cell;
use crate::error::{Error, Result};

pub(super) const FORMAT: &str = "workbook";

pub(in crate::formats) fn protected() -> Error {
    Error::new("this workbook has a password", "save it without one")
}

#[derive(Clone)]
pub(in crate::formats) struct Sheet {
    pub name: String,
    pub visible: bool,
}

/// Cells that are merged down a column. Only the first has the value.
#[derive(Clone)]
pub(in crate::formats) struct Merge {
    pub rows: Range<usize>,
    pub column: usize,
}

/// Takes a cell's row, column and value.
pub(in crate::formats) type Take<'a> = &'a mut dyn FnMut(usize, usize, Cell<'static>) -> Result<()>;

pub(in crate::formats) trait Workbook {
    /// The worksheets in order, without charts or macros.
    fn sheets(&self) -> Vec<Sheet>;
    fn merges(&mut self, sheet: usize) -> Result<Vec<Merge>>;
    /// Gives a sheet's cells, row by row, and notes its formulas.
    fn cells(&mut self, sheet: usize, formulas: &mut Formulas, take: Take) -> Result<()>;
}

/// What a value counts for against a file's allowance. Repeats and shared strings cost the file nothing, so they
/// are a way to inflate it.
pub(super) fn weight(cell: &Cell) -> u64 {
    16 + if let Cell::Text(text) = cell { text.len() as u64 } else { 0 }
}
