//! Two levels of a transform at once, with one reduction for each result.
//!
//! With i a fourth root of unity, the remainders of `x0 + x1 Y + x2 Y^2 + x3 Y^3` at Y = u, -u, iu and -iu are
//!
//! ```text
//! (x0 + u^2 x2) ± (u x1 + u^3 x3)        (x0 - u^2 x2) ± (iu x1 - iu^3 x3)
//! ```

use p3_field::PrimeField64;
use zkv_core::field::{Base, PrimeCharacteristicRing};

use super::WRAP;

/// The five multipliers: u^2, u, u^3, iu and -iu^3.
pub struct Quarters {
    /// Each of them times 1, 2^22 and 2^44, as two 32-bit limbs.
    pub(super) limbs: [[[u64; 2]; 3]; 5],
}

impl Quarters {
    /// From u and iu.
    pub fn new(u: Base, turned: Base) -> Self {
        let limbs = |multiplier: Base| {
            [0, 22, 44].map(|bits| {
                let word = (multiplier * Base::new(1 << bits)).as_canonical_u64();
                [word & WRAP, word >> 32]
            })
        };
        let square = u.square();
        Self { limbs: [square, u, u * square, turned, -turned * square].map(limbs) }
    }

    /// The four remainders, in plain arithmetic.
    #[inline(always)]
    pub(super) fn of(&self, [x0, x1, x2, x3]: [Base; 4]) -> [Base; 4] {
        let [square, u, _, turned, _] = self.limbs.map(|[[low, high], ..]| Base::new(low + (high << 32)));
        let (even, odd) = (square * x2, square * x3);
        let (first, second) = (u * (x1 + odd), turned * (x1 - odd));
        let (sum, difference) = (x0 + even, x0 - even);
        [sum + first, sum - first, difference + second, difference - second]
    }
}
