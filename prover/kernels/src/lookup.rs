//! The lookup: what each row adds to its cells, and takes from them.

use std::ops::AddAssign;

use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, bits_for};
use zkv_core::proof::Naming;

use crate::Column;
use crate::fractions::Nodes;
use crate::packed::{Bases, Pack, WIDTH};

/// Some rows' cells. A cell's index is `bucket * classes + class`.
#[derive(Clone, Copy)]
pub struct Cells<'a> {
    /// Row by table.
    pub buckets: &'a [u32],
    pub labels: &'a [u16],
    /// The first of the tables. The buckets are numbered from its first.
    pub first: usize,
    pub tables: usize,
    pub depth: usize,
    pub classes: usize,
}

impl Cells<'_> {
    /// Each row's cells.
    pub fn rows(&self) -> impl Iterator<Item = impl Iterator<Item = usize>> {
        let rows = self.buckets.chunks_exact(self.tables).zip(self.labels);
        rows.map(move |(buckets, &label)| buckets.iter().map(move |&bucket| self.cell(bucket, label)))
    }

    #[inline(always)]
    fn cell(&self, bucket: u32, label: u16) -> usize {
        (bucket as usize + (self.first << self.depth)) * self.classes + usize::from(label)
    }

    /// The labels, and then the keys in each table.
    pub fn columns(&self) -> Vec<Column> {
        // A few tables at a time, since a row's buckets in those share a cache line.
        const TOGETHER: usize = 16;
        let mut columns =
            vec![Column::new(self.labels.iter().map(|&label| label.into()), bits_for(self.classes))];
        let (rows, mask) = (self.labels.len(), (1 << self.depth) - 1);
        let mut keys = vec![0; TOGETHER * (rows + TOGETHER)];
        for first in (0..self.tables).step_by(TOGETHER) {
            let tables = TOGETHER.min(self.tables - first);
            for (row, buckets) in self.buckets.chunks_exact(self.tables).enumerate() {
                for (table, bucket) in buckets[first..][..tables].iter().enumerate() {
                    keys[table * (rows + TOGETHER) + row] = bucket & mask;
                }
            }
            let keys = keys.chunks(rows + TOGETHER).take(tables);
            columns.extend(keys.map(|keys| Column::new(keys[..rows].iter().copied(), self.depth)));
        }
        columns
    }

    /// For each occupied cell, table by table, the sum of its rows' weights.
    pub fn gather<T: Copy + AddAssign>(&self, weight: impl Fn(usize) -> T) -> Vec<(u32, T)> {
        let per_table = self.classes << self.depth;
        // For each cell of a table, one more than its last place in `sums`.
        let (mut places, mut sums) = (vec![0u32; per_table], Vec::<(u32, T)>::new());
        for table in 0..self.tables {
            let start = sums.len();
            for (row, (&bucket, &label)) in
                self.buckets[table..].iter().step_by(self.tables).zip(self.labels).enumerate()
            {
                let cell = self.cell(bucket, label);
                let place = &mut places[cell - (self.first + table) * per_table];
                if *place as usize > start {
                    sums[*place as usize - 1].1 += weight(row);
                } else {
                    sums.push((cell as u32, weight(row)));
                    *place = sums.len() as u32;
                }
            }
        }
        sums
    }

    /// Each row's score, from every cell's weight.
    pub fn scores(&self, weights: &[i64]) -> Vec<i64> {
        self.rows().map(|cells| cells.fold(0i64, |score, cell| score.wrapping_add(weights[cell]))).collect()
    }

    /// [`Cells::scores`], and what each table adds to their sum.
    pub fn scores_and_totals(&self, weights: &[i64]) -> (Vec<i64>, Vec<i64>) {
        let mut totals = vec![0i64; self.tables];
        let mut scores = Vec::with_capacity(self.labels.len());
        for cells in self.rows() {
            let mut score = 0i64;
            for (cell, total) in cells.zip(&mut totals) {
                score = score.wrapping_add(weights[cell]);
                *total = total.wrapping_add(weights[cell]);
            }
            scores.push(score);
        }
        (scores, totals)
    }
}

/// The leaves of the lookup's tree: a lane for each table.
pub struct RowLeaves<'a> {
    cells: Cells<'a>,
    /// What every row's numerator has.
    weight: Ext,
    /// What each row's has besides, if the rows are training rows.
    shares: &'a [Ext],
    /// The pole, less the first bucket and each class's part of a name.
    poles: Vec<Ext>,
}

impl<'a> RowLeaves<'a> {
    pub fn new(cells: Cells<'a>, naming: &Naming, weight: Ext, shares: &'a [Ext]) -> Self {
        let pole = naming.pole - Base::from_usize(cells.first << cells.depth);
        let poles = (0..cells.classes).map(|class| pole - naming.class * Base::from_usize(class)).collect();
        Self { cells, weight, shares, poles }
    }
}

impl Nodes for RowLeaves<'_> {
    fn rows(&self) -> usize {
        self.cells.labels.len()
    }

    fn fill(&self, row: usize, p: &mut [Pack], q: &mut [Pack]) {
        p.fill(self.shares.get(row).map_or(self.weight, |&share| self.weight + share).into());
        let pole = Pack::from(self.poles[usize::from(self.cells.labels[row])]);
        for (q, buckets) in
            q.iter_mut().zip(self.cells.buckets[row * self.cells.tables..][..self.cells.tables].chunks(WIDTH))
        {
            *q = pole - Bases::from_fn(|lane| Base::from_u32(buckets.get(lane).copied().unwrap_or(0)));
        }
    }
}
