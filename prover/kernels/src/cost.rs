//! What shards take in memory and time. Memory is counted from the layout, and errs on the safe side.

use zkv_core::field::{BASE_BYTES, EXT_BYTES};
use zkv_core::layout::{Layout, Matrix, Small, TreeId};
use zkv_core::market::{Payoff, Roster};
use zkv_core::merkle::{Node, Salt};

use crate::fractions::{Forest, SourceKind};
use crate::hashing::CHUNK;
use crate::matrix::{crown_nodes, pass_columns};
use crate::packed::WIDTH;
use crate::plan::{self, Part, Plan};
use crate::worth::LabelSum;

/// A process that holds no shard, with the pages that its allocator keeps at hand.
const PROCESS_BYTES: usize = 40_000_000;
/// The same, for each thread.
const THREAD_BYTES: usize = 8_000_000;
/// The allocator rounds sizes up, and is slow to return freed pages: by this fraction at most.
const WASTE: usize = 8;
/// What the driver holds for each training row: its score in three lists, and its line of a report.
const DRIVER_ROW_BYTES: usize = 96;
/// The values that a dot product can have.
const DOT_VALUES: usize = 1 << 16;

/// An estimate of what a shard takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    /// Its peak memory, in bytes.
    pub memory: u64,
    /// Its time, in units of about one packed extension product.
    pub work: u64,
}

/// A shard's bytes, by how long it needs them, and its work.
#[derive(Default)]
pub(crate) struct Footprint {
    /// To the end of the proof.
    held: usize,
    /// During its largest tree or sumcheck, which all shards of its kind are in at once.
    tree: usize,
    /// During one command.
    passing: usize,
    work: usize,
}

impl Footprint {
    pub fn of(layout: &Layout, plan: &Plan, shard: usize, part: &Part) -> Self {
        let mut own = match part.origin {
            origin if origin < layout.blocks.len() => Self::block(layout, plan, part),
            origin if origin < layout.ledger() => Self::group(layout, plan, origin - layout.blocks.len()),
            origin if origin == layout.ledger() => Self::ledger(layout, plan, part, origin == shard),
            _ => Self::default(),
        };
        let kept = if plan.keeps_codewords(layout) { BASE_BYTES * layout.code.length() } else { 0 };
        for Matrix { rows, .. } in &layout.matrices[layout.matrices_of(shard)] {
            let (code, height) = (layout.code, rows.len().next_multiple_of(WIDTH));
            let crown = crown_nodes(code, rows.len());
            let columns = pass_columns(code, height).max(code.queries * code.length() / crown);
            own.held += size_of::<Node>() * crown + kept * height;
            own.passing = own.passing.max(columns * (BASE_BYTES * height + 2 * size_of::<Node>()));
            // A party's rows are encoded only in part, given their crown.
            own.work +=
                rows.len() * code.length() * if is_a_partys(layout, shard, rows.start) { 1 } else { 3 };
        }
        own
    }

    pub fn cost(&self) -> Cost {
        let bytes = self.held + self.tree.max(self.passing);
        Cost { memory: (bytes + bytes / WASTE) as u64, work: self.work as u64 }
    }

    fn block(layout: &Layout, plan: &Plan, part: &Part) -> Self {
        let (rows, tables) = (layout.blocks[part.origin].rows.len(), part.lanes.len());
        let (dots, axes) = (tables * layout.depth, layout.axes.unwrap_or(0));
        let forest = |lanes, kind| Forest::bytes(rows, layout.block_bits, lanes, kind, plan.thrift);
        let shorts = layout.features + 1 + dots.next_multiple_of(WIDTH) + 3 * axes.next_multiple_of(WIDTH);
        // Keys are small. Sums by cell are a list that doubles as it grows.
        let gathered = if plan.keyed { 0 } else { tables * rows.min(layout.classes << layout.depth) };
        Self {
            held: (rows + 1) * (2 * shorts + 4 * tables + 8 + EXT_BYTES) + 2 * axes * layout.features,
            tree: forest(dots.max(axes), SourceKind::Entries).max(forest(tables, SourceKind::Nodes)),
            passing: (48 * gathered).max(96 * DOT_VALUES.min(rows * dots)).max(rows * (8 * axes + 96)),
            work: rows * (9 * dots + 20 * tables + 16 * axes),
        }
    }

    fn group(layout: &Layout, plan: &Plan, group: usize) -> Self {
        let (buckets, shape) = (1 << layout.group_bits, layout.shape(TreeId::Cells));
        let (cells, lanes) = (layout.classes * buckets, 1 << shape.lane_bits);
        let (rows, keys) =
            if plan.keyed { (layout.training_rows, plan::key_bytes(layout, group)) } else { (0, 0) };
        // The weights' sumcheck has seven tables, and half as much again while it folds them.
        let forest = Forest::bytes(cells / lanes, shape.row_bits, lanes, SourceKind::Nodes, plan.thrift);
        // A roster alone does not say whether there is a payoff, so there is room for one wherever it is allowed.
        let payoff =
            if layout.classes <= Payoff::MAX_CLASSES { LabelSum::bytes(layout.classes, buckets) } else { 0 };
        Self {
            held: (8 + EXT_BYTES) * cells + (28 + EXT_BYTES) * buckets + keys,
            tree: forest.max(11 * EXT_BYTES * buckets + payoff),
            passing: 2 * keys + 24 * rows + if plan.keyed { 8 } else { 2 * EXT_BYTES } * cells,
            work: 16 * cells + 60 * buckets + 5 * rows * plan::group_tables(layout, group).len(),
        }
    }

