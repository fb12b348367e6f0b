//! Leaves `1 / (pole - entry)` over small integers. They are never stored as field elements.

use rayon::prelude::*;
use zkv_core::field::{Ext, Field, PrimeCharacteristicRing};
use zkv_core::layout::Small;

use super::{LayerMix, Nodes};
use crate::arithmetic::{Exts, Unreduced, Words};
use crate::cpu::vectorised;
use crate::packed::{Factor, Pack, WIDTH};

/// The kernels take each entry as how far it lies below this, which is an unsigned number.
const TOP: i16 = i16::MAX;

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

    /// The least and the greatest of the entries and zero.
    pub fn bounds(&self) -> (i16, i16) {
        self.values.iter().fold((0, 0), |(least, greatest), &entry| (least.min(entry), greatest.max(entry)))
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
        let least = pole - Ext::from_i16(TOP);
        let x_terms = |[eq, mixed, _]: &[Factor; 3]| [eq.pack() * (mix.mix * least + Ext::ONE), mixed.pack()];
        let x_terms: Vec<[Pack; 2]> = mix.factors.iter().map(x_terms).collect();
        let least_y = Pack::from(least + mix.tilt * mix.mix.inverse());
        move |parent, unit| {
            let (x, y) = unit.split_at_mut(unit.len() / 2);
            let packs = x.iter_mut().zip(y).zip(self.siblings(parent)).zip(&x_terms);
            vectorised!(|W| for (((x, y), (even, odd)), [least_x, slope]) in packs {
                for part in W::parts() {
                    let least_x = Unreduced::new(Exts::load(least_x, part));
                    least_x.plus(Exts::load(slope, part), depths::<W>(even, part)).reduce().store(x, part);
                    let least_y = Unreduced::new(Exts::load(&least_y, part));
                    least_y.plus_base(depths::<W>(odd, part)).reduce().store(y, part);
                }
            });
        }
    }
}

/// `TOP - entry`, for one part of a pack.
#[inline(always)]
fn depths<W: Words>(entries: &[i16; WIDTH], part: usize) -> W {
    W::from_fn(|lane| (entries[part + lane] ^ TOP).cast_unsigned().into())
}

/// The level above the leaves. With `least = pole - TOP`, and entries a and b below the top,
///
/// ```text
/// p = least (1 + tilt) + tilt a + b        q = least^2 + least (a + b) + a b
/// ```
pub(super) struct Parents<'a> {
    entries: &'a Entries,
    least: Pack,
    tilt: Pack,
    at_top: [Pack; 2],
}

impl<'a> Parents<'a> {
    pub fn new(entries: &'a Entries, pole: Ext, tilt: Ext) -> Self {
        let least = pole - Ext::from_i16(TOP);
        let at_top = [least + least * tilt, least.square()].map(Pack::from);
        Self { entries, least: least.into(), tilt: tilt.into(), at_top }
    }
}

impl Nodes for Parents<'_> {
    fn rows(&self) -> usize {
        self.entries.len().div_ceil(2)
    }

    fn fill(&self, row: usize, p: &mut [Pack], q: &mut [Pack]) {
        vectorised!(|W| for ((p, q), (a, b)) in p.iter_mut().zip(q).zip(self.entries.siblings(row)) {
            for part in W::parts() {
                let (a, b) = (depths::<W>(a, part), depths::<W>(b, part));
                let top = Unreduced::new(Exts::load(&self.at_top[0], 0));
                top.plus(Exts::load(&self.tilt, 0), a).plus_base(b).reduce().store(p, part);
                let bottom = Unreduced::new(Exts::load(&self.at_top[1], 0));
                bottom.plus(Exts::load(&self.least, 0), a + b).plus_base(a * b).reduce().store(q, part);
            }
        });
    }
}
