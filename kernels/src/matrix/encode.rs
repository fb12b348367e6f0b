//! Reed-Solomon encoding, one row at a time.
//!
//! A polynomial is reduced modulo `X^h - t` and `X^h + t`, again and again, until each remainder is
//! one value. That lists the values in the bit-reversed order of [`Code::point`], with no shuffle.
//! Each lane of a register takes one stretch of the columns, so even a lone row fills the registers.

use zkv_core::code::Code;
use zkv_core::field::{Base, PrimeCharacteristicRing};

use crate::arithmetic::{Arithmetic, Words};
use crate::cpu::vectorised;
use crate::packed::{Bases, WIDTH};

/// Packs that fit the first cache together with their twiddles.
const CACHED: usize = 128;

/// The tables for one code.
pub struct Encoder {
    /// The code.
    pub code: Code,
    /// Lane l's columns are the roots of `X^stretch - moduli[l]`.
    moduli: Bases,
    /// The t of each split, as a binary heap.
    twiddles: Vec<Bases>,
}

impl Encoder {
    /// Works out the tables.
    pub fn new(code: Code) -> Self {
        let stretch = code.length() / WIDTH;
        // At every level, split number b has t = point(2 b).
        let mut splits = vec![Base::ONE];
        while splits.len() < code.length() / 2 {
            let step = code.point(2 * splits.len());
            splits.extend(splits.clone().into_iter().map(|t| t * step));
        }
        let twiddle = |node: usize| {
            let level = 1 << node.max(1).ilog2();
            Bases::from_fn(|lane| splits[lane * level + node % level])
        };
        let moduli = Bases::from_fn(|lane| code.point(lane * stretch).exp_u64(stretch as u64));
        Self { code, moduli, twiddles: (0..stretch).map(twiddle).collect() }
    }

    /// The packs in a codeword. Column `lane * stretch + index` is that lane of pack `index`.
    pub fn stretch(&self) -> usize {
        self.twiddles.len()
    }

    /// Writes the codeword of a polynomial.
    pub fn encode(&self, coefficients: &[Base], codeword: &mut [Bases]) {
        // Horner's rule on whole stretches, from the highest.
        let mut known = 0;
        for terms in coefficients.chunks(self.stretch()).rev() {
            let (begun, fresh) = codeword.split_at_mut(known);
            begun
                .iter_mut()
                .zip(terms)
                .for_each(|(remainder, &term)| *remainder = *remainder * self.moduli + term.into());
            fresh.iter_mut().zip(&terms[known..]).for_each(|(remainder, &term)| *remainder = term.into());
            known = terms.len();
        }
        codeword[known..].fill(Bases::ZERO);
        self.split(codeword, 1);
    }

    fn split(&self, remainder: &mut [Bases], node: usize) {
        if remainder.len() > CACHED {
            butterflies(remainder, &self.twiddles[node..=node]);
            let (low, high) = remainder.split_at_mut(remainder.len() / 2);
            self.split(low, 2 * node);
            self.split(high, 2 * node + 1);
            return;
        }
        for level in 0..remainder.len().ilog2() {
            butterflies(remainder, &self.twiddles[node << level..(node + 1) << level]);
        }
    }
}

/// Splits each of some remainders in two, by its own twiddle.
fn butterflies(remainders: &mut [Bases], twiddles: &[Bases]) {
    let half = remainders.len() / twiddles.len() / 2;
    vectorised!(|W| for (remainder, t) in remainders.chunks_exact_mut(2 * half).zip(twiddles) {
        let (low, high) = remainder.split_at_mut(half);
        for (low, high) in low.iter_mut().zip(high) {
            for part in W::parts() {
                let (low, high) = (&mut low.0[part..], &mut high.0[part..]);
                let (kept, scaled) = (W::load(low), W::load(high).times(W::load(&t.0[part..])));
                kept.plus(scaled).store(low);
                kept.minus(scaled).store(high);
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use zkv_core::field::Ext;
    use zkv_core::keys::Key;

    use super::*;

    #[test]
    fn every_column_is_the_polynomial_at_its_point() {
        for (width_bits, rate_bits) in [(8, 1), (8, 3), (10, 2)] {
            let code = Code { rate_bits, ..Code::with_width(width_bits) };
            let mut coins = Key::new([2; 32]).coins("test", 0);
            let coefficients: Vec<Base> = (0..code.queries + code.width()).map(|_| coins.base()).collect();
            let encoder = Encoder::new(code);
            let mut codeword = vec![Bases::ZERO; encoder.stretch()];
            encoder.encode(&coefficients, &mut codeword);

            let columns: Vec<usize> = (0..code.length()).collect();
            let value = |&column: &usize| codeword[column % codeword.len()].0[column / codeword.len()];
            let lifted: Vec<Ext> = coefficients.into_iter().map(Ext::from).collect();
            assert_eq!(
                Vec::from_iter(columns.iter().map(value).map(Ext::from)),
                code.encode_at(&lifted, &columns)
            );
        }
    }
}
