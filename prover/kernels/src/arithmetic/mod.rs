//! The field's arithmetic, a register at a time.
//!
//! Kernels are written once, over [`Arithmetic`] and [`Exts`], and [`vectorised`](crate::cpu::vectorised)
//! compiles them for each path. A vector path supplies only the few operations of [`Words`] and
//! [`Vector`], on which [`limbs`] builds the field. [`plain`] is their safe twin, in 128-bit integers.

mod extension;
mod limbs;
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
mod neon;
mod plain;
mod quarters;
mod shorts;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Add, Mul, Sub};

pub use extension::{Exts, Scale, Unreduced, inner_product};
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
pub use neon::Neon;
pub use plain::Scalar;
pub use quarters::Quarters;
pub use shorts::{LISTS, Pair, Shorts, TILE, tile_products};
#[cfg(target_arch = "x86_64")]
pub use x86::{Avx2, Avx512, Vnni};
use zkv_core::field::{Base, PrimeCharacteristicRing};

use crate::packed::WIDTH;

/// 2^64 modulo the field's order.
const WRAP: u64 = (1 << 32) - 1;

/// A register of 64-bit integers. Sums and differences wrap, and a product is that of the low 32 bits.
pub trait Words: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    /// The words in a register, which divide [`WIDTH`].
    const LANES: usize;

    /// The same word in every lane.
    fn splat(word: u64) -> Self;
    /// The first elements of a list, each as some word that stands for it.
    fn load(from: &[Base]) -> Self;
    /// Overwrites the first elements of a list. Every word stands for an element.
    fn store(self, to: &mut [Base]);
    /// Shifts right.
    fn down(self, bits: u32) -> Self;
    /// Keeps the lowest bits.
    fn lowest(self, bits: u32) -> Self;

    /// The register whose lanes are `f(0)`, `f(1)` and so on. They must be less than the field's order.
    #[inline(always)]
    fn from_fn(f: impl Fn(usize) -> u64) -> Self {
        let mut words = [Base::ZERO; WIDTH];
        for (lane, word) in words[..Self::LANES].iter_mut().enumerate() {
            *word = Base::new(f(lane));
        }
        Self::load(&words)
    }

    /// The first lane of each register that a pack fills.
    #[inline(always)]
    fn parts() -> impl Iterator<Item = usize> {
        (0..WIDTH / Self::LANES).map(|register| register * Self::LANES)
    }
}

/// What [`limbs`] needs besides, in the instructions of one kind of CPU.
pub trait Vector: Words {
    /// Shifts left.
    fn up(self, bits: u32) -> Self;
    /// [`WRAP`] in the lanes where `self < other`, and zero in the rest.
    fn below(self, other: Self) -> Self;

    /// As [`Vector::below`], where `self - other` wraps to less than 2^63.
    #[inline(always)]
    fn just_below(self, other: Self) -> Self {
        self.below(other)
    }

    /// The high 32 bits, as a factor: what is above them in the result does not matter.
    #[inline(always)]
    fn high_factor(self) -> Self {
        self.down(32)
    }
}

/// Words as elements of the base field. A reduction costs about as much as a product, so sums put it off.
pub trait Arithmetic: Words {
    /// A sum of elements and of [`Arithmetic::times_small`]s. The small factors must add up to under 2^29,
    /// where an element counts as one.
    type Wide: Copy + Add<Output = Self::Wide>;
    /// A sum of at most 2^15 products.
    type Products: Copy;

    /// The sum.
    fn plus(self, other: Self) -> Self;
    /// The difference.
    fn minus(self, other: Self) -> Self;
    /// The product.
    fn times(self, other: Self) -> Self;

    /// Begins a sum.
    fn wide(self) -> Self::Wide;
    /// The product with a small integer.
    fn times_small(self, small: Self) -> Self::Wide;
    /// Ends a sum.
    fn reduce(sum: Self::Wide) -> Self;

    /// Begins a sum of products.
    fn no_products() -> Self::Products;
    /// `sum + x * y`.
    fn add_product(sum: Self::Products, x: Self, y: Self) -> Self::Products;
    /// `once + 7 * sevenfold`, which is the form of a low half in the extension.
    fn reduce_both(once: Self::Products, sevenfold: Self::Products) -> Self;
    /// Ends a sum of products.
    #[inline(always)]
    fn reduce_products(sum: Self::Products) -> Self {
        Self::reduce_both(sum, Self::no_products())
    }

    /// The four remainders that [`Quarters`] describes.
    fn quarter(by: &Quarters, x: [Self; 4]) -> [Self; 4];

    /// `plus + scale * x`, in the extension.
    fn scale(scale: &Scale, x: Exts<Self>, plus: Exts<Self>) -> Exts<Self>;
}
