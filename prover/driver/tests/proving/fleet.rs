//! A fleet for the tests.

use std::sync::Arc;

use zkv_driver::{Fleet, FleetError, Request, Witness};
use zkv_kernels::{Job, Reply, Shard, ShardId};

/// A witness's job, with these shards cut into parts of so many lanes, and a few blocks to a wave.
pub fn planned(witness: &Witness, keyed: bool, cuts: &[(usize, usize)]) -> Arc<Job> {
    let mut plan = witness.job().plan().clone();
    (plan.keyed, plan.cuts) =
        (keyed, cuts.iter().map(|&(shard, lanes)| (ShardId(shard as u32), lanes)).collect());
    plan.wave_rows = 20;
    Arc::new(witness.job().planned(plan).unwrap())
}

/// Shards in this process, whose replies may be spoiled.
pub struct Spoiler<F> {
    pub shards: Vec<Shard>,
    replies: usize,
    spoil: F,
}

impl<F: FnMut(usize, &mut Reply)> Spoiler<F> {
    pub fn new(job: &Arc<Job>, witness: &Witness, spoil: F) -> Self {
        let start = |shard| Shard::new(job.clone(), shard, witness.input(job.origin(shard))).unwrap();
        Self { shards: job.shards().map(start).collect(), replies: 0, spoil }
    }
}

impl<F: FnMut(usize, &mut Reply)> Fleet for Spoiler<F> {
    fn exchange(
        &mut self,
        requests: &[Request],
        sink: &mut (dyn FnMut(ShardId, Reply) + Send),
    ) -> Result<(), FleetError> {
        for Request { shards, command } in requests {
            for &shard in shards.iter().rev() {
                let mut reply = self.shards[shard.index()]
                    .apply(command)
                    .map_err(|error| FleetError::Shard { shard, error })?;
                (self.spoil)(self.replies, &mut reply);
                self.replies += 1;
                sink(shard, reply);
            }
        }
        Ok(())
    }
}
