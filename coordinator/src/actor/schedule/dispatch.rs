//! One attempt at a proof: one round trip to each worker for an exchange, and recovery in between.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use zkv_driver::Observer;
use zkv_kernels::{Job, Module, ShardId};
use zkv_net::message::{Batch, Blob, Order};
use zkv_payload::Response;

use super::frame::Said;
use super::journal::Journal;
use super::pace::{Load, Pace, Times};
use super::placement::kind;
use super::pool::Grant;
use super::tasks::Purpose;
use super::{Event, Halt, Links, Need, Notice, Pool, Ticket, WorkerId};
use zkv_service::internal::process::lock;

/// A shard whose worker is lost this often at one step is taken to be the cause.
const MAX_LOSSES: u8 = 10;
/// An order takes no further command once it has this many bytes. So it fits a frame, and a worker can
/// begin on it while the next arrives.
const ORDER_BYTES: usize = 4 << 20;

/// What the driver's fleet and its observer share.
pub struct Context<'a, L> {
    pub job: &'a Job,
    pub pool: &'a Mutex<Pool>,
    pub ticket: Ticket,
    /// Of the standing shards.
    pub needs: Vec<Need>,
    /// Of every shard, the tasks too.
    work: Vec<u64>,
    /// The two never run at once.
    links: Mutex<&'a mut L>,
    /// The share of the proof that is done.
    done: Mutex<f64>,
}

impl<'a, L: Links> Context<'a, L> {
    pub fn new(job: &'a Job, pool: &'a Mutex<Pool>, ticket: Ticket, links: &'a mut L) -> Self {
        let work = job.shards().map(|shard| job.cost(shard).work.max(1)).collect();
        Self {
            job,
            pool,
            ticket,
            needs: Need::of(job),
            work,
            links: Mutex::new(links),
            done: Mutex::new(0.0),
        }
    }

    /// What some shards are to one worker.
    pub fn load<'s>(&self, worker: WorkerId, shards: impl IntoIterator<Item = &'s u32>) -> Load {
        let threads = f64::from(lock(self.pool).threads(worker));
        let mut load = Load::default();
        for &shard in shards {
            load.0[kind(self.job, ShardId(shard))] += self.work[shard as usize] as f64 / threads;
        }
        load
    }

    pub fn now(&self) -> Duration {
        self.links().now()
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
pub struct Debt {
    pub orders: usize,
    pub shards: BTreeSet<u32>,
}

/// The orders that are in flight.
pub type Round = BTreeMap<WorkerId, Debt>;

/// Sees an answer that was owed, and says whether it is of the right kind.
pub trait Accept<D>: FnMut(&mut D, WorkerId, Said) -> bool {}

impl<D, F: FnMut(&mut D, WorkerId, Said) -> bool> Accept<D> for F {}

/// One attempt at a proof. Dropping it frees the workers.
pub struct Dispatch<'a, L: Links> {
    pub context: &'a Context<'a, L>,
    pub journal: Journal,
    /// Where each standing shard is, with all its answered commands applied.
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
    pub pace: Pace,
}

