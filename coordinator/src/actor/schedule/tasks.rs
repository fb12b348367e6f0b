//! Sharing out the segments' trees. A task has no holder: whichever worker is free takes the next one.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use zkv_kernels::ShardId;
use zkv_net::message::{Batch, Order};
use zkv_service::internal::process::lock;

use super::dispatch::{Accept, Dispatch, Round};
use super::frame::Said;
use super::pace::Times;
use super::{Halt, Links, Notice, WorkerId};

/// A worker has its next task before it ends the last, so that it never waits for the link.
const IN_FLIGHT: usize = 2;

/// Why tasks are done.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// For their replies.
    Answer,
    /// For a second opinion, from a worker that has given none.
    Check,
}

/// The tasks of one tree, on their way.
struct Sharing {
    purpose: Purpose,
    /// Those that are not yet done, each with its command.
    left: BTreeMap<u32, Batch>,
    workers: Vec<WorkerId>,
    /// The workers that were set aside. They hold no shard, so a task can be taken back from them at no cost.
    slow: BTreeSet<WorkerId>,
    round: Round,
    /// When each busy worker began its present task.
    since: BTreeMap<WorkerId, Duration>,
    times: Times,
}

impl Sharing {
    fn in_flight(&self, worker: WorkerId) -> usize {
        self.round.get(&worker).map_or(0, |debt| debt.shards.len())
    }

    /// The tasks that no worker has.
    fn waiting(&self) -> Vec<u32> {
        let taken = BTreeSet::from_iter(self.round.values().flat_map(|debt| &debt.shards));
        self.left.keys().copied().filter(|task| !taken.contains(task)).collect()
    }
}

