//! Planes or axes, and rows' dot products with them: a matrix product of 16-bit integers.

use std::ops::Range;

use rayon::prelude::*;
use zkv_core::keys::Seed;
use zkv_core::{limits, valuation};

use crate::arithmetic::{LISTS, Pair, TILE, tile_products};
use crate::cpu::in_shorts;
use crate::fractions::Entries;
use crate::hashing::{self, RowError};

/// Rows that are worth a task of their own. Their dot products stay in the second cache.
pub const CHUNK: usize = 32 * LISTS;

/// Integer directions of length under 1,500. A row's is at most 1,100, so no sum comes near 2^31.
#[derive(Clone)]
pub struct Directions {
    count: usize,
    width: usize,
    /// Tile by pair of features by direction. Past the last direction and the last feature there are zeros.
    tiles: Vec<[Pair; TILE]>,
}

impl Directions {
    /// These directions, each of `width` entries.
    pub fn new(width: usize, directions: impl IntoIterator<Item = impl AsRef<[i16]>>) -> Self {
        let pairs = width.div_ceil(2);
        let mut all = Self { count: 0, width, tiles: Vec::new() };
        for (index, direction) in directions.into_iter().enumerate() {
            all.count += 1;
            all.tiles.resize(all.count.div_ceil(TILE) * pairs, [[0; 2]; TILE]);
            for (feature, &entry) in direction.as_ref().iter().enumerate() {
                all.tiles[index / TILE * pairs + feature / 2][index % TILE][feature % 2] = entry;
            }
        }
        all.tiles.shrink_to_fit();
        all
    }

    /// The bytes of this many directions. They are a list that doubles as it grows.
    pub fn bytes(count: usize, width: usize) -> usize {
        2 * size_of::<Pair>() * count.next_multiple_of(TILE) * width.div_ceil(2)
    }

    /// What a thread holds while it works on a chunk of rows: those, and their products.
    pub fn scratch_bytes(count: usize, width: usize) -> usize {
        CHUNK * (size_of::<i16>() * (width + 1) + size_of::<i32>() * count)
    }

    /// A market's planes.
    pub fn planes(seed: Seed, count: usize, width: usize) -> Self {
        Self::new(width, valuation::planes(seed, count, width))
    }

    /// Some of the directions.
    pub fn only(&self, directions: Range<usize>) -> Self {
        let pairs = self.width.div_ceil(2);
        let direction = |index: usize| {
            Vec::from_iter(
                self.tiles[index / TILE * pairs..][..pairs].iter().flat_map(|tile| tile[index % TILE]),
            )
        };
        Self::new(self.width, directions.map(direction))
    }

    /// The features of a row.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Writes each row's products, as `narrow` makes them, at the start of its stretch of `out`.
    /// Returns the products' bits, less their signs, all in one word.
    fn multiply<T: Copy>(
        &self,
        features: &[i16],
        out: &mut [T],
        narrow: impl Fn(i32) -> T,
    ) -> Result<i32, RowError> {
        let pairs = self.width.div_ceil(2);
        let count = features.len() / self.width;
        let stride = out.len() / count.max(1);
        let mut rows = vec![[0; 2]; count.next_multiple_of(LISTS) * pairs];
        in_shorts!(|W| {
            for (row, padded) in features.chunks_exact(self.width).zip(rows.chunks_exact_mut(pairs)) {
                if !limits::is_short(row) {
                    return Err(RowError::TooLong);
                }
                padded.as_flattened_mut()[..self.width].copy_from_slice(row);
            }
            let mut sizes = [0; TILE];
            for (tile, first) in self.tiles.chunks_exact(pairs).zip((0..).step_by(TILE)) {
                for (rows, out) in rows.chunks_exact(LISTS * pairs).zip(out.chunks_mut(LISTS * stride)) {
                    let rows = std::array::from_fn(|row| &rows[row * pairs..]);
                    for (sums, out) in tile_products::<W>(rows, tile).iter().zip(out.chunks_exact_mut(stride))
                    {
                        for (size, &sum) in sizes.iter_mut().zip(sums) {
                            *size |= sum ^ (sum >> 31);
                        }
                        // A whole tile's length is spelt out, so that it needs no loop.
                        match out[first..].first_chunk_mut::<TILE>() {
                            Some(out) => out.iter_mut().zip(sums).for_each(|(out, &sum)| *out = narrow(sum)),
                            None => {
                                out[first..].iter_mut().zip(sums).for_each(|(out, &sum)| *out = narrow(sum))
                            }
                        }
                    }
                }
            }
            Ok(sizes.into_iter().fold(0, |all, size| all | size))
        })
    }

