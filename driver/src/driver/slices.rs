//! Slices of committed tables. The shards work each out once, for its queries and for the opening.

use rayon::prelude::*;
use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::layout::Grid;
use zkv_core::proof::{Query, Slice};
use zkv_worker::Command;
use zkv_worker::kernels::{Cube, ProductSum};

use super::crew::Crew;
use crate::ProveError;

struct Known {
    slice: Slice,
    grid: Grid,
    /// The weight of each row within a tile.
    within: Vec<Ext>,
    /// For each strip, a matrix row: the weighted sum of all tiles.
    strips: Vec<Ext>,
    /// The slice itself: a value for each column.
    columns: Vec<Ext>,
}

impl Known {
    fn new(crew: &mut Crew, slice: &Slice) -> Result<Self, ProveError> {
        let (holders, width) = (crew.layout().holders(slice.table), crew.layout().code.width());
        let grid = crew.layout().grid(slice.table, holders.start);
        let strips =
            crew.add_up(holders, Command::Slice(slice.clone()), Ext::zero_vec(grid.strips() * width))?;
        let within = slice.rows.split(grid.tile_bits).0.all();
        let column = |column| {
            let (strip, first) = grid.place(0, column);
            let entries = strips[strip * width + first..].iter().step_by(1 << grid.strip_bits);
            within.iter().zip(entries).map(|(&weight, &entry)| weight * entry).sum()
        };
        let columns = (0..grid.columns).into_par_iter().map(column).collect();
        Ok(Self { slice: slice.clone(), grid, within, strips, columns })
    }

    /// The opening's term for one strip, unless these weights of the columns leave it out.
    fn term(&self, columns: &[Ext], strip: usize) -> Option<Cube<2>> {
        let (columns, bits) = (&columns[self.grid.strip(strip)], self.grid.strip_bits);
        let width = self.within.len() << bits;
        let entry = |place: usize| {
            let weight = columns
                .get(place % (1 << bits))
                .map_or(Ext::ZERO, |&column| column * self.within[place >> bits]);
            [weight, self.strips[strip * width + place]]
        };
        columns.iter().any(|&weight| weight != Ext::ZERO).then(|| Cube::new(width, entry))
    }
}

#[derive(Default)]
pub(super) struct Slices(Vec<Known>);

impl Slices {
    /// A slice's value for each column.
    pub fn columns(&mut self, crew: &mut Crew, slice: &Slice) -> Result<&[Ext], ProveError> {
        let index = self.0.iter().position(|known| known.slice == *slice).unwrap_or(self.0.len());
        if index == self.0.len() {
            self.0.push(Known::new(crew, slice)?);
        }
        Ok(&self.0[index].columns)
    }

    /// The opening's sum. Queries of one slice share its terms.
    pub fn claims(self, queries: &[Query]) -> ProductSum {
        let terms = |known: &Known| {
            let mut columns = vec![Ext::ZERO; known.grid.columns];
            for query in queries.iter().filter(|query| query.slice == known.slice) {
                columns.iter_mut().zip(&query.columns).for_each(|(sum, &weight)| *sum += weight);
            }
            Vec::from_iter((0..known.grid.strips()).filter_map(|strip| known.term(&columns, strip)))
        };
        ProductSum(self.0.par_iter().flat_map_iter(terms).collect())
    }
}
