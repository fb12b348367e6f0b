//! Reconstruction: the digits of the providers' totals, and the sumcheck of the pool.

use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_core::layout::Layout;
use zkv_core::multilinear::Tensor;
use zkv_core::proof::{SIGN_DIGIT, digit_weights};

use crate::arithmetic::Exts;
use crate::sumcheck::{Cube, summand};

/// Provider by digit: the bits of each total plus 2^62.
pub fn digits(totals: &[i64]) -> Vec<u16> {
    let spell = |&total: &i64| {
        (0..Layout::DIGITS).map(move |digit| (total.wrapping_add(1 << SIGN_DIGIT) >> digit) as u16 & 1)
    };
    totals.iter().flat_map(spell).collect()
}

/// The pool's sumcheck. Its tables are the digit, its provider's sign, its place value, and `mix * eq`.
pub struct PoolSum(pub Cube<4>);

impl PoolSum {
    /// The tables for these totals.
    pub fn new(totals: &[i64], point: &[Ext], mix: Ext) -> Self {
        let (digits, places, eq) = (digits(totals), digit_weights(SIGN_DIGIT), Tensor::at(point).all());
        let digit = |index: usize| Ext::from_u16(digits.get(index).copied().unwrap_or(0));
        Self(Cube::new(eq.len(), |index| {
            let place = index % Layout::DIGITS;
            [digit(index), digit(index - place + SIGN_DIGIT), places[place], mix * eq[index]]
        }))
    }

    /// As [`Cube::round`].
    pub fn round(&self) -> [Ext; 3] {
        self.0.round(
            3,
            summand!(|[digit, sign, place, eq]| digit * (sign * place + eq * (digit - Exts::one()))),
        )
    }
}
