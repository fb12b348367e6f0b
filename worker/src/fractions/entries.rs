//! Leaves `1 / (pole - entry)` over small integers. They are never stored as field elements.

use p3_field::PackedValue;
use rayon::prelude::*;
use zkv_core::field::{Base, Ext, Field, PrimeCharacteristicRing};
use zkv_core::layout::Small;

use super::{LayerMix, Nodes};
use crate::packed::{Bases, Factor, Pack, WIDTH};

/// Added to each entry, and to the pole, so that entries are unsigned.
const BIAS: i32 = 1 << 15;

/// Rows of small integers, each padded with zeros to whole packs.
#[derive(Default)]
pub struct Entries {
    lanes: usize,
    /// The rows, and then one of zeros that stands for every padding row.
    values: Vec<i16>,
}

impl Entries {
    /// All zeros.
    pub fn new(rows: usize, lanes: usize) -> Self {
        Self { lanes, values: vec![0; (rows + 1) * lanes.next_multiple_of(WIDTH)] }
    }

    /// The entry at each row and lane.
    pub fn from_fn(rows: usize, lanes: usize, entry: impl Fn(usize, usize) -> i16) -> Self {
        let mut entries = Self::new(rows, lanes);
        let stride = entries.stride();
        for (row, lane) in (0..rows).flat_map(|row| (0..lanes).map(move |lane| (row, lane))) {
            entries.values[row * stride + lane] = entry(row, lane);
        }
        entries
    }

    /// The distance between rows.
    pub fn stride(&self) -> usize {
        self.lanes.next_multiple_of(WIDTH)
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.values.len() / self.stride() - 1
    }

    /// Each row's entries.
    pub fn rows(&self) -> impl Iterator<Item = &[i16]> {
        self.values.chunks_exact(self.stride()).take(self.len()).map(|row| &row[..self.lanes])
    }

    /// The padded rows, this many at a time.
    pub fn par_chunks_mut(&mut self, rows: usize) -> impl IndexedParallelIterator<Item = &mut [i16]> {
        let (stride, length) = (self.stride(), self.len());
        self.values[..length * stride].par_chunks_mut(rows * stride)
    }

    /// How many entries have each value of the range.
    pub fn tally(&self, small: Small) -> Vec<u32> {
        let mut tally = vec![0; 1 << small.bits()];
        self.rows().flatten().for_each(|&entry| tally[small.zero().wrapping_add_signed(entry.into())] += 1);
        tally
    }

    /// The packs of two sibling rows.
    #[inline(always)]
    fn siblings(&self, parent: usize) -> impl Iterator<Item = (&[i16; WIDTH], &[i16; WIDTH])> {
        let row =
            |row: usize| self.values[row.min(self.len()) * self.stride()..][..self.stride()].as_chunks().0;
        row(2 * parent).iter().zip(row(2 * parent + 1))
    }

    /// What writes the unit of two sibling leaves' rows.
    pub(super) fn units<'a>(&'a self, pole: Ext, mix: &'a LayerMix) -> impl Fn(usize, &mut [Pack]) + Sync {
        let pole = pole + Ext::from_i32(BIAS);
        let x_at_zero: Vec<Pack> =
            mix.factors.iter().map(|[eq, ..]| eq.times((mix.mix * pole + Ext::ONE).into())).collect();
        let y_at_zero = Pack::from(pole + mix.tilt * mix.mix.inverse());
        move |parent, unit| {
            let (x, y) = unit.split_at_mut(unit.len() / 2);
            let constants = x_at_zero.iter().zip(&mix.factors);
            for (((x, y), (even, odd)), (&x_at_zero, [_, mixed, _])) in
                x.iter_mut().zip(y).zip(self.siblings(parent)).zip(constants)
            {
                *x = x_at_zero - mixed.times_base(lift(|lane| biased(even[lane])));
                *y = y_at_zero - lift(|lane| biased(odd[lane]));
            }
        }
    }
}

#[inline(always)]
fn biased(entry: i16) -> u64 {
    (entry.cast_unsigned() ^ BIAS as u16).into()
}

#[inline(always)]
fn lift(value: impl Fn(usize) -> u64) -> Bases {
    Bases::from_fn(|lane| Base::new(value(lane)))
}

/// The level above the leaves. For entries a and b,
///
/// ```text
/// p = pole (1 + tilt) - tilt a - b        q = pole^2 - pole (a + b) + a b
/// ```
pub(super) struct Parents<'a> {
    entries: &'a Entries,
    pole: Factor,
    tilt: Factor,
    at_zero: [Pack; 2],
}

impl<'a> Parents<'a> {
    pub fn new(entries: &'a Entries, pole: Ext, tilt: Ext) -> Self {
        let pole = pole + Ext::from_i32(BIAS);
        let at_zero = [pole + pole * tilt, pole.square()].map(Pack::from);
        Self { entries, pole: Factor::splat(pole), tilt: Factor::splat(tilt), at_zero }
    }
}

impl Nodes for Parents<'_> {
    fn rows(&self) -> usize {
        self.entries.len().div_ceil(2)
    }

    fn fill(&self, row: usize, p: &mut [Pack], q: &mut [Pack]) {
        for ((p, q), (a, b)) in p.iter_mut().zip(q).zip(self.entries.siblings(row)) {
            let (a, b) = (|lane: usize| biased(a[lane]), |lane: usize| biased(b[lane]));
            *p = self.at_zero[0] - self.tilt.times_base(lift(a)) - lift(b);
            *q = self.at_zero[1] - self.pole.times_base(lift(|lane| a(lane) + b(lane)))
                + lift(|lane| a(lane) * b(lane));
        }
    }
}
