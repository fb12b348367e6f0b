//! Hashing: the buckets that the dot products' signs give, and the spread.

use p3_field::PrimeField64;
use serde::{Deserialize, Serialize};
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, join, split};
use zkv_core::limits;

use crate::arithmetic::Shorts;
use crate::cpu::vectorised;
use crate::fractions::Entries;
use crate::packed::WIDTH;

/// The values that a dot product can have.
pub const DOT_VALUES: usize = 1 << i16::BITS;

/// A row that cannot be valued.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum RowError {
    /// The row, as given or as reduced, is longer than [`limits::ROW_LENGTH`].
    #[error("a row is longer than {}, before or after reduction", limits::ROW_LENGTH)]
    TooLong,
    /// A dot product with a plane does not fit 16 bits. For a short row that has odds of about 2^-80.
    #[error("a row's dot product with a plane does not fit 16 bits")]
    OutOfRange,
    /// The rows do not have the expected features or classes.
    #[error("the rows do not have the expected features and classes")]
    Shape,
}

/// Row by table: `table * 2^K + key`, where bit k of the key says that dot product k is negative.
pub fn buckets(dots: &Entries, depth: usize) -> Vec<u32> {
    let mut buckets = vec![0; dots.len() * (dots.lanes() / depth)];
    write_buckets(dots, depth, &mut buckets);
    buckets
}

/// The same, into a list of that length.
pub fn write_buckets(dots: &Entries, depth: usize, buckets: &mut [u32]) {
    // A row's signs, a byte for each pack, and room to read the last key as a whole word.
    let mut signs = vec![0; dots.stride() / WIDTH + size_of::<u32>()];
    for (row, buckets) in buckets.chunks_exact_mut(dots.lanes() / depth).enumerate() {
        vectorised!(|W| W::write_signs(dots.packs(row), &mut signs));
        for (table, bucket) in buckets.iter_mut().enumerate() {
            let word = signs[table * depth / 8..].first_chunk().expect("there is room after the signs");
            let key = (u32::from_le_bytes(*word) >> (table * depth % 8)) & ((1 << depth) - 1);
            *bucket = (table << depth) as u32 + key;
        }
    }
}

/// For each value that a dot product can have, the sum of `row * table * 2^k` over those that have it.
pub struct Spread<'a> {
    depth: usize,
    by_table: &'a [Ext],
    /// What has not yet been moved to `totals`, by a value's index in the tally.
    sums: Box<[Limbs; DOT_VALUES]>,
    /// How many more rows `sums` has room for.
    room: usize,
    /// The least and the greatest dot product so far.
    bounds: (i16, i16),
    totals: Vec<Ext>,
}

impl<'a> Spread<'a> {
    /// The most that one holds, with its result.
    pub const BYTES: usize = DOT_VALUES * (size_of::<Limbs>() + size_of::<Ext>() + size_of::<(u32, Ext)>());

    pub fn new(depth: usize, by_table: &'a [Ext]) -> Self {
        let Ok(sums) = vec![Limbs::default(); DOT_VALUES].try_into() else { unreachable!("it is that long") };
        Self { depth, by_table, sums, room: 0, bounds: (0, 0), totals: Vec::new() }
    }

    /// Adds some rows, each with its weight.
    pub fn add(&mut self, dots: &Entries, by_row: &[Ext]) {
        for (dots, &row) in dots.rows().zip(by_row) {
            if self.room == 0 {
                self.carry();
            }
            self.room -= 1;
            let Self { depth, by_table, sums, bounds, .. } = self;
            vectorised!(|| {
                *bounds = dots.iter().fold(*bounds, |(least, most), &dot| (least.min(dot), most.max(dot)));
                for (dots, &table) in dots.chunks_exact(*depth).zip(*by_table) {
                    let mut weight = Limbs::of(row * table);
                    for &dot in dots {
                        sums[tally_index(dot)].add(weight);
                        weight.add(weight);
                    }
                }
            });
        }
    }

    /// Empties the limbs. A row adds less than 2^32 * 2^depth to one for each table.
    fn carry(&mut self) {
        self.totals.resize(DOT_VALUES, Ext::ZERO);
        for index in tally_index(self.bounds.0)..=tally_index(self.bounds.1) {
            self.totals[index] += std::mem::take(&mut self.sums[index]).value();
        }
        self.room = (1 << (32 - self.depth)) / self.by_table.len();
    }

    /// Each value that has a weight, by its index in the tally.
    pub fn finish(mut self) -> Vec<(u32, Ext)> {
        self.carry();
        let occurring = tally_index(self.bounds.0)..=tally_index(self.bounds.1);
        occurring
            .map(|index| (index as u32, self.totals[index]))
            .filter(|&(_, total)| total != Ext::ZERO)
            .collect()
    }
}

#[inline(always)]
fn tally_index(dot: i16) -> usize {
    (dot ^ i16::MIN).cast_unsigned().into()
}

/// An extension element as four 32-bit limbs with room to grow, so that a sum is one vector addition.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Limbs([u64; 4]);

impl Limbs {
    #[inline(always)]
    fn of(value: Ext) -> Self {
        let [low, high] = split(value).map(|half| half.as_canonical_u64());
        Self([low & 0xffff_ffff, low >> 32, high & 0xffff_ffff, high >> 32])
    }

    #[inline(always)]
    fn add(&mut self, other: Self) {
        self.0 = std::array::from_fn(|limb| self.0[limb].wrapping_add(other.0[limb]));
    }

    fn value(self) -> Ext {
        let ([a, b, c, d], place) = (self.0.map(Base::new), Base::new(1 << 32));
        join(a + b * place, c + d * place)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// At depth 20 the limbs are emptied every 2^12 / tables rows.
    #[test]
    fn the_spread_of_many_heavy_rows_does_not_overflow() {
        let (rows, tables, depth, heavy) = (3000, 3, 20, join(Base::NEG_ONE, Base::NEG_ONE));
        let dots =
            Entries::from_fn(rows, tables * depth, |row, _| if row == 0 { i16::MAX } else { i16::MIN });
        let of_row = heavy * Base::from_usize(tables * ((1 << depth) - 1));
        let mut spread = Spread::new(depth, &[Ext::ONE; 3]);
        spread.add(&dots, &vec![heavy; rows]);
        assert_eq!(spread.finish(), [(0, of_row * Base::from_usize(rows - 1)), (65535, of_row)]);
    }
}
