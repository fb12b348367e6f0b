//! Hashing: dot products, the buckets that their signs give, and the spread.

use ndarray::{Array2, ArrayView2};
use p3_field::PrimeField64;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, join, split};
use zkv_core::keys::Seed;
use zkv_core::layout::Small;
use zkv_core::{limits, valuation};

use crate::cpu::vectorised;
use crate::fractions::Entries;

/// Rows in one matrix product.
pub const CHUNK: usize = 512;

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

/// Integer directions, one a row: planes or axes.
///
/// With rows of length at most 1,100 and directions of length under 1,500, every partial sum of a dot
/// product is an integer below 2^24. So single-precision products are exact, in any order.
pub struct Directions(Array2<f32>);

impl Directions {
    /// The directions with these entries.
    pub fn new(width: usize, entries: impl Iterator<Item = i16>) -> Self {
        let entries: Vec<f32> = entries.map(f32::from).collect();
        Self(Array2::from_shape_vec((entries.len() / width, width), entries).expect("the rows are whole"))
    }

    /// A market's planes.
    pub fn planes(seed: Seed, count: usize, width: usize) -> Self {
        Self::new(width, valuation::planes(seed, count, width).flatten())
    }

    /// Some of the directions.
    pub fn only(&self, directions: std::ops::Range<usize>) -> Self {
        Self(self.0.slice_axis(ndarray::Axis(0), directions.into()).to_owned())
    }

    /// The number of directions.
    pub fn count(&self) -> usize {
        self.0.nrows()
    }

    /// The features of a row.
    pub fn width(&self) -> usize {
        self.0.ncols()
    }

    /// Each row's products with all directions, row by row.
    pub fn products(&self, features: &[i16]) -> Result<Vec<f32>, RowError> {
        if !features.chunks_exact(self.width()).all(limits::is_short) {
            return Err(RowError::TooLong);
        }
        let (rows, features): (_, Vec<f32>) =
            (features.len() / self.width(), features.iter().map(|&x| x.into()).collect());
        let features = ArrayView2::from_shape((rows, self.width()), &features).expect("the rows are whole");
        let mut products = Array2::zeros((rows, self.count()));
        ndarray::linalg::general_mat_mul(1.0, &features, &self.0.t(), 0.0, &mut products);
        Ok(products.into_raw_vec_and_offset().0)
    }

    /// The products as 16-bit integers.
    pub fn dots(&self, features: &[i16]) -> Result<Entries, RowError> {
        let mut dots = Entries::new(features.len() / self.width(), self.count());
        let stride = dots.stride();
        dots.par_chunks_mut(CHUNK).zip(features.par_chunks(CHUNK * self.width())).try_for_each(
            |(dots, features)| {
                let mut fits = true;
                for (dots, products) in
                    dots.chunks_exact_mut(stride).zip(self.products(features)?.chunks_exact(self.count()))
                {
                    for (dot, &product) in dots.iter_mut().zip(products) {
                        *dot = whole(product) as i16;
                        fits &= i32::from(*dot) == whole(product);
                    }
                }
                fits.then_some(()).ok_or(RowError::OutOfRange)
            },
        )?;
        Ok(dots)
    }
}

/// An integer-valued float below 2^22 in size, as an integer. Unlike a cast, this vectorises.
#[inline(always)]
pub fn whole(value: f32) -> i32 {
    const SHIFT: f32 = (3 << 22) as f32;
    (value + SHIFT).to_bits().cast_signed() - SHIFT.to_bits().cast_signed()
}

/// Row by table: `table * 2^K + key`, where bit k of the key says that dot product k is negative.
pub fn buckets(dots: &Entries, depth: usize) -> Vec<u32> {
    let key = |dots: &[i16]| dots.iter().rfold(0, |key, &dot| 2 * key + u32::from(dot < 0));
    let mut buckets = Vec::with_capacity(dots.len() * dots.stride() / depth);
    for row in dots.rows() {
        buckets.extend((0..).zip(row.chunks_exact(depth)).map(|(table, dots)| (table << depth) + key(dots)));
    }
    buckets
}

/// For each value that occurs, by its index in the tally: the sum of `row * table * 2^k` over its dots.
pub fn spread(dots: &Entries, depth: usize, by_row: &[Ext], by_table: &[Ext]) -> Vec<(u32, Ext)> {
    let (least, greatest) = dots.bounds();
    let values = usize::from(greatest.abs_diff(least)) + 1;
    let (mut totals, mut sums) = (Ext::zero_vec(values), vec![Limbs::default(); values]);

    // A row adds less than 2^32 * 2^depth to a limb for each table, so this many rows cannot overflow it.
    let (mut rows, at_once) = (dots.rows().zip(by_row), (1 << (32 - depth)) / by_table.len());
    for _ in 0..by_row.len().div_ceil(at_once) {
        vectorised!(|| for (dots, &row) in rows.by_ref().take(at_once) {
            for (dots, &table) in dots.chunks_exact(depth).zip(by_table) {
                let mut weight = Limbs::of(row * table);
                for &dot in dots {
                    sums[usize::from(dot.wrapping_sub(least).cast_unsigned())].add(weight);
                    weight.add(weight);
                }
            }
        });
        totals.iter_mut().zip(&mut sums).for_each(|(total, sum)| *total += std::mem::take(sum).value());
    }
    let first = Small::Dots.zero().wrapping_add_signed(least.into()) as u32;
    (first..).zip(totals).filter(|&(_, total)| total != Ext::ZERO).collect()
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
        assert_eq!(
            spread(&dots, depth, &vec![heavy; rows], &vec![Ext::ONE; tables]),
            [(0, of_row * Base::from_usize(rows - 1)), (65535, of_row)]
        );
    }
}
