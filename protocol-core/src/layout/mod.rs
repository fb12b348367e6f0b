//! Where everything lies. A [`Layout`] follows from the statement alone.
//!
//! Tables are divided among *shards*: first the blocks of rows (each provider's in order, then the
//! buyer's), then the groups of hash tables, and last the ledger, which holds what belongs to no row
//! or bucket. A shard commits its tables as a few matrices.

mod grid;
mod names;
mod segments;

use std::ops::Range;

pub use grid::Grid;
pub use names::{Small, Step, Table, TreeId};

use crate::code::Code;
use crate::field::{Ext, bits_for};
use crate::market::{Format, Payoff, Roster, Statement};

/// Some of one party's rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// The party's index in the roster.
    pub party: usize,
    /// Which of the party's blocks this is.
    pub number: usize,
    /// Which of the party's rows it holds.
    pub rows: Range<usize>,
}

/// Some of a shard's tables, stacked under one Merkle root.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Matrix {
    /// The shard.
    pub shard: usize,
    /// When it is committed.
    pub step: Step,
    /// Its tables, from the top.
    pub tables: Vec<Table>,
    /// Its rows, in the stack of all matrices.
    pub rows: Range<usize>,
}

/// The bits of a leaf's index in a tree of fractions, from the lowest: row, shard, lane.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The bits of a row within its shard: at least one.
    pub row_bits: usize,
    /// The shards that hold leaves.
    pub shards: Range<usize>,
    /// The bits of a lane.
    pub lane_bits: usize,
}

impl Shape {
    /// A plain list gives at most this many of its lowest bits to the lanes.
    const LIST_LANE_BITS: usize = 6;

    /// Each shard holds a list of `2^bits` leaves, whose index is `row * lanes + lane`.
    fn list(bits: usize, shards: Range<usize>) -> Self {
        let lane_bits = Self::LIST_LANE_BITS.min(bits - 1);
        Self { row_bits: bits - lane_bits, shards, lane_bits }
    }

    /// The bits of a shard's number.
    pub fn shard_bits(&self) -> usize {
        bits_for(self.shards.len())
    }

    /// The height of the tree.
    pub fn bits(&self) -> usize {
        self.row_bits + self.shard_bits() + self.lane_bits
    }

    /// A leaf point's coordinates for the row, the shard and the lane.
    pub fn split<'p>(&self, point: &'p [Ext]) -> [&'p [Ext]; 3] {
        let (row, rest) = point.split_at(self.row_bits);
        let (shard, lane) = rest.split_at(self.shard_bits());
        [row, shard, lane]
    }

    /// For a tree over lists, a leaf point's coordinates for the index in the list, and for the shard.
    pub fn split_list<'p>(&self, point: &'p [Ext]) -> (Vec<Ext>, &'p [Ext]) {
        let [row, shard, lane] = self.split(point);
        ([lane, row].concat(), shard)
    }
}

/// The sizes and places of everything in one market's proof.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Layout {
    /// The proof's format. It changes the pads and the segments, and no table.
    pub format: Format,
    /// The code.
    pub code: Code,
    /// L.
    pub tables: usize,
    /// K.
    pub depth: usize,
    /// The number of classes.
    pub classes: usize,
    /// The number of committed features.
    pub features: usize,
    /// The axes of the projection, if there is one.
    pub axes: Option<usize>,
    /// The number of providers.
    pub providers: usize,
    /// N, the providers' rows together.
    pub training_rows: usize,
    /// The table of payoffs, if the terms have one.
    pub payoff: Option<Payoff>,
    /// F.
    pub fraction_bits: usize,
    /// Every block has a slot of `2^block_bits` rows.
    pub block_bits: usize,
    /// The blocks, which are the first shards.
    pub blocks: Vec<Block>,
    /// How many of the blocks are providers'.
    pub training_blocks: usize,
    /// The blocks of each segment.
    pub segments: Vec<Range<usize>>,
    /// A group has `2^group_bits` buckets: a whole number of tables. The last may run past table L.
    pub group_bits: usize,
    /// The number of groups.
    pub groups: usize,
    /// The matrices, in the order of their shards.
    pub matrices: Vec<Matrix>,
}

