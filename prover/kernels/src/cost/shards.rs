//! What each kind of shard holds, and how much work it has. This must follow any change to a shard.

use zkv_core::field::{BASE_BYTES, EXT_BYTES};
use zkv_core::layout::{Layout, Matrix, Step, TreeId};
use zkv_core::market::Payoff;
use zkv_core::merkle::{Node, Salt};

use crate::fractions::{Forest, SourceKind};
use crate::hashing::{DOT_VALUES, Spread};
use crate::job::Task;
use crate::matrix::{Powers, crown_nodes, pass_columns};
use crate::packed::WIDTH;
use crate::plan::{self, Part, Plan};
use crate::worth::LabelSum;

const SHORT: usize = size_of::<i16>();
const COUNT: usize = size_of::<u32>();
const SCORE: usize = size_of::<i64>();
/// An index with its sum, in a reply.
const SUM: usize = size_of::<(u32, zkv_core::field::Ext)>();
/// A cell's two counts and its share.
const CELL: usize = 2 * COUNT + EXT_BYTES;
/// A bucket's size and its three coefficients.
const BUCKET: usize = COUNT + 3 * SCORE;
/// The weights' sumcheck has seven tables, half as many again while it folds them, and a bucket's weight and index.
const WEIGHT_TABLES: usize = 12;
/// A unit has four rows, and a block's is held packed, unpacked and joined to the others'. Its top row adds as much.
const ACROSS_ROWS: usize = 16;
/// A projected value is held as it is hashed, and it and its remainder as entries of their trees.
const PROJECTED_COPIES: usize = 3;
/// A tally is received, completed and then kept.
const TALLY_COPIES: usize = 3;

// Work, in packed extension products, fitted to the times of single shards.
/// For each dot product: in its tree, and in making, signing and tallying it.
const DOT_TREE_WORK: usize = 8;
const DOT_WORK: usize = 1;
/// For each leaf of any other tree.
const LEAF_WORK: usize = 16;
/// For each of a row's keys, where it is packed or counted.
const KEY_WORK: usize = 4;
/// For each bucket, in its tree and the weights' sumcheck.
const BUCKET_WORK: usize = 60;
/// For each value of a codeword that is committed and opened. One that a party committed is only opened, for one.
const CODEWORD_WORK: usize = 3;

/// A shard's bytes, by how long it needs them, and its work.
#[derive(Default)]
pub(super) struct Footprint {
    /// To the end of the proof.
    pub held: usize,
    /// During a tree or a round that all shards of its kind are in at once.
    pub together: usize,
    /// During one command.
    pub passing: usize,
    /// Its largest reply of a kind that is added up.
    pub reply: usize,
    pub work: usize,
}

impl Footprint {
    pub fn of(layout: &Layout, plan: &Plan, shard: usize, part: &Part) -> Self {
        let mut own = match plan::task(layout, part.origin) {
            Some(task) => Self::task(layout, plan, task),
            None if part.origin < layout.blocks.len() => Self::block(layout, plan, part),
            None if part.origin < layout.ledger() => {
                Self::group(layout, plan, part.origin - layout.blocks.len())
            }
            None => Self::ledger(layout, plan, part, part.origin == shard),
        };
        layout.matrices[layout.matrices_of(shard)]
            .iter()
            .for_each(|matrix| own.add_matrix(layout, plan, matrix));
        own
    }

    fn add_matrix(&mut self, layout: &Layout, plan: &Plan, matrix: &Matrix) {
        let (code, rows) = (layout.code, matrix.rows.len());
        let height = rows.next_multiple_of(WIDTH);
        let crown = crown_nodes(code, rows);
        let codewords = if plan.keeps_codewords(layout) { BASE_BYTES * code.length() * height } else { 0 };
        self.held += size_of::<Node>() * crown + codewords;
        // The columns that are encoded at once, each with its leaf and the nodes above that.
        let columns = pass_columns(code, height).max(code.queries * code.length() / crown);
        let powers = if rows > WIDTH { Powers::bytes(code) } else { 0 };
        self.passing = self.passing.max(powers + columns * (BASE_BYTES * height + 2 * size_of::<Node>()));
        self.reply = self.reply.max(EXT_BYTES * (code.queries + code.width()));
        self.work += rows * code.length() * if matrix.step == Step::Statement { 1 } else { CODEWORD_WORK };
    }

    fn block(layout: &Layout, plan: &Plan, part: &Part) -> Self {
        let rows = layout.blocks[part.origin].rows.len();
        let tables = part.lanes.len();
        let dots = tables * layout.depth;
        let axes = layout.axes.unwrap_or(0);
        let has_trees = layout.segments.len() == 1;

        let kept_dots = if plan.keeps_dots(layout) { dots.next_multiple_of(WIDTH) } else { 0 };
        let shorts = layout.features + 1 + kept_dots + PROJECTED_COPIES * axes.next_multiple_of(WIDTH);
        let of_lookup = COUNT * tables + EXT_BYTES;
        let of_row = SHORT * shorts + SCORE + if has_trees { of_lookup } else { 0 };

        let forest = |lanes, kind| Forest::bytes(rows, layout.block_bits, lanes, kind, plan.thrift);
        let mut trees = forest(axes, SourceKind::Entries);
        let mut work = rows * (DOT_WORK * dots + KEY_WORK * tables + 2 * DOT_TREE_WORK * axes);
        if has_trees {
            trees = trees.max(forest(dots, SourceKind::Entries)).max(forest(tables, SourceKind::Nodes));
            work += rows * (DOT_TREE_WORK * dots + LEAF_WORK * tables);
        }

        // A part has planes of its own. Sums by cell are a list that doubles as it grows, beside an index of cells.
        let planes = if tables < layout.tables { super::planes(layout) * tables / layout.tables } else { 0 };
        let cells = layout.classes << layout.depth;
        let by_cell = if plan.keyed { 0 } else { 2 * SUM * tables * rows.min(cells) + COUNT * cells };
        let keys = 2 * rows * of_lookup + by_cell;
        let spread = Spread::BYTES + rows * EXT_BYTES;
        let projecting = 2 * size_of::<i32>() * rows * axes;
        Self {
            held: (rows + 1) * of_row + SHORT * axes * layout.features,
            together: trees,
            passing: planes + keys.max(spread).max(projecting),
            reply: (by_cell / 2).max(SUM * DOT_VALUES.min(rows * dots)),
            work,
        }
    }

