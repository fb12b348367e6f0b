//! How a job is shared out. No choice made here changes a byte of the proof.
//!
//! The layout's shards are few and alike, so whole ones would leave some workers idle for much of every
//! round. A tree's lanes are independent until its last rounds. So a shard can be cut into *parts* that
//! start from the same input and take some lanes each. The first part is the shard itself, which also
//! holds the matrices.

use std::cmp::Reverse;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use zkv_core::field::bits_for;
use zkv_core::layout::{Layout, TreeId};

use crate::fractions::Forest;
use crate::job::Task;
use crate::keys::Column;
use crate::packed::WIDTH;
use crate::{Job, ShardId};

/// A part has a multiple of this many lanes, which fill a register.
const FEWEST_LANES: usize = 8;
/// A part is at most about this fraction of a worker's load, which bounds the time that others wait.
const GRAIN: f64 = 0.1;
/// No part is cut smaller than this work, some tens of milliseconds.
const LEAST_WORK: f64 = 4e6;
/// A worker may pass its fair load by this factor, if that spares a cut.
const SLACK: f64 = 1.02;
/// With this many workers for each group, the others can relieve its holder and hardly be slowed.
const WORKERS_A_POOLED_GROUP: usize = 4;
/// What a table of cells costs for each cell and worker, in the time of this many bytes of keys.
const CELL_BYTES: usize = 48;
/// The most bytes of keys that one group is sent.
const GROUP_KEY_BYTES: usize = 256 << 20;
/// The most values of codewords that are kept, in all shards together.
const KEPT_VALUES: usize = 1 << 23;
/// The most tasks that one process works on at once, with no thrift. Further threads share those.
const MOST_TASKS: usize = 1 << Plan::MOST_THRIFT;
/// A row of this many features takes longer to hash again than its dot products take to store.
const WIDE_ROW: usize = 96;
/// The most dot products that segments keep, unless their rows take as much room.
const KEPT_DOTS: usize = 1 << 27;

/// The rows of a wave on a cluster. Their keys are some 16 MB at the default shape, and their scores 1 MB.
const WAVE_ROWS: usize = 1 << 17;

/// The choices that suit a job to its workers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plan {
    /// The shards that are cut, in order, each with the lanes of one part. A block's lanes are its
    /// tables, and the ledger's are those of its tree of sizes.
    pub cuts: Vec<(ShardId, usize)>,
    /// Whether groups are sent the rows' keys. If not, blocks trade tables of cells with them.
    pub keyed: bool,
    /// Whether a worker that holds a group or the ledger is given that much less of the blocks. If not,
    /// each kind of shard is spread by itself, since the kinds are busy at different times.
    pub pooled: bool,
    /// How much time is traded for space. Each step, up to [`Plan::MOST_THRIFT`], halves what the trees hold.
    pub thrift: u8,
    /// Keys go to the groups, and scores come back, in *waves* of about this many rows.
    #[doc(hidden)]
    pub wave_rows: usize,
}

/// What one shard takes of a shard of the layout.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    /// The shard of the layout. A task has a number past the ledger's.
    pub origin: usize,
    /// Its lanes, as [`Plan::cuts`] counts them.
    pub lanes: Range<usize>,
}

impl Plan {
    /// The most thrift that has any effect.
    pub const MOST_THRIFT: u8 = Forest::MOST_THRIFT;

    /// No shard is cut. Keys travel if they cost less than tables of cells from this many workers would.
    pub(crate) fn whole(layout: &Layout, workers: usize) -> Self {
        let scores = size_of::<i64>() * layout.training_rows * layout.groups.min(workers);
        let tables = CELL_BYTES * (workers + 1) * (layout.tables << layout.depth) * layout.classes;
        let keys = key_bytes(layout, 0);
        // A block whose table has more cells than it has rows finds few rows to add up.
        let is_sparse = layout.segments.len() > 1 && layout.classes << layout.depth >= 1 << layout.block_bits;
        Self {
            cuts: Vec::new(),
            thrift: 0,
            // Within one process nothing is copied, so one wave will do.
            wave_rows: u32::MAX as usize,
            pooled: workers >= WORKERS_A_POOLED_GROUP * layout.groups,
            keyed: keys <= GROUP_KEY_BYTES && (is_sparse || 2 * layout.groups * keys + scores < tables),
        }
    }

    /// The plan for workers with these numbers of threads, of a job that is not cut.
    pub fn new(job: &Job, threads: &[u32]) -> Self {
        let (layout, ledger) = (job.layout(), ShardId(job.layout().ledger() as u32));
        let mut plan = Self::whole(layout, threads.len().max(1));
        plan.wave_rows = WAVE_ROWS;
        if threads.len() < 2 {
            return plan;
        }
        let work = |shard: ShardId| job.cost(shard).work as f64;
        let mut shards: Vec<ShardId> = job.standing_shards().collect();
        shards.truncate(if plan.pooled { shards.len() } else { layout.blocks.len() });
        let each = shards.iter().copied().map(work).sum::<f64>()
            / threads.iter().copied().map(f64::from).sum::<f64>();
        let mut spare: Vec<f64> = threads.iter().map(|&threads| SLACK * each * f64::from(threads)).collect();
        let grain = GRAIN * each * f64::from(threads.iter().copied().min().unwrap_or(1));

        // Blocks come last, and stay whole while they fit a worker's fair load.
        let is_block = |shard: ShardId| shard.index() < layout.blocks.len();
        shards.sort_by_key(|&shard| (is_block(shard), Reverse(job.cost(shard).work)));
        shards.retain(|&shard| {
            let roomiest = spare.iter_mut().max_by(|a, b| a.total_cmp(b)).expect("there are workers");
            let stays_whole = !is_block(shard) || *roomiest >= work(shard);
            *roomiest -= if stays_whole { work(shard) } else { 0.0 };
            !stays_whole
        });
        shards.sort();
        let cut = |shard: ShardId, grain: f64| {
            let (all, parts) =
                (lanes(layout, shard.index()), (work(shard) / grain.max(LEAST_WORK)).ceil() as usize);
            let each = all.div_ceil(parts.max(1)).next_multiple_of(FEWEST_LANES);
            (each < all).then_some((shard, each))
        };
        plan.cuts.extend(shards.into_iter().filter_map(|block| cut(block, grain)));
        // Every other worker waits for the ledger, so it is cut sooner.
        plan.cuts.extend(cut(ledger, GRAIN * grain).map(|(shard, lanes)| (shard, 1 << lanes.ilog2())));
        plan
    }

