//! The driver that turns shards' answers into one proof.
//!
//! The verifier of `zkv-core` asks the questions. The driver splits each among the shards of a
//! [`Fleet`], adds up their answers and pads the sum. A proof is a pure function of the statement and
//! the openings: no fleet, thread count or retry changes a byte.

mod driver;
mod error;
mod fleet;
mod progress;
mod secrets;
mod witness;

use std::sync::Arc;
use std::time::Duration;

pub use error::ProveError;
pub use fleet::{Fleet, FleetError, Request};
pub use progress::Observer;
pub use secrets::Secrets;
pub use witness::Witness;
use zkv_core::market::Receipt;
use zkv_kernels::{Job, Module};

/// For zkv's own crates. No promise covers anything here.
#[doc(hidden)]
pub mod internal {
    pub use crate::witness::{check_rows, check_size};
}

/// A verified proof, and what the operator learns on the way.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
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

impl Outcome {
    /// One that was made in another process.
    #[doc(hidden)]
    pub fn delivered(
        proof: Vec<u8>,
        receipts: Vec<Receipt>,
        pool: u64,
        largest_bucket: usize,
        times: Vec<(Module, Duration)>,
    ) -> Self {
        Self { proof, receipts, pool, largest_bucket, times }
    }
}

/// The optimisations, which benchmarks switch off one at a time. Neither changes the proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tuning {
    /// Skip padding rows and empty buckets.
    pub sparse: bool,
    /// Open all tables at once. Without it the prover also opens each query by itself, as it would
    /// have to without super-oracle batching, and throws those openings away.
    pub batched: bool,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { sparse: true, batched: true }
    }
}

/// Proves in this process, on the current rayon pool.
pub fn prove(witness: &Witness, observer: &mut dyn Observer) -> Result<Outcome, ProveError> {
    prove_tuned(witness, Tuning::default(), observer)
}

/// [`prove`], with optimisations switched off.
pub fn prove_tuned(
    witness: &Witness,
    tuning: Tuning,
    observer: &mut dyn Observer,
) -> Result<Outcome, ProveError> {
    // The driver runs inside the pool, so that a round too small to share wakes no other thread.
    rayon::scope(|_| {
        let mut fleet = fleet::Local::new(witness)?;
        driver::run(witness.job(), witness.secrets(), &mut fleet, true, tuning, observer)
    })
}

/// Proves with shards that live elsewhere. It blocks until the proof is made and verified.
///
/// No shard is taken at its word: the receipts too are held to the proof, with [`zkv_kernels::score_roots`].
pub fn prove_with(
    job: &Arc<Job>,
    secrets: &Secrets,
    fleet: &mut dyn Fleet,
    observer: &mut dyn Observer,
) -> Result<Outcome, ProveError> {
    driver::run(job, secrets, fleet, false, Tuning::default(), observer)
}
