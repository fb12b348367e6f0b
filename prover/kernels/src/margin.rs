//! A table's extension with a few of its variables left free. A sumcheck over the table can be held a few
//! variables at a time from those, so the table's holder keeps nothing for it.

use std::ops::Range;

use zkv_core::field::{Ext, PrimeCharacteristicRing, bits_for};
use zkv_core::layout::Grid;
use zkv_core::multilinear::{Tensor, eq_first};

use crate::matrix::Sheet;
use crate::packed::WIDTH;

/// Runs of about this many entries are added up, which keeps the sums in the first cache.
const RUN_BITS: usize = 9;

/// The table's variables are its column's bits, and then its row's. Returns a value for each index of the free
/// ones, with the others at `point`.
pub fn margin(sheet: Sheet, point: &[Ext], free: Range<usize>) -> Option<Vec<Ext>> {
    let column_bits = bits_for(sheet.grid.columns);
    (free.start < free.end && free.end <= point.len()).then_some(())?;
    (column_bits + bits_for(sheet.grid.rows) <= point.len()).then_some(())?;
    let in_runs = |bits: usize| Sheet {
        grid: Grid { strip_bits: column_bits, tile_bits: bits - column_bits, ..sheet.grid },
        ..sheet
    };

    let mut values = Ext::zero_vec(1 << free.len());
    if free.end == point.len() && free.start >= column_bits.max(bits_for(WIDTH)) {
        let runs = in_runs(free.start).evaluate(&point[..free.start]);
        values[..runs.len()].copy_from_slice(&runs);
        return Some(values);
    }
    let run_bits = free.end.max(column_bits).max(RUN_BITS);
    let sheet = in_runs(run_bits);
    let by_run = eq_first(point.get(run_bits..).unwrap_or_default(), sheet.grid.height());
    let places = sheet.combine(&Vec::from_iter(by_run.into_iter().enumerate()));
    let mut by_place = Tensor::at(point).split(run_bits).0;
    by_place.0[free.clone()].fill([Ext::ONE; 2]);
    for (place, (value, weight)) in places.into_iter().zip(by_place.all()).enumerate() {
        values[(place >> free.start) % (1 << free.len())] += weight * value;
    }
    Some(values)
}
