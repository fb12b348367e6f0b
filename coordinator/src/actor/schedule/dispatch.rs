//! One attempt at a proof: one round trip to each worker for an exchange, and recovery in between.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::{Mutex, MutexGuard};

use zkv_driver::Observer;
use zkv_kernels::{Module, ShardId};
use zkv_net::message::{Batch, Order};
use zkv_payload::Response;

use super::frame::Said;
use super::journal::Journal;
use super::pool::Grant;
use super::{Event, Halt, Links, Need, Notice, Pool, Ticket, WorkerId};
use zkv_service::internal::process::lock;

/// A shard whose worker is lost this often at one step is taken to be the cause.
const MAX_LOSSES: u8 = 10;
/// An order takes no further command once it has this many bytes. So it fits a frame, and a worker can
/// begin on it while the next arrives.
const ORDER_BYTES: usize = 4 << 20;

/// What the driver's fleet and its observer share.
pub struct Context<'a, L> {
    pub pool: &'a Mutex<Pool>,
    pub ticket: Ticket,
    pub needs: Vec<Need>,
    /// The two never run at once.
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
    /// The processes that this attempt has named.
    convicted: BTreeSet<u64>,
    /// Workers lost since each shard last replied.
    losses: Vec<u8>,
    /// The pool's epoch when the shards were last placed.
    placed_at: Option<u64>,
}

impl<'a, L: Links> Dispatch<'a, L> {
    pub fn new(context: &'a Context<'a, L>) -> Self {
        let shards = context.needs.len();
        Self {
            context,
            journal: Journal::new(shards),
            holders: vec![None; shards],
            disputed: BTreeSet::new(),
            halt: None,
            names: BTreeMap::new(),
            convicted: BTreeSet::new(),
            losses: vec![0; shards],
            placed_at: None,
        }
    }

    /// Names a worker as faulty, and stops using it.
    pub fn convict(&mut self, worker: WorkerId) {
        lock(self.context.pool).convict(worker);
        // One that was caught in the act is found again by the audit.
        if self.convicted.insert(worker.instance) {
            self.context.notice(Notice::Convicted(self.names.get(&worker).cloned().unwrap_or_default()));
        }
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
        self.collect(round, |this, worker, answer| {
            let Said::Attested(shard, digest) = answer else { return false };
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
                context.notice(Notice::Waiting(
                    reason.unwrap_or(
                        "other jobs hold the workers' memory, or have waited longer for it".into(),
                    ),
                ));
                if grant == Grant::Yield {
                    self.move_to(&vec![None; self.holders.len()])?;
                }
            }
        }
        Ok(())
    }

    /// Gets a response for each shard of each of these logged commands, however many workers that takes.
    pub fn apply(
        &mut self,
        steps: Range<usize>,
        mut take: impl FnMut(&[ShardId], Option<Response>),
    ) -> Result<(), Halt> {
        let shards_of = |step| self.journal.step(step).batch.shards.iter().map(move |&shard| (shard, step));
        let mut pending: BTreeMap<u32, usize> = steps.flat_map(shards_of).collect();
        while !pending.is_empty() {
            self.settle()?;
            if !self.disputed.is_empty() {
                break;
            }
            let round = self.order(&pending);
            self.collect(round, |this, worker, answer| {
                let Said::Response { shards, seed, response } = answer else { return false };
                // A sum must have been asked for, and be of the replies to one command.
                let Some(&step) = shards.first().and_then(|(shard, _)| pending.get(shard)) else {
                    return false;
                };
                let is_one = shards.iter().all(|(shard, _)| pending.get(shard) == Some(&step));
                if !is_one || seed.is_some() && !this.journal.step(step).merges {
                    return false;
                }
                this.journal.record(step, worker, &shards, seed);
                for (shard, _) in &shards {
                    this.losses[*shard as usize] = 0;
                    pending.remove(shard);
                }
                take(&Vec::from_iter(shards.iter().map(|&(shard, _)| ShardId(shard))), response);
                true
            })?;
        }
        Ok(())
    }

    /// Sends each shard's holder the command of this number.
    fn order(&self, pending: &BTreeMap<u32, usize>) -> Round {
        let (mut round, mut shares) = (Round::new(), BTreeMap::<_, BTreeMap<_, Vec<u32>>>::new());
        for (&shard, &step) in pending {
            let holder = self.holders[shard as usize].expect("`settle` placed every shard");
            shares.entry(holder).or_default().entry(step).or_default().push(shard);
            round.entry(holder).or_default().shards.insert(shard);
        }
        for (worker, steps) in shares {
            let (mut batches, mut bytes) = (Vec::new(), 0);
            for (step, shards) in steps {
                if bytes >= ORDER_BYTES {
                    self.send(&mut round, worker, Order::Apply(std::mem::take(&mut batches)));
                    bytes = 0;
                }
                let command = self.journal.step(step).batch.command.clone();
                bytes += command.len();
                batches.push(Batch { shards: shards.into(), command });
            }
            self.send(&mut round, worker, Order::Apply(batches));
        }
        round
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
        mut accept: impl FnMut(&mut Self, WorkerId, Said) -> bool,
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
                    let proper = answers.all(|answer| {
                        answer.shards().iter().all(|shard| debt.shards.remove(shard))
                            && accept(self, worker, answer)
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

impl<L: Links> Drop for Dispatch<'_, L> {
    fn drop(&mut self) {
        let workers: BTreeSet<_> = self.holders.iter().flatten().collect();
        workers.into_iter().for_each(|&worker| self.context.links().close(worker));
        lock(self.context.pool).release(self.context.ticket);
    }
}
