//! Encoding a band of a matrix's rows, one in each lane.

use zkv_core::field::{Base, PrimeCharacteristicRing};
use zkv_core::keys::Key;

use super::encode::Spans;
use super::{Encoder, Powers, Sheet, Values, blinding};
use crate::packed::{Bases, WIDTH};

/// A matrix with no more rows than this is encoded a row at a time.
const FEW_ROWS: usize = 3;

/// What a thread uses again from band to band.
#[derive(Default)]
pub(super) struct Room {
    lines: Vec<Base>,
    shorts: Vec<i16>,
    packs: Vec<Bases>,
    remainder: Vec<Bases>,
}

/// At most [`WIDTH`] rows. In the result, the lanes past the last may hold anything.
pub(super) struct Band<'a> {
    pub encoder: &'a Encoder,
    pub key: &'a Key,
    pub spans: Spans<'a>,
    /// The first row's number in the matrix.
    pub first: usize,
    /// Each row's sheet, and its number there.
    pub rows: &'a [(&'a Sheet<'a>, usize)],
}

impl Band<'_> {
    /// The spans' columns, by the transform.
    pub fn transform(&self, Room { lines, packs, remainder, .. }: &mut Room) -> Vec<Bases> {
        let code = self.encoder.code;
        let whole = code.queries + code.width();
        if lines.is_empty() {
            *lines = Base::zero_vec(WIDTH * whole);
        }
        let mut length = 0;
        for ((line, (sheet, row)), number) in lines.chunks_exact_mut(whole).zip(self.rows).zip(self.first..) {
            line.iter_mut().zip(blinding(self.key, code, number)).for_each(|(x, coin)| *x = coin);
            sheet.fill(*row, &mut line[code.queries..]);
            length = length.max(line.iter().rposition(|&x| x != Base::ZERO).map_or(0, |last| last + 1));
        }
        let lines: [&[Base]; WIDTH] = std::array::from_fn(|lane| &lines[lane * whole..][..length]);
        if self.rows.len() <= FEW_ROWS && self.first == 0 {
            return self.encoder.encode_few(&lines[..self.rows.len()], self.spans);
        }
        packs.clear();
        packs.extend((0..length).map(|place| Bases::from_fn(|lane| lines[lane][place])));
        self.encoder.encode(packs, self.spans, remainder)
    }

    /// The same by a matrix product, if the rows are all of short integers. Only their blinding is transformed.
    pub fn multiply(
        &self,
        powers: &Powers,
        Room { shorts, packs, remainder, .. }: &mut Room,
    ) -> Option<Vec<Bases>> {
        let code = self.encoder.code;
        shorts.resize(WIDTH * powers.length(), 0);
        for (line, (sheet, row)) in shorts.chunks_exact_mut(powers.length()).zip(self.rows) {
            let Values::I16(values) = sheet.values else { return None };
            sheet.fill_from(values, |value| value, *row, &mut line[code.queries..][..code.width()]);
        }
        (!shorts.contains(&i16::MIN)).then_some(())?;

        packs.clear();
        packs.resize(code.queries, Bases::ZERO);
        for lane in 0..self.rows.len() {
            packs
                .iter_mut()
                .zip(blinding(self.key, code, self.first + lane))
                .for_each(|(pack, coin)| pack.0[lane] = coin);
        }
        let mut columns = self.encoder.encode(packs, self.spans, remainder);
        self.encoder.add_remainders(powers.remainders(shorts), self.spans, &mut columns);
        Some(columns)
    }
}
