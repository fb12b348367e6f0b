//! Room on the disk, set aside for an upload before it begins.

use std::sync::atomic::{AtomicU64, Ordering};

use zkv_kernels::Job;

use super::Store;
use zkv_service::Size;

/// The most that a shard's crown, keys and framing take.
const SHARD_BYTES: u64 = 132 << 10;
/// A receipt, less its scores.
const RECEIPT_BYTES: u64 = 256;
/// A party's part of the job's claim.
const CLAIM_BYTES: u64 = 32;

/// Bytes that no other upload may count on. Dropping it frees what is left.
pub struct Room<'a> {
    promised: &'a AtomicU64,
    left: u64,
}

impl Room<'_> {
    /// Takes note of bytes that have been written, and so show in the disk's own figure.
    pub fn spend(&mut self, bytes: u64) {
        let bytes = bytes.min(self.left);
        self.left -= bytes;
        self.promised.fetch_sub(bytes, Ordering::Relaxed);
    }
}

impl Drop for Room<'_> {
    fn drop(&mut self) {
        self.spend(self.left);
    }
}

impl Store {
    /// The bytes that are free, if the file system tells.
    pub fn free(&self) -> Option<u64> {
        let disk = rustix::fs::statvfs(&self.jobs).ok().filter(|disk| disk.f_blocks > 0)?;
        Some(disk.f_bavail.saturating_mul(disk.f_frsize))
    }

    /// Sets aside room for a job's inputs and its result, or says why there is none.
    pub fn reserve(&self, job: &Job) -> Result<Room<'_>, String> {
        let (needed, free) = (bytes_of(job), self.free().unwrap_or(u64::MAX));
        let promise = |promised: u64| (free.saturating_sub(promised) >= needed).then(|| promised + needed);
        match self.promised.fetch_update(Ordering::Relaxed, Ordering::Relaxed, promise) {
            Ok(_) => Ok(Room { promised: &self.promised, left: needed }),
            Err(promised) => Err(format!(
                "the job needs {} of the coordinator's disk, which has {} to spare. `zkv job remove` frees some",
                Size(needed),
                Size(free.saturating_sub(promised))
            )),
        }
    }
}

/// A little more than a job's bundles take.
pub(super) fn bytes_of(job: &Job) -> u64 {
    let (layout, statement) = (job.layout(), job.statement());
    let rows = layout.training_rows + statement.roster().validation_rows();
    let basis = 2 * layout.axes.unwrap_or(0) * layout.features;
    let inputs = 2 * rows * (layout.features + 1) + statement.to_bytes().len();
    let result = zkv_core::proof_size(statement) + size_of::<i64>() * layout.training_rows;
    (inputs + result) as u64
        + job.standing_shards().len() as u64 * (SHARD_BYTES + basis as u64)
        + layout.providers as u64 * (RECEIPT_BYTES + CLAIM_BYTES)
}
