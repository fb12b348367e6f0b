//! Every command of one attempt at a proof, and who vouched for each shard's replies.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::Range;
use std::sync::Arc;

use zkv_driver::Request;
use zkv_kernels::Command;
use zkv_net::message::{Batch, Digest};
use zkv_payload::merge::{self, Mode, Seed};

use super::WorkerId;
use zkv_service::internal::host::ReplyHash;

/// A worker's word that a shard's first `steps` replies have this digest.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    pub worker: WorkerId,
    pub steps: usize,
    pub digest: Digest,
}

#[derive(Clone, Default)]
struct History {
    steps: usize,
    digest: Digest,
    claims: Vec<Claim>,
}

/// One command. It is encoded only to be sent, since its bytes would be a second copy of all the rows' keys.
pub struct Step {
    pub shards: Arc<[u32]>,
    command: Arc<Command>,
    /// Whether workers may add up its replies.
    pub merges: bool,
    /// The sums that they sent, each with its shards. A replay marks those shards' replies under its seed.
    sums: Vec<(Seed, Vec<u32>)>,
}

impl Step {
    /// The command for all its shards, as it is first sent.
    pub fn batch(&self) -> Batch {
        self.batch_for(self.shards.clone(), if self.merges { Mode::Merge } else { Mode::Each })
    }

    fn batch_for(&self, shards: Arc<[u32]>, mode: Mode) -> Batch {
        Batch { shards, command: merge::instruction(mode, &self.command).into() }
    }
}

/// The command log. It holds no reply, only digests.
pub struct Journal {
    steps: Vec<Step>,
    /// Most commands go to one of a few sets of shards, which are stored once.
    audiences: HashSet<Arc<[u32]>>,
    shards: Vec<History>,
}

impl Journal {
    pub fn new(shards: usize) -> Self {
        Self { steps: Vec::new(), audiences: HashSet::new(), shards: vec![History::default(); shards] }
    }

    /// Logs commands before they are sent. Returns their numbers.
    pub fn append(&mut self, requests: &[Request], mode: Mode) -> Range<usize> {
        let first = self.steps.len();
        let merges = matches!(mode, Mode::Merge);
        for Request { shards, command } in requests {
            let shards = Arc::from_iter(shards.iter().map(|shard| shard.0));
            let shards = self.audiences.get(&shards).cloned().unwrap_or(shards);
            self.audiences.insert(shards.clone());
            self.steps.push(Step { shards, command: command.clone(), merges, sums: Vec::new() });
        }
        first..self.steps.len()
    }

    pub fn step(&self, number: usize) -> &Step {
        &self.steps[number]
    }

    /// Logs some shards' replies to a command, with the seed of their sum if they came as one.
    pub fn record(
        &mut self,
        step: usize,
        worker: WorkerId,
        replies: &[(u32, ReplyHash)],
        seed: Option<Seed>,
    ) {
        self.steps[step]
            .sums
            .extend(seed.map(|seed| (seed, replies.iter().map(|&(shard, _)| shard).collect())));
        for &(shard, reply) in replies {
            let history = &mut self.shards[shard as usize];
            history.steps += 1;
            history.digest = reply.after(history.digest);
            // A digest covers all earlier replies, so a worker's latest claim stands for its others.
            history.claims.pop_if(|claim| claim.worker == worker);
            history.claims.push(Claim { worker, steps: history.steps, digest: history.digest });
        }
    }

    /// Logs the digest that a worker got by replaying a shard. Returns whether it agrees with the log.
    pub fn attest(&mut self, shard: u32, worker: WorkerId, digest: Digest) -> bool {
        let history = &mut self.shards[shard as usize];
        history.claims.push(Claim { worker, steps: history.steps, digest });
        digest == history.digest
    }

    /// Whether a shard has replied at all.
    pub fn has_begun(&self, shard: u32) -> bool {
        self.shards[shard as usize].steps > 0
    }

    /// Whether a worker's process has said nothing of a shard.
    pub fn is_new(&self, shard: u32, worker: WorkerId) -> bool {
        self.claims(shard).iter().all(|claim| claim.worker.instance != worker.instance)
    }

    pub fn claims(&self, shard: u32) -> &[Claim] {
        &self.shards[shard as usize].claims
    }

    /// The commands that these shards have answered, in order.
    pub fn replay(&self, shards: &[u32]) -> Vec<Batch> {
        let mut left: BTreeMap<u32, usize> =
            shards.iter().map(|&shard| (shard, self.shards[shard as usize].steps)).collect();
        let mut is_due =
            |shard: &u32| left.get_mut(shard).filter(|steps| **steps > 0).map(|steps| *steps -= 1).is_some();
        let mut batches = Vec::new();
        for step in &self.steps {
            let mut due: BTreeSet<u32> = step.shards.iter().copied().filter(&mut is_due).collect();
            for (seed, summed) in &step.sums {
                let shards: Arc<[u32]> = summed.iter().copied().filter(|shard| due.remove(shard)).collect();
                if !shards.is_empty() {
                    batches.push(step.batch_for(shards, Mode::Mark(*seed)));
                }
            }
            if !due.is_empty() {
                batches.push(step.batch_for(due.into_iter().collect(), Mode::Each));
            }
        }
        batches
    }
}