impl<L: Links> Dispatch<'_, L> {
    /// Has these tasks done. Some are left undone if shards must be placed again first, or if two workers disagree.
    pub fn share_out(
        &mut self,
        tasks: Vec<Batch>,
        purpose: Purpose,
        mut accept: impl Accept<Self>,
    ) -> Result<(), Halt> {
        let (pool, ticket) = (self.context.pool, self.context.ticket);
        let workers = lock(pool).working_for(ticket);
        workers.iter().for_each(|&worker| self.meet(worker));
        let is_slow =
            |&worker: &WorkerId| lock(pool).is_slow(ticket, worker) && !self.holders.contains(&Some(worker));
        let slow = BTreeSet::from_iter(workers.iter().copied().filter(is_slow));
        let mut sharing = Sharing {
            purpose,
            left: tasks.into_iter().map(|batch| (batch.shards[0], batch)).collect(),
            times: Times::new(workers.len() - slow.len()),
            round: Round::new(),
            since: BTreeMap::new(),
            workers,
            slow,
        };
        self.context.notice(Notice::RoundTrip);
        let outcome = self.see_through(&mut sharing, &mut accept);
        for worker in sharing.workers.into_iter().filter(|&worker| !self.holders.contains(&Some(worker))) {
            self.context.links().close(worker);
        }
        outcome
    }

    fn see_through(&mut self, sharing: &mut Sharing, accept: &mut impl Accept<Self>) -> Result<(), Halt> {
        loop {
            let may_go_on = match sharing.purpose {
                Purpose::Answer => self.is_settled(),
                Purpose::Check => self.disputed.is_empty(),
            };
            if may_go_on {
                self.hand_out(sharing);
            }
            // The quick workers do not wait for the slow ones, and take over what those have.
            let is_idle =
                |worker: &WorkerId| !sharing.slow.contains(worker) && sharing.in_flight(*worker) == 0;
            if !sharing.slow.is_empty() && (!may_go_on || sharing.workers.iter().any(is_idle)) {
                for worker in std::mem::take(&mut sharing.slow) {
                    self.context.links().close(worker);
                    sharing.round.remove(&worker);
                    sharing.workers.retain(|&other| other != worker);
                }
                continue;
            }
            if sharing.round.is_empty() {
                return Ok(());
            }
            self.await_task(sharing, accept)?;
        }
    }

    /// Gives each worker with room for one a task, and first to those that have none.
    fn hand_out(&mut self, sharing: &mut Sharing) {
        let mut waiting = sharing.waiting();
        for had in 0..IN_FLIGHT {
            for worker in sharing.workers.clone() {
                // Near the end, a task is better left for whoever is free first.
                let is_spare =
                    had == 0 || waiting.len() > sharing.workers.len() && !sharing.slow.contains(&worker);
                if sharing.in_flight(worker) == had
                    && is_spare
                    && let Some(place) = self.choose(sharing, &waiting, worker)
                {
                    self.give(sharing, waiting.remove(place), worker);
                }
            }
        }
    }

    /// The place of the best task for a worker: one whose rows it has, or else the last, which others will come to last.
    fn choose(&self, sharing: &Sharing, waiting: &[u32], worker: WorkerId) -> Option<usize> {
        let is_allowed =
            |&task: &u32| sharing.purpose == Purpose::Answer || self.journal.is_new(task, worker);
        let is_at_hand = |task: &u32| {
            self.blocks(*task).next().is_some_and(|block| self.holders[block as usize] == Some(worker))
        };
        let own = waiting.iter().position(|task| is_at_hand(task) && is_allowed(task));
        own.or_else(|| waiting.iter().rposition(is_allowed))
    }

    /// The blocks of a task's segment, or none for any other shard.
    pub fn blocks(&self, shard: u32) -> impl Iterator<Item = u32> + use<L> {
        let job = self.context.job;
        let blocks = job.task(ShardId(shard)).map(|task| job.layout().segments[task.segment].clone());
        blocks.unwrap_or_default().map(|block| block as u32)
    }

    /// Sends a task, and lends the worker those of its blocks that it does not hold.
    fn give(&mut self, sharing: &mut Sharing, task: u32, worker: WorkerId) {
        if sharing.in_flight(worker) == 0 {
            sharing.since.insert(worker, self.context.now());
        }
        let (round, batch) = (&mut sharing.round, sharing.left[&task].clone());
        let lent =
            Vec::from_iter(self.blocks(task).filter(|&block| self.holders[block as usize] != Some(worker)));
        lent.iter().for_each(|&block| self.context.links().lend(worker, block));
        let debt = round.entry(worker).or_default();
        debt.orders += lent.len();
        debt.shards.insert(task);
        let mut orders = match sharing.purpose {
            Purpose::Answer => vec![Order::Apply(vec![batch])],
            Purpose::Check => vec![Order::Replay(batch), Order::Attest(vec![task])],
        };
        orders.extend((!lent.is_empty()).then_some(Order::Evict(lent)));
        orders.into_iter().for_each(|order| self.send(round, worker, order));
    }

    /// Waits for one event, and keeps the account of who has what.
    fn await_task(&mut self, sharing: &mut Sharing, accept: &mut impl Accept<Self>) -> Result<(), Halt> {
        let timed = sharing.round.iter().filter(|(worker, _)| !sharing.slow.contains(worker));
        let deadlines = timed.filter_map(|(&worker, debt)| {
            let load = self.context.load(worker, &debt.shards);
            Some((self.pace.deadline(&sharing.times, worker, load, sharing.since[&worker])?, worker))
        });
        let soonest = deadlines.min().filter(|_| sharing.purpose == Purpose::Answer);

        let busy = Vec::from_iter(sharing.round.keys().copied());
        let mut done = Vec::new();
        let answered =
            self.hear(&mut sharing.round, soonest, &mut |this: &mut Self, worker, answer: Said| {
                let tasks = answer.shards();
                accept(this, worker, answer).then(|| done.extend(tasks)).is_some()
            })?;
        sharing.left.retain(|task, _| !done.contains(task));
        if let Some(worker) = answered.filter(|worker| !done.is_empty() && !sharing.slow.contains(worker)) {
            let now = self.context.now();
            let began = sharing.since.insert(worker, now).unwrap_or(now);
            self.pace.finish(&mut sharing.times, worker, self.context.load(worker, &done), now - began);
        }
        // One that owes nothing more without having answered was lost, convicted or set aside.
        let gone = busy
            .into_iter()
            .filter(|worker| !sharing.round.contains_key(worker) && answered != Some(*worker));
        for worker in gone {
            sharing.workers.retain(|&other| other != worker);
            sharing.slow.remove(&worker);
        }
        Ok(())
    }
}
