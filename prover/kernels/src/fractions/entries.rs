//! The small integers of a range check. Its leaves, `1 / (pole - entry)`, are never stored.

use rayon::prelude::*;
use zkv_core::layout::Small;

use crate::packed::WIDTH;

/// Rows of small integers, each padded with zeros to whole packs.
#[derive(Default)]
pub struct Entries {
    rows: usize,
    lanes: usize,
    /// The rows, and then one of zeros that stands for every padding row.
    values: Vec<i16>,
}

impl Entries {
    /// All zeros.
    pub fn new(rows: usize, lanes: usize) -> Self {
        Self { rows, lanes, values: vec![0; (rows + 1) * lanes.next_multiple_of(WIDTH)] }
    }

    /// Makes room for other rows of the same lanes, which must all be written. The memory is kept.
    pub fn resize(&mut self, rows: usize, lanes: usize) {
        if lanes != self.lanes || self.values.len() < (rows + 1) * self.stride() {
            *self = Self::default();
            *self = Self::new(rows, lanes);
        }
        let stride = self.stride();
        self.rows = rows;
        self.values[rows * stride..][..stride].fill(0);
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

    /// The entries in a row.
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows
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

    /// A row's packs. Rows past the last are zeros.
    #[inline]
    pub fn packs(&self, row: usize) -> &[[i16; WIDTH]] {
        self.values[row.min(self.rows) * self.stride()..][..self.stride()].as_chunks().0
    }
}
