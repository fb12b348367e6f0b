//! The driver's fleet: one round trip to each worker for an exchange, and recovery in between.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard};

use zkv_coordinator::{Fleet, FleetError, Observer, Request};
use zkv_net::message::{Answer, Batch, Order};
use zkv_payload::{Breakdown, Payload, Response};
use zkv_worker::{Module, Reply, ShardId};

use super::journal::Journal;
use super::pool::Grant;
use super::{Event, Halt, Links, Need, Notice, Pool, Ticket, WorkerId};
use crate::service::lock;

/// A shard whose worker is lost this often at one step is taken to be the cause.
const MAX_LOSSES: u8 = 10;

/// What a job keeps from one attempt to the next.
pub struct Context<'a, L> {
    pub pool: &'a Mutex<Pool>,
    pub ticket: Ticket,
    pub needs: Vec<Need>,
    /// Shared by the driver's fleet and its observer, which never run at once.
    links: Mutex<&'a mut L>,
    /// The share of the proof that is done.
    done: Mutex<f64>,
}

impl<'a, L: Links> Context<'a, L> {
    pub fn new(pool: &'a Mutex<Pool>, ticket: Ticket, needs: Vec<Need>, links: &'a mut L) -> Self {
        Self { pool, ticket, needs, links: Mutex::new(links), done: Mutex::new(0.0) }
    }

    pub fn links(&self) -> MutexGuard<'_, &'a mut L> {
        lock(&self.links)
    }

    pub fn notice(&self, notice: Notice) {
        self.links().notice(notice);
    }
}

impl<L: Links> Observer for &Context<'_, L> {
    fn enter(&mut self, module: Module, done: f64) {
        *lock(&self.done) = done;
        self.notice(Notice::Progress(module, done));
    }
}

/// What one worker still owes in a round.
#[derive(Default)]
struct Debt {
    orders: usize,
    shards: BTreeSet<u32>,
}

/// The orders that are in flight.
type Round = BTreeMap<WorkerId, Debt>;

/// One attempt at a proof. Dropping it frees the workers.
pub struct Dispatch<'a, L: Links> {
    pub context: &'a Context<'a, L>,
    pub journal: Journal,
    /// Where each shard is, with all its answered commands applied.
    pub holders: Vec<Option<WorkerId>>,
    /// The shards on which two workers disagree.
    pub disputed: BTreeSet<u32>,
    /// Why the job must end, once it must.
    pub halt: Option<Halt>,
    /// Every worker of this attempt, including those that have left.
    names: BTreeMap<WorkerId, String>,
    /// Workers lost since each shard last replied.
    losses: Vec<u8>,
    /// The pool's epoch when the shards were last placed.
    placed_at: Option<u64>,
}

impl<'a, L: Links> Dispatch<'a, L> {
    pub fn new(context: &'a Context<'a, L>) -> Self {
        let shards = context.needs.len();
        *lock(&context.done) = 0.0;
        Self {
            context,
            journal: Journal::new(shards),
            holders: vec![None; shards],
            disputed: BTreeSet::new(),
            halt: None,
            names: BTreeMap::new(),
            losses: vec![0; shards],
            placed_at: None,
        }
    }

    /// Names a worker as faulty, and stops using it.
    pub fn convict(&mut self, worker: WorkerId) {
        lock(self.context.pool).convict(worker);
        self.context.notice(Notice::Convicted(self.names.get(&worker).cloned().unwrap_or_default()));
        self.abandon(worker);
    }

