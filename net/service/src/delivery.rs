//! A finished job, as its client has it.

use std::time::Duration;

use zkv_core::market::Receipt;
use zkv_driver::Outcome;
use zkv_kernels::Module;

/// The fields of an [`Outcome`], whether it was made in this process or fetched from a cluster.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Delivery {
    /// The bytes of `proof.zkv`.
    pub proof: Vec<u8>,
    /// Each provider's receipt, in the roster's order.
    pub receipts: Vec<Receipt>,
    /// The sum of the providers' non-negative totals.
    pub pool: u64,
    /// The most training rows in one bucket.
    pub largest_bucket: usize,
    /// The time spent in each module that ran.
    pub times: Vec<(Module, Duration)>,
}

impl From<Outcome> for Delivery {
    fn from(Outcome { proof, receipts, pool, largest_bucket, times, .. }: Outcome) -> Self {
        Self { proof, receipts, pool, largest_bucket, times }
    }
}

impl From<Delivery> for Outcome {
    fn from(Delivery { proof, receipts, pool, largest_bucket, times }: Delivery) -> Self {
        Self::delivered(proof, receipts, pool, largest_bucket, times)
    }
}
