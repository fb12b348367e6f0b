//! What all shards of one proof have in common.

use std::fmt;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use zkv_core::field::bits_for;
use zkv_core::layout::{Layout, Small, TreeId};
use zkv_core::market::Statement;

use crate::hashing::Directions;
use crate::matrix::Encoder;

/// A shard's number: the blocks of rows, then the groups of tables, then the ledger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ShardId(pub u32);

impl ShardId {
    /// The shard's index in the layout.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for ShardId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "shard {}", self.0)
    }
}

/// An estimate of what a shard takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    /// Its peak memory, in bytes.
    pub memory: u64,
    /// Its time, in units of about one packed extension product.
    pub work: u64,
}

/// A statement, and the public tables that follow from it.
pub struct Job {
    statement: Statement,
    layout: Layout,
    planes: OnceLock<Directions>,
    encoder: OnceLock<Encoder>,
}

impl Job {
    /// This is cheap: tables are made when a shard first needs them.
    pub fn new(statement: Statement) -> Self {
        Self {
            layout: Layout::new(statement.roster()),
            statement,
            planes: OnceLock::new(),
            encoder: OnceLock::new(),
        }
    }

    /// The statement.
    pub fn statement(&self) -> &Statement {
        &self.statement
    }

    /// Where everything lies.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Every shard.
    pub fn shards(&self) -> impl ExactSizeIterator<Item = ShardId> + use<> {
        (0..self.layout.ledger() as u32 + 1).map(ShardId)
    }

    /// What one shard takes.
    pub fn cost(&self, shard: ShardId) -> Cost {
        let layout = &self.layout;
        let matrices = &layout.matrices[layout.matrices_of(shard.index())];
        let encoded =
            matrices.iter().map(|matrix| matrix.rows.len() + 1).sum::<usize>() * layout.code.length();
        // Bytes and products for each leaf of the shard's trees, with what the leaves are made from.
        let (memory, work) = match layout.blocks.get(shard.index()) {
            Some(block) => {
                let (pairs, axes) = (layout.tables, layout.axes.unwrap_or(0));
                let (dots, tree) =
                    (pairs * layout.depth, (16 * pairs * layout.depth).max(32 * pairs).max(16 * axes));
                let bytes = tree + 2 * dots + 4 * pairs + 2 * layout.features + 6 * axes + 32;
                ((block.rows.len() + 64) * bytes, block.rows.len() * (13 * dots + 20 * pairs + 24 * axes))
            }
            None if shard.index() < layout.ledger() => {
                let cells = (layout.classes + 2) << layout.group_bits;
                (160 * cells, 40 * cells)
            }
            None => {
                let leaves = (1 << Small::Dots.bits())
                    + layout.training_rows
                    + layout.axes.unwrap_or(0) * layout.features;
                (64 * leaves, 20 * leaves)
            }
        };
        Cost { memory: (memory + 8 * encoded) as u64, work: (work + 4 * encoded) as u64 }
    }

    /// The index of each stored lane of a tree. The other lanes are padding.
    #[doc(hidden)]
    pub fn lanes(&self, tree: TreeId) -> Vec<usize> {
        let Layout { tables, depth, axes, .. } = self.layout;
        match tree {
            TreeId::Rows => (0..tables).collect(),
            TreeId::Entries(Small::Dots) => {
                (0..tables).flat_map(|table| (table << bits_for(depth)..).take(depth)).collect()
            }
            TreeId::Entries(_) => (0..axes.unwrap_or(0)).collect(),
            _ => (0..1 << self.layout.shape(tree).lane_bits).collect(),
        }
    }

    pub(crate) fn planes(&self) -> &Directions {
        let terms = self.statement.terms();
        self.planes.get_or_init(|| {
            Directions::planes(self.statement.seed(), terms.tables * terms.depth, terms.hashed_width())
        })
    }

    /// The tables of the code.
    #[doc(hidden)]
    pub fn encoder(&self) -> &Encoder {
        self.encoder.get_or_init(|| Encoder::new(self.layout.code))
    }
}

impl fmt::Debug for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Job({})", self.statement.fingerprint())
    }
}