impl<'a, L: Links> Dispatch<'a, L> {
    pub fn new(context: &'a Context<'a, L>) -> Self {
        let shards = context.job.shards().len();
        Self {
            context,
            journal: Journal::new(shards),
            holders: vec![None; context.needs.len()],
            disputed: BTreeSet::new(),
            halt: None,
            names: BTreeMap::new(),
            convicted: BTreeSet::new(),
            losses: vec![0; shards],
            placed_at: None,
            pace: Pace::default(),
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
            self.meet(worker);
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
        self.collect(round, None, Self::attest)
    }

    /// Notes a worker's name, which is needed even after it has left.
    pub fn meet(&mut self, worker: WorkerId) {
        self.names.extend(lock(self.context.pool).name(worker).map(|name| (worker, name.into())));
    }

    /// Takes a worker's digest of a shard that it replayed. Returns whether the answer was one.
    pub fn attest(&mut self, worker: WorkerId, answer: Said) -> bool {
        let Said::Attested(shard, digest) = answer else { return false };
        if !self.journal.attest(shard, worker, digest) {
            self.disputed.insert(shard);
        }
        true
    }

    /// Whether the shards are still where the pool would put them.
    pub fn is_settled(&self) -> bool {
        self.placed_at == Some(lock(self.context.pool).epoch())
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
        let shards_of = |step| self.journal.step(step).shards.iter().map(move |&shard| (shard, step));
        let mut pending: BTreeMap<u32, usize> = steps.flat_map(shards_of).collect();
        while !pending.is_empty() {
            self.settle()?;
            if !self.disputed.is_empty() {
                break;
            }
            let asked = pending.clone();
            let accept = |this: &mut Self, worker, answer| {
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
            };
            if asked.keys().all(|&shard| shard as usize >= self.holders.len()) {
                let tasks = asked.into_values().map(|step| self.journal.step(step).batch()).collect();
                self.share_out(tasks, Purpose::Answer, accept)?;
            } else {
                let round = self.order(&asked);
                // A job of one segment is over before moving shards could pay.
                let times = (self.context.job.layout().segments.len() > 1).then(|| Times::new(round.len()));
                self.collect(round, times, accept)?;
            }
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
        let steps = BTreeSet::from_iter(pending.values().copied());
        let encode = |step| (step, self.journal.step(step).batch().command);
        let commands: BTreeMap<usize, Blob> = steps.into_iter().map(encode).collect();
        for (worker, steps) in shares {
            let (mut batches, mut bytes) = (Vec::new(), 0);
            for (step, shards) in steps {
                if bytes >= ORDER_BYTES {
                    self.send(&mut round, worker, Order::Apply(std::mem::take(&mut batches)));
                    bytes = 0;
                }
                let command = commands[&step].clone();
                bytes += command.len();
                batches.push(Batch { shards: shards.into(), command });
            }
            self.send(&mut round, worker, Order::Apply(batches));
        }
        round
    }

    pub fn send(&self, round: &mut Round, worker: WorkerId, order: Order) {
        round.entry(worker).or_default().orders += 1;
        self.context.links().send(worker, order);
    }

    /// Waits until each worker has finished its orders or is lost. Given `times`, one that is late is set aside.
    fn collect(
        &mut self,
        mut round: Round,
        mut times: Option<Times>,
        mut accept: impl Accept<Self>,
    ) -> Result<(), Halt> {
        if !round.is_empty() {
            self.context.notice(Notice::RoundTrip);
        }
        let since = self.context.now();
        let timed = round.iter().filter(|_| times.is_some());
        let loads = BTreeMap::from_iter(
            timed.map(|(&worker, debt)| (worker, self.context.load(worker, &debt.shards))),
        );
        while !round.is_empty() {
            let deadline = |&worker: &WorkerId| {
                Some((self.pace.deadline(times.as_ref()?, worker, loads[&worker], since)?, worker))
            };
            let soonest = round.keys().filter_map(deadline).min();
            if let Some(worker) = self.hear(&mut round, soonest, &mut accept)?
                && let Some(times) = times.as_mut().filter(|_| !round.contains_key(&worker))
            {
                self.pace.finish(times, worker, loads[&worker], self.context.now() - since);
            }
        }
        Ok(())
    }

    /// Waits for one event, or until a worker's deadline. Returns the worker that answered properly, if one did.
    /// An answer that is not owed or not accepted convicts, and so does a missing one.
    pub fn hear(
        &mut self,
        round: &mut Round,
        deadline: Option<(Duration, WorkerId)>,
        accept: &mut impl Accept<Self>,
    ) -> Result<Option<WorkerId>, Halt> {
        let awaited = *round.keys().next().expect("some worker owes an answer");
        let event = self.context.links().next(awaited, deadline.map(|(time, _)| time))?;
        match event {
            Event::Quiet => {
                if let Some((_, worker)) = deadline.filter(|&(_, worker)| self.set_aside(worker)) {
                    round.remove(&worker);
                }
            }
            Event::Lost(worker) => self.lose(worker, round.remove(&worker).unwrap_or_default())?,
            // What an abandoned worker had already sent is of no use.
            Event::Answers(worker, _) if !round.contains_key(&worker) => {}
            Event::Answers(worker, frame) => {
                let debt = round.get_mut(&worker).expect("it owes an answer");
                let mut answers = frame.answers.into_iter();
                let proper = answers.all(|answer| {
                    answer.shards().iter().all(|shard| debt.shards.remove(shard))
                        && accept(self, worker, answer)
                });
                debt.orders -= usize::from(frame.last);
                let (finished, owes) = (debt.orders == 0, !debt.shards.is_empty());
                if !proper || finished {
                    round.remove(&worker);
                }
                if proper && !(finished && owes) {
                    return Ok(Some(worker));
                }
                self.convict(worker);
            }
        }
        Ok(None)
    }

    /// Stops waiting for a slow worker, unless it is needed. Returns whether it did.
    fn set_aside(&mut self, worker: WorkerId) -> bool {
        let Context { pool, ticket, needs, .. } = self.context;
        if !lock(pool).set_aside(*ticket, worker, needs) {
            self.pace.excuse(worker);
            return false;
        }
        self.context.notice(Notice::Slow(self.names.get(&worker).cloned().unwrap_or_default()));
        self.abandon(worker);
        true
    }

    fn lose(&mut self, worker: WorkerId, debt: Debt) -> Result<(), Halt> {
        lock(self.context.pool).leave(worker);
        for (shard, losses) in self.losses.iter_mut().enumerate() {
            let had = self
                .holders
                .get(shard)
                .map_or(debt.shards.contains(&(shard as u32)), |held| *held == Some(worker));
            *losses += u8::from(had);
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
