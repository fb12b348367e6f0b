//! What the parts of a job's two bundles are.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use zkv_coordinator::{Outcome, Secrets, Witness};
use zkv_core::market::{Receipt, Statement};
use zkv_net::codec;
use zkv_net::message::Blob;
use zkv_payload::{Parcel, Payload};
use zkv_worker::{Job, Module};

use super::{Bundle, invalid};

/// A job's stored inputs: the statement, the driver's secrets, then each shard's [`Parcel`].
pub struct Inputs {
    pub job: Arc<Job>,
    pub secrets: Secrets,
    bundle: Bundle,
}

impl Inputs {
    /// The parts that come before the shards' inputs.
    pub const HEAD: usize = 2;

    /// The parts of a witness, each encoded only when it is asked for.
    pub fn parts(witness: &Witness) -> impl Iterator<Item = Blob> {
        let head = [witness.job().statement().to_bytes(), codec::encode(witness.secrets())];
        let shards = witness
            .job()
            .shards()
            .map(|shard| Parcel(witness.input(shard), witness.crown(shard).cloned()).to_bytes());
        head.into_iter().chain(shards).map(Blob::from)
    }

    pub(super) fn new(bundle: Bundle) -> io::Result<Self> {
        let job = Arc::new(Job::new(Statement::from_bytes(&bundle.read(0)?).map_err(invalid)?));
        Ok(Self { job, secrets: codec::decode(&bundle.read(1)?).map_err(invalid)?, bundle })
    }

    pub fn shard(&self, shard: u32) -> io::Result<Blob> {
        self.bundle.read(Self::HEAD + shard as usize).map(Blob::from)
    }
}

/// The pool, the largest bucket, and the time in each module by its name.
type Summary = (u64, usize, Vec<(String, Duration)>);

/// The parts of a result: the proof, a summary, then each receipt.
pub fn result_parts(outcome: &Outcome) -> impl Iterator<Item = Vec<u8>> {
    let times = outcome.times.iter().map(|(module, time)| (module.name().into(), *time)).collect();
    let summary: Summary = (outcome.pool, outcome.largest_bucket, times);
    let receipts = outcome.receipts.iter().map(|receipt| receipt.to_bytes().to_vec());
    [outcome.proof.clone(), codec::encode(&summary)].into_iter().chain(receipts)
}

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

/// The inverse of [`result_parts`].
pub fn read_result(parts: &[Blob]) -> Option<Delivery> {
    let [proof, summary, receipts @ ..] = parts else { return None };
    let (pool, largest_bucket, times): Summary = codec::decode(summary).ok()?;
    let module = |name: &str| Module::ALL.into_iter().find(|module| module.name() == name);
    let times = times.iter().filter_map(|(name, time)| Some((module(name)?, *time))).collect();
    let receipts = receipts.iter().map(|bytes| Receipt::from_bytes(bytes).ok()).collect::<Option<_>>()?;
    Some(Delivery { proof: proof.to_vec(), receipts, pool, largest_bucket, times })
}
