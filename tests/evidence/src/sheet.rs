//! A table, whole, with its padding.

use std::ops::{Index, IndexMut, Range};

use p3_field::PrimeField64;
use zkv_core::field::{Base, Ext, PrimeCharacteristicRing, bits_for, join, split};
use zkv_core::layout::{Layout, Table};
use zkv_core::proof::Slice;

/// A table whose sides are powers of two, indexed by (row, column). Each shard has an equal slot of rows.
#[derive(Clone, PartialEq, Eq)]
pub struct Sheet {
    columns: usize,
    values: Vec<Base>,
}

impl Sheet {
    pub(crate) fn zeros(row_bits: usize, column_bits: usize) -> Self {
        Self { columns: 1 << column_bits, values: vec![Base::ZERO; 1 << (row_bits + column_bits)] }
    }

    /// Zeros, in the shape of a committed table.
    pub(crate) fn of(layout: &Layout, table: Table) -> Self {
        let holders = layout.holders(table);
        let columns = layout.grid(table, holders.start).columns;
        Self::zeros(layout.table_bits(table) + bits_for(holders.len()), bits_for(columns))
    }

    /// The indices of the rows.
    pub fn rows(&self) -> Range<usize> {
        0..self.values.len() / self.columns
    }

    /// The indices of the columns.
    pub fn columns(&self) -> Range<usize> {
        0..self.columns
    }

    /// One row.
    pub fn row(&self, row: usize) -> &[Base] {
        &self.values[row * self.columns..][..self.columns]
    }

    /// Every (row, column), with the row running fastest.
    pub fn places(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let rows = self.rows();
        self.columns().flat_map(move |column| rows.clone().map(move |row| (row, column)))
    }

    /// Adds an integer to one entry.
    pub fn add(&mut self, place: (usize, usize), amount: i64) {
        self[place] += Base::from_i64(amount);
    }

    /// The extension element that a pair of columns holds.
    pub(crate) fn ext(&self, row: usize, pair: usize) -> Ext {
        join(self[(row, 2 * pair)], self[(row, 2 * pair + 1)])
    }

    pub(crate) fn add_ext(&mut self, row: usize, pair: usize, amount: Ext) {
        for (half, amount) in split(amount).into_iter().enumerate() {
            self[(row, 2 * pair + half)] += amount;
        }
    }

    /// One shard's committed rows, as (row in the shard, row here). Those that pad its last tile count.
    pub(crate) fn committed_rows(
        layout: &Layout,
        table: Table,
        shard: usize,
    ) -> impl Iterator<Item = (usize, usize)> {
        let (grid, slot) = (layout.grid(table, shard), 1 << layout.table_bits(table));
        let start = (shard - layout.holders(table).start) * slot;
        (0..(grid.tiles() << grid.tile_bits).min(slot)).map(move |row| (row, start + row))
    }

    /// The weighted sum of the rows.
    pub(crate) fn slice(&self, layout: &Layout, slice: &Slice) -> Vec<Ext> {
        let (by_row, mut sums) = (slice.rows.all(), vec![Ext::ZERO; self.columns]);
        for (shard, &by_shard) in layout.holders(slice.table).zip(&slice.shards) {
            for (within, row) in Self::committed_rows(layout, slice.table, shard) {
                let weight = by_shard * by_row[within];
                sums.iter_mut().zip(self.row(row)).for_each(|(sum, &value)| *sum += weight * value);
            }
        }
        sums
    }
}

impl Index<(usize, usize)> for Sheet {
    type Output = Base;

    fn index(&self, (row, column): (usize, usize)) -> &Base {
        &self.row(row)[column]
    }
}

impl IndexMut<(usize, usize)> for Sheet {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut Base {
        &mut self.values[row * self.columns..][..self.columns][column]
    }
}

/// The integer nearest to zero that has this residue.
pub fn signed(x: Base) -> i64 {
    let (up, down) = (x.as_canonical_u64(), (-x).as_canonical_u64());
    if up <= down { up as i64 } else { -(down as i64) }
}

/// The committed tables that exist so far.
#[derive(Clone, Default)]
pub(crate) struct Sheets(Vec<(Table, Sheet)>);

impl Sheets {
    pub fn insert(&mut self, table: Table, sheet: Sheet) {
        self.0.push((table, sheet));
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut (Table, Sheet)> {
        self.0.iter_mut()
    }
}

impl Index<Table> for Sheets {
    type Output = Sheet;

    fn index(&self, table: Table) -> &Sheet {
        &self.0.iter().find(|(other, _)| *other == table).expect("the table has been computed").1
    }
}
