//! Bucket keys on their way from blocks to groups, and what a group makes of them.
//!
//! Where cells outnumber rows, the rows' keys are far smaller than any table of cells. A group that has
//! every row's keys in its own tables can count, score and gather its shares with no other help.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, bits_for, split};
use zkv_core::layout::Layout;
use zkv_core::multilinear::eq_first;

/// The weights of about this many rows are held at once, while each table takes its turn in the cache.
pub const ROWS_AT_ONCE: usize = 1 << 17;

/// One small number for each row of a block, packed bit to bit: its labels, or its keys in one table.
#[derive(Clone, PartialEq, Eq)]
pub struct Column(Arc<[u8]>);

impl Column {
    /// Packs numbers of at most 25 bits.
    pub(crate) fn new(numbers: impl ExactSizeIterator<Item = u32>, bits: usize) -> Self {
        let length = Self::bytes(numbers.len(), bits);
        let (mut bytes, mut word, mut filled) = (Vec::with_capacity(length + 4), 0u64, 0);
        for number in numbers {
            word |= u64::from(number) << filled;
            filled += bits;
            if filled >= 32 {
                bytes.extend_from_slice(&(word as u32).to_le_bytes());
                (word, filled) = (word >> 32, filled - 32);
            }
        }
        bytes.extend_from_slice(&word.to_le_bytes());
        Self(bytes[..length].into())
    }

    /// Three spare bytes let every number be read as one word.
    pub(crate) fn bytes(rows: usize, bits: usize) -> usize {
        (rows * bits).div_ceil(8) + 3
    }

    #[inline(always)]
    fn get(&self, row: usize, bits: usize) -> usize {
        let word = self.0[row * bits / 8..].first_chunk().expect("a column has spare bytes");
        (u32::from_le_bytes(*word) as usize >> (row * bits % 8)) & ((1 << bits) - 1)
    }
}

impl Serialize for Column {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Column {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <&[u8]>::deserialize(deserializer).map(|bytes| Self(bytes.into()))
    }
}

/// One block's rows, as a group sees them.
struct Located {
    rows: usize,
    labels: Column,
    keys: Vec<Column>,
}

/// Every row's label, and its keys in one group's tables.
pub struct Keys {
    blocks: Vec<Located>,
    depth: usize,
    classes: usize,
}

impl Keys {
    /// Those of no block yet.
    pub fn new(layout: &Layout) -> Self {
        Self { blocks: Vec::new(), depth: layout.depth, classes: layout.classes }
    }

    /// Takes the next blocks' labels, each followed by its keys in these many tables, if they fit the layout.
    pub fn take(&mut self, layout: &Layout, tables: usize, columns: &[Column]) -> Option<()> {
        let Layout { depth, classes, .. } = *layout;
        let locate = |(block, columns): (&zkv_core::layout::Block, &[Column])| {
            let (rows, (labels, keys)) = (block.rows.len(), columns.split_first()?);
            let fits = labels.0.len() == Column::bytes(rows, bits_for(classes))
                && keys.iter().all(|keys| keys.0.len() == Column::bytes(rows, depth))
                && (0..rows).all(|row| labels.get(row, bits_for(classes)) < classes);
            fits.then(|| Located { rows, labels: labels.clone(), keys: keys.to_vec() })
        };
        let blocks = layout.blocks[self.blocks.len()..].get(..columns.len() / (1 + tables))?;
        columns.len().is_multiple_of(1 + tables).then_some(())?;
        let located: Vec<_> =
            blocks.iter().zip(columns.chunks(1 + tables)).map(locate).collect::<Option<_>>()?;
        self.blocks.extend(located);
        Some(())
    }

    /// Whether every block's have come.
    pub fn is_whole(&self, layout: &Layout) -> bool {
        self.blocks.len() == layout.blocks.len()
    }

