//! Reed-Solomon encoding, at all columns or only at some.
//!
//! A polynomial is reduced modulo `X^h - t` and `X^h + t`, again and again, until each remainder is
//! one value. That lists the values in the bit-reversed order of [`Code::point`], with no shuffle, and
//! a remainder under which no column is wanted is dropped. Each lane takes one row of the matrix, so
//! that a pack of the result is a piece of one column.

use std::sync::OnceLock;

use zkv_core::code::Code;
use zkv_core::field::{Base, PrimeCharacteristicRing, base_bytes};

use crate::arithmetic::{Arithmetic, Quarters, Words};
use crate::cpu::vectorised;
use crate::packed::{Bases, WIDTH};

/// Packs that fit the first cache.
const CACHED: usize = 256;

/// Some aligned runs of `2^bits` columns. None is longer than a matrix row.
#[derive(Clone, Copy)]
pub struct Spans<'a> {
    /// Which runs, in increasing order.
    pub numbers: &'a [usize],
    pub bits: usize,
}

impl Spans<'_> {
    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.numbers.len() << self.bits
    }

    /// Each column.
    pub fn each(self) -> impl Iterator<Item = usize> {
        self.numbers.iter().flat_map(move |span| span << self.bits..(span + 1) << self.bits)
    }

    /// Each remainder of this size that has some of them, by its number, with those.
    fn by_remainder(self, size: usize) -> impl Iterator<Item = (usize, Self)> {
        let node = move |span: usize| (span << self.bits) / size;
        let runs = self.numbers.chunk_by(move |&a, &b| node(a) == node(b));
        runs.map(move |numbers| (node(numbers[0]), Self { numbers, ..self }))
    }
}

/// The tables for one code.
pub struct Encoder {
    /// The code.
    pub code: Code,
    /// At every level, remainder number b is modulo `X^2h - point(b)`, and is split by `point(2 b)`.
    twiddles: Vec<u64>,
    /// What splits it twice over.
    quarters: Vec<Quarters>,
    /// The powers of the first point in each of [`WIDTH`] equal stretches of a codeword.
    twists: OnceLock<Vec<Bases>>,
}

impl Encoder {
    /// The bytes of a code's tables.
    pub(crate) fn bytes(code: Code) -> usize {
        let twists = size_of::<Bases>() * (code.queries + code.width());
        size_of::<u64>() * code.length() / 2 + size_of::<Quarters>() * code.length() / 4 + twists
    }

    /// Works out the tables.
    pub fn new(code: Code) -> Self {
        let mut points = vec![Base::ONE];
        while points.len() < code.length() / 2 {
            let step = code.point(2 * points.len());
            points.extend(points.clone().into_iter().map(|t| t * step));
        }
        let quarters = points.iter().step_by(2).map(|&u| Quarters::new(u));
        Self {
            code,
            quarters: quarters.collect(),
            twists: OnceLock::new(),
            twiddles: points.into_iter().map(|t| u64::from_le_bytes(base_bytes(t))).collect(),
        }
    }

    /// Some columns of the codewords with these coefficients. `remainder` is room to work in.
    pub(super) fn encode(
        &self,
        coefficients: &[Bases],
        spans: Spans,
        remainder: &mut Vec<Bases>,
    ) -> Vec<Bases> {
        // A short polynomial is its own remainder, so its first levels cost nothing.
        let size = coefficients.len().next_power_of_two().clamp(1 << spans.bits, self.code.width());
        let (low, high) = coefficients.split_at(size.min(coefficients.len()));
        let mut columns = Vec::with_capacity(spans.columns());
        for (node, spans) in spans.by_remainder(size) {
            let (whole, done) = (spans.columns() == size, columns.len());
            // Where every column is wanted, the remainder is split where they belong.
            let (room, start) = if whole { (&mut columns, done) } else { (&mut *remainder, 0) };
            room.truncate(start);
            room.extend_from_slice(low);
            room.resize(start + size, Bases::ZERO);
            if !high.is_empty() {
                let modulus = Bases::from(self.code.point(node));
                room[start..].iter_mut().zip(high).for_each(|(sum, &term)| *sum = *sum + term * modulus);
            }
            if whole {
                self.split(&mut columns[start..], node);
            } else {
                self.prune(remainder, node, spans, &mut columns);
            }
        }
        columns
    }

    /// The same for a few rows, which would leave most lanes idle. Each is encoded whole and by itself, with
    /// a stretch of its codeword in each lane: scaled by a stretch's first point, a row has there the
    /// values that it would have in the first stretch.
    pub(super) fn encode_few(&self, rows: &[&[Base]], spans: Spans) -> Vec<Bases> {
        let stretch = self.code.length() / WIDTH;
        let twists = self.twists.get_or_init(|| {
            let firsts = Bases::from_fn(|lane| self.code.point(lane * stretch));
            let powers = std::iter::successors(Some(Base::ONE.into()), |&power| Some(power * firsts));
            powers.take(self.code.queries + self.code.width()).collect()
        });
        let mut columns = vec![Bases::ZERO; spans.columns()];
        for (lane, row) in rows.iter().enumerate() {
            let mut remainder = vec![Bases::ZERO; stretch];
            vectorised!(|W| for (terms, twists) in row.chunks(stretch).zip(twists.chunks(stretch)) {
                for ((sum, &term), twist) in remainder.iter_mut().zip(terms).zip(twists) {
                    for part in W::parts() {
                        let twisted = W::load(&Bases::from(term).0).times(W::load(&twist.0[part..]));
                        W::load(&sum.0[part..]).plus(twisted).store(&mut sum.0[part..]);
                    }
                }
            });
            self.split(&mut remainder, 0);
            for (pack, column) in columns.iter_mut().zip(spans.each()) {
                pack.0[lane] = remainder[column & (stretch - 1)].0[column >> stretch.ilog2()];
            }
        }
        columns
    }