    /// How many tasks a process with this many threads works on at once.
    #[doc(hidden)]
    pub fn tasks_at_once(&self, threads: usize) -> usize {
        threads.min(MOST_TASKS >> self.thrift.min(Self::MOST_THRIFT))
    }

    /// The thrift of a task's tree. That is a step ahead: in so large a tree, fresh pages cost more than the step does.
    pub(crate) fn task_thrift(&self) -> u8 {
        self.thrift.saturating_add(1).min(Self::MOST_THRIFT)
    }

    /// The first `count` blocks, in waves. A wave ends with the block that fills it.
    #[doc(hidden)]
    pub fn waves(&self, layout: &Layout, count: usize) -> Vec<Range<usize>> {
        let mut waves = Vec::new();
        let mut first = 0;
        let mut rows = 0;
        for (end, block) in (1..).zip(&layout.blocks[..count]) {
            rows += block.rows.len();
            if rows >= self.wave_rows || end == count {
                waves.push(first..end);
                first = end;
                rows = 0;
            }
        }
        waves
    }

    /// Whether shards keep their codewords. Past a small size, fresh pages cost as much as encoding again.
    pub(crate) fn keeps_codewords(&self, layout: &Layout) -> bool {
        let rows = layout.height() + WIDTH * layout.matrices.len();
        self.thrift == 0 && rows * layout.code.length() <= KEPT_VALUES
    }

    /// Whether blocks keep their dot products. They must where they all share one tree.
    pub(crate) fn keeps_dots(&self, layout: &Layout) -> bool {
        let rows: usize = layout.training_rows + layout.blocks[layout.blocks.len() - 1].rows.end;
        let dots = layout.tables * layout.depth;
        let is_worthwhile = layout.axes.unwrap_or(layout.features) >= WIDE_ROW;
        let is_affordable = rows * dots <= KEPT_DOTS || dots <= layout.features;
        layout.segments.len() == 1 || self.thrift == 0 && is_worthwhile && is_affordable
    }

    /// Each shard's part: first those of the layout's shards, then the further parts of those that
    /// are cut, and last the tasks'. `None` if the plan does not fit the layout.
    pub(crate) fn parts(&self, layout: &Layout) -> Option<Vec<Part>> {
        let whole = |origin| Part { origin, lanes: 0..lanes(layout, origin) };
        let mut parts: Vec<Part> = (0..=layout.ledger()).map(whole).collect();
        self.cuts.is_sorted_by(|a, b| a.0 < b.0).then_some(())?;
        for &(shard, each) in &self.cuts {
            let origin = shard.index();
            let can_be_cut =
                origin < layout.blocks.len() || origin == layout.ledger() && each.is_power_of_two();
            let all = can_be_cut.then(|| lanes(layout, origin)).filter(|&all| (1..all).contains(&each))?;
            parts[origin].lanes.end = each;
            let further = (each..all).step_by(each);
            parts.extend(further.map(|first| Part { origin, lanes: first..all.min(first + each) }));
        }
        parts.extend((layout.ledger() + 1..).take(tasks(layout)).map(|origin| Part { origin, lanes: 0..0 }));
        Some(parts)
    }
}

/// The number of tasks.
pub fn tasks(layout: &Layout) -> usize {
    if layout.segments.len() > 1 { Layout::SEGMENTED.len() * layout.segments.len() } else { 0 }
}

/// The task that has this origin. They follow the ledger, tree by tree.
pub fn task(layout: &Layout, origin: usize) -> Option<Task> {
    let number = origin.checked_sub(layout.ledger() + 1)?;
    let segments = layout.segments.len();
    Some(Task { segment: number % segments, tree: Layout::SEGMENTED[number / segments] })
}

/// The lanes that a shard's parts share out.
fn lanes(layout: &Layout, shard: usize) -> usize {
    if shard == layout.ledger() { 1 << layout.shape(TreeId::Sizes).lane_bits } else { layout.tables }
}

/// The real tables of a group.
pub fn group_tables(layout: &Layout, group: usize) -> Range<usize> {
    let each = 1 << (layout.group_bits - layout.depth);
    group * each..layout.tables.min((group + 1) * each)
}

/// The bytes of every row's label and keys in one group's tables.
pub fn key_bytes(layout: &Layout, group: usize) -> usize {
    let (tables, class_bits) = (group_tables(layout, group).len(), bits_for(layout.classes));
    let of_block = |rows| Column::bytes(rows, class_bits) + tables * Column::bytes(rows, layout.depth);
    layout.blocks.iter().map(|block| of_block(block.rows.len())).sum()
}
