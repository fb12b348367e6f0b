//! Slices of committed tables, and the opening's sumcheck over the places in a matrix row.
//!
//! A place's low bits are a column of its strip, and they are bound first. Until then the sum over a tile's
//! rows is the slice itself. Only afterwards are the shards asked for those rows, with all columns folded
//! into one, so no whole strip is ever sent.

use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::layout::Grid;
use zkv_core::multilinear::{Tensor, dot};
use zkv_core::proof::{Query, Slice};
use zkv_kernels::Command;
use zkv_kernels::internal::{Cube, ProductSum};

use super::crew::Crew;
use crate::ProveError;

struct Known {
    slice: Slice,
    grid: Grid,
    /// A value for each column.
    columns: Vec<Ext>,
}

#[derive(Default)]
pub(super) struct Slices(Vec<Known>);

impl Slices {
    /// A slice's value for each column.
    pub fn columns(&mut self, crew: &mut Crew, slice: &Slice) -> Result<&[Ext], ProveError> {
        let index = self.0.iter().position(|known| known.slice == *slice).unwrap_or(self.0.len());
        if index == self.0.len() {
            let holders = crew.layout().holders(slice.table);
            let grid = crew.layout().grid(slice.table, holders.start);
            let columns =
                crew.add_up(holders, Command::SliceColumns(slice.clone()), Ext::zero_vec(grid.columns))?;
            self.0.push(Known { slice: slice.clone(), grid, columns });
        }
        Ok(&self.0[index].columns)
    }

    /// The opening's sum. Queries of one slice share its terms.
    pub fn claims(self, queries: &[Query]) -> Claims {
        let claim = |known: Known| {
            let mut weights = Ext::zero_vec(known.grid.columns);
            for query in queries.iter().filter(|query| query.slice == known.slice) {
                weights.iter_mut().zip(&query.columns).for_each(|(sum, &weight)| *sum += weight);
            }
            let of_strip = |strip| {
                let columns = known.grid.strip(strip);
                let entry = |column| {
                    [&weights, &known.columns]
                        .map(|list| list[columns.clone()].get(column).copied().unwrap_or(Ext::ZERO))
                };
                Cube::new(1 << known.grid.strip_bits, entry)
            };
            Claim { terms: ProductSum((0..known.grid.strips()).map(of_strip).collect()), weights, known }
        };
        Claims(self.0.into_iter().map(claim).collect())
    }
}

/// What all queries ask of one slice.
struct Claim {
    known: Known,
    /// The weight of each column.
    weights: Vec<Ext>,
    /// One for each strip while columns are bound, and then one over a tile's rows.
    terms: ProductSum,
}

impl Claim {
    /// The term that is left once this point has bound the columns.
    fn over_rows(&self, crew: &mut Crew, point: &[Ext]) -> Result<Cube<2>, ProveError> {
        let (Known { slice, grid, .. }, by_column) = (&self.known, Tensor::at(point).all());
        let strips =
            (0..grid.strips()).map(|strip| dot(&self.weights[grid.strip(strip)], &by_column)).collect();
        let command = Command::SliceRows { slice: slice.clone(), strips, point: point.to_vec() };
        let within = slice.rows.split(grid.tile_bits).0.all();
        let rows = crew.add_up(crew.layout().holders(slice.table), command, Ext::zero_vec(within.len()))?;
        Ok(Cube::new(rows.len(), |row| [within[row], rows[row]]))
    }
}

pub(super) struct Claims(Vec<Claim>);

impl Claims {
    /// Binds the latest of these challenges, if there is one. Returns the next round's three coefficients.
    pub fn round(&mut self, crew: &mut Crew, bound: &[Ext]) -> Result<[Ext; 3], ProveError> {
        let mut sums = [Ext::ZERO; 3];
        for claim in &mut self.0 {
            if bound.len() == claim.known.grid.strip_bits {
                claim.terms = ProductSum(vec![claim.over_rows(crew, bound)?]);
            } else if let Some(&r) = bound.last() {
                claim.terms.bind(r);
            }
            sums.iter_mut().zip(claim.terms.round()).for_each(|(sum, term)| *sum += term);
        }
        Ok(sums)
    }
}
