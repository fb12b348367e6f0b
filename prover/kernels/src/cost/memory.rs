//! Bytes, by how long they are needed, so that those of several shards add up to a true peak.

use std::iter::Sum;
use std::ops::Add;

use crate::Plan;

/// The allocator rounds sizes up, and is slow to return freed pages: by one part in this many at most.
const WASTE: u64 = 8;
/// The most replies that a worker holds for one sum.
pub const MOST_MERGED: usize = 64;

/// What some shards of one job take in one process. The sum of two is what they take together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Memory {
    /// To the end of the proof.
    pub(super) held: u64,
    /// During a tree or a round that all blocks are in at once.
    pub(super) in_blocks: u64,
    /// The same, of the groups and the ledger.
    pub(super) in_cells: u64,
    /// Before any shard has begun.
    pub(super) reading: u64,
    /// During one command.
    pub(super) passing: Brief,
    /// In replies that a worker holds in order to add them up.
    pub(super) replies: Brief,
    pub(super) common: Common,
}

/// Bytes that only a few shards need at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Brief {
    all: u64,
    largest: u64,
}

impl Brief {
    pub const fn of(bytes: usize) -> Self {
        Self { all: bytes as u64, largest: bytes as u64 }
    }

    fn among(self, shards: u64) -> u64 {
        self.all.min(shards * self.largest)
    }
}

impl Add for Brief {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { all: self.all + other.all, largest: self.largest.max(other.largest) }
    }
}

/// What a process needs once for a job, however many of its shards it holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Common {
    /// The planes and the code's tables.
    pub tables: u64,
    /// What each thread works in.
    pub scratch: u64,
    /// The largest task, or zero if there is none.
    pub task: u64,
}

impl Memory {
    /// So many bytes, held to the end.
    pub const fn held(bytes: u64) -> Self {
        let common = Common { tables: 0, scratch: 0, task: 0 };
        Self {
            held: bytes,
            in_blocks: 0,
            in_cells: 0,
            reading: 0,
            passing: Brief::of(0),
            replies: Brief::of(0),
            common,
        }
    }

    /// What a process takes that holds no shard and does the job's tasks, if the job has any.
    pub fn of_tasks(self) -> Option<Self> {
        (self.common.task > 0).then_some(Self { common: self.common, ..Self::default() })
    }

    /// The peak of a worker with these threads. It does one task at a time.
    pub fn peak(self, threads: u32) -> u64 {
        self.peak_with(threads.into(), 1)
    }

    /// The peak of a process that proves by itself under this plan.
    pub(super) fn peak_alone(self, threads: usize, plan: &Plan) -> u64 {
        Self { replies: Brief::default(), ..self }
            .peak_with(threads as u64, plan.tasks_at_once(threads) as u64)
    }

    fn peak_with(self, threads: u64, tasks: u64) -> u64 {
        // A thread that waits within one shard's command may take up another's.
        let busy = 2 * threads - 1;
        // A sum and its bytes take as much again as one reply, twice.
        let replies = self.replies.among(busy * MOST_MERGED as u64) + 2 * self.replies.among(busy);
        let passing = self.passing.among(busy) + replies;
        let brief =
            (self.in_blocks.max(self.in_cells) + passing).max(tasks * self.common.task).max(self.reading);
        let bytes = self.held + brief + self.common.tables + threads * self.common.scratch;
        bytes + bytes / WASTE
    }
}

impl Add for Memory {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            held: self.held + other.held,
            in_blocks: self.in_blocks + other.in_blocks,
            in_cells: self.in_cells + other.in_cells,
            reading: self.reading + other.reading,
            passing: self.passing + other.passing,
            replies: self.replies + other.replies,
            common: self.common.max(other.common),
        }
    }
}

impl Sum for Memory {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Add::add)
    }
}
