//! Matrix products of 16-bit integers.
//!
//! Entries go in pairs of neighbours, since one instruction multiplies two pairs and adds the products. A few lists
//! meet a few lanes at a time, so that their sums stay in registers.

use super::Scalar;
use crate::packed::WIDTH;

/// Two neighbouring entries.
pub type Pair = [i16; 2];

/// The lists that are multiplied at once. With two registers of lanes, their sums take twelve registers.
pub const LISTS: usize = 6;
/// The lanes in a tile: two of the widest registers.
pub const TILE: usize = 32;

/// Each list's dot product with each of a tile's lanes. The sums wrap.
#[inline(always)]
pub fn tile_products<W: Shorts>(lists: [&[Pair]; LISTS], tile: &[[Pair; TILE]]) -> [[i32; TILE]; LISTS] {
    let lists: [&[Pair]; LISTS] = std::array::from_fn(|list| &lists[list][..tile.len()]);
    let mut products = [[0; TILE]; LISTS];
    for part in 0..TILE / (2 * W::PAIRS) {
        let [left, right] = [2 * part * W::PAIRS, (2 * part + 1) * W::PAIRS];
        let mut sums = [[W::no_sums(); 2]; LISTS];
        for (pair, lanes) in tile.iter().enumerate() {
            for (sums, list) in sums.iter_mut().zip(&lists) {
                sums[0] = W::add_pairs(sums[0], &lanes[left..], list[pair]);
                sums[1] = W::add_pairs(sums[1], &lanes[right..], list[pair]);
            }
        }
        for (products, sums) in products.iter_mut().zip(&sums) {
            W::store_sums(sums[0], &mut products[left..]);
            W::store_sums(sums[1], &mut products[right..]);
        }
    }
    products
}

/// What dot products and their signs need of a path.
pub trait Shorts {
    /// The pairs in a register, which are at most 16.
    const PAIRS: usize;
    /// A 32-bit sum for each of them.
    type Sums: Copy;

    /// Begins the sums.
    fn no_sums() -> Self::Sums;
    /// Adds to each sum the dot product of `other` with one of the first pairs of a list.
    fn add_pairs(sums: Self::Sums, pairs: &[Pair], other: Pair) -> Self::Sums;
    /// Overwrites the first integers of a list.
    fn store_sums(sums: Self::Sums, to: &mut [i32]);

    /// Writes a byte for each pack, whose bits say which entries are negative.
    #[inline(always)]
    fn write_signs(packs: &[[i16; WIDTH]], signs: &mut [u8]) {
        for (pack, signs) in packs.iter().zip(signs) {
            *signs = pack.iter().rfold(0, |signs, &entry| 2 * signs + u8::from(entry < 0));
        }
    }
}

/// Plain arrays, which the compiler vectorises as far as it can.
macro_rules! in_arrays {
    ($path:ty) => {
        impl Shorts for $path {
            const PAIRS: usize = 4;
            type Sums = [i32; 4];

            #[inline(always)]
            fn no_sums() -> [i32; 4] {
                [0; 4]
            }

            #[inline(always)]
            fn add_pairs(mut sums: [i32; 4], pairs: &[Pair], [x, y]: Pair) -> [i32; 4] {
                for (sum, &[a, b]) in sums.iter_mut().zip(&pairs[..4]) {
                    *sum = sum
                        .wrapping_add(i32::from(a) * i32::from(x))
                        .wrapping_add(i32::from(b) * i32::from(y));
                }
                sums
            }

            #[inline(always)]
            fn store_sums(sums: [i32; 4], to: &mut [i32]) {
                to[..4].copy_from_slice(&sums);
            }
        }
    };
}
in_arrays!(Scalar);
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
in_arrays!(super::Neon);

#[cfg(test)]
mod tests {
    use zkv_core::keys::Key;

    use super::*;

    #[test]
    fn every_path_gives_the_products_and_signs_of_plain_integers() {
        let mut coins = Key::new([8; 32]).coins("shorts", 0);
        let mut short = || [i16::MIN, i16::MAX, 0, coins.word() as i16][coins.word() as usize % 4];
        let lists: [[Pair; 9]; LISTS] = std::array::from_fn(|_| std::array::from_fn(|_| [short(), short()]));
        let tile: [[Pair; TILE]; 9] = std::array::from_fn(|_| std::array::from_fn(|_| [short(), short()]));
        let lists = lists.each_ref().map(|list| &list[..]);
        let packs = tile.as_flattened().as_flattened().as_chunks().0;
        macro_rules! on {
            ($path:ty) => {
                <$path>::run(|| {
                    let mut signs = vec![0; packs.len()];
                    <$path>::write_signs(packs, &mut signs);
                    (tile_products::<$path>(lists, &tile), signs)
                })
            };
        }
        let product = |list: &[Pair], lane: usize| {
            let terms = list.iter().zip(&tile).flat_map(|(pair, lanes)| pair.iter().zip(lanes[lane]));
            terms.map(|(&a, b)| i64::from(a) * i64::from(b)).sum::<i64>() as i32
        };
        let sign = |pack: &[i16; WIDTH]| (0..WIDTH).map(|lane| u8::from(pack[lane] < 0) << lane).sum();
        let expected = (
            lists.map(|list| std::array::from_fn(|lane| product(list, lane))),
            packs.iter().map(sign).collect(),
        );
        assert_eq!(on!(Scalar), expected);
        #[cfg(target_arch = "x86_64")]
        {
            use crate::arithmetic::{Avx2, Avx512, Vnni};
            assert!(!is_x86_feature_detected!("avx2") || on!(Avx2) == expected);
            assert!(!is_x86_feature_detected!("avx512bw") || on!(Avx512) == expected);
            assert!(!Vnni::is_present() || on!(Vnni) == expected);
        }
    }
}