    /// Each row's products with all directions, row by row.
    pub fn products(&self, features: &[i16]) -> Result<Vec<i32>, RowError> {
        let mut products = vec![0; features.len() / self.width * self.count];
        let chunks = products.par_chunks_mut(CHUNK * self.count).zip(features.par_chunks(CHUNK * self.width));
        chunks.try_for_each(|(out, features)| self.multiply(features, out, |sum| sum).map(drop))?;
        Ok(products)
    }

    /// The products as 16-bit integers.
    pub fn dots(&self, features: &[i16]) -> Result<Entries, RowError> {
        let mut dots = Entries::default();
        self.write_dots(features, &mut dots).map(|()| dots)
    }

    /// The same, in memory that is used again.
    pub fn write_dots(&self, features: &[i16], dots: &mut Entries) -> Result<(), RowError> {
        dots.resize(features.len() / self.width, self.count);
        dots.par_chunks_mut(CHUNK).zip(features.par_chunks(CHUNK * self.width)).try_for_each(
            |(dots, features)| {
                let sizes = self.multiply(features, dots, |sum| sum as i16)?;
                (sizes <= i16::MAX.into()).then_some(()).ok_or(RowError::OutOfRange)
            },
        )
    }

    /// The rows' [`hashing::buckets`]. Only a few rows' dot products exist at once.
    pub fn buckets(&self, features: &[i16], depth: usize) -> Result<Vec<u32>, RowError> {
        let tables = self.count / depth;
        let mut all = vec![0; features.len() / self.width * tables];
        let chunks = all.par_chunks_mut(CHUNK * tables).zip(features.par_chunks(CHUNK * self.width));
        chunks.try_for_each_init(Entries::default, |dots, (own, features)| {
            zkv_system::stop::checkpoint();
            self.write_dots(features, dots).map(|()| hashing::write_buckets(dots, depth, own))
        })?;
        Ok(all)
    }
}

#[cfg(test)]
mod tests {
    use zkv_core::keys::Key;

    use super::*;

    #[test]
    fn products_of_any_shape_are_the_dot_products() {
        let mut coins = Key::new([6; 32]).coins("directions", 0);
        for (rows, count, width) in [(1, 1, 1), (5, 31, 2), (7, 33, 5), (CHUNK + 1, 70, 16), (13, 64, 99)] {
            let mut entries =
                |count: usize| Vec::from_iter((0..count * width).map(|_| (coins.word() % 61) as i16 - 30));
            let (features, entries) = (entries(rows), entries(count));
            let dots = |directions: Range<usize>| {
                let of_row = |row| {
                    directions
                        .clone()
                        .map(|index| valuation::dot(row, &entries[index * width..][..width]))
                        .collect::<Vec<_>>()
                };
                Vec::from_iter(features.chunks(width).flat_map(of_row))
            };
            let all = Directions::new(width, entries.chunks(width));
            assert!(all.products(&features).unwrap().into_iter().map(i64::from).eq(dots(0..count)));
            let some = all.only(count / 2..count).dots(&features).unwrap();
            assert!(some.rows().flatten().map(|&dot| i64::from(dot)).eq(dots(count / 2..count)));
        }
    }

    #[test]
    fn a_dot_product_fits_from_the_least_short_to_the_greatest() {
        let directions = Directions::new(2, [[32, 1]]);
        let dot = |row: [i16; 2]| directions.dots(&row).map(|dots| dots.rows().next().unwrap()[0]);
        assert_eq!([[1024, -1], [-1024, 0]].map(dot), [Ok(i16::MAX), Ok(i16::MIN)]);
        assert_eq!([[1024, 0], [-1024, -1]].map(dot), [Err(RowError::OutOfRange); 2]);
        assert_eq!(dot([0, 1101]), Err(RowError::TooLong));
    }
}
