//! The one interface between the driver and its shards.

use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use zkv_kernels::{Command, Reply, Shard, ShardError, ShardId};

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

/// Every shard, in this process.
pub(crate) struct Local(Vec<Shard>);

impl Local {
    pub fn new(witness: &Witness) -> Result<Self, FleetError> {
        let start = |shard| {
            let mut state = Shard::new(witness.job().clone(), shard, witness.input(shard))
                .map_err(|error| FleetError::Shard { shard, error })?;
            witness.crown(shard).inspect(|crown| state.recall(crown));
            Ok(state)
        };
        Vec::from_iter(witness.job().shards()).into_par_iter().map(start).collect::<Result<_, _>>().map(Self)
    }
}

impl Fleet for Local {
    fn exchange(
        &mut self,
        requests: &[Request],
        sink: &mut (dyn FnMut(ShardId, Reply) + Send),
    ) -> Result<(), FleetError> {
        let mut idle: Vec<_> = self.0.iter_mut().map(Some).collect();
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