    /// Each of a block's rows' cell within one table.
    #[inline(always)]
    fn cells<'a>(&self, block: &'a Located, table: usize) -> impl Iterator<Item = usize> + use<'a> {
        let (keys, depth, classes) = (&block.keys[table], self.depth, self.classes);
        let class_bits = bits_for(classes);
        (0..block.rows).map(move |row| keys.get(row, depth) * classes + block.labels.get(row, class_bits))
    }

    /// The parts of a table of cells that belong to each real table, with its number.
    fn tables<'a, T: Send>(
        &self,
        cells: &'a mut [T],
    ) -> impl ParallelIterator<Item = (usize, &'a mut [T])> + use<'a, T> {
        cells.par_chunks_mut(self.classes << self.depth).take(self.blocks[0].keys.len()).enumerate()
    }

    /// Each cell's training rows and validation rows.
    pub fn counts(&self, layout: &Layout) -> Vec<[u32; 2]> {
        let mut counts = vec![[0; 2]; layout.classes << layout.group_bits];
        self.tables(&mut counts).for_each(|(table, counts)| {
            for (index, block) in self.blocks.iter().enumerate() {
                let side = usize::from(index >= layout.training_blocks);
                self.cells(block, table).for_each(|cell| counts[cell][side] += 1);
            }
        });
        counts
    }

    /// What these tables add to the score of each row of these blocks, given their cells' weights.
    pub fn scores(&self, blocks: Range<usize>, weights: &[i64]) -> Vec<i64> {
        let training = &self.blocks[blocks];
        let mut scores = vec![0i64; training.iter().map(|block| block.rows).sum()];
        let mut rest = &mut scores[..];
        let parts = training.iter().map(|block| rest.split_off_mut(..block.rows).expect("the rows add up"));
        Vec::from_iter(parts).into_par_iter().zip(training).for_each(|(scores, block)| {
            for (table, weights) in (0..block.keys.len()).zip(weights.chunks(self.classes << self.depth)) {
                for (score, cell) in scores.iter_mut().zip(self.cells(block, table)) {
                    *score = score.wrapping_add(weights[cell]);
                }
            }
        });
        scores
    }

    /// For each cell, the halves of the sum of `eq(point, row)` over its training rows.
    pub fn share(&self, layout: &Layout, point: &[Ext]) -> Vec<[Base; 2]> {
        let mut share = vec![[Base::ZERO; 2]; layout.classes << layout.group_bits];
        let (training, (row, block)) =
            (&self.blocks[..layout.training_blocks], point.split_at(layout.block_bits));
        let longest = training.iter().map(|block| block.rows).max().unwrap_or(1);
        let (within, between) = (eq_first(row, longest), eq_first(block, training.len()));
        let at_once = (ROWS_AT_ONCE / longest).max(1);
        for (blocks, scales) in training.chunks(at_once).zip(between.chunks(at_once)) {
            let weigh = |(block, &scale): (&Located, &Ext)| {
                Vec::from_iter(within[..block.rows].iter().map(|&weight| split(scale * weight)))
            };
            let weights: Vec<_> = blocks.par_iter().zip(scales).map(weigh).collect();
            self.tables(&mut share).for_each(|(table, share)| {
                for (block, weights) in blocks.iter().zip(&weights) {
                    for (cell, &[low, high]) in self.cells(block, table).zip(weights) {
                        share[cell] = [share[cell][0] + low, share[cell][1] + high];
                    }
                }
            });
        }
        share
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_width_come_back() {
        for (bits, rows) in (1..=20).flat_map(|bits| [1, 7, 8, 33].map(|rows| (bits, rows))) {
            let number =
                |row: usize| (row.wrapping_mul(0x9e37_79b9) | ((row % 2) << (bits - 1))) % (1 << bits);
            let column = Column::new((0..rows).map(|row| number(row) as u32), bits);
            assert_eq!(column.0.len(), Column::bytes(rows, bits));
            assert!((0..rows).all(|row| column.get(row, bits) == number(row)), "{rows} of {bits} bits");
        }
    }
}
