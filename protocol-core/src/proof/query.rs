//! Linear questions about committed tables.

use crate::field::Ext;
use crate::layout::{Layout, Table};
use crate::multilinear::{Tensor, eq_first};

/// A weighted sum of a table's rows, which leaves one value for each column.
///
/// A row that only pads a shard's last tile is summed like any other, so each use of a slice must
/// show such rows to be zero or harmless. Padding columns are never read.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Slice {
    /// The table.
    pub table: Table,
    /// The weight of each row within its shard.
    pub rows: Tensor,
    /// The weight of each of the table's holders.
    pub shards: Vec<Ext>,
}

impl Slice {
    /// The table's extension at a point: its coordinates for a row within a shard, then for the shard.
    pub(super) fn at(layout: &Layout, table: Table, point: &[Ext]) -> Self {
        let (row, shard) = point.split_at(layout.table_bits(table));
        Self { table, rows: Tensor::at(row), shards: eq_first(shard, layout.holders(table).len()) }
    }
}

/// A weighted sum of a slice's columns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Query {
    /// The slice.
    pub slice: Slice,
    /// A weight for each of the table's columns.
    pub columns: Vec<Ext>,
}
