//! The extension, a register at a time: `(x0 + x1 s)(y0 + y1 s) = (x0 y0 + 7 x1 y1) + (x0 y1 + x1 y0) s`.

use std::ops::{Add, Mul, Sub};

use p3_field::PrimeField64;
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, split};

use super::{Arithmetic, WRAP};
use crate::cpu::vectorised;
use crate::packed::{Bases, Factor, Pack};

/// A register of low halves and one of high halves: a part of a [`Pack`].
#[derive(Clone, Copy)]
pub struct Exts<W>(pub [W; 2]);

impl<W: Arithmetic> Exts<W> {
    /// Zero in every lane.
    #[inline(always)]
    pub fn zero() -> Self {
        Self([W::splat(0); 2])
    }

    /// One in every lane.
    #[inline(always)]
    pub fn one() -> Self {
        Self([W::splat(1), W::splat(0)])
    }

    /// The lanes of a pack from `part`, which is one of [`Words::parts`](super::Words::parts).
    #[inline(always)]
    pub fn load(Pack([low, high]): &Pack, part: usize) -> Self {
        Self([W::load(&low.0[part..]), W::load(&high.0[part..])])
    }

    /// The inverse of [`Exts::load`].
    #[inline(always)]
    pub fn store(self, Pack([low, high]): &mut Pack, part: usize) {
        self.0[0].store(&mut low.0[part..]);
        self.0[1].store(&mut high.0[part..]);
    }

    /// The sum of a few products, with one reduction a half.
    #[inline(always)]
    pub fn sum_of_products<const N: usize>(terms: [(Self, Self); N]) -> Self {
        let [mut lows, mut highs, mut crossed] = [W::no_products(); 3];
        for &(Self([x0, x1]), Self([y0, y1])) in &terms {
            (lows, highs) = (W::add_product(lows, x0, y0), W::add_product(highs, x1, y1));
        }
        let low = W::reduce_both(lows, highs);
        for &(Self([x0, x1]), Self([y0, y1])) in &terms {
            crossed = W::add_product(W::add_product(crossed, x0, y1), x1, y0);
        }
        Self([low, W::reduce_products(crossed)])
    }

    /// As [`Exts::sum_of_products`], with one part of each factor.
    #[inline(always)]
    pub fn combine<const N: usize>(terms: [(&Factor, Self); N], part: usize) -> Self {
        let [mut low, mut high] = [W::no_products(); 2];
        for &(factor, Self([x0, x1])) in &terms {
            low = W::add_product(low, W::load(&factor.low.0[part..]), x0);
            low = W::add_product(low, W::load(&factor.seven_high.0[part..]), x1);
        }
        let low = W::reduce_products(low);
        for &(factor, Self([x0, x1])) in &terms {
            high = W::add_product(high, W::load(&factor.high.0[part..]), x0);
            high = W::add_product(high, W::load(&factor.low.0[part..]), x1);
        }
        Self([low, W::reduce_products(high)])
    }
}

impl<W: Arithmetic> Add for Exts<W> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self([self.0[0].plus(other.0[0]), self.0[1].plus(other.0[1])])
    }
}

impl<W: Arithmetic> Sub for Exts<W> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self([self.0[0].minus(other.0[0]), self.0[1].minus(other.0[1])])
    }
}

impl<W: Arithmetic> Mul for Exts<W> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::sum_of_products([(self, other)])
    }
}

/// A sum of elements times small integers, within the bounds of [`Arithmetic::Wide`].
#[derive(Clone, Copy)]
pub struct Unreduced<W: Arithmetic>([W::Wide; 2]);

impl<W: Arithmetic> Unreduced<W> {
    /// Begins with one element.
    #[inline(always)]
    pub fn new(Exts([low, high]): Exts<W>) -> Self {
        Self([low.wide(), high.wide()])
    }

    /// Adds `factor * small`.
    #[inline(always)]
    pub fn plus(self, Exts([low, high]): Exts<W>, small: W) -> Self {
        Self([self.0[0] + low.times_small(small), self.0[1] + high.times_small(small)])
    }

    /// Adds an element of the base field.
    #[inline(always)]
    pub fn plus_base(self, base: W) -> Self {
        Self([self.0[0] + base.wide(), self.0[1]])
    }

    /// The sum.
    #[inline(always)]
    pub fn reduce(self) -> Exts<W> {
        Exts([W::reduce(self.0[0]), W::reduce(self.0[1])])
    }
}

/// A factor `c0 + c1 s` that many products share. Three products in the base field make one of them:
///
/// ```text
/// low = c0 (x0 + x1) + (7 c1 - c0) x1        high = c0 (x0 + x1) + (c1 - c0) x0
/// ```
pub struct Scale {
    pub(super) factor: Factor,
    /// Each of the three multipliers, times 1, 2^22 and 2^44, as two 32-bit limbs.
    pub(super) limbs: [[[Bases; 2]; 3]; 3],
}

impl Scale {
    /// Multiplies the factor out.
    pub fn new(value: Ext) -> Self {
        let [c0, c1] = split(value);
        let limbs = |multiplier: Base| {
            [0, 22, 44].map(|bits| {
                let word = (multiplier * Base::new(1 << bits)).as_canonical_u64();
                [word & WRAP, word >> 32].map(|limb| Base::new(limb).into())
            })
        };
        Self { factor: Factor::splat(value), limbs: [c0, c1 * Base::from_u8(7) - c0, c1 - c0].map(limbs) }
    }
}

/// A pack whose lanes add up to the inner product of two lists, of at most 2^12 packs.
pub fn inner_product(x: &[Pack], y: &[Pack]) -> Pack {
    vectorised!(|W| inner_product_in::<W>(x, y))
}

/// It takes three passes, for want of registers.
#[inline(always)]
pub(super) fn inner_product_in<W: Arithmetic>(x: &[Pack], y: &[Pack]) -> Pack {
    let (low, mut sum) =
        (W::reduce_both(pass::<W, 1>(x, y, [(0, 0)]), pass::<W, 1>(x, y, [(1, 1)])), Pack::ZERO);
    Exts([low, W::reduce_products(pass::<W, 2>(x, y, [(0, 1), (1, 0)]))]).store(&mut sum, 0);
    sum
}

/// The sum of the products of these halves.
#[inline(always)]
fn pass<W: Arithmetic, const N: usize>(x: &[Pack], y: &[Pack], halves: [(usize, usize); N]) -> W::Products {
    let mut sum = W::no_products();
    for (x, y) in x.iter().zip(y) {
        for &(i, j) in &halves {
            for (x, y) in x.0[i].0.chunks_exact(W::LANES).zip(y.0[j].0.chunks_exact(W::LANES)) {
                sum = W::add_product(sum, W::load(x), W::load(y));
            }
        }
    }
    sum
}