    /// Moves shards until they are where `target` says, except those whose worker is lost on the way.
    pub fn move_to(&mut self, target: &[Option<WorkerId>]) -> Result<(), Halt> {
        let (mut leaving, mut arriving) = (BTreeMap::<_, Vec<u32>>::new(), BTreeMap::<_, Vec<u32>>::new());
        for (shard, (from, to)) in
            (0..).zip(self.holders.iter().zip(target)).filter(|(_, (from, to))| from != to)
        {
            from.inspect(|&worker| leaving.entry(worker).or_default().push(shard));
            to.inspect(|&worker| arriving.entry(worker).or_default().push(shard));
        }
        self.holders = target.to_vec();

        let (mut round, mut replayed) = (Round::new(), 0);
        for (worker, shards) in leaving {
            if target.contains(&Some(worker)) {
                self.send(&mut round, worker, Order::Evict(shards));
            } else {
                self.context.links().close(worker);
            }
        }
        for (worker, mut shards) in arriving {
            self.names.extend(lock(self.context.pool).name(worker).map(|name| (worker, name.into())));
            shards.iter().for_each(|&shard| self.context.links().load(worker, shard));
            round.entry(worker).or_default().orders += shards.len();
            shards.retain(|&shard| self.journal.has_begun(shard));
            for batch in self.journal.replay(&shards) {
                self.send(&mut round, worker, Order::Replay(batch));
            }
            replayed += shards.len();
            round.entry(worker).or_default().shards.extend(&shards);
            self.send(&mut round, worker, Order::Attest(shards));
        }
        if replayed > 0 {
            self.context.notice(Notice::Replaying(replayed));
        }
        self.collect(round, |this, worker, shard, answer| {
            let Answer::Attested(digest) = answer else { return false };
            if !this.journal.attest(shard, worker, digest) {
                this.disputed.insert(shard);
            }
            true
        })
    }

    /// Returns once every shard is on a worker that the pool has granted, or two workers disagree.
    fn settle(&mut self) -> Result<(), Halt> {
        let context = self.context;
        let mut refused_at = None;
        while self.disputed.is_empty() {
            let mut pool = lock(context.pool);
            let epoch = Some(pool.epoch());
            if self.placed_at == epoch {
                break;
            }
            if refused_at == epoch {
                drop(pool);
                context.links().pause()?;
                continue;
            }
            let grant = pool.place(context.ticket, &context.needs, &self.holders, *lock(&context.done));
            let epoch = Some(pool.epoch());
            if let Grant::Placed(workers) = grant {
                drop(pool);
                self.placed_at = epoch;
                context.notice(Notice::Placed);
                self.move_to(&workers.into_iter().map(Some).collect::<Vec<_>>())?;
            } else {
                let reason = pool.shortfall(&context.needs);
                drop(pool);
                refused_at = epoch;
                context
                    .notice(Notice::Waiting(reason.unwrap_or("other jobs hold the workers' memory".into())));
                if grant == Grant::Yield {
                    self.move_to(&vec![None; self.holders.len()])?;
                }
            }
        }
        Ok(())
    }

    /// Gets one response from each shard of each batch, however many workers that takes.
    fn apply(&mut self, batches: &[Batch], mut take: impl FnMut(u32, &[u8])) -> Result<(), Halt> {
        let mut pending: BTreeSet<u32> =
            batches.iter().flat_map(|batch| batch.shards.iter().copied()).collect();
        while !pending.is_empty() {
            self.settle()?;
            if !self.disputed.is_empty() {
                break;
            }
            let (mut round, mut orders) = (Round::new(), BTreeMap::<_, Vec<Batch>>::new());
            for batch in batches {
                let mut shares = BTreeMap::<_, Vec<u32>>::new();
                for &shard in batch.shards.iter().filter(|shard| pending.contains(shard)) {
                    let holder = self.holders[shard as usize].expect("`settle` placed every shard");
                    shares.entry(holder).or_default().push(shard);
                }
                for (worker, shards) in shares {
                    round.entry(worker).or_default().shards.extend(&shards);
                    orders
                        .entry(worker)
                        .or_default()
                        .push(Batch { shards: shards.into(), command: batch.command.clone() });
                }
            }
            orders
                .into_iter()
                .for_each(|(worker, batches)| self.send(&mut round, worker, Order::Apply(batches)));
            self.collect(round, |this, worker, shard, answer| {
                let Answer::Reply(reply) = answer else { return false };
                this.journal.record(shard, worker, &reply);
                this.losses[shard as usize] = 0;
                pending.remove(&shard);
                take(shard, &reply);
                true
            })?;
        }
        Ok(())
    }

    fn send(&self, round: &mut Round, worker: WorkerId, order: Order) {
        round.entry(worker).or_default().orders += 1;
        self.context.links().send(worker, order);
    }

