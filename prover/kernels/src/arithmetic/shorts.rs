//! Rows and directions as 16-bit integers, a register at a time.

use super::Scalar;
use crate::packed::WIDTH;

/// The entries of two neighbouring features.
pub type Pair = [i16; 2];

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
