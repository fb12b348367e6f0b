//! A few scattered spans of the codewords of short integers.
//!
//! A span of h columns needs a row's remainder modulo one `X^h - t`. Its coefficient i is the sum over j of
//! `t^j * row[j * h + i]`. With each power of t cut into four 16-bit digits, all spans' remainders are one matrix
//! product of short integers, which takes under half the time of a transform that is pruned to them.

use p3_field::PrimeField64;
use zkv_core::code::Code;
use zkv_core::field::{Base, PrimeCharacteristicRing};

use super::encode::Spans;
use super::sheet::signed;
use crate::arithmetic::{LISTS, Pair, Shorts, TILE, tile_products};
use crate::cpu::in_shorts;
use crate::packed::{Bases, WIDTH};

const DIGITS: usize = 4;
/// Added to a word, this makes each of its signed digits an unsigned one.
const BIAS: u64 = 0x8000_8000_8000_8000;
/// The coefficients of a remainder that one tile holds, each for a band of rows.
const PLACES: usize = TILE / WIDTH;
/// The most powers of t for each span, which keeps all spans' digits within 4 MB.
const MOST_POWERS: usize = 2100;
/// This much of a tile fits the first cache.
const CACHED_PAIRS: usize = 192;
/// With fewer pairs in a register, the transform is quicker.
const FEWEST_PAIRS: usize = 8;

/// The digits of the powers of each span's t.
pub struct Powers {
    /// Span by digit by pair of powers, and then zeros to a multiple of [`LISTS`] lists.
    digits: Vec<Pair>,
    pairs: usize,
    spans: usize,
    bits: usize,
}

impl Powers {
    /// The most bytes that they take.
    pub fn bytes(code: Code) -> usize {
        size_of::<i16>() * DIGITS * (code.queries + LISTS) * MOST_POWERS.min(code.width())
    }

    /// `None` where the transform would do better.
    pub fn new(code: Code, spans: Spans) -> Option<Self> {
        let pairs = (code.queries + code.width()).div_ceil(2 << spans.bits);
        let is_quick = in_shorts!(|W| W::PAIRS >= FEWEST_PAIRS);
        (is_quick && 1 << spans.bits >= PLACES && 2 * pairs <= MOST_POWERS).then_some(())?;

        let mut digits = vec![[0; 2]; (DIGITS * spans.numbers.len()).next_multiple_of(LISTS) * pairs];
        for (&span, lists) in spans.numbers.iter().zip(digits.chunks_exact_mut(DIGITS * pairs)) {
            for (index, power) in code.point(span).powers().take(2 * pairs).enumerate() {
                // Of the two least integers for the power, one has four signed digits.
                let word = power.as_canonical_u64();
                let biased = word
                    .checked_add(BIAS)
                    .unwrap_or_else(|| word.wrapping_add(BIAS).wrapping_sub(Base::ORDER_U64));
                for digit in 0..DIGITS {
                    lists[digit * pairs + index / 2][index % 2] = ((biased ^ BIAS) >> (16 * digit)) as i16;
                }
            }
        }
        Some(Self { digits, pairs, spans: spans.numbers.len(), bits: spans.bits })
    }

    /// The coefficients in a row, with the zeros that pad it.
    pub fn length(&self) -> usize {
        (2 * self.pairs) << self.bits
    }

    /// Span by span, the remainders of a band of rows, which lie one after another. No entry may be `i16::MIN`.
    pub fn remainders(&self, rows: &[i16]) -> Vec<Bases> {
        let rows: [&[i16]; WIDTH] = std::array::from_fn(|row| &rows[row * self.length()..][..self.length()]);
        let size = 1 << self.bits;
        let mut remainders = vec![Bases::ZERO; self.spans * size];
        let mut tile = vec![[[0; 2]; TILE]; self.pairs];
        let mut sums = vec![[0; TILE]; self.digits.len() / self.pairs];
        for first in (0..size).step_by(PLACES) {
            for (lane, row) in rows.iter().enumerate() {
                for (lanes, stripes) in tile.iter_mut().zip(row.chunks_exact(2 * size)) {
                    let (even, odd) = (&stripes[first..][..PLACES], &stripes[size + first..][..PLACES]);
                    (0..PLACES).for_each(|place| lanes[place * WIDTH + lane] = [even[place], odd[place]]);
                }
            }
            self.multiply(&tile, &mut sums);
            for (digits, remainder) in
                sums.as_chunks::<DIGITS>().0.iter().zip(remainders.chunks_exact_mut(size))
            {
                for lane in 0..TILE {
                    let [a, b, c, d] = digits.each_ref().map(|sums| sums[lane]);
                    let value = signed(a + (b << 16)) + signed(c + (d << 16)) * Base::new(1 << 32);
                    remainder[first + lane / WIDTH].0[lane % WIDTH] = value;
                }
            }
        }
        remainders
    }

    /// Each list of digits times each of a tile's lanes. No sum reaches 2^42.
    fn multiply(&self, tile: &[[Pair; TILE]], sums: &mut [[i64; TILE]]) {
        sums.fill([0; TILE]);
        in_shorts!(|W| {
            let mut largest = 1;
            for &entry in tile.as_flattened().as_flattened() {
                largest = entry.unsigned_abs().max(largest);
            }
            // A digit is at most 2^15 in size, so this many pairs keep a sum within 32 bits.
            let run = (usize::from(i16::MAX.unsigned_abs() / largest)).min(CACHED_PAIRS);
            for (tile, first) in tile.chunks(run).zip((0..).step_by(run)) {
                for (lists, sums) in
                    self.digits.chunks_exact(LISTS * self.pairs).zip(sums.chunks_exact_mut(LISTS))
                {
                    let lists = std::array::from_fn(|list| &lists[list * self.pairs + first..]);
                    for (sums, products) in sums.iter_mut().zip(&tile_products::<W>(lists, tile)) {
                        for (sum, &product) in sums.iter_mut().zip(products) {
                            *sum += i64::from(product);
                        }
                    }
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use zkv_core::keys::Key;

    use super::*;

    #[test]
    fn remainders_are_those_of_the_definition() {
        let (code, mut coins) = (Code::with_width(10), Key::new([4; 32]).coins("scattered", 0));
        for (bits, largest) in [(2, 1), (2, i16::MAX), (4, 1100), (7, 200)] {
            let numbers = [0, 1, 9, 30, 31];
            let Some(powers) = Powers::new(code, Spans { numbers: &numbers, bits }) else { continue };
            let entry = |_| [largest, -largest, coins.word() as i16 % largest][coins.word() as usize % 3];
            let rows = Vec::from_iter((0..WIDTH * powers.length()).map(entry));
            for (index, pack) in powers.remainders(&rows).into_iter().enumerate() {
                let (t, place) = (code.point(numbers[index >> bits]), index % (1 << bits));
                for (row, value) in rows.chunks(powers.length()).zip(pack.0) {
                    let terms = row[place..].iter().step_by(1 << bits).zip(t.powers());
                    assert_eq!(value, terms.map(|(&entry, power)| power * Base::from_i16(entry)).sum());
                }
            }
        }
    }
}
