//! Registers of words in AVX2 and AVX-512.

// SAFETY, for every block here: the types are named only by `vectorised!` and the tests, and only inside
// `run`, which checks that the CPU has their instructions. Loads and stores check their length, and a `Base`
// is a transparent word of any value.
#![expect(unsafe_code, reason = "intrinsics of features that are detected at run time")]

use std::arch::x86_64::*;
use std::ops::{Add, Mul, Sub};

use zkv_core::field::Base;

use super::{Pair, Shorts, Vector, WRAP, Words};
use crate::packed::WIDTH;

/// Everything that differs between the two only in the intrinsics' names.
macro_rules! words {
    (
        $name:ident($register:ty), $feature:tt, $splat:ident, $and:ident, $down:ident,
        $($trait:ident $method:ident $intrinsic:ident),*
    ) => {
        #[doc = concat!("A register of the feature `", $feature, "`.")]
        #[derive(Clone, Copy)]
        pub struct $name($register);

        impl $name {
            /// Runs a kernel, compiled with these instructions as far as it is inlined.
            #[inline(always)]
            pub fn run<R>(kernel: impl FnOnce() -> R) -> R {
                #[target_feature(enable = $feature)]
                fn enabled<R>(kernel: impl FnOnce() -> R) -> R {
                    kernel()
                }
                assert!(is_x86_feature_detected!($feature));
                unsafe { enabled(kernel) }
            }
        }

        $(impl $trait for $name {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        })*

        impl Words for $name {
            const LANES: usize = size_of::<$register>() / size_of::<Base>();

            #[inline(always)]
            fn splat(word: u64) -> Self {
                Self(unsafe { $splat(word.cast_signed()) })
            }

            #[inline(always)]
            fn load(from: &[Base]) -> Self {
                Self(unsafe { from[..Self::LANES].as_ptr().cast::<$register>().read_unaligned() })
            }

            #[inline(always)]
            fn store(self, to: &mut [Base]) {
                unsafe { to[..Self::LANES].as_mut_ptr().cast::<$register>().write_unaligned(self.0) }
            }

            #[inline(always)]
            fn down(self, bits: u32) -> Self {
                Self(unsafe { $down(self.0, Self::splat(bits.into()).0) })
            }

            #[inline(always)]
            fn lowest(self, bits: u32) -> Self {
                Self(unsafe { $and(self.0, Self::splat((1 << bits) - 1).0) })
            }
        }
    };
}

words!(
    Avx2(__m256i), "avx2", _mm256_set1_epi64x, _mm256_and_si256, _mm256_srlv_epi64,
    Add add _mm256_add_epi64, Sub sub _mm256_sub_epi64, Mul mul _mm256_mul_epu32
);
words!(
    Avx512(__m512i), "avx512bw", _mm512_set1_epi64, _mm512_and_si512, _mm512_srlv_epi64,
    Add add _mm512_add_epi64, Sub sub _mm512_sub_epi64, Mul mul _mm512_mul_epu32
);

impl Vector for Avx2 {
    #[inline(always)]
    fn up(self, bits: u32) -> Self {
        Self(unsafe { _mm256_sllv_epi64(self.0, Self::splat(bits.into()).0) })
    }

    /// AVX2 compares only signed words, so both have their top bits flipped.
    #[inline(always)]
    fn below(self, other: Self) -> Self {
        let top = Self::splat(1 << 63);
        Self(unsafe { _mm256_cmpgt_epi64((other + top).0, (self + top).0) }).lowest(32)
    }

    /// So short a step wraps just when it loses the top bit.
    #[inline(always)]
    fn just_below(self, other: Self) -> Self {
        Self(unsafe {
            let (lost, wrap) =
                (_mm256_andnot_si256(self.0, other.0), _mm256_castsi256_pd(Self::splat(WRAP).0));
            _mm256_castpd_si256(_mm256_blendv_pd(_mm256_setzero_pd(), wrap, _mm256_castsi256_pd(lost)))
        })
    }

    /// A shuffle hides from the compiler that this is a 32-bit number, which it would otherwise take as
    /// leave to rewrite the products for the worse.
    #[inline(always)]
    fn high_factor(self) -> Self {
        Self(unsafe { _mm256_castps_si256(_mm256_movehdup_ps(_mm256_castsi256_ps(self.0))) })
    }
}

impl Vector for Avx512 {
    #[inline(always)]
    fn up(self, bits: u32) -> Self {
        Self(unsafe { _mm512_sllv_epi64(self.0, Self::splat(bits.into()).0) })
    }

    #[inline(always)]
    fn below(self, other: Self) -> Self {
        Self(unsafe { _mm512_maskz_mov_epi64(_mm512_cmplt_epu64_mask(self.0, other.0), Self::splat(WRAP).0) })
    }

    #[inline(always)]
    fn high_factor(self) -> Self {
        Self(unsafe { _mm512_castps_si512(_mm512_movehdup_ps(_mm512_castsi512_ps(self.0))) })
    }
}

/// The same for 16-bit integers.
macro_rules! shorts {
    ($name:ident($register:ty), $splat:ident, |$sums:ident, $x:ident, $y:ident| $result:expr) => {
        impl Shorts for $name {
            const PAIRS: usize = size_of::<$register>() / size_of::<Pair>();
            type Sums = $register;

            #[inline(always)]
            fn no_sums() -> $register {
                unsafe { $splat(0) }
            }

            #[inline(always)]
            fn add_pairs($sums: $register, pairs: &[Pair], other: Pair) -> $register {
                unsafe {
                    let $x = pairs[..Self::PAIRS].as_ptr().cast::<$register>().read_unaligned();
                    let $y = $splat(std::mem::transmute::<Pair, i32>(other));
                    $result
                }
            }

            #[inline(always)]
            fn store_sums(sums: $register, to: &mut [i32]) {
                unsafe { to[..Self::PAIRS].as_mut_ptr().cast::<$register>().write_unaligned(sums) }
            }

            #[inline(always)]
            fn write_signs(packs: &[[i16; WIDTH]], signs: &mut [u8]) {
                for (pack, signs) in packs.iter().zip(signs) {
                    *signs = unsafe {
                        let pack = pack.as_ptr().cast::<__m128i>().read_unaligned();
                        _mm_movemask_epi8(_mm_packs_epi16(pack, pack)) as u8
                    };
                }
            }
        }
    };
}
shorts!(Avx2(__m256i), _mm256_set1_epi32, |sums, x, y| _mm256_add_epi32(sums, _mm256_madd_epi16(x, y)));
shorts!(Avx512(__m512i), _mm512_set1_epi32, |sums, x, y| _mm512_add_epi32(sums, _mm512_madd_epi16(x, y)));
shorts!(Vnni(__m512i), _mm512_set1_epi32, |sums, x, y| _mm512_dpwssd_epi32(sums, x, y));

/// AVX-512 with the instruction that multiplies pairs and adds them to their sums at once. It has no [`Words`].
pub struct Vnni;

impl Vnni {
    /// Whether this CPU has it.
    pub fn is_present() -> bool {
        is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("avx512vnni")
    }

    /// Runs a kernel, compiled with these instructions as far as it is inlined.
    #[inline(always)]
    pub fn run<R>(kernel: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx512bw,avx512vnni")]
        fn enabled<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        assert!(Self::is_present());
        unsafe { enabled(kernel) }
    }
}
