//! The field for any CPU, one element at a time, with sums in 128-bit integers.

use std::ops::{Add, Mul, Sub};

use p3_field::PrimeField64;
use zkv_core::field::{Base, PrimeCharacteristicRing};

use super::{Arithmetic, Exts, Quarters, Scale, WRAP, Words};

/// A register of one word.
#[derive(Clone, Copy)]
pub struct Scalar(u64);

impl Scalar {
    /// Runs a kernel.
    #[inline(never)]
    pub fn run<R>(kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    #[inline(always)]
    fn of(element: Base) -> Self {
        Self(element.as_canonical_u64())
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, |$x:ident, $y:ident| $result:expr) => {
        impl $trait for Scalar {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ($x, $y) = (self.0, other.0);
                Self($result)
            }
        }
    };
}
operator!(Add, add, |x, y| x.wrapping_add(y));
operator!(Sub, sub, |x, y| x.wrapping_sub(y));
operator!(Mul, mul, |x, y| (x & WRAP).wrapping_mul(y & WRAP));

impl Words for Scalar {
    const LANES: usize = 1;

    #[inline(always)]
    fn splat(word: u64) -> Self {
        Self(word)
    }

    #[inline(always)]
    fn load(from: &[Base]) -> Self {
        Self::of(from[0])
    }

    #[inline(always)]
    fn store(self, to: &mut [Base]) {
        to[0] = Base::new(self.0);
    }

    #[inline(always)]
    fn down(self, bits: u32) -> Self {
        Self(self.0 >> bits)
    }

    #[inline(always)]
    fn lowest(self, bits: u32) -> Self {
        Self(self.0 & ((1 << bits) - 1))
    }
}

impl Arithmetic for Scalar {
    type Wide = u128;
    /// The sums of the products' low words and of their high words.
    type Products = [u128; 2];

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self::of(Base::new(self.0) + Base::new(other.0))
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        Self::of(Base::new(self.0) - Base::new(other.0))
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self::of(Base::new(self.0) * Base::new(other.0))
    }

    #[inline(always)]
    fn wide(self) -> u128 {
        self.0.into()
    }

    #[inline(always)]
    fn times_small(self, small: Self) -> u128 {
        self.wide() * small.wide()
    }

    #[inline(always)]
    fn reduce(sum: u128) -> Self {
        Self::of(Base::from_u128(sum))
    }

    #[inline(always)]
    fn no_products() -> [u128; 2] {
        [0; 2]
    }

    #[inline(always)]
    fn add_product([low, high]: [u128; 2], x: Self, y: Self) -> [u128; 2] {
        let product = x.wide() * y.wide();
        [low + u128::from(product as u64), high + (product >> 64)]
    }

    #[inline(always)]
    fn reduce_both(once: [u128; 2], sevenfold: [u128; 2]) -> Self {
        Self::reduce(once[0] + 7 * sevenfold[0] + (once[1] + 7 * sevenfold[1]) * u128::from(WRAP))
    }

    #[inline(always)]
    fn quarter(by: &Quarters, x: [Self; 4]) -> [Self; 4] {
        by.of(x.map(|x| Base::new(x.0))).map(Self::of)
    }

    #[inline(always)]
    fn scale(scale: &Scale, x: Exts<Self>, plus: Exts<Self>) -> Exts<Self> {
        Exts::combine([(&scale.factor, x)], 0) + plus
    }
}
