//! Hashing: dot products, the buckets that their signs give, and the spread.

use ndarray::{Array2, ArrayView2};
use p3_field::PrimeField64;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, join, split};
use zkv_core::keys::Seed;
use zkv_core::{limits, valuation};

use crate::cpu::vectorised;
use crate::fractions::Entries;

/// Rows in one matrix product.
pub const CHUNK: usize = 512;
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

/// Integer directions, one a row: planes or axes.
///
/// With rows of length at most 1,100 and directions of length under 1,500, every partial sum of a dot
/// product is an integer below 2^24. So single-precision products are exact, in any order.
#[derive(Clone)]
pub struct Directions(Array2<f32>);

impl Directions {
    /// The directions with these entries.
    pub fn new(width: usize, entries: impl Iterator<Item = i16>) -> Self {
        let entries: Vec<f32> = entries.map(f32::from).collect();
        Self(Array2::from_shape_vec((entries.len() / width, width), entries).expect("the rows are whole"))
    }

    /// The bytes of this many directions.
    pub fn bytes(count: usize, width: usize) -> usize {
        size_of::<f32>() * count * width
    }

    /// What a thread holds while it works on a chunk of rows: those, their products, and the same as integers.
    pub fn scratch_bytes(count: usize, width: usize) -> usize {
        CHUNK * (size_of::<f32>() * (width + count) + size_of::<i16>() * count)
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
        let mut dots = Entries::default();
        self.write_dots(features, &mut dots).map(|()| dots)
    }

    /// The same, in memory that is used again.
    pub fn write_dots(&self, features: &[i16], dots: &mut Entries) -> Result<(), RowError> {
        dots.resize(features.len() / self.width(), self.count());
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
        )
    }

    /// The rows' [`buckets`]. Only a few rows' dot products exist at once.
    pub fn buckets(&self, features: &[i16], depth: usize) -> Result<Vec<u32>, RowError> {
        let tables = self.count() / depth;
        let mut all = vec![0; features.len() / self.width() * tables];
        let chunks = all.par_chunks_mut(CHUNK * tables).zip(features.par_chunks(CHUNK * self.width()));
        chunks.try_for_each_init(Entries::default, |dots, (own, features)| {
            self.write_dots(features, dots).map(|()| own.copy_from_slice(&buckets(dots, depth)))
        })?;
        Ok(all)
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
