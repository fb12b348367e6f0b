//! Registers of two words in NEON.

// SAFETY, for every block here: NEON is on for the whole build. Loads and stores check their length, and a
// `Base` is a transparent word of any value.
#![expect(unsafe_code, reason = "intrinsics of a feature that is on for the whole build")]

use std::arch::aarch64::*;
use std::ops::{Add, Mul, Sub};

use zkv_core::field::Base;

use super::{Vector, Words};

/// A register of NEON.
#[derive(Clone, Copy)]
pub struct Neon(uint64x2_t);

impl Neon {
    /// Runs a kernel.
    #[inline(never)]
    pub fn run<R>(kernel: impl FnOnce() -> R) -> R {
        kernel()
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, |$x:ident, $y:ident| $result:expr) => {
        impl $trait for Neon {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ($x, $y) = (self.0, other.0);
                Self(unsafe { $result })
            }
        }
    };
}
operator!(Add, add, |x, y| vaddq_u64(x, y));
operator!(Sub, sub, |x, y| vsubq_u64(x, y));
operator!(Mul, mul, |x, y| vmull_u32(vmovn_u64(x), vmovn_u64(y)));

impl Words for Neon {
    const LANES: usize = 2;

    #[inline(always)]
    fn splat(word: u64) -> Self {
        Self(unsafe { vdupq_n_u64(word) })
    }

    #[inline(always)]
    fn load(from: &[Base]) -> Self {
        Self(unsafe { vld1q_u64(from[..Self::LANES].as_ptr().cast()) })
    }

    #[inline(always)]
    fn store(self, to: &mut [Base]) {
        unsafe { vst1q_u64(to[..Self::LANES].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn down(self, bits: u32) -> Self {
        Self(unsafe { vshlq_u64(self.0, vdupq_n_s64(-i64::from(bits))) })
    }

    #[inline(always)]
    fn lowest(self, bits: u32) -> Self {
        Self(unsafe { vandq_u64(self.0, Self::splat((1 << bits) - 1).0) })
    }
}

impl Vector for Neon {
    #[inline(always)]
    fn up(self, bits: u32) -> Self {
        Self(unsafe { vshlq_u64(self.0, vdupq_n_s64(bits.into())) })
    }

    #[inline(always)]
    fn below(self, other: Self) -> Self {
        Self(unsafe { vcltq_u64(self.0, other.0) }).down(32)
    }
}