    /// Waits until each worker has finished its orders or is lost. `accept` sees each answer that was
    /// owed, and says whether it is of the right kind. Any other answer, or a missing one, convicts.
    fn collect(
        &mut self,
        mut round: Round,
        mut accept: impl FnMut(&mut Self, WorkerId, u32, Answer) -> bool,
    ) -> Result<(), Halt> {
        if !round.is_empty() {
            self.context.notice(Notice::RoundTrip);
        }
        while let Some(&awaited) = round.keys().next() {
            let event = self.context.links().next(awaited)?;
            match event {
                Event::Lost(worker) => {
                    round.remove(&worker);
                    self.lose(worker)?;
                }
                Event::Answers(worker, frame) => {
                    // What an abandoned worker had already sent is of no use.
                    let Some(debt) = round.get_mut(&worker) else { continue };
                    let mut answers = frame.answers.into_iter();
                    let proper = answers.all(|(shard, answer)| {
                        debt.shards.remove(&shard) && accept(self, worker, shard, answer)
                    });
                    debt.orders -= usize::from(frame.last);
                    let (finished, owes) = (debt.orders == 0, !debt.shards.is_empty());
                    if !proper || finished && owes {
                        self.convict(worker);
                    }
                    if !proper || finished {
                        round.remove(&worker);
                    }
                }
            }
        }
        Ok(())
    }

    fn lose(&mut self, worker: WorkerId) -> Result<(), Halt> {
        lock(self.context.pool).leave(worker);
        for (losses, _) in
            self.losses.iter_mut().zip(&self.holders).filter(|(_, held)| **held == Some(worker))
        {
            *losses += 1;
        }
        self.abandon(worker);
        match self.losses.iter().position(|&losses| losses >= MAX_LOSSES) {
            None => Ok(()),
            Some(shard) => Err(Halt::Failed(format!(
                "{MAX_LOSSES} workers in a row were lost while they held shard {shard}. They may have \
                 less memory than their --memory says, or need a longer --task-timeout"
            ))),
        }
    }

    fn abandon(&mut self, worker: WorkerId) {
        self.context.links().close(worker);
        self.holders.iter_mut().for_each(|holder| *holder = holder.filter(|&holder| holder != worker));
        self.placed_at = None;
    }
}

impl<L: Links> Fleet for Dispatch<'_, L> {
    fn exchange(
        &mut self,
        requests: &[Request],
        sink: &mut (dyn FnMut(ShardId, Reply) + Send),
    ) -> Result<(), FleetError> {
        let log = |request: &Request| {
            let shards = request.shards.iter().map(|shard| shard.0).collect();
            self.journal.append(shards, request.command.to_bytes().into())
        };
        let batches: Vec<Batch> = requests.iter().map(log).collect();
        // Of several failures, that of the lowest shard is reported, whichever came first.
        let mut failures = BTreeMap::new();
        let take = |id: u32, reply: &[u8]| {
            let stopped = |problem| FleetError::Stopped(format!("shard {id} {problem}"));
            let failure = match Response::from_bytes(reply) {
                Some(Ok(reply)) => return sink(ShardId(id), reply),
                Some(Err(Breakdown::Refused(error))) => FleetError::Shard { shard: ShardId(id), error },
                Some(Err(Breakdown::Unreadable)) => stopped("cannot read its input or a command"),
                Some(Err(Breakdown::Panicked)) => stopped("panicked"),
                None => stopped("gave a malformed reply"),
            };
            failures.insert(id, failure);
        };
        self.halt = self.apply(&batches, take).err();
        if self.halt.is_some() || !self.disputed.is_empty() {
            return Err(FleetError::Stopped("the attempt was given up".into()));
        }
        failures.into_values().next().map_or(Ok(()), Err)
    }
}

impl<L: Links> Drop for Dispatch<'_, L> {
    fn drop(&mut self) {
        let workers: BTreeSet<_> = self.holders.iter().flatten().collect();
        workers.into_iter().for_each(|&worker| self.context.links().close(worker));
        lock(self.context.pool).release(self.context.ticket);
    }
}
