//! What a job takes in memory and time. Memory is counted from the layout, and errs on the safe side.

mod memory;
mod shards;

pub use memory::{MOST_MERGED, Memory};
pub(crate) use shards::forest;
use zkv_core::field::{BASE_BYTES, EXT_BYTES, bits_for};
use zkv_core::layout::{Layout, Step};
use zkv_core::market::{Format, Roster};
use zkv_core::merkle::Node;
use zkv_core::proof::Masks;

use self::memory::{Brief, Common};
use self::shards::Footprint;
use crate::directions::Directions;
use crate::fractions::{Forest, SourceKind};
use crate::matrix::{Encoder, crown_nodes};
use crate::packed::WIDTH;
use crate::plan::{self, Part, Plan};

/// A process that holds no shard, with the pages that its allocator keeps at hand.
const PROCESS_BYTES: u64 = 40_000_000;
/// The same, for each thread.
const THREAD_BYTES: u64 = 8_000_000;
/// What the driver holds for each training row: its score in three lists, and its line of a report.
const DRIVER_ROW_BYTES: usize = 96;
/// What it holds for each pad: that and its mask, each also as committed, and the equations that it is in.
const PAD_BYTES: usize = 400;
/// Opened columns are held as the shards gave them and in the proof, which is a list that doubles as it grows.
const PROOF_COPIES: usize = 4;
/// A margin and its weights are each held as a list and packed, and half as much again while they are folded.
const MARGIN_COPIES: usize = 5;
/// A band of matrix rows is held as values, as packs and as a remainder, and one more while a thread waits.
const BAND_COPIES: usize = 4;

/// An estimate of what a shard takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    /// Its peak memory, in bytes.
    pub memory: u64,
    /// Its time, in units of about one packed extension product.
    pub work: u64,
}

/// What one shard takes by itself, and its work.
pub(crate) fn of_shard(layout: &Layout, plan: &Plan, shard: usize, part: &Part) -> (Memory, u64) {
    let Footprint { held, together, passing, reply, work } = Footprint::of(layout, plan, shard, part);
    let is_block = part.origin < layout.blocks.len();
    let memory = Memory {
        held: held as u64,
        in_blocks: if is_block { together as u64 } else { 0 },
        in_cells: if is_block { 0 } else { together as u64 },
        passing: Brief::of(passing),
        replies: Brief::of(reply),
        ..Memory::default()
    };
    (memory, work as u64)
}

/// What any process takes that works on the job.
pub(crate) fn of_job(layout: &Layout, plan: &Plan) -> Memory {
    let task = |origin| Footprint::of(layout, plan, origin, &Part { origin, lanes: 0..0 }).held;
    let task = (layout.ledger() + 1..).take(plan::tasks(layout)).map(task).max().unwrap_or(0);
    let tables = planes(layout) + Encoder::bytes(layout.code);
    let thrift = if task > 0 { plan.task_thrift() } else { plan.thrift };
    let common = Common { tables: tables as u64, scratch: scratch(layout, thrift) as u64, task: task as u64 };
    Memory { common, ..Memory::default() }
}

/// [`peak_memory_in`] formats 1 and 2, where all rows share their trees.
pub fn peak_memory(roster: &Roster, thrift: u8, threads: usize) -> u64 {
    peak_memory_in(Format::Two, roster, thrift, threads)
}

/// A bound on the peak memory of a process that proves this roster's market by itself, in this format, with this
/// [thrift](Plan::thrift) and on this many threads. It counts the openings, but for their rows' IDs.
///
/// Only the terms and the parties' numbers of rows matter, so the commitments need have no roots yet.
pub fn peak_memory_in(format: Format, roster: &Roster, thrift: u8, threads: usize) -> u64 {
    let layout = &Layout::in_format(format, roster);
    let plan = &Plan { thrift, ..Plan::whole(layout, 1) };
    let parts = plan.parts(layout).expect("a plan with no cuts fits");
    let shards: Memory =
        (0..=layout.ledger()).map(|shard| of_shard(layout, plan, shard, &parts[shard]).0).sum();
    let all = shards + of_job(layout, plan) + driver(layout, plan);
    all.peak_alone(threads.max(1), plan) + process_bytes(threads)
}

/// What a process with these threads takes besides what it allocates.
pub fn process_bytes(threads: usize) -> u64 {
    PROCESS_BYTES + threads as u64 * THREAD_BYTES
}

/// The openings, the pads, the rows of a tree that lie across the blocks, and the proof.
fn driver(layout: &Layout, plan: &Plan) -> Memory {
    let of_parties = layout.matrices.iter().filter(|matrix| matrix.step == Step::Statement);
    let crowns: usize = of_parties.map(|matrix| crown_nodes(layout.code, matrix.rows.len())).sum();
    // The blocks have counted the rows. Each opening's file is held too while it is read, encrypted and plain.
    let rows: usize = layout.blocks.iter().map(|block| block.rows.len()).sum();
    let files = size_of::<i16>() * rows * (layout.features + 1) + size_of::<Node>() * crowns;
    let pads = PAD_BYTES * Masks::new(layout).pads;

    let across = if layout.segments.len() == 1 {
        shards::across(layout) * layout.blocks.len()
    } else {
        gathering(layout)
    };
    let cells = if plan.keyed { 0 } else { (layout.groups * layout.classes) << layout.group_bits };
    let proof: usize = layout.matrices.iter().map(|matrix| shards::opened(layout, matrix)).sum();
    Memory {
        held: (size_of::<Node>() * crowns
            + pads
            + DRIVER_ROW_BYTES * layout.training_rows
            + PROOF_COPIES * proof) as u64,
        // The shares by cell are gathered, and then copied into the groups' commands.
        in_blocks: across.max(2 * EXT_BYTES * cells) as u64,
        reading: 2 * files as u64,
        ..Memory::default()
    }
}

/// Each segment's weights of lanes, and its margin and weights in the sumcheck that gathers the segments' claims.
fn gathering(layout: &Layout) -> usize {
    let column_bits = bits_for(layout.features);
    let margin = 1 << column_bits.max((column_bits + layout.block_bits).div_ceil(2));
    EXT_BYTES
        * layout.segments.len()
        * (layout.tables * layout.depth + MARGIN_COPIES * margin.max(WIDTH * WIDTH))
}

fn planes(layout: &Layout) -> usize {
    Directions::bytes(layout.tables * layout.depth, layout.axes.unwrap_or(layout.features))
}

/// What a thread works in: the rows that it encodes, a matrix product, or the lower levels of a tree.
fn scratch(layout: &Layout, thrift: u8) -> usize {
    let dots = layout.tables * layout.depth;
    let encoding = BAND_COPIES * WIDTH * BASE_BYTES * layout.code.width();
    let product = Directions::scratch_bytes(dots.max(layout.axes.unwrap_or(0)), layout.features);
    encoding.max(product).max(Forest::scratch_bytes(dots, SourceKind::Entries, thrift))
}