impl Layout {
    /// A group holds as many tables as keep it within this many cells, and at least one.
    const GROUP_CELLS: usize = 1 << 20;
    /// The columns of [`Table::Digits`].
    pub const DIGITS: usize = 64;

    /// The layout of a statement's proof.
    pub fn of(statement: &Statement) -> Self {
        Self {
            payoff: statement.payoff().cloned(),
            fraction_bits: statement.fraction_bits(),
            ..Self::in_format(statement.format(), statement.roster())
        }
    }

    /// The layout in some format, with no payoff.
    pub fn in_format(format: Format, roster: &Roster) -> Self {
        let mut layout = Self { format, ..Self::new(roster) };
        if format.has_segments() {
            layout.segments = layout.cut_into_segments();
        }
        layout
    }

    /// The layout in format 1, for a roster that is within the limits.
    pub fn new(roster: &Roster) -> Self {
        let terms = &roster.terms;
        let blocks: Vec<Block> = (roster.parties().enumerate())
            .flat_map(|(party, commitment)| {
                let ranges = terms.blocks(commitment.party.rows);
                ranges.enumerate().map(move |(number, rows)| Block { party, number, rows })
            })
            .collect();
        let fitting = (Self::GROUP_CELLS / (terms.classes() << terms.depth)).max(1);
        let table_bits = bits_for(terms.tables).min(fitting.ilog2() as usize);
        let mut layout = Self {
            format: Format::One,
            code: terms.code,
            tables: terms.tables,
            depth: terms.depth,
            classes: terms.classes(),
            features: terms.features(),
            axes: terms.axes,
            providers: roster.providers.len(),
            training_rows: roster.training_rows(),
            payoff: None,
            fraction_bits: roster.fraction_bits(),
            block_bits: terms.block_bits,
            training_blocks: blocks.len() - terms.blocks(roster.validation_rows()).len(),
            segments: std::iter::once(0..blocks.len()).collect(),
            blocks,
            group_bits: table_bits + terms.depth,
            groups: terms.tables.div_ceil(1 << table_bits),
            matrices: Vec::new(),
        };
        for shard in 0..=layout.ledger() {
            for (step, mut tables) in Self::stacks() {
                tables.retain(|&table| layout.holders(table).contains(&shard));
                let height: usize = tables.iter().map(|&table| layout.grid(table, shard).height()).sum();
                let top = layout.height();
                if !tables.is_empty() {
                    layout.matrices.push(Matrix { shard, step, tables, rows: top..top + height });
                }
            }
        }
        layout
    }

    /// Which tables share a matrix. A shard has those that it holds, in this order.
    fn stacks() -> [(Step, Vec<Table>); 8] {
        let tallies = Small::PROJECTED.map(Table::Tally);
        [
            (Step::Statement, vec![Table::Features, Table::Labels]),
            (Step::Statement, vec![Table::Basis]),
            (Step::Results, vec![Table::Scores]),
            (Step::Results, vec![Table::Reduced]),
            (Step::Results, vec![Table::Counts, Table::Coefficients]),
            (Step::Results, [&[Table::Uses, Table::Digits][..], &tallies].concat()),
            (Step::Share, vec![Table::Share]),
            (Step::Spread, vec![Table::Tally(Small::Dots)]),
        ]
    }

    /// The ledger, which is the last shard.
    pub fn ledger(&self) -> usize {
        self.blocks.len() + self.groups
    }

    /// The rows of all matrices together.
    pub fn height(&self) -> usize {
        self.matrices.last().map_or(0, |matrix| matrix.rows.end)
    }

    /// The bits of a row's index: its place in its block, then the block.
    pub fn row_bits(&self) -> usize {
        self.block_bits + bits_for(self.blocks.len())
    }

    /// The bits of a bucket's index: its place in its group, then the group.
    pub fn bucket_bits(&self) -> usize {
        self.group_bits + bits_for(self.groups)
    }

    /// The shards that hold a table.
    pub fn holders(&self, table: Table) -> Range<usize> {
        let ledger = self.ledger()..self.ledger() + 1;
        match table {
            Table::Features | Table::Labels => 0..self.blocks.len(),
            Table::Scores => 0..self.training_blocks,
            Table::Counts | Table::Coefficients | Table::Share => self.blocks.len()..self.ledger(),
            Table::Uses | Table::Digits | Table::Tally(Small::Dots) => ledger,
            Table::Reduced | Table::Basis | Table::Tally(_) if self.axes.is_none() => 0..0,
            Table::Reduced => 0..self.blocks.len(),
            Table::Basis | Table::Tally(_) => ledger,
        }
    }

