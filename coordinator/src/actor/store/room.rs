//! What a job takes on the wire and on the disk, told from its statement.

use std::ops::RangeInclusive;

use zkv_kernels::Job;
use zkv_service::internal::inputs::NOTES_BYTES;
use zkv_service::internal::result::KEY_BYTES;

use super::Store;

/// The crown that `commit` keeps of a block has about a byte for this many of the block's.
const CROWN_SHARE: usize = 8;
const CROWN_BYTES: RangeInclusive<usize> = 16 << 10..=128 << 10;
/// The most that a shard's crown, keys and framing take.
const SHARD_BYTES: usize = *CROWN_BYTES.end() + (4 << 10);
/// A provider's receipt less its scores, its total, and its part of the notes and of the job's claim.
const PROVIDER_BYTES: usize = 512;
/// A class's part of the totals.
const CLASS_BYTES: usize = 32;

/// A job's size.
pub struct Footprint {
    /// The most bytes in each part that follows the head of its inputs.
    pub limits: Vec<usize>,
    /// About what its inputs take.
    pub upload: u64,
    /// A little more than its inputs and its result take.
    pub disk: u64,
}

impl Footprint {
    pub fn of(job: &Job) -> Self {
        let (layout, statement) = (job.layout(), job.statement());
        let rows_of = |shard: usize| {
            layout
                .blocks
                .get(shard)
                .map_or(0, |block| size_of::<i16>() * block.rows.len() * (layout.features + 1))
        };
        let basis = size_of::<i16>() * layout.axes.unwrap_or(0) * layout.features;
        let labels = size_of::<u16>() * layout.training_rows;
        let shards = 0..job.standing_shards().len();
        let mut limits = Vec::from_iter(shards.clone().map(|shard| rows_of(shard) + basis + SHARD_BYTES));
        let most_shards: usize = limits.iter().sum();
        limits.extend([KEY_BYTES, labels, NOTES_BYTES]);

        let crown_of = |block| (rows_of(block) / CROWN_SHARE).clamp(*CROWN_BYTES.start(), *CROWN_BYTES.end());
        let blocks: usize =
            (0..layout.blocks.len()).map(|block| rows_of(block) + crown_of(block) + basis).sum();
        let beside = labels + statement.to_bytes().len();
        let result = zkv_core::proof_size(statement)
            + size_of::<i64>() * layout.training_rows
            + PROVIDER_BYTES * layout.providers
            + CLASS_BYTES * layout.classes;
        Self { limits, upload: (blocks + beside) as u64, disk: (most_shards + beside + result) as u64 }
    }
}

impl Store {
    /// The bytes that are free, if the file system tells.
    pub fn free(&self) -> Option<u64> {
        let disk = rustix::fs::statvfs(&self.jobs).ok().filter(|disk| disk.f_blocks > 0)?;
        Some(disk.f_bavail.saturating_mul(disk.f_frsize))
    }
}
