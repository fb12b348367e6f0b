//! Two levels of a transform at once, with one reduction for each result.
//!
//! With i a fourth root of unity, the remainders of `x0 + x1 Y + x2 Y^2 + x3 Y^3` at Y = u, -u, iu and -iu are
//!
//! ```text
//! (x0 + u^2 x2) ± (u x1 + u^3 x3)        (x0 - u^2 x2) ± i (u x1 - u^3 x3)
//! ```
//!
//! In this field i is 2^48, so a product with it takes only shifts.

use p3_field::PrimeField64;
use zkv_core::field::{Base, PrimeCharacteristicRing};

use super::WRAP;

/// The three multipliers: u, u^2 and u^3.
pub struct Quarters {
    /// Each of them times 1, 2^22 and 2^44, as two 32-bit limbs.
    pub(super) limbs: [[[u64; 2]; 3]; 3],
}

impl Quarters {
    /// Multiplies u out.
    pub fn new(u: Base) -> Self {
        let limbs = |multiplier: Base| {
            [0, 22, 44].map(|bits| {
                let word = (multiplier * Base::new(1 << bits)).as_canonical_u64();
                [word & WRAP, word >> 32]
            })
        };
        Self { limbs: [u, u.square(), u.cube()].map(limbs) }
    }

    /// The four remainders, in plain arithmetic.
    #[inline(always)]
    pub(super) fn of(&self, [x0, x1, x2, x3]: [Base; 4]) -> [Base; 4] {
        let [u, square, cube] = self.limbs.map(|[[low, high], ..]| Base::new(low + (high << 32)));
        let (once, even, thrice) = (u * x1, square * x2, cube * x3);
        let (first, second) = (once + thrice, (once - thrice) * Base::new(1 << 48));
        let (sum, difference) = (x0 + even, x0 - even);
        [sum + first, sum - first, difference + second, difference - second]
    }
}
