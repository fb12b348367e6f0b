//! What the driver and a shard say to each other. All of it is secret, and none of it prints.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use zkv_core::field::{Base, Ext};
use zkv_core::keys::{Key, Root};
use zkv_core::layout::{Small, Step, Table, TreeId};
use zkv_core::market::Basis;
use zkv_core::merkle::Opened;
use zkv_core::proof::{End, Fork, Layer, Slice, Tree};
use zkv_core::valuation::Rows;

use crate::{Column, RowError};

/// A part of the prover's work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Module {
    /// Dot products, and the proof of their signs.
    Hashing,
    /// The cells' counts, table by table.
    Histogram,
    /// Each row's claim on its cells.
    Lookup,
    /// The closed form.
    Weight,
    /// Totals, the pool, and the sums that tie claims to committed tables.
    Reconstruction,
    /// The optional reduction of dimension.
    Projection,
    /// Encoding and hashing matrices.
    Commitment,
    /// The one opening of all matrices.
    Opening,
}

impl Module {
    /// Every module.
    pub const ALL: [Self; 8] = [
        Self::Hashing,
        Self::Histogram,
        Self::Lookup,
        Self::Weight,
        Self::Reconstruction,
        Self::Projection,
        Self::Commitment,
        Self::Opening,
    ];

    /// Its name in traces and reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hashing => "hashing",
            Self::Histogram => "histogram",
            Self::Lookup => "lookup",
            Self::Weight => "weight",
            Self::Reconstruction => "reconstruction",
            Self::Projection => "projection",
            Self::Commitment => "commitment",
            Self::Opening => "opening",
        }
    }

    /// The module that a tree belongs to.
    pub fn of(tree: TreeId) -> Self {
        match tree {
            TreeId::Rows => Self::Lookup,
            TreeId::Cells => Self::Histogram,
            TreeId::Buckets | TreeId::Sizes => Self::Weight,
            TreeId::Entries(Small::Dots) | TreeId::Values(Small::Dots) => Self::Hashing,
            TreeId::Entries(_) | TreeId::Values(_) => Self::Projection,
        }
    }
}

impl fmt::Display for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// All that a shard starts from.
#[derive(Clone, Serialize, Deserialize)]
pub struct ShardInput {
    /// The key of each of its matrices, in the layout's order.
    pub keys: Vec<Key>,
    /// A block's rows. A task has those of its segment's blocks, one after another.
    pub rows: Option<Rows>,
    /// The buyer's axes, for the blocks, the tasks and the ledger of a market that has them.
    pub basis: Option<Basis>,
}

/// One step of a shard's work. Each names the [`Reply`] that it gets.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Command {
    /// Commit the matrices of one step: `Roots`.
    Commit(Step),
    /// A block reduces its rows: `Counts` of the reduced values, and after them of the remainders.
    Project,
    /// A block hashes its rows: `Counts` by cell.
    Hash,
    /// A group takes its cells' counts: `Weights`.
    Weigh(Vec<[u32; 2]>),
    /// A provider's block takes every cell's weight: `Scores`.
    Score(Vec<i64>),
    /// The ledger takes its tables: `Done`.
    Record {
        /// How many buckets have each size. The zeros at its end may be left out.
        uses: Vec<u32>,
        /// Each provider's total.
        totals: Vec<i64>,
        /// The sum of the blocks' replies to [`Command::Project`].
        tallies: Vec<i64>,
    },
    /// A provider's block weighs its rows by a point: `Sums` by cell.
    GatherShare(Vec<Ext>),
    /// A group takes its cells' shares: `Done`.
    SetShare(Vec<[Base; 2]>),
    /// A block weighs its dot products by a point: `Sums` by value.
    GatherSpread(Vec<Ext>),
    /// The ledger takes the sum of those: `Done`.
    SetSpread(Vec<Ext>),
    /// Build the shard's part of a tree: the `Elements` of its top row.
    Grow {
        /// The tree.
        tree: Tree,
        /// Whether to work on padding too.
        dense: bool,
    },
    /// Begin a layer of that tree: the `Elements` of a round, or of the last unit if it has no round.
    Descend(Module, Layer),
    /// Bind a variable of that layer: `Elements`, likewise.
    BindLayer(Module, Ext),
    /// A group begins the weight sumcheck: the `Elements` of a round.
    SumWeights {
        /// The point for the bucket.
        point: Vec<Ext>,
        /// Joins the two sums.
        mix: Ext,
        /// Whether to walk empty buckets too.
        dense: bool,
    },
    /// Bind a variable of that sumcheck: the `Elements` of a round, or at the end its tables' values.
    BindWeights(Ext),
    /// Combine a table's tiles as a slice does: `Elements`, a matrix row for each strip.
    Slice(Slice),
    /// Evaluate each of the shard's matrix rows at a point: `Elements`.
    Evaluate(Vec<Ext>),
    /// Combine the shard's matrix rows, given the weights of all shards' rows: `Elements`.
    Combine(Vec<Ext>),
    /// Open these columns of each matrix: `Opened`.
    Open(Vec<usize>),
    /// A block hashes its rows: `Keys`.
    Locate,
    /// A group takes the labels and keys, in its own tables, of each block that it has not had: `Counts` of its
    /// buckets by size.
    Count(Vec<Column>),
    /// A group that has the keys adds up each training row's weights: `Scores`.
    ScoreKeys,
    /// A provider's block takes its rows' scores: `Done`.
    SetScores(Vec<i64>),
    /// A group that has the keys weighs the training rows by a point, which gives its shares: `Done`.
    ShareKeys(Vec<Ext>),
    /// Work out a slice: `Elements`, a value for each column.
    SliceColumns(Slice),
    /// Combine a table's tiles as a slice does, and then their columns: `Elements`, one for each row of a tile.
    SliceRows {
        /// The slice.
        slice: Slice,
        /// The weight of each strip.
        strips: Vec<Ext>,
        /// A point for the column within a strip.
        point: Vec<Ext>,
    },
    /// A task proves its segment's tree: the `Elements` that are sent in the fork.
    Fork {
        /// The fork.
        fork: Fork,
        /// The values of its pads.
        pads: Vec<Ext>,
        /// Whether to work on padding too.
        dense: bool,
    },
    /// [`Command::GatherSpread`], where each segment has an end of its own.
    GatherSpreadAt(Vec<End>),
    /// A block leaves some variables of a table's extension free: `Elements`, one for each index of those.
    Margin {
        /// The table.
        table: Table,
        /// A point for the column, and then for the row within the block.
        point: Vec<Ext>,
        /// A point for the block within its segment.
        block: Vec<Ext>,
        /// The coordinates of `point` that are not used.
        free: Range<usize>,
    },
    /// A group takes the next blocks' labels and keys, ahead of [`Command::Count`]: `Done`.
    TakeKeys(Vec<Column>),
    /// [`Command::ScoreKeys`], for the rows of these blocks.
    ScoreKeysOf(Range<usize>),
}

