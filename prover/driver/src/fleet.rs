//! The one interface between the driver and its shards.

use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use zkv_kernels::internal::Workspace;
use zkv_kernels::{Command, Job, Reply, Shard, ShardError, ShardId};

use crate::Witness;

/// One command for some shards.
#[derive(Clone, Debug)]
pub struct Request {
    /// The shards.
    pub shards: Vec<ShardId>,
    /// The command.
    pub command: Arc<Command>,
}

/// The shards of one job, wherever they are.
pub trait Fleet {
    /// Gives each shard its command, and passes each one's reply to `sink` exactly once, in any order.
    /// No shard is in two of the requests.
    fn exchange(
        &mut self,
        requests: &[Request],
        sink: &mut (dyn FnMut(ShardId, Reply) + Send),
    ) -> Result<(), FleetError>;

    /// [`Fleet::exchange`], for replies of which only the sum over a request is wanted. In place of some of
    /// one request's replies, `sink` may get their sum, with their shards.
    fn add_up(
        &mut self,
        requests: &[Request],
        sink: &mut (dyn FnMut(&[ShardId], Reply) + Send),
    ) -> Result<(), FleetError> {
        self.exchange(requests, &mut |shard, reply| sink(&[shard], reply))
    }
}

/// Why an exchange did not finish.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FleetError {
    /// A shard refused its input or a command.
    #[error("{shard} failed: {error}")]
    Shard {
        /// Which.
        shard: ShardId,
        /// Why.
        error: ShardError,
    },
    /// The job was cancelled, or its workers are gone for good.
    #[error("{0}")]
    Stopped(String),
}

/// Every shard, in this process. Tasks work on the blocks' own rows.
pub(crate) struct Local {
    job: Arc<Job>,
    shards: Vec<Shard>,
}

impl Local {
    pub fn new(witness: &Witness) -> Result<Self, FleetError> {
        let job = witness.job().clone();
        let start = |shard| witness.start(shard).map_err(|error| FleetError::Shard { shard, error });
        let shards =
            Vec::from_iter(job.standing_shards()).into_par_iter().map(start).collect::<Result<_, _>>()?;
        Ok(Self { job, shards })
    }

    /// Does a few tasks at a time, each in the memory of an earlier one. Threads with no task of their own help.
    fn run_tasks(
        &self,
        requests: &[Request],
        sink: &mut (dyn FnMut(ShardId, Reply) + Send),
    ) -> Result<(), FleetError> {
        let left = Mutex::new(requests.iter());
        let next = || left.lock().expect("no thread panics while it takes a task").next();
        let sink = Mutex::new(sink);
        let runners = 0..self.job.plan().tasks_at_once(rayon::current_num_threads());
        runners.into_par_iter().with_max_len(1).try_for_each(|_| {
            let mut workspace = Workspace::default();
            while let Some(Request { shards, command }) = next() {
                zkv_system::stop::checkpoint();
                let shard = shards[0];
                let task = self.job.task(shard).expect("tasks are asked for together");
                let blocks = Vec::from_iter(&self.shards[self.job.layout().segments[task.segment].clone()]);
                let reply = workspace.run(&self.job, task, &blocks, command);
                let reply = reply.map_err(|error| FleetError::Shard { shard, error })?;
                sink.lock().expect("the sink does not panic")(shard, reply);
            }
            Ok(())
        })
    }
}

impl Fleet for Local {
    fn exchange(
        &mut self,
        requests: &[Request],
        sink: &mut (dyn FnMut(ShardId, Reply) + Send),
    ) -> Result<(), FleetError> {
        if matches!(*requests[0].command, Command::Fork { .. }) {
            return self.run_tasks(requests, sink);
        }
        let mut idle: Vec<_> = self.shards.iter_mut().map(Some).collect();
        let mut tasks = Vec::new();
        for Request { shards, command } in requests {
            tasks.extend(
                shards.iter().map(|&id| (id, idle[id.index()].take().expect("one command a shard"), command)),
            );
        }
        let sink = Mutex::new(sink);
        tasks.into_par_iter().with_max_len(1).try_for_each(|(shard, state, command)| {
            zkv_system::stop::checkpoint();
            let reply = state.apply(command).map_err(|error| FleetError::Shard { shard, error })?;
            sink.lock().expect("the sink does not panic")(shard, reply);
            Ok(())
        })
    }
}