    /// The bits of a row's index in one shard's part of a table.
    pub fn table_bits(&self, table: Table) -> usize {
        match table {
            Table::Features | Table::Labels | Table::Scores | Table::Reduced => self.block_bits,
            _ => bits_for(self.size(table, self.ledger()).0),
        }
    }

    /// The rows and columns of one shard's part of a table.
    fn size(&self, table: Table, shard: usize) -> (usize, usize) {
        let (block, axes) = (|| self.blocks[shard].rows.len(), self.axes.unwrap_or(0));
        match table {
            Table::Features => (block(), self.features),
            Table::Labels | Table::Scores => (block(), 1),
            Table::Reduced => (block(), axes),
            Table::Counts | Table::Share => (1 << self.group_bits, 2 * self.classes),
            Table::Coefficients => (1 << self.group_bits, 3),
            Table::Basis => (axes, self.features),
            Table::Uses => (self.training_rows + 1, 1),
            Table::Digits => (self.providers, Self::DIGITS),
            Table::Tally(small) => (1 << small.bits(), if small == Small::Dots { 2 } else { 1 }),
        }
    }

    /// How one shard's part of a table is cut into matrix rows.
    pub fn grid(&self, table: Table, shard: usize) -> Grid {
        let (rows, columns) = self.size(table, shard);
        Grid::new(rows, self.table_bits(table), columns, self.code.width_bits)
    }

    /// The indices in [`Layout::matrices`] of one shard's matrices.
    pub fn matrices_of(&self, shard: usize) -> Range<usize> {
        let start = |shard| self.matrices.partition_point(|matrix| matrix.shard < shard);
        start(shard)..start(shard + 1)
    }

    /// For a matrix that the statement commits: its party, and which of that party's matrices it is.
    /// The basis follows the buyer's last block.
    pub fn committer(&self, matrix: &Matrix) -> (usize, usize) {
        let basis = (self.providers, self.blocks.len() - self.training_blocks);
        self.blocks.get(matrix.shard).map_or(basis, |block| (block.party, block.number))
    }

    /// Where one shard's part of a table begins, in the stack of all matrices.
    pub fn top(&self, table: Table, shard: usize) -> usize {
        let matrices = &self.matrices[self.matrices_of(shard)];
        let above = matrices.iter().flat_map(|matrix| &matrix.tables).take_while(|&&other| other != table);
        matrices[0].rows.start + above.map(|&other| self.grid(other, shard).height()).sum::<usize>()
    }

    /// How a tree's leaves are indexed, unless it [is forked](Layout::is_forked).
    pub fn shape(&self, tree: TreeId) -> Shape {
        let by_row = |lane_bits| Shape { row_bits: self.block_bits, shards: 0..self.blocks.len(), lane_bits };
        let (groups, ledger) = (self.holders(Table::Counts), self.holders(Table::Uses));
        let axis_bits = bits_for(self.axes.unwrap_or(1));
        let by_axis =
            |rows| Shape { row_bits: bits_for(rows).max(1), shards: ledger.clone(), lane_bits: axis_bits };
        match tree {
            TreeId::Rows => by_row(bits_for(self.tables)),
            TreeId::Cells => {
                let buckets = Shape::list(self.group_bits, groups);
                Shape { row_bits: buckets.row_bits + bits_for(self.classes), ..buckets }
            }
            TreeId::Buckets => Shape::list(self.group_bits, groups),
            TreeId::Sizes => Shape::list(self.table_bits(Table::Uses), ledger),
            TreeId::Entries(Small::Dots) => by_row(bits_for(self.depth) + bits_for(self.tables)),
            TreeId::Entries(Small::Reduced | Small::Remainders) => by_row(axis_bits),
            TreeId::Entries(Small::Basis) => by_axis(self.features),
            TreeId::Entries(Small::Skew) => by_axis(1 << axis_bits),
            TreeId::Values(small) => Shape::list(small.bits(), ledger),
        }
    }
}
