//! Every command of one attempt at a proof, and who vouched for each shard's replies.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use zkv_net::message::{Batch, Blob, Digest};

use super::WorkerId;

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

/// The command log. It holds no reply, only digests.
pub struct Journal {
    commands: Vec<Batch>,
    /// Most commands go to one of a few sets of shards, which are stored once.
    audiences: HashSet<Arc<[u32]>>,
    shards: Vec<History>,
}

impl Journal {
    pub fn new(shards: usize) -> Self {
        Self { commands: Vec::new(), audiences: HashSet::new(), shards: vec![History::default(); shards] }
    }

    /// Logs a command before it is sent.
    pub fn append(&mut self, shards: Arc<[u32]>, command: Blob) -> Batch {
        let shards = self.audiences.get(&shards).cloned().unwrap_or(shards);
        self.audiences.insert(shards.clone());
        let batch = Batch { shards, command };
        self.commands.push(batch.clone());
        batch
    }

    /// Logs a shard's next reply.
    pub fn record(&mut self, shard: u32, worker: WorkerId, reply: &[u8]) {
        let history = &mut self.shards[shard as usize];
        history.steps += 1;
        history.digest = history.digest.then(reply);
        // A digest covers all earlier replies, so a worker's latest claim stands for its others.
        history.claims.pop_if(|claim| claim.worker == worker);
        history.claims.push(Claim { worker, steps: history.steps, digest: history.digest });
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

    pub fn claims(&self, shard: u32) -> &[Claim] {
        &self.shards[shard as usize].claims
    }

    /// The commands that these shards have answered, in order.
    pub fn replay(&self, shards: &[u32]) -> Vec<Batch> {
        let mut left: BTreeMap<u32, usize> =
            shards.iter().map(|&shard| (shard, self.shards[shard as usize].steps)).collect();
        let mut is_due =
            |shard: &u32| left.get_mut(shard).filter(|steps| **steps > 0).map(|steps| *steps -= 1).is_some();
        let narrow = |batch: &Batch| Batch {
            shards: batch.shards.iter().copied().filter(&mut is_due).collect(),
            command: batch.command.clone(),
        };
        self.commands.iter().map(narrow).filter(|batch| !batch.shards.is_empty()).collect()
    }
}
