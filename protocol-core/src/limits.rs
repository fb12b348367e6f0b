//! The sizes that prover and verifier both enforce. The soundness arithmetic assumes them.

use std::ops::RangeInclusive;

/// Training rows, over all providers.
pub const TRAINING_ROWS: RangeInclusive<usize> = 1..=1 << 24;
/// The buyer's rows.
pub const VALIDATION_ROWS: RangeInclusive<usize> = 1..=1 << 20;
/// Providers on a roster.
pub const PROVIDERS: RangeInclusive<usize> = 1..=4096;
/// Features of a quantised row.
pub const FEATURES: RangeInclusive<usize> = 1..=8192;
/// Columns of the buyer's file, used or not.
pub const COLUMNS: RangeInclusive<usize> = 0..=1 << 16;
/// Distinct labels.
pub const CLASSES: RangeInclusive<usize> = 2..=4096;
/// Hash tables, L.
pub const TABLES: RangeInclusive<usize> = 1..=256;
/// Planes in a table, K.
pub const DEPTH: RangeInclusive<usize> = 1..=20;
/// Cells: tables x 2^depth x classes.
pub const CELLS: RangeInclusive<usize> = 1..=1 << 26;
/// Axes of the optional projection.
pub const AXES: RangeInclusive<usize> = 1..=256;
/// Blocks, over all parties.
pub const BLOCKS: RangeInclusive<usize> = 2..=1 << 15;
/// The base-2 logarithm of a block's capacity in rows.
pub const BLOCK_BITS: RangeInclusive<usize> = 1..=16;
/// Bytes in the name of a column, a category, a class or a beacon.
pub const TEXT_BYTES: RangeInclusive<usize> = 0..=1024;
/// The Euclidean length above which a quantised or reduced row is refused.
pub const ROW_LENGTH: i64 = 1100;

/// A size outside its limit.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{what} must be from {} to {}, but is {actual}", allowed.start(), allowed.end())]
pub struct LimitError {
    /// What was counted.
    pub what: &'static str,
    /// The count.
    pub actual: usize,
    /// The limit.
    pub allowed: RangeInclusive<usize>,
}

/// Refuses a count that lies outside `allowed`.
pub fn check(what: &'static str, actual: usize, allowed: RangeInclusive<usize>) -> Result<(), LimitError> {
    if allowed.contains(&actual) { Ok(()) } else { Err(LimitError { what, actual, allowed }) }
}

/// Whether a row is no longer than [`ROW_LENGTH`].
#[inline]
pub fn is_short(row: &[i16]) -> bool {
    row.iter().map(|&x| i64::from(i32::from(x) * i32::from(x))).sum::<i64>() <= ROW_LENGTH * ROW_LENGTH
}
