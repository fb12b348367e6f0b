//! The operations in Plonky3's arithmetic, for any CPU.

use zkv_core::field::{Base, Ext, PrimeCharacteristicRing};

use crate::packed::{Bases, Factor, Pack, from_halves, halves};

/// A factor that many products share.
pub struct Scale(Factor);

impl Scale {
    pub fn new(value: Ext) -> Self {
        Self(Factor::splat(value))
    }

    /// `self * x + plus`.
    #[inline(always)]
    pub fn mul_add(&self, x: Pack, plus: Pack) -> Pack {
        self.0.times(x) + plus
    }
}

/// `plus + factor * small + extra`, for `small` below 2^24 and `extra` below 2^32.
#[inline(always)]
pub fn affine(plus: Pack, factor: Pack, small: Bases, extra: Bases) -> Pack {
    plus + factor * small + extra
}

/// The sum of at most 2^14 products, lane by lane.
#[inline(always)]
pub fn inner_product(x: &[Pack], y: &[Pack]) -> Pack {
    let [mut lows, mut highs, mut crossed] = [Bases::ZERO; 3];
    for (&x, &y) in x.iter().zip(y) {
        let ([x0, x1], [y0, y1]) = (halves(x), halves(y));
        lows += x0 * y0;
        highs += x1 * y1;
        crossed += (x0 + x1) * (y0 + y1);
    }
    from_halves([lows + highs * Base::from_u8(7), crossed - lows - highs])
}