    /// It counts the rows, which a worker may be sent for the task alone.
    fn task(layout: &Layout, plan: &Plan, Task { segment, tree }: Task) -> Self {
        let blocks = layout.segments[segment].clone();
        let rows: usize = blocks.clone().map(|block| layout.blocks[block].rows.len() + 1).sum();
        let dots = (layout.tables * layout.depth).next_multiple_of(WIDTH);
        let axes = layout.axes.unwrap_or(0);
        let (leaves, work) = match tree {
            TreeId::Rows => (COUNT * layout.tables + EXT_BYTES, LEAF_WORK * layout.tables),
            _ => (SHORT * dots, DOT_TREE_WORK * dots),
        };
        let of_row = leaves + SHORT * (layout.features + 1 + axes) + 2 * size_of::<i32>() * axes;
        let forests: usize =
            blocks.clone().map(|block| forest(layout, plan.task_thrift(), tree, block)).sum();
        let crowns =
            size_of::<Node>() * layout.code.length().min(crown_nodes(layout.code, rows * layout.features));
        let of_block = across(layout) + crowns + SHORT * axes * layout.features;
        Self { held: rows * of_row + forests + blocks.len() * of_block, work: rows * work, ..Self::default() }
    }

    fn group(layout: &Layout, plan: &Plan, group: usize) -> Self {
        let shape = layout.shape(TreeId::Cells);
        let buckets = 1 << layout.group_bits;
        let cells = layout.classes * buckets;
        let lanes = 1 << shape.lane_bits;
        let (rows, keys) =
            if plan.keyed { (layout.training_rows, plan::key_bytes(layout, group)) } else { (0, 0) };
        let forest = Forest::bytes(cells / lanes, shape.row_bits, lanes, SourceKind::Nodes, plan.thrift);
        // A roster alone does not say whether there is a payoff, so there is room for one wherever it is allowed.
        let payoff =
            if layout.classes <= Payoff::MAX_CLASSES { LabelSum::bytes(layout.classes, buckets) } else { 0 };
        // Either the cells' weights and the rows' scores, or a command that holds the cells' shares.
        let valuing = if plan.keyed { SCORE * (cells + rows) } else { EXT_BYTES * cells };
        let tables = plan::group_tables(layout, group).len();
        Self {
            held: CELL * cells + BUCKET * buckets + keys,
            together: forest.max(WEIGHT_TABLES * EXT_BYTES * buckets + payoff),
            passing: valuing + EXT_BYTES * rows.min(crate::keys::ROWS_AT_ONCE),
            reply: SCORE * rows,
            work: LEAF_WORK * cells + BUCKET_WORK * buckets + KEY_WORK * rows * tables,
        }
    }

    fn ledger(layout: &Layout, plan: &Plan, part: &Part, is_first: bool) -> Self {
        let shape = layout.shape(TreeId::Sizes);
        let lanes = part.lanes.len();
        let rows = (layout.training_rows + 1).div_ceil(1 << shape.lane_bits);
        let axes = layout.axes.map_or(0, |axes| axes.next_multiple_of(WIDTH) * (layout.features + axes));
        let tallied = if is_first { DOT_VALUES + axes } else { 0 };
        let sizes = Forest::bytes(rows, shape.row_bits, lanes, SourceKind::Nodes, plan.thrift);
        Self {
            // The public table is a list that doubles as it grows.
            held: COUNT * layout.training_rows
                + 2 * SCORE * (rows * lanes).next_power_of_two()
                + EXT_BYTES * tallied,
            together: sizes.max(2 * EXT_BYTES * tallied),
            passing: TALLY_COPIES * EXT_BYTES * tallied,
            reply: 0,
            work: LEAF_WORK * (rows * lanes + tallied),
        }
    }
}

/// The bytes of one block's forest in one of its segment's trees.
pub(crate) fn forest(layout: &Layout, thrift: u8, tree: TreeId, block: usize) -> usize {
    let (lanes, kind) = match tree {
        TreeId::Rows => (layout.tables, SourceKind::Nodes),
        _ => (layout.tables * layout.depth, SourceKind::Entries),
    };
    Forest::bytes(layout.blocks[block].rows.len(), layout.block_bits, lanes, kind, thrift)
}

/// What each block adds to the part of the hashing tree that lies across blocks.
pub(super) fn across(layout: &Layout) -> usize {
    ACROSS_ROWS * EXT_BYTES * (layout.tables * layout.depth).next_multiple_of(WIDTH)
}

/// The bytes of a matrix's opened columns, with their salts and siblings.
pub(super) fn opened(layout: &Layout, matrix: &Matrix) -> usize {
    let code = layout.code;
    let siblings = code.length_bits() + 1 - code.queries.ilog2() as usize;
    code.queries * (BASE_BYTES * matrix.rows.len() + size_of::<Salt>() + size_of::<Node>() * siblings)
}