impl Command {
    /// The module that this command works for.
    pub fn module(&self) -> Module {
        match self {
            Self::Commit(_) => Module::Commitment,
            Self::Project => Module::Projection,
            Self::Hash | Self::Locate | Self::GatherSpread(_) | Self::SetSpread(_) => Module::Hashing,
            Self::Score(_) | Self::ScoreKeys | Self::SetScores(_) | Self::GatherShare(_) => Module::Lookup,
            Self::Count(_) | Self::ShareKeys(_) | Self::SetShare(_) => Module::Histogram,
            Self::Weigh(_) | Self::SumWeights { .. } | Self::BindWeights(_) => Module::Weight,
            Self::Record { .. } | Self::Slice(_) | Self::SliceColumns(_) => Module::Reconstruction,
            Self::Grow { tree, .. } => Module::of(tree.leaves.id()),
            Self::Fork { fork, .. } => Module::of(fork.tree.leaves.id()),
            Self::GatherSpreadAt(_) => Module::Hashing,
            Self::Margin { .. } => Module::Reconstruction,
            Self::TakeKeys(_) => Module::Histogram,
            Self::ScoreKeysOf(_) => Module::Lookup,
            Self::Descend(module, _) | Self::BindLayer(module, _) => *module,
            Self::SliceRows { .. } | Self::Evaluate(_) | Self::Combine(_) | Self::Open(_) => Module::Opening,
        }
    }
}

/// A shard's answer.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Reply {
    /// Nothing to say.
    Done,
    /// Merkle roots.
    Roots(Vec<Root>),
    /// Indices, each with a count.
    Counts(Vec<(u32, u32)>),
    /// Indices, each with a sum.
    Sums(Vec<(u32, Ext)>),
    /// What a group makes of its counts.
    Weights {
        /// Each cell's weight.
        weights: Vec<i64>,
        /// Bucket sizes, each with how many buckets have it.
        uses: Vec<(u32, u32)>,
    },
    /// Each row's score.
    Scores(Vec<i64>),
    /// Field elements.
    Elements(Vec<Ext>),
    /// Each matrix's columns.
    Opened(Vec<Opened>),
    /// The rows' labels, then their keys in each of the shard's tables.
    Keys(Vec<Column>),
}

/// Why a shard cannot go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ShardError {
    /// The input is not what the statement gives this shard.
    #[error("its input does not fit the statement")]
    Input,
    /// One of its rows cannot be valued.
    #[error(transparent)]
    Row(#[from] RowError),
    /// The command is for another kind of shard, or comes out of turn.
    #[error("it got a command that it did not expect")]
    Unexpected,
    /// Its rows are not those under the crown that its party's commitment vouches for.
    #[error("its rows do not match their commitment")]
    Commitment,
}

macro_rules! secret_debug {
    ($($name:ident),*) => {$(
        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(concat!(stringify!($name), "(..)"))
            }
        }
    )*};
}
secret_debug!(ShardInput, Command, Reply);
