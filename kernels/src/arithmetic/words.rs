//! A register of 64-bit words, in AVX2 or AVX-512.

// SAFETY, for every block here: each intrinsic is compiled only with its feature on, and none touches
// memory. `Bases` is a transparent array of one register's words, any of which is a valid element.
#![expect(unsafe_code, reason = "intrinsics of a feature that is on for the whole build")]

use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::{Add, Mul, Sub};

use crate::packed::Bases;

#[cfg(not(target_feature = "avx512f"))]
type Register = __m256i;
#[cfg(target_feature = "avx512f")]
type Register = __m512i;

/// The first expression under AVX2, and the second under AVX-512.
macro_rules! either {
    ($narrow:expr, $wide:expr $(,)?) => {{
        #[cfg(not(target_feature = "avx512f"))]
        let register = unsafe { $narrow };
        #[cfg(target_feature = "avx512f")]
        let register = unsafe { $wide };
        Words(register)
    }};
}

/// Sums wrap, and a product is that of the low 32 bits.
#[derive(Clone, Copy)]
pub struct Words(Register);

macro_rules! operator {
    ($trait:ident, $method:ident, $narrow:ident, $wide:ident) => {
        impl $trait for Words {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                either!($narrow(self.0, other.0), $wide(self.0, other.0))
            }
        }
    };
}
operator!(Add, add, _mm256_add_epi64, _mm512_add_epi64);
operator!(Sub, sub, _mm256_sub_epi64, _mm512_sub_epi64);
operator!(Mul, mul, _mm256_mul_epu32, _mm512_mul_epu32);

impl Words {
    #[inline(always)]
    pub fn splat(word: u64) -> Self {
        either!(_mm256_set1_epi64x(word.cast_signed()), _mm512_set1_epi64(word.cast_signed()))
    }

    #[inline(always)]
    pub fn of(bases: Bases) -> Self {
        Self(unsafe { transmute::<Bases, Register>(bases) })
    }

    #[inline(always)]
    pub fn bases(self) -> Bases {
        unsafe { transmute::<Register, Bases>(self.0) }
    }

    #[inline(always)]
    pub fn down(self, bits: u64) -> Self {
        either!(
            _mm256_srlv_epi64(self.0, Self::splat(bits).0),
            _mm512_srlv_epi64(self.0, Self::splat(bits).0)
        )
    }

    #[inline(always)]
    pub fn up(self, bits: u64) -> Self {
        either!(
            _mm256_sllv_epi64(self.0, Self::splat(bits).0),
            _mm512_sllv_epi64(self.0, Self::splat(bits).0)
        )
    }

    #[inline(always)]
    pub fn lowest(self, bits: u64) -> Self {
        let mask = Self::splat((1 << bits) - 1).0;
        either!(_mm256_and_si256(self.0, mask), _mm512_and_si512(self.0, mask))
    }

    /// The high 32 bits, as a factor. A shuffle hides from the compiler that this is a 32-bit number,
    /// which it would otherwise take as leave to rewrite the products for the worse.
    #[inline(always)]
    pub fn high_factor(self) -> Self {
        either!(
            _mm256_castps_si256(_mm256_movehdup_ps(_mm256_castsi256_ps(self.0))),
            _mm512_castps_si512(_mm512_movehdup_ps(_mm512_castsi512_ps(self.0))),
        )
    }

    /// The sum modulo the field's order, for `other` below 2^63. A sum that wraps has lost 2^64, which is
    /// 2^32 - 1. AVX2 has no unsigned comparison, but sees the wrap as the loss of the top bit.
    #[inline(always)]
    pub fn add_in_field(self, other: Self) -> Self {
        let (sum, lost) = ((self + other).0, Self::splat(u32::MAX.into()).0);
        either!(
            {
                let wrapped = _mm256_cmpgt_epi64(_mm256_setzero_si256(), _mm256_andnot_si256(sum, self.0));
                _mm256_add_epi64(sum, _mm256_and_si256(wrapped, lost))
            },
            _mm512_mask_add_epi64(sum, _mm512_cmplt_epu64_mask(sum, other.0), sum, lost),
        )
    }
}
