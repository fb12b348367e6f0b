//! A table, seen as the matrix rows that commit it.

use std::convert::identity;

use rayon::prelude::*;
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, split};
use zkv_core::layout::Grid;
use zkv_core::multilinear::Tensor;

use crate::arithmetic::{Arithmetic, Exts, Unreduced, Words};
use crate::cpu::vectorised;
use crate::packed::{Bases, Pack, WIDTH, lane, total};

/// A table's entries, row by row, in the narrowest type that holds them.
#[derive(Clone, Copy)]
#[expect(missing_docs, reason = "each variant is its type")]
pub enum Values<'a> {
    I16(&'a [i16]),
    U16(&'a [u16]),
    /// Counts, which are below 2^26.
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
const BATCH: usize = 8;
/// Matrix rows that are worth a sum of their own, which another thread may make.
const PART: usize = 24 * BATCH;

impl Sheet<'_> {
    fn width(&self) -> usize {
        1 << (self.grid.tile_bits + self.grid.strip_bits)
    }

    /// Writes one matrix row's values.
    pub fn fill(&self, row: usize, out: &mut [Base]) {
        match self.values {
            Values::I16(values) => self.fill_from(values, |value| signed(value.into()), row, out),
            Values::U16(values) => self.fill_from(values, |value| Base::new(value.into()), row, out),
            Values::U32(values) => self.fill_from(values, |value| Base::new(value.into()), row, out),
            Values::I64(values) => self.fill_from(values, signed, row, out),
            Values::Field(values) => self.fill_from(values, |value| value, row, out),
        }
    }

    /// Writes one matrix row of these values, as `lift` makes them.
    pub(super) fn fill_from<T: Copy + Default, U: Copy>(
        &self,
        values: &[T],
        lift: impl Fn(T) -> U,
        row: usize,
        out: &mut [U],
    ) {
        let (grid, zero) = (self.grid, lift(T::default()));
        let (tile, strip) = (row / grid.strips(), grid.strip(row % grid.strips()));
        let rows = grid.rows.min((tile + 1) << grid.tile_bits) - (tile << grid.tile_bits);
        let values = &values[(tile << grid.tile_bits) * grid.columns..][..rows * grid.columns];
        let (live, padding) = out.split_at_mut(rows << grid.strip_bits);
        padding.fill(zero);
        if strip.len() < 1 << grid.strip_bits {
            live.fill(zero);
        }
        let places = 1 << grid.strip_bits;
        let rows = live.chunks_exact_mut(places).zip(values.chunks_exact(grid.columns));
        let copy =
            |out: &mut [U], values: &[T]| out.iter_mut().zip(values).for_each(|(out, &x)| *out = lift(x));
        // A narrow strip's length is spelt out, so that it needs no loop.
        match strip.len() {
            _ if places == grid.columns => copy(live, values),
            1 => rows.for_each(|(out, row)| copy(&mut out[..1], &row[strip.start..][..1])),
            2 => rows.for_each(|(out, row)| copy(&mut out[..2], &row[strip.start..][..2])),
            4 => rows.for_each(|(out, row)| copy(&mut out[..4], &row[strip.start..][..4])),
            _ => rows.for_each(|(out, row)| copy(out, &row[strip.clone()])),
        }
    }

    /// The sum of some matrix rows, each times its weight.
    pub fn combine(&self, rows: &[(usize, Ext)]) -> Vec<Ext> {
        let part = |rows: &[(usize, Ext)]| match self.values {
            Values::I16(values) => {
                let sums =
                    self.add_up(rows, |row, out| self.fill_from(values, raised, row, out), add_small_rows);
                let excess = rows.iter().map(|&(_, weight)| weight).sum::<Ext>() * Base::from_u16(raised(0));
                sums.into_iter().map(|sum| sum - excess).collect()
            }
            Values::U16(values) => {
                self.add_up(rows, |row, out| self.fill_from(values, identity, row, out), add_small_rows)
            }
            Values::U32(values) => {
                self.add_up(rows, |row, out| self.fill_from(values, identity, row, out), add_small_rows)
            }
            Values::I64(_) | Values::Field(_) => self.add_up(rows, |row, out| self.fill(row, out), add_rows),
        };
        let parts = rows.par_chunks(PART).map(part);
        parts.reduce_with(|a, b| a.into_iter().zip(b).map(|(a, b)| a + b).collect()).unwrap_or_default()
    }

    /// Fills the rows a batch at a time, and has `add` weigh each batch.
    fn add_up<T: Copy + Default>(
        &self,
        rows: &[(usize, Ext)],
        fill: impl Fn(usize, &mut [T]),
        add: fn(&[T], &[[Bases; BATCH]; 2], &mut [Pack]),
    ) -> Vec<Ext> {
        let width = self.width();
        let mut sums = vec![Pack::ZERO; width / WIDTH];
        let mut filled = vec![T::default(); BATCH * width];
        for batch in rows.chunks(BATCH) {
            let mut weights = [[Bases::ZERO; BATCH]; 2];
            for (slot, (&(row, weight), out)) in batch.iter().zip(filled.chunks_exact_mut(width)).enumerate()
            {
                fill(row, out);
                [weights[0][slot], weights[1][slot]] = split(weight).map(Bases::from);
            }
            add(&filled, &weights, &mut sums);
        }
        let mut all = Vec::with_capacity(width);
        sums.iter().for_each(|sum| all.extend((0..WIDTH).map(|index| lane(sum, index))));
        all
    }

    /// Each matrix row's extension at a point.
    pub fn evaluate(&self, point: &[Ext]) -> Vec<Ext> {
        self.evaluate_with(&halves_at(point))
    }

    /// The same, given [`halves_at`] the point.
    pub fn evaluate_with(&self, weights: &[Vec<Base>; 2]) -> Vec<Ext> {
        let rows = (0..self.grid.height()).into_par_iter().with_min_len(BATCH);
        if let Values::I16(values) = self.values {
            // The weights add up to one, so the sum is raised as each value is.
            let evaluate = |filled: &mut Vec<u16>, row| {
                self.fill_from(values, raised, row, filled);
                small_dot(weights, filled) - Base::from_u16(raised(0))
            };
            return rows.map_init(|| vec![0; self.width()], evaluate).collect();
        }
        let evaluate = |filled: &mut Vec<Base>, row| {
            self.fill(row, filled);
            total(Pack(weights.each_ref().map(|weights| dot(weights, filled))))
        };
        rows.map_init(|| Base::zero_vec(self.width()), evaluate).collect()
    }
}

/// The low and the high halves of `eq(point, place)`.
pub fn halves_at(point: &[Ext]) -> [Vec<Base>; 2] {
    let halves = Tensor::at(point).all().into_iter().map(|weight| <(Base, Base)>::from(split(weight)));
    halves.collect::<(Vec<Base>, Vec<Base>)>().into()
}

/// Adds a batch of rows to `sums`, each times its weight. The weights come as low and high halves.
fn add_rows(rows: &[Base], weights: &[[Bases; BATCH]; 2], sums: &mut [Pack]) {
    let width = sums.len() * WIDTH;
    vectorised!(|W| for (index, Pack(halves)) in sums.iter_mut().enumerate() {
        for (sum, weights) in halves.iter_mut().zip(weights) {
            for part in W::parts() {
                let mut products = W::no_products();
                for (row, weight) in weights.iter().enumerate() {
                    let value = W::load(&rows[row * width + index * WIDTH + part..]);
                    products = W::add_product(products, value, W::load(&weight.0));
                }
                W::load(&sum.0[part..]).plus(W::reduce_products(products)).store(&mut sum.0[part..]);
            }
        }
    });
}

/// [`add_rows`] for values below 2^26, whose products take a quarter of the work.
fn add_small_rows<T: Copy + Into<u64>>(rows: &[T], [lows, highs]: &[[Bases; BATCH]; 2], sums: &mut [Pack]) {
    let rows: [&[[T; WIDTH]]; BATCH] =
        std::array::from_fn(|row| &rows.as_chunks().0[row * sums.len()..][..sums.len()]);
    vectorised!(|W| for (index, pack) in sums.iter_mut().enumerate() {
        for part in W::parts() {
            let mut sum = Unreduced::new(Exts::<W>::load(pack, part));
            for ((row, low), high) in rows.iter().zip(lows).zip(highs) {
                sum = sum.plus(Exts([W::load(&low.0), W::load(&high.0)]), widened(&row[index], part));
            }
            sum.reduce().store(pack, part);
        }
    });
}

/// One part of a pack of small values.
#[inline(always)]
fn widened<W: Words, T: Copy + Into<u64>>(values: &[T; WIDTH], part: usize) -> W {
    W::from_fn(|lane| values[part + lane].into())
}

/// A signed value, made a small positive one by adding 2^15.
#[inline(always)]
fn raised(value: i16) -> u16 {
    (value ^ i16::MIN).cast_unsigned()
}

/// The sum of small values, each times its weight. The weights come as low and high halves.
fn small_dot([lows, highs]: &[Vec<Base>; 2], values: &[u16]) -> Ext {
    // So many values of 16 bits add up to less than 2^29 in each lane.
    const RUN: usize = 1 << 12;
    let mut sum = Pack::ZERO;
    let [lows, highs] = [lows, highs].map(|halves| halves.as_chunks::<WIDTH>().0.chunks(RUN));
    vectorised!(|W| for ((lows, highs), values) in lows.zip(highs).zip(values.as_chunks().0.chunks(RUN)) {
        for part in W::parts() {
            let mut run = Unreduced::new(Exts::<W>::load(&sum, part));
            for ((low, high), values) in lows.iter().zip(highs).zip(values) {
                run = run.plus(Exts([W::load(&low[part..]), W::load(&high[part..])]), widened(values, part));
            }
            run.reduce().store(&mut sum, part);
        }
    });
    total(sum)
}

/// Some terms whose sum is the dot product.
fn dot(x: &[Base], y: &[Base]) -> Bases {
    let mut sum = Bases::ZERO;
    vectorised!(|W| for (x, y) in x.chunks(1 << 15).zip(y.chunks(1 << 15)) {
        let mut products = W::no_products();
        for (x, y) in x.chunks_exact(W::LANES).zip(y.chunks_exact(W::LANES)) {
            products = W::add_product(products, W::load(x), W::load(y));
        }
        W::load(&sum.0).plus(W::reduce_products(products)).store(&mut sum.0);
    });
    sum
}

/// An integer as a field element, without a branch.
#[inline(always)]
pub(super) fn signed(value: i64) -> Base {
    // Read as unsigned, a negative value is 2^64 too large, and 2^64 = 2^32 - 1.
    Base::new(value.cast_unsigned() - ((value >> 63).cast_unsigned() >> 32))
}
