//! Reads a party's file under the terms.

use zkv_core::market::Schema;
use zkv_core::valuation::Rows;

use super::batches::{Gathered, gather, quantiser};
use crate::bytes::source::Source;
use crate::error::Result;
use crate::notice::Notice;
use crate::options::ReadOptions;

/// A party's file, ready to commit.
#[non_exhaustive]
pub struct Table {
    /// Every row of the file, quantised, in the file's order.
    pub rows: Rows,
    /// Each row's ID, or none at all if the file has no such column.
    pub ids: Vec<String>,
    /// What the user should hear.
    pub notices: Vec<Notice>,
}

/// A party's file in the terms' columns, neither scaled nor quantised.
#[non_exhaustive]
pub struct Numbers {
    /// Features in a row.
    pub width: usize,
    /// The rows, one after another. A missing value is NaN.
    pub features: Vec<f64>,
    /// Each row's index in the terms' list of classes.
    pub labels: Vec<u16>,
    /// Each row's ID, or none at all if the file has no such column.
    pub ids: Vec<String>,
    /// What the user should hear.
    pub notices: Vec<Notice>,
}

impl std::fmt::Debug for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Table").field("rows", &self.rows).finish_non_exhaustive()
    }
}

impl std::fmt::Debug for Numbers {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Numbers({} x {})", self.labels.len(), self.width)
    }
}

/// Matches a file's columns to `schema`, and quantises every row. No row is left out: one that cannot
/// be read is an error.
pub fn read(source: &Source, schema: &Schema, options: &ReadOptions) -> Result<Table> {
    let (Gathered { features, labels, ids }, notices) = whole(source, schema, options, quantiser(schema))?;
    Ok(Table { rows: Rows { width: schema.features.len(), features, labels }, ids, notices })
}

/// As [`read`], but keeps the values as they are written, at four times the memory.
pub fn read_numbers(source: &Source, schema: &Schema, options: &ReadOptions) -> Result<Numbers> {
    let (Gathered { features, labels, ids }, notices) = whole(source, schema, options, |row, out| {
        out.extend_from_slice(row);
        Ok(())
    })?;
    Ok(Numbers { width: schema.features.len(), features, labels, ids, notices })
}

/// Every row, as one batch.
fn whole<F: Default>(
    source: &Source,
    schema: &Schema,
    options: &ReadOptions,
    append: impl Fn(&[f64], &mut Vec<F>) -> Result<()>,
) -> Result<(Gathered<F>, Vec<Notice>)> {
    let keep = |all: &mut Gathered<F>, batch| {
        *all = batch;
        Ok(())
    };
    gather(source, schema, options, usize::MAX, append, || Ok(Gathered::default()), keep)
}
