//! Each row's nearest rows in the same table, whatever their labels.
//!
//! In a small table every pair is measured. A larger one is sorted by a hash, so that near rows mostly end up
//! side by side, and pairs are measured within blocks of that order. Several passes make up for the blocks' borders.

use rayon::prelude::*;
use zkv_core::keys::Seed;
use zkv_core::valuation::Rows;
use zkv_kernels::Game;

use crate::knn::dot;

/// The neighbours of a row, unless the square root of the rows is less.
const MOST_NEIGHBOURS: usize = 20;
/// The multiplications that a search may take, unless its blocks are already the smallest.
const WORK: u64 = 1 << 32;
/// What a pair costs beside its features, in multiplications.
const PAIR_WORK: usize = 32;
/// The passes over a table that is too large for one block.
const PASSES: usize = 4;
/// A block has enough rows to choose neighbours from.
const SMALLEST_BLOCK: usize = 64;
/// The planes of a pass's hash: enough to part the largest table into blocks.
const DEPTH: usize = 20;

/// The nearer of two links is the lesser.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Link {
    squared_distance: u32,
    /// The other row, scrambled so that ties do not favour the rows at the top of a sorted file.
    scrambled: u32,
}

impl Link {
    const NONE: Self = Self { squared_distance: u32::MAX, scrambled: u32::MAX };
    /// An odd multiplier, and its inverse modulo 2^32.
    const SCRAMBLE: u32 = 0x9e37_79b1;
    const UNSCRAMBLE: u32 = 0x0e8b_2f51;

    fn row(self) -> usize {
        self.scrambled.wrapping_mul(Self::UNSCRAMBLE) as usize
    }
}

pub(crate) struct Neighbours {
    each: usize,
    /// `each` links for each row, nearest first.
    links: Vec<Link>,
}

impl Neighbours {
    /// There are none if the rows are not whole, short and labelled with these classes, or are under two.
    pub fn search(rows: &Rows, classes: usize) -> Option<Self> {
        Self::search_within(WORK, rows, classes)
    }

    fn search_within(work: u64, rows: &Rows, classes: usize) -> Option<Self> {
        if rows.len() < 2 || rows.width == 0 || u32::try_from(rows.len()).is_err() {
            return None;
        }
        let affordable = (work / rows.len() as u64 / (rows.width + PAIR_WORK) as u64) as usize;
        let (passes, block) = match affordable >= rows.len() {
            true => (1, rows.len()),
            false => (PASSES, (affordable / PASSES).max(SMALLEST_BLOCK)),
        };
        let keys = Game { seed: Seed([0; 32]), tables: passes, depth: DEPTH, classes }.hash(rows).ok()?;
        let each = rows.len().isqrt().min(MOST_NEIGHBOURS);
        let mut links = vec![Link::NONE; rows.len() * each];
        for pass in 0..passes {
            let mut order = Vec::from_iter(links.chunks_exact_mut(each).zip(0u32..));
            order.par_sort_unstable_by_key(|&(_, row)| {
                (keys[row as usize * passes + pass], row.wrapping_mul(Link::SCRAMBLE))
            });
            order.par_chunks_mut(block).for_each(|block| measure(rows, block));
        }
        Some(Self { each, links })
    }

    /// The neighbours that a row has.
    pub fn each(&self) -> usize {
        self.each
    }

    /// The indices of a row's neighbours.
    pub fn of(&self, row: usize) -> impl Iterator<Item = usize> {
        let links = self.links[row * self.each..][..self.each].iter();
        links.filter(|&&link| link != Link::NONE).map(|link| link.row())
    }
}

/// Offers each row of a block, given with its links so far, all the others.
fn measure(rows: &Rows, block: &mut [(&mut [Link], u32)]) {
    let features = |row: u32| &rows.features[row as usize * rows.width..][..rows.width];
    let members = Vec::from_iter(block.iter().map(|&(_, row)| (row, dot(features(row), features(row)))));
    block.par_iter_mut().with_min_len(SMALLEST_BLOCK).for_each(|(links, row)| {
        zkv_system::stop::checkpoint();
        let own = features(*row);
        let own_square = dot(own, own);
        for &(other, square) in members.iter().filter(|(other, _)| other != row) {
            let squared_distance = (own_square + square - 2 * dot(own, features(other))).cast_unsigned();
            offer(links, Link { squared_distance, scrambled: other.wrapping_mul(Link::SCRAMBLE) });
        }
    });
}

fn offer(links: &mut [Link], link: Link) {
    if links.last().is_some_and(|&farthest| link < farthest)
        && let Err(place) = links.binary_search(&link)
    {
        links[place..].rotate_right(1);
        links[place] = link;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Gaussian, Points};

    #[test]
    fn one_block_is_exact_and_small_blocks_find_most_of_the_same() {
        let (features, labels): (Vec<_>, Vec<_>) = Gaussian::new(4, 2, 0).unwrap().rows(0).take(2000).unzip();
        let rows = Points::new(features.concat(), labels, &[0.0; 4], &[1.0; 4]).quantised(None).unwrap();
        let all = Vec::from_iter(rows.iter());
        let exact = Neighbours::search(&rows, 2).unwrap();
        let rough = Neighbours::search_within(0, &rows, 2).unwrap();
        let mut shared = 0;
        for row in 0..100 {
            let distance = |other: usize| {
                all[row].iter().zip(all[other]).map(|(&a, &b)| i32::from(a - b).pow(2)).sum::<i32>()
            };
            let mut distances = Vec::from_iter((0..all.len()).filter(|&other| other != row).map(distance));
            distances.sort_unstable();
            assert_eq!(Vec::from_iter(exact.of(row).map(distance)), distances[..MOST_NEIGHBOURS]);
            shared += rough.of(row).filter(|&other| exact.of(row).any(|near| near == other)).count();
        }
        assert!((1500..2000).contains(&shared), "{shared} of 2000");
    }
}