    fn ledger(layout: &Layout, plan: &Plan, part: &Part, is_first: bool) -> Self {
        let (shape, lanes) = (layout.shape(TreeId::Sizes), part.lanes.len());
        let rows = (layout.training_rows + 1).div_ceil(1 << shape.lane_bits);
        let axes = layout.axes.map_or(0, |axes| axes.next_multiple_of(WIDTH) * (layout.features + axes));
        let others = if is_first { DOT_VALUES + axes } else { 0 };
        Self {
            held: 4 * layout.training_rows + 2 * EXT_BYTES * (rows * lanes + others),
            tree: Forest::bytes(rows, shape.row_bits, lanes, SourceKind::Nodes, plan.thrift).max(32 * others),
            passing: 3 * EXT_BYTES * others,
            work: 20 * (rows * lanes + others),
        }
    }
}

fn is_a_partys(layout: &Layout, shard: usize, top: usize) -> bool {
    shard < layout.blocks.len() && layout.matrices[layout.matrices_of(shard)][0].rows.start == top
}

/// A bound on the peak memory of a process that proves this roster's market by itself, with this
/// [thrift](Plan::thrift) and on this many threads. It counts the openings, but for their rows' IDs.
///
/// Only the terms and the parties' numbers of rows matter, so the commitments need have no roots yet.
pub fn peak_memory(roster: &Roster, thrift: u8, threads: usize) -> u64 {
    let layout = &Layout::new(roster);
    let plan = Plan { thrift, ..Plan::whole(layout, 1) };
    let parts = plan.parts(layout).expect("a plan with no cuts fits");
    let shards =
        Vec::from_iter((0..).zip(&parts).map(|(shard, part)| Footprint::of(layout, &plan, shard, part)));

    let held: usize = shards.iter().map(|shard| shard.held).sum();
    let (blocks, others) = shards.split_at(layout.blocks.len());
    let trees = [blocks, others].map(|kind| kind.iter().map(|shard| shard.tree).sum::<usize>());
    // A thread that waits within one shard's command may take up another's.
    let mut passing = Vec::from_iter(shards.iter().map(|shard| shard.passing));
    passing.sort_unstable();
    let passing: usize = passing.iter().rev().take(2 * threads - 1).sum();

    let bytes = held
        + trees[0].max(trees[1]).max(passing)
        + driver(layout, &plan)
        + threads * scratch(layout, thrift);
    (bytes + bytes / WASTE + PROCESS_BYTES + threads * THREAD_BYTES) as u64
}

/// The openings, the public tables, the rows of a tree that lie across the blocks, and the proof.
fn driver(layout: &Layout, plan: &Plan) -> usize {
    let (code, dots) = (layout.code, (layout.tables * layout.depth).next_multiple_of(WIDTH));
    let rows: usize = layout.blocks.iter().map(|block| block.rows.len()).sum();
    let crown = |matrix: &Matrix| size_of::<Node>() * crown_nodes(code, matrix.rows.len());
    let crowns: usize =
        (0..layout.blocks.len()).map(|block| crown(&layout.matrices[layout.matrices_of(block).start])).sum();
    let openings = 2 * rows * (layout.features + 1) + crowns;
    let public = 4 * dots * layout.axes.unwrap_or(layout.features)
        + 48 * code.length()
        + WIDTH * BASE_BYTES * code.width();
    let across = 12 * EXT_BYTES * dots * layout.blocks.len();
    let cells = if plan.keyed { 0 } else { (layout.groups * layout.classes) << layout.group_bits };
    let path =
        size_of::<Salt>() + size_of::<Node>() * (code.length_bits() + 1 - code.queries.ilog2() as usize);
    let proof = code.queries * (BASE_BYTES * layout.height() + path * layout.matrices.len());
    openings
        + public
        + DRIVER_ROW_BYTES * layout.training_rows
        + across.max(2 * EXT_BYTES * cells).max(3 * proof)
}

/// What a thread works in: the rows that it encodes, a matrix product, or the lower levels of a tree.
fn scratch(layout: &Layout, thrift: u8) -> usize {
    let dots = layout.tables * layout.depth;
    let (encoding, product) =
        (4 * WIDTH * BASE_BYTES * layout.code.width(), 4 * CHUNK * (layout.features + dots));
    let tally = 3 * (EXT_BYTES << Small::Dots.bits());
    encoding.max(product).max(tally).max(Forest::scratch_bytes(dots, SourceKind::Entries, thrift))
}

/// The bytes of one block's forest in one of its segment's trees.
pub(crate) fn forest(layout: &Layout, thrift: u8, tree: TreeId, block: usize) -> usize {
    let (lanes, kind) = match tree {
        TreeId::Rows => (layout.tables, SourceKind::Nodes),
        _ => (layout.tables * layout.depth, SourceKind::Entries),
    };
    Forest::bytes(layout.blocks[block].rows.len(), layout.block_bits, lanes, kind, thrift)
}
