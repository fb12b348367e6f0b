//! Each segment's tree ends in a claim on its own rows, at a point of its own. One sumcheck brings those
//! claims to one query.

use std::iter::repeat_n;

use super::channel::Channel;
use super::{Check, End, Hidden, Rejection, Slice, sumcheck};
use crate::field::{Base, Ext, PrimeCharacteristicRing, bits_for};
use crate::keys::Seed;
use crate::layout::{Layout, Table, TreeId};
use crate::multilinear::{Tensor, dot, eq, eq_first, outer};
use crate::valuation;

/// The sum over segments of a table's extension at the segment's [row](Gathering::row), with its
/// [weights of columns](Gathering::columns).
///
/// Its sumcheck has degree 2. It binds the column, and then the row within a block.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Gathering<'a> {
    /// The table.
    pub table: Table,
    /// Where each segment's tree ended.
    pub ends: &'a [End],
    tree: TreeId,
    layout: &'a Layout,
    /// The seed of the planes, unless the table is the labels.
    planes: Option<Seed>,
}

impl<'a> Gathering<'a> {
    /// The part of the lookup's denominators that is the labels. Each real table has them once.
    pub(super) fn of_labels(layout: &'a Layout, ends: &'a [End]) -> Self {
        Self { table: Table::Labels, ends, tree: TreeId::Rows, layout, planes: None }
    }

    /// The dot products, which are linear in the rows. Padding has no plane, so its dot products are zero.
    pub(super) fn of_dots(layout: &'a Layout, seed: Seed, ends: &'a [End]) -> Self {
        let table = if layout.axes.is_some() { Table::Reduced } else { Table::Features };
        Self { table, ends, tree: Layout::SEGMENTED[1], layout, planes: Some(seed) }
    }

    /// A segment's point: for the row within a block, and for the block within the segment.
    pub fn row(&self, segment: usize) -> [&'a [Ext]; 2] {
        let [row, block, _] = self.layout.segment_shape(self.tree, segment).split(&self.ends[segment].point);
        [row, block]
    }

    /// Each segment's weight for each of the table's columns. It includes the segment's own weight.
    pub fn columns(&self) -> Vec<Vec<Ext>> {
        let by_lane = Vec::from_iter((0..self.ends.len()).map(|segment| self.lanes(segment)));
        let mut sums = vec![vec![Ext::ZERO; self.width()]; self.ends.len()];
        for (lane, direction) in self.directions().enumerate() {
            for (sums, weights) in sums.iter_mut().zip(&by_lane) {
                for (sum, &entry) in sums.iter_mut().zip(&direction) {
                    *sum += weights[lane] * Base::from_i16(entry);
                }
            }
        }
        sums
    }

    /// The same, each added up under these weights. That costs far less than listing them.
    fn columns_under(&self, by_column: &[Ext]) -> impl Iterator<Item = Ext> {
        let under = |direction: Vec<i16>| {
            by_column.iter().zip(direction).map(|(&weight, entry)| weight * Base::from_i16(entry)).sum()
        };
        let directions: Vec<Ext> = self.directions().map(under).collect();
        (0..self.ends.len()).map(move |segment| dot(&self.lanes(segment), &directions))
    }

    fn width(&self) -> usize {
        self.layout.grid(self.table, 0).columns
    }

    /// For each real lane of the tree, what its leaves take of each column.
    fn directions(&self) -> Box<dyn Iterator<Item = Vec<i16>>> {
        let Layout { tables, depth, .. } = *self.layout;
        match self.planes {
            Some(seed) => Box::new(valuation::planes(seed, tables * depth, self.width())),
            None => Box::new(repeat_n(vec![1], tables)),
        }
    }

    /// A segment's weight for each of those lanes.
    fn lanes(&self, segment: usize) -> Vec<Ext> {
        let End { point, weight } = &self.ends[segment];
        let [_, _, lane] = self.layout.segment_shape(self.tree, segment).split(point);
        let depth = if self.planes.is_some() { self.layout.depth } else { 1 };
        let (k, table) = lane.split_at(bits_for(depth));
        outer(&eq_first(table, self.layout.tables), &outer(&[*weight], &eq_first(k, depth)))
    }

    /// Receives the sum, and holds it to the commitments.
    pub(super) fn verify(&self, channel: &mut Channel) -> Result<Hidden, Rejection> {
        if !self.layout.is_forked(self.tree) {
            return self.ask(channel);
        }
        let column_bits = bits_for(self.width());
        let sum = channel.receive_gathered(self, None, 1)?.remove(0);
        let round = |channel: &mut Channel, bound: &[Ext]| channel.receive_gathered(self, Some(bound), 2);
        let (point, claim) = sumcheck::rounds(channel, column_bits + self.layout.block_bits, &sum, round)?;

        let (column, row) = point.split_at(column_bits);
        let by_column = eq_first(column, self.width());
        let mut shards = Vec::new();
        for (segment, columns) in self.columns_under(&by_column).enumerate() {
            let [own_row, block] = self.row(segment);
            let by_block = eq_first(block, self.layout.segments[segment].len());
            shards.extend(outer(&[columns * eq(own_row, row)], &by_block));
        }
        let answer = channel.query(Slice { table: self.table, rows: Tensor::at(row), shards }, by_column)?;
        channel.require(Check::Gathered(self.tree), answer, claim);
        Ok(sum)
    }

    /// With one segment, the sum is a query already.
    fn ask(&self, channel: &mut Channel) -> Result<Hidden, Rejection> {
        let slice = Slice::at(self.layout, self.table, &self.row(0).concat());
        let columns = self.columns().remove(0);
        match self.table {
            Table::Labels => Ok(channel.query(slice, vec![Ext::ONE])? * columns[0]),
            _ => channel.query(slice, columns),
        }
    }
}

/// The pads that it spends on a table of this many columns: a query and, after forks, the sum and its sumcheck.
pub(super) fn pads(layout: &Layout, columns: usize) -> usize {
    if layout.segments.len() == 1 { 1 } else { 2 + 2 * (bits_for(columns) + layout.block_bits) }
}