    /// Adds to some spans' columns those of these remainders, one for each span.
    pub(super) fn add_remainders(&self, mut remainders: Vec<Bases>, spans: Spans, columns: &mut [Bases]) {
        for (remainder, &node) in remainders.chunks_exact_mut(1 << spans.bits).zip(spans.numbers) {
            self.split(remainder, node);
        }
        vectorised!(|W| for (column, term) in columns.iter_mut().zip(&remainders) {
            for part in W::parts() {
                W::load(&column.0[part..]).plus(W::load(&term.0[part..])).store(&mut column.0[part..]);
            }
        });
    }

    /// Splits a remainder only as far as it leads to these spans, and appends them to `columns`.
    fn prune(&self, remainder: &mut [Bases], node: usize, spans: Spans, columns: &mut Vec<Bases>) {
        let (size, Spans { numbers, bits }) = (remainder.len(), spans);
        if spans.columns() == size || size < 4 << bits {
            self.split(remainder, node);
            for span in numbers {
                columns.extend_from_slice(&remainder[(span << bits) % size..][..1 << bits]);
            }
            return;
        }
        quarter(remainder, &self.quarters[node..=node]);
        for (child, spans) in spans.by_remainder(size / 4) {
            self.prune(&mut remainder[child % 4 * size / 4..][..size / 4], child, spans, columns);
        }
    }

    fn split(&self, remainder: &mut [Bases], node: usize) {
        if remainder.len() > CACHED {
            quarter(remainder, &self.quarters[node..=node]);
            let parts = remainder.chunks_exact_mut(remainder.len() / 4);
            return parts.zip(4 * node..).for_each(|(part, child)| self.split(part, child));
        }
        let mut parts = 1;
        while remainder.len() / parts >= 4 {
            quarter(remainder, &self.quarters[node * parts..][..parts]);
            parts *= 4;
        }
        if parts < remainder.len() {
            halve(remainder, &self.twiddles[node * parts..][..parts]);
        }
    }
}

/// Splits each of some remainders in four, by its own multipliers.
fn quarter(remainders: &mut [Bases], multipliers: &[Quarters]) {
    let size = remainders.len() / multipliers.len() / 4;
    vectorised!(|W| for (remainder, by) in remainders.chunks_exact_mut(4 * size).zip(multipliers) {
        let (low, high) = remainder.split_at_mut(2 * size);
        let ((a, b), (c, d)) = (low.split_at_mut(size), high.split_at_mut(size));
        for ((a, b), (c, d)) in a.iter_mut().zip(b).zip(c.iter_mut().zip(d)) {
            for part in W::parts() {
                let [a, b, c, d] = [&mut a.0[part..], &mut b.0[part..], &mut c.0[part..], &mut d.0[part..]];
                let results = W::quarter(by, [W::load(a), W::load(b), W::load(c), W::load(d)]);
                results[0].store(a);
                results[1].store(b);
                results[2].store(c);
                results[3].store(d);
            }
        }
    });
}

/// Splits each of some remainders in two, by its own twiddle.
fn halve(remainders: &mut [Bases], twiddles: &[u64]) {
    let half = remainders.len() / twiddles.len() / 2;
    vectorised!(|W| for (remainder, &t) in remainders.chunks_exact_mut(2 * half).zip(twiddles) {
        let ((low, high), t) = (remainder.split_at_mut(half), W::splat(t));
        for (low, high) in low.iter_mut().zip(high) {
            for part in W::parts() {
                let (low, high) = (&mut low.0[part..], &mut high.0[part..]);
                let (kept, scaled) = (W::load(low), W::load(high).times(t));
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
    fn every_wanted_column_is_the_polynomial_at_its_point() {
        let mut coins = Key::new([2; 32]).coins("test", 0);
        for (width_bits, rate_bits, bits) in [(8, 1, 0), (8, 3, 2), (10, 2, 3), (10, 1, 9)] {
            let code = Code { rate_bits, ..Code::with_width(width_bits) };
            let (encoder, whole) = (Encoder::new(code), code.queries + code.width());
            for (length, step) in [(whole, 1), (whole, 7), (code.width(), 3), (130, 1), (3, 5)] {
                let coefficients = Vec::from_iter((0..length).map(|_| Bases::from_fn(|_| coins.base())));
                let numbers = Vec::from_iter((0..code.length() >> bits).step_by(step));
                let spans = Spans { numbers: &numbers, bits };
                let encoded = encoder.encode(&coefficients, spans, &mut Vec::new());
                for lane in [0, WIDTH - 1] {
                    let of_lane =
                        |packs: &[Bases]| Vec::from_iter(packs.iter().map(|x| Ext::from(x.0[lane])));
                    let expected = code.encode_at(&of_lane(&coefficients), &Vec::from_iter(spans.each()));
                    assert_eq!(of_lane(&encoded), expected);
                    let row = Vec::from_iter(coefficients.iter().map(|x| x.0[lane]));
                    assert_eq!(of_lane(&encoder.encode_few(&vec![&row[..]; lane + 1], spans)), expected);
                }
            }
        }
    }
}
