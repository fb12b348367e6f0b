//! The Reed-Solomon code under every commitment.
//!
//! A matrix row of `width` values is the polynomial whose coefficients are `queries` random elements
//! (its *blinding*) and then those values. Its codeword lists the polynomial on a subgroup, so any
//! `queries` columns of it are uniform whatever the values are.

use p3_field::TwoAdicField;
use serde::{Deserialize, Serialize};

use crate::field::{BASE_BYTES, Base, Ext, PrimeCharacteristicRing};
use crate::limits::{self, LimitError};
use crate::merkle::{Node, Salt};

/// Every round of the protocol errs with probability at most 2^-100 for each hash query.
pub const SECURITY_BITS: usize = 100;

/// So few providers add about a megabyte at most, which is not worth a slower proof.
const FEW_PROVIDERS: usize = 16;

/// The parameters of the code, and of the test at random columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Code {
    /// A matrix row holds `2^width_bits` values.
    pub width_bits: usize,
    /// A codeword is `2^rate_bits` times as long as that.
    pub rate_bits: usize,
    /// The number of columns drawn, and of blinding coefficients in a row.
    pub queries: usize,
    /// The proof of work that comes before the columns are drawn.
    pub grinding_bits: usize,
}

impl Code {
    /// Rate about 1/4, with the fewest queries that reach [`SECURITY_BITS`]. `width_bits` is from 8 to 16.
    pub fn with_width(width_bits: usize) -> Self {
        Self::fewest_queries(width_bits, 2)
    }

    fn fewest_queries(width_bits: usize, rate_bits: usize) -> Self {
        let code = |queries| Self { width_bits, rate_bits, queries, grinding_bits: 16 };
        (1..=256).map(code).find(|code| code.query_bits() >= SECURITY_BITS as f64).unwrap_or(code(256))
    }

    /// The code for a proof that commits about this many elements.
    ///
    /// Each tree's time and size grow with the code's length, and the opened columns' size with
    /// `elements / width`. So this is the shortest code that keeps those columns within about 900 KB,
    /// until a longer one would make a further provider cost over 80 KB.
    pub fn for_elements(elements: usize) -> Self {
        let codes =
            [(11, 1), (12, 1), (12, 2), (13, 2)].map(|(width, rate)| Self::fewest_queries(width, rate));
        let widest = Self::with_width(if elements <= 1 << 26 { 14 } else { 15 });
        codes.into_iter().find(|code| code.column_bytes(elements) <= 900_000).unwrap_or(widest)
    }

    /// [`Code::for_elements`], unless the providers' own matrices would make up most of the proof. Then it
    /// is the code that makes the proof smallest, at the cost of a lower rate and so of slower commitments.
    pub(crate) fn for_market(elements: usize, providers: usize) -> Self {
        // A provider has two matrices, of rows and of scores. Their three tables each end in a row that is not full.
        let of_providers = |code: &Self| {
            let each =
                2 * (code.path_bytes() + code.queries * size_of::<Salt>()) + 3 * BASE_BYTES * code.queries;
            (providers * each) as u64
        };
        // The spread has two elements for each of the 2^16 dot products.
        let of_columns = |code: &Self| code.column_bytes(elements.saturating_add(2 << 16));
        let usual = Self::for_elements(elements);
        if providers <= FEW_PROVIDERS || of_providers(&usual) <= of_columns(&usual) {
            return usual;
        }
        let short = (8..=usual.width_bits).map(|width_bits| Self::fewest_queries(width_bits, 3));
        short.chain([usual]).min_by_key(|code| of_providers(code) + of_columns(code)).unwrap_or(usual)
    }

    /// The bytes in the opened columns of so many elements.
    fn column_bytes(&self, elements: usize) -> u64 {
        (BASE_BYTES * self.queries) as u64 * elements as u64 / self.width() as u64
    }

    /// About how many bytes a matrix's root and the siblings of its opened columns take.
    pub(crate) fn path_bytes(&self) -> usize {
        // A node is sent when no drawn column lies under it, and one lies under its sibling.
        let expected = |level: usize| {
            let nodes = (self.length() >> level) as f64;
            let missed = |count: f64| (1.0 - count / nodes).powi(self.queries as i32);
            nodes * (missed(1.0) - missed(2.0))
        };
        size_of::<Node>() * (1 + (0..self.length_bits()).map(expected).sum::<f64>() as usize)
    }

    /// The values in a matrix row.
    pub fn width(&self) -> usize {
        1 << self.width_bits
    }

    /// The base-2 logarithm of [`Code::length`].
    pub fn length_bits(&self) -> usize {
        self.width_bits + self.rate_bits
    }

