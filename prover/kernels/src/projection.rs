//! The optional projection of rows onto the buyer's axes.

use rayon::prelude::*;
use zkv_core::limits;
use zkv_core::market::Basis;
use zkv_core::valuation::{self, NORM, Rows};

use crate::fractions::Entries;
use crate::hashing::{CHUNK, Directions, RowError, whole};

/// Rows on the axes, rounded, with their labels.
pub fn reduce(rows: &Rows, basis: &Basis) -> Result<Rows, RowError> {
    let products = products(rows, basis)?;
    Ok(Rows { width: basis.axes().len(), features: round(&products, basis)?, labels: rows.labels.clone() })
}

fn products(rows: &Rows, basis: &Basis) -> Result<Vec<f32>, RowError> {
    if rows.width != basis.width || !basis.axes().all(limits::is_short) {
        return Err(RowError::Shape);
    }
    let axes = Directions::new(basis.width, basis.entries.iter().copied());
    let parts = rows.features.par_chunks(CHUNK * rows.width).map(|features| axes.products(features));
    Ok(parts.collect::<Result<Vec<_>, _>>()?.concat())
}

fn round(products: &[f32], basis: &Basis) -> Result<Vec<i16>, RowError> {
    let reduced: Vec<i16> =
        products.iter().map(|&product| valuation::reduce(whole(product).into()) as i16).collect();
    reduced.chunks_exact(basis.axes().len()).all(limits::is_short).then_some(reduced).ok_or(RowError::TooLong)
}

/// A block's reduced rows, and the two tables of small integers that prove them.
pub struct Projected {
    /// Row by axis.
    pub values: Vec<i16>,
    pub reduced: Entries,
    pub remainders: Entries,
}

impl Projected {
    pub fn new(rows: &Rows, basis: &Basis) -> Result<Self, RowError> {
        let (products, axes) = (products(rows, basis)?, basis.axes().len());
        let values = round(&products, basis)?;
        let remainder = |at: usize| (whole(products[at]) - NORM * i32::from(values[at])) as i16;
        let remainders = Entries::from_fn(rows.len(), axes, |row, axis| remainder(row * axes + axis));
        let reduced = Entries::from_fn(rows.len(), axes, |row, axis| values[row * axes + axis]);
        Ok(Self { values, reduced, remainders })
    }
}

/// The axes (feature by axis) and their skew, as tables of small integers. The basis must be valid.
pub fn basis_entries(basis: &Basis) -> [Entries; 2] {
    let (axes, skew) = (basis.axes().len(), basis.skew());
    [
        Entries::from_fn(basis.width, axes, |feature, axis| basis.entries[axis * basis.width + feature]),
        Entries::from_fn(axes, axes, |other, axis| skew[other * axes + axis] as i16),
    ]
}
