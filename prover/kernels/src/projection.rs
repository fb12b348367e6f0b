//! The optional projection of rows onto the buyer's axes.

use zkv_core::limits;
use zkv_core::market::Basis;
use zkv_core::valuation::{self, NORM, Rows};

use crate::directions::Directions;
use crate::fractions::Entries;
use crate::hashing::RowError;

/// Rows on the axes, rounded, with their labels.
pub fn reduce(rows: &Rows, basis: &Basis) -> Result<Rows, RowError> {
    (rows.width == basis.width).then_some(()).ok_or(RowError::Shape)?;
    Ok(Rows {
        width: basis.axes().len(),
        features: reduced(&rows.features, basis)?,
        labels: rows.labels.clone(),
    })
}

/// The same, of features as wide as the axes.
pub fn reduced(features: &[i16], basis: &Basis) -> Result<Vec<i16>, RowError> {
    round(&products(features, basis)?, basis)
}

fn products(features: &[i16], basis: &Basis) -> Result<Vec<i32>, RowError> {
    basis.axes().all(limits::is_short).then_some(()).ok_or(RowError::Shape)?;
    Directions::new(basis.width, basis.axes()).products(features)
}

fn round(products: &[i32], basis: &Basis) -> Result<Vec<i16>, RowError> {
    let reduced: Vec<i16> =
        products.iter().map(|&product| valuation::reduce(product.into()) as i16).collect();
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
    pub fn new(features: &[i16], basis: &Basis) -> Result<Self, RowError> {
        let (products, axes) = (products(features, basis)?, basis.axes().len());
        let rows = products.len() / axes;
        let values = round(&products, basis)?;
        let remainder = |at: usize| (products[at] - NORM * i32::from(values[at])) as i16;
        let remainders = Entries::from_fn(rows, axes, |row, axis| remainder(row * axes + axis));
        let reduced = Entries::from_fn(rows, axes, |row, axis| values[row * axes + axis]);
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