    /// The columns of an encoded matrix.
    pub fn length(&self) -> usize {
        1 << self.length_bits()
    }

    /// The rate, with the blinding counted.
    pub fn rate(&self) -> f64 {
        (self.width() + self.queries) as f64 / self.length() as f64
    }

    /// The security of the column test. Within unique decoding, a false opening passes one query with
    /// probability at most `(1 + rate) / 2`.
    pub fn query_bits(&self) -> f64 {
        self.queries as f64 * (2.0 / (1.0 + self.rate())).log2() + self.grinding_bits as f64
    }

    /// Refuses a code that is out of range or short of [`SECURITY_BITS`].
    pub fn validate(&self) -> Result<(), LimitError> {
        limits::check("the code's width_bits", self.width_bits, 8..=16)?;
        limits::check("the code's rate_bits", self.rate_bits, 1..=3)?;
        limits::check("the code's queries", self.queries, 1..=256)?;
        limits::check("the code's grinding_bits", self.grinding_bits, 0..=16)?;
        limits::check("the code's security in bits", self.query_bits() as usize, SECURITY_BITS..=256)
    }

    /// The generator of the subgroup: 7^((p - 1) / length).
    pub fn generator(&self) -> Base {
        Base::two_adic_generator(self.length_bits())
    }

    /// Where a column evaluates the rows: the generator to the power of the column's bits reversed.
    pub fn point(&self, column: usize) -> Base {
        self.generator().exp_u64((column as u64).reverse_bits() >> (64 - self.length_bits()))
    }

    /// Some distinct columns of the codeword with these coefficients. Increasing order is the quickest.
    pub fn encode_at(&self, coefficients: &[Ext], columns: &[usize]) -> Vec<Ext> {
        self.encode_within(coefficients, columns, self.length())
    }

    /// The points of an aligned span of 2^k columns are the roots of one `X^(2^k) - t`. So a polynomial
    /// can be reduced by that first, and the span halved until one column is left.
    fn encode_within(&self, coefficients: &[Ext], columns: &[usize], span: usize) -> Vec<Ext> {
        let half = span / 2;
        let of_half = |columns: &[usize]| {
            let size = if columns.len() == 1 { 1 } else { half };
            let t = self.point(columns[0]).exp_u64(size as u64);
            let mut remainder = vec![Ext::ZERO; size];
            for terms in coefficients.chunks(size).rev() {
                remainder.iter_mut().zip(terms).for_each(|(sum, &term)| *sum = *sum * t + term);
            }
            if columns.len() == 1 { remainder } else { self.encode_within(&remainder, columns, half) }
        };
        columns.chunk_by(|a, b| a / half == b / half).flat_map(of_half).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_generator_is_the_documented_power_of_seven() {
        for width_bits in 8..=16 {
            let code = Code::with_width(width_bits);
            let order = u64::MAX - (1 << 32) + 1;
            assert_eq!(code.generator(), Base::from_u8(7).exp_u64(order >> code.length_bits()));
        }
    }

    #[test]
    fn a_column_is_the_polynomial_at_its_point() {
        let (code, mut coins) = (Code::with_width(8), crate::keys::Key::new([3; 32]).coins("test", 0));
        for (length, step) in [(1, 1), (300, 1), (431, 7), (512, 1000)] {
            let coefficients: Vec<Ext> = (0..length).map(|_| coins.ext()).collect();
            let columns: Vec<usize> = (0..code.length()).step_by(step).collect();
            let at = |&column: &usize| {
                coefficients.iter().zip(code.point(column).powers()).map(|(&c, x)| c * x).sum()
            };
            assert_eq!(code.encode_at(&coefficients, &columns), columns.iter().map(at).collect::<Vec<Ext>>());
        }
    }

    /// Two platforms' logarithms may differ in their last bit.
    #[test]
    fn no_code_is_so_near_a_limit_that_rounding_decides() {
        for (width_bits, rate_bits) in (8..=16).flat_map(|width| (1..=3).map(move |rate| (width, rate))) {
            for (queries, grinding_bits) in
                (1..=256).flat_map(|count| (0..=16).map(move |bits| (count, bits)))
            {
                let bits = Code { width_bits, rate_bits, queries, grinding_bits }.query_bits();
                assert!((bits - SECURITY_BITS as f64).abs() > 1e-9 && (bits - 257.0).abs() > 1e-9);
            }
        }
    }

    #[test]
    fn one_query_fewer_is_refused() {
        for width_bits in 8..=16 {
            let code = Code::with_width(width_bits);
            assert_eq!(code.validate(), Ok(()));
            assert!(Code { queries: code.queries - 1, ..code }.validate().is_err());
        }
    }
}
