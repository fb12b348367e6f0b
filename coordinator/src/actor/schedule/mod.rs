//! Which worker holds which shard, and what happens when one is lost, slow or wrong.
//!
//! Nothing here touches a socket or a clock. The world is reached through [`Links`], so the tests
//! run the same code under a seeded scheduler.

mod audit;
mod dispatch;
mod fleet;
mod frame;
mod journal;
mod pace;
mod placement;
mod planning;
mod pool;
#[cfg(test)]
mod simulation;
mod tasks;

use std::sync::Arc;
use std::time::Duration;

pub use audit::prove;
pub use frame::Frame;
pub use placement::{Need, placement};
pub use planning::plan;
pub use pool::{Pool, Ticket, WorkerId};
use zkv_kernels::{Job, Module};
use zkv_net::message::{Blob, Order};

/// Why a job ends without a proof.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Halt {
    /// It was told to stop.
    Cancelled,
    /// It cannot be proved, for this reason.
    Failed(String),
}

/// News from a worker.
pub enum Event {
    /// It answered.
    Answers(WorkerId, Frame),
    /// It is gone, with all its shards.
    Lost(WorkerId),
    /// Nobody had answered by the time that was given.
    Quiet,
}

/// What an operator may want to know of a running job.
#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    /// The proof is in this module, and this share of it is done.
    Progress(Module, f64),
    /// The job cannot go on, for this reason, until the workers change.
    Waiting(String),
    /// Every shard has a worker.
    Placed,
    /// Orders went out, and all were answered or their workers lost.
    RoundTrip,
    /// This many shards are being rebuilt on other workers.
    Replaying(usize),
    /// An answer was wrong, and the search for its author begins.
    Auditing,
    /// The worker of this name answered wrongly.
    Convicted(String),
    /// The worker of this name kept the others waiting, and its shards go to them.
    Slow(String),
}

/// One job's ways to its workers and its stored inputs.
pub trait Links: Send {
    /// Takes the job as it is planned for the next attempt. No link is open.
    fn begin(&mut self, job: Arc<Job>);

    /// Queues an order. The first one opens the link.
    fn send(&mut self, worker: WorkerId, order: Order);

    /// Queues [`Order::Load`] of a stored input, which is read only when its turn comes.
    fn load(&mut self, worker: WorkerId, shard: u32);

    /// The same for a block that only a task needs. Its keys are left out.
    fn lend(&mut self, worker: WorkerId, block: u32);

    /// Closes the link, at which the worker forgets the job.
    fn close(&mut self, worker: WorkerId);

    /// Blocks for the next event, but not past `until`. If all are silent too long, the `awaited` worker is lost.
    fn next(&mut self, awaited: WorkerId, until: Option<Duration>) -> Result<Event, Halt>;

    /// The time since the job began.
    fn now(&self) -> Duration;

    /// Blocks for a moment, in which the pool may change.
    fn pause(&mut self) -> Result<(), Halt>;

    /// Reads the stored input that a shard starts from.
    fn input(&mut self, shard: u32) -> Result<Blob, Halt>;

    /// Takes note of something.
    fn notice(&mut self, notice: Notice);
}
