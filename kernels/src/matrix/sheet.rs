//! A table, seen as the matrix rows that commit it.

use p3_field::PackedValue;
use rayon::prelude::*;
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, join, split};
use zkv_core::layout::Grid;

use crate::packed::{Bases, WIDTH};

/// A table's entries, row by row, in the narrowest type that holds them.
#[derive(Clone, Copy)]
#[expect(missing_docs, reason = "each variant is its type")]
pub enum Values<'a> {
    I16(&'a [i16]),
    U16(&'a [u16]),
    U32(&'a [u32]),
    I64(&'a [i64]),
    Field(&'a [Base]),
}

/// A table and its cut. Matrix rows are made when they are needed, and never stored.
#[derive(Clone, Copy)]
pub struct Sheet<'a> {
    /// The cut.
    pub grid: Grid,
    /// The entries.
    pub values: Values<'a>,
}

/// Matrix rows whose products share one reduction.
const BATCH: usize = 4;

impl Sheet<'_> {
    fn width(&self) -> usize {
        1 << (self.grid.tile_bits + self.grid.strip_bits)
    }

    /// Writes one matrix row's values.
    pub fn fill(&self, row: usize, out: &mut [Base]) {
        match self.values {
            Values::I16(values) => self.fill_from(values, |value| signed(value.into()), row, out),
            Values::U16(values) => self.fill_from(values, Base::from_u16, row, out),
            Values::U32(values) => self.fill_from(values, Base::from_u32, row, out),
            Values::I64(values) => self.fill_from(values, signed, row, out),
            Values::Field(values) => self.fill_from(values, |value| value, row, out),
        }
    }

    fn fill_from<T: Copy>(&self, values: &[T], lift: impl Fn(T) -> Base, row: usize, out: &mut [Base]) {
        let grid = self.grid;
        let (tile, strip) = (row / grid.strips(), grid.strip(row % grid.strips()));
        let rows = grid.rows.min((tile + 1) << grid.tile_bits) - (tile << grid.tile_bits);
        let values = &values[(tile << grid.tile_bits) * grid.columns..][..rows * grid.columns];
        let (live, padding) = out.split_at_mut(rows << grid.strip_bits);
        padding.fill(Base::ZERO);
        let copy =
            |out: &mut [Base], values: &[T]| out.iter_mut().zip(values).for_each(|(out, &x)| *out = lift(x));
        if grid.columns == 1 << grid.strip_bits {
            return copy(live, values);
        }
        if strip.len() < 1 << grid.strip_bits {
            live.fill(Base::ZERO);
        }
        for (out, row) in live.chunks_exact_mut(1 << grid.strip_bits).zip(values.chunks_exact(grid.columns)) {
            copy(out, &row[strip.clone()]);
        }
    }

    /// The sum of some matrix rows, each times its weight.
    pub fn combine(&self, rows: &[(usize, Ext)]) -> Vec<Ext> {
        let width = self.width();
        let part = |rows: &[(usize, Ext)]| {
            let (mut sums, mut filled) =
                (vec![[Bases::ZERO; 2]; width / WIDTH], Base::zero_vec(BATCH * width));
            for batch in rows.chunks(BATCH) {
                let mut weights = [[Bases::ZERO; BATCH]; 2];
                for (slot, (&(row, weight), out)) in
                    batch.iter().zip(filled.chunks_exact_mut(width)).enumerate()
                {
                    self.fill(row, out);
                    [weights[0][slot], weights[1][slot]] = split(weight).map(Bases::from);
                }
                let filled = Bases::pack_slice(&filled);
                for (index, [low, high]) in sums.iter_mut().enumerate() {
                    let values = std::array::from_fn(|slot| filled[slot * (width / WIDTH) + index]);
                    *low += Bases::dot_product(&weights[0], &values);
                    *high += Bases::dot_product(&weights[1], &values);
                }
            }
            let mut combined = Vec::with_capacity(width);
            for [low, high] in &sums {
                combined
                    .extend(low.as_slice().iter().zip(high.as_slice()).map(|(&low, &high)| join(low, high)));
            }
            combined
        };
        let parts = rows.par_chunks(16 * BATCH).map(part);
        parts.reduce_with(|a, b| a.into_iter().zip(b).map(|(a, b)| a + b).collect()).unwrap_or_default()
    }

    /// Each matrix row's sum, with a weight for each place. The weights come as low and high halves.
    pub fn evaluate(&self, weights: &[Vec<Base>; 2]) -> Vec<Ext> {
        let evaluate = |filled: &mut Vec<Base>, row| {
            self.fill(row, filled);
            let [low, high] = weights.each_ref().map(|weights| {
                let [weights, values] = [weights, &*filled].map(|list| Bases::pack_slice(list).as_chunks().0);
                let sum: Bases =
                    weights.iter().zip(values).map(|(a, b)| Bases::dot_product::<BATCH>(a, b)).sum();
                sum.as_slice().iter().copied().sum()
            });
            join(low, high)
        };
        let rows = (0..self.grid.height()).into_par_iter().with_min_len(BATCH);
        rows.map_init(|| Base::zero_vec(self.width()), evaluate).collect()
    }
}

/// An integer as a field element, without a branch.
#[inline(always)]
fn signed(value: i64) -> Base {
    // Read as unsigned, a negative value is 2^64 too large, and 2^64 = 2^32 - 1.
    Base::new(value.cast_unsigned() - ((value >> 63).cast_unsigned() >> 32))
}
