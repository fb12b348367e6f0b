//! A world in which the real scheduler, shards and driver meet seeded faults.

mod tests;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::iter::repeat;
use std::sync::Mutex;

use rand::seq::{IndexedMutRandom, IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use zkv_core::field::{Ext, PrimeCharacteristicRing};
use zkv_driver::{Outcome, Witness};
use zkv_kernels::internal::Memory;
use zkv_kernels::{Plan, Reply, ShardId};
use zkv_net::message::{Answer, Answers, Blob, Digest, Offer, Order};
use zkv_payload::merge;
use zkv_payload::{Parcel, Payload, Response};

use super::*;
use zkv_service::internal::host::{Host, Outlet};
use zkv_service::internal::process::lock;

const JOB: Ticket = Ticket(1);
/// An older job, which competes for memory.
const RIVAL: Ticket = Ticket(0);
/// The time between two events.
const TICK: Duration = Duration::from_micros(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    Kill,
    KillAll,
    Silence,
    /// The worker answers only when the job would otherwise wait for ever.
    Dawdle,
    Drain,
    Join,
    Rival,
    /// One bit of the worker's next answer is changed.
    Lie,
    /// The worker's next answer is left out.
    Omit,
    /// The worker's next sum of field elements is wrong, with marks that add up to it.
    Forge,
    /// One element of the worker's next task is wrong.
    Botch,
}
use Fault::*;

#[derive(Default)]
struct Worker {
    memory: u64,
    threads: u32,
    host: Option<Host>,
    held: BTreeSet<u32>,
    /// Those of them that came with their keys.
    keyed: BTreeSet<u32>,
    orders: VecDeque<Order>,
    frames: VecDeque<Answers>,
    fault: Option<Fault>,
    dawdles: bool,
}

/// The answers that leave before an order is finished.
#[derive(Default)]
struct Early(Mutex<Vec<(u32, Answer)>>);

impl Outlet for Early {
    fn send(&self, frame: Answers) {
        lock(&self.0).extend(frame.answers);
    }
}

struct World<'a> {
    witness: &'a Witness,
    /// The plan to use, or else the scheduler's own.
    plan: Option<Plan>,
    job: Arc<Job>,
    pool: &'a Mutex<Pool>,
    needs: Vec<Need>,
    rng: ChaCha8Rng,
    workers: BTreeMap<WorkerId, Worker>,
    joined: u64,
    lost: Vec<WorkerId>,
    /// Each with the number of round trips after which it strikes, the soonest last.
    faults: Vec<(u64, Fault)>,
    cancel_after: u64,
    round_trips: u64,
    now: Duration,
    /// How many inputs were sent with their keys.
    loads: usize,
    /// For each task that was done, its round trip and its worker.
    tasks: Vec<(u64, WorkerId)>,
    struck: BTreeSet<Fault>,
    guilty: BTreeSet<String>,
    notices: Vec<Notice>,
}

impl<'a> World<'a> {
    fn new(witness: &'a Witness, pool: &'a Mutex<Pool>, seed: u64, workers: usize) -> Self {
        let mut world = Self {
            witness,
            plan: None,
            job: witness.job().clone(),
            pool,
            needs: Need::of(witness.job()),
            rng: ChaCha8Rng::seed_from_u64(seed),
            workers: BTreeMap::new(),
            joined: 0,
            lost: Vec::new(),
            faults: Vec::new(),
            cancel_after: u64::MAX,
            round_trips: 0,
            now: Duration::ZERO,
            loads: 0,
            tasks: Vec::new(),
            struck: BTreeSet::new(),
            guilty: BTreeSet::new(),
            notices: Vec::new(),
        };
        (0..workers).for_each(|_| world.join());
        world
    }

    /// A world whose workers have one thread each, and room for anything.
    fn of_large_workers(witness: &'a Witness, pool: &'a Mutex<Pool>, workers: usize) -> Self {
        let mut world = Self::new(witness, pool, 0, 0);
        (0..workers).for_each(|_| world.join_with(1, u64::MAX));
        world
    }

    /// Proves, and checks that the job leaves nothing behind and blames no honest worker.
    fn prove(&mut self) -> Result<Outcome, Halt> {
        let (witness, pool, chosen) = (self.witness, self.pool, self.plan.clone());
        let planner = |pool: &Pool| match &chosen {
            Some(plan) => Ok(witness.job().planned(plan.clone()).unwrap()),
            None => plan(witness.job(), pool),
        };
        let result = prove(&planner, witness.secrets(), pool, JOB, self);
        lock(pool).release(RIVAL);
        assert!(lock(pool).status().iter().all(|worker| worker.reserved == 0));
        assert!(self.workers.values().all(|worker| worker.host.is_none()));
        assert!(self.convicted().is_subset(&self.guilty));
        result
    }

    fn convicted(&self) -> BTreeSet<String> {
        let name =
            |notice: &Notice| if let Notice::Convicted(name) = notice { Some(name.clone()) } else { None };
        self.notices.iter().filter_map(name).collect()
    }

    /// Adds a worker with room for anything from the largest shard to the whole job twice.
    fn join(&mut self) {
        let threads = self.rng.random_range(1..=3);
        let memories = || self.needs.iter().map(|need| need.memory);
        let least = memories().map(|memory| memory.peak(threads)).max().unwrap();
        let memory = self.rng.random_range(least..=2 * memories().sum::<Memory>().peak(threads));
        self.join_with(threads, memory);
    }

    fn join_with(&mut self, threads: u32, memory: u64) {
        self.joined += 1;
        let instance = self.joined;
        let id = lock(self.pool).join(Offer { name: instance.to_string(), instance, threads, memory });
        self.workers.insert(id, Worker { memory, threads, ..Worker::default() });
    }

    fn kill(&mut self, worker: WorkerId) {
        // The pool may hear of a death before the job does, or after.
        if self.workers.remove(&worker).is_some_and(|worker| worker.host.is_some()) {
            self.lost.push(worker);
        }
        if self.rng.random() {
            lock(self.pool).leave(worker);
        }
    }

    fn strike(&mut self, fault: Fault) {
        let everyone: Vec<WorkerId> = self.workers.keys().copied().collect();
        let Some(&victim) = everyone.choose(&mut self.rng) else { return };
        self.struck.insert(fault);
        match fault {
            Kill => self.kill(victim),
            KillAll => everyone.into_iter().for_each(|worker| self.kill(worker)),
            Drain => drop(lock(self.pool).drain(victim)),
            Join => self.join(),
            Rival => drop(lock(self.pool).place(RIVAL, &self.needs, &vec![None; self.needs.len()], 0.0)),
            Dawdle => self.workers.get_mut(&victim).unwrap().dawdles = true,
            Silence | Lie | Omit | Forge | Botch => {
                self.workers.get_mut(&victim).unwrap().fault = Some(fault)
            }
        }
    }

    /// Has a worker obey its next order, and queues its answers in any order and any number of frames.
    fn work(&mut self, id: WorkerId) {
        let worker = self.workers.get_mut(&id).unwrap();
        let order = worker.orders.pop_front().unwrap();
        match &order {
            Order::Load { shard, .. } => assert!(worker.held.insert(*shard)),
            Order::Evict(shards) => assert!(shards.iter().all(|shard| worker.held.remove(shard))),
            _ => {}
        }
        // A block that is lent for a task is counted in the task's memory.
        if let Order::Load { shard, input } = &order
            && Parcel::without_keys(input.to_vec()) != **input
        {
            worker.keyed.insert(*shard);
        }
        worker.keyed.retain(|shard| worker.held.contains(shard));
        let held: Memory = worker.keyed.iter().map(|&shard| self.needs[shard as usize].memory).sum();
        assert!(held.peak(worker.threads) <= worker.memory);
        let is_task =
            matches!(&order, Order::Apply(batches) if batches[0].shards[0] as usize >= self.needs.len());
        self.tasks.extend(is_task.then_some((self.round_trips, id)));

        let early = Early::default();
        let mut answers = worker.host.as_mut().unwrap().obey(order, &early).answers;
        answers.append(&mut lock(&early.0));
        answers.sort_by_key(|(shard, _)| *shard);
        answers.shuffle(&mut self.rng);
        if let Some(fault @ (Forge | Botch)) = worker.fault {
            let spoil = |answer: &mut Answer| {
                if fault == Forge { forge(answer) } else { botch(answer, is_task, &mut self.rng) }
            };
            if answers.iter_mut().map(|(_, answer)| answer).find_map(spoil).is_some() {
                worker.fault = None;
                self.guilty.insert(id.instance.to_string());
            }
        } else if let Some(fault) = worker.fault.take_if(|_| !answers.is_empty()) {
            self.guilty.insert(id.instance.to_string());
            match (fault, &mut answers[0].1) {
                (Omit, _) => drop(answers.pop()),
                (_, Answer::Attested(digest)) => *digest = Digest::default(),
                (_, Answer::Reply(reply)) => {
                    let mut bytes = reply.to_vec();
                    bytes[self.rng.random_range(0..reply.len())] ^= 1 << self.rng.random_range(0..8);
                    *reply = bytes.into();
                }
            }
        }
        let rest = answers.split_off(self.rng.random_range(0..=answers.len()));
        worker.frames.extend([Answers { answers, last: false }, Answers { answers: rest, last: true }]);
    }
}

/// Changes a sum as if its first shard had answered for all, and wrongly.
fn forge(answer: &mut Answer) -> Option<()> {
    let Answer::Reply(bytes) = answer else { return None };
    let merged = merge::read_merged(bytes)?;
    let Reply::Elements(sum) = merged.sum else { return None };
    let wrong = Reply::Elements(sum.iter().map(|&element| element + Ext::ONE).collect());
    let nothing = Reply::Elements(Ext::zero_vec(sum.len()));
    let parts =
        merged.marks.iter().map(|&(shard, _)| shard).zip([&wrong].into_iter().chain(repeat(&nothing)));
    *bytes = merge::merge(&Vec::from_iter(parts))?.into();
    Some(())
}

/// Changes one element that a task sends.
fn botch(answer: &mut Answer, is_task: bool, rng: &mut ChaCha8Rng) -> Option<()> {
    let Answer::Reply(bytes) = answer else { return None };
    let Ok(Reply::Elements(mut sent)) = Response::from_bytes(bytes).filter(|_| is_task)? else { return None };
    *sent.choose_mut(rng)? += Ext::ONE;
    *bytes = Response::Ok(Reply::Elements(sent)).to_bytes().into();
    Some(())
}

impl Links for World<'_> {
    fn begin(&mut self, job: Arc<Job>) {
        (self.needs, self.job) = (Need::of(&job), job);
    }

    fn send(&mut self, id: WorkerId, order: Order) {
        let Some(worker) = self.workers.get_mut(&id) else { return self.lost.push(id) };
        worker.host.get_or_insert_with(|| Host::new(self.job.clone()));
        worker.orders.push_back(order);
    }

    fn load(&mut self, worker: WorkerId, shard: u32) {
        let input = self.input(shard).unwrap();
        self.loads += 1;
        self.send(worker, Order::Load { shard, input });
    }

    fn lend(&mut self, worker: WorkerId, block: u32) {
        let input = Parcel::without_keys(self.input(block).unwrap().to_vec()).into();
        self.send(worker, Order::Load { shard: block, input });
    }

    fn close(&mut self, id: WorkerId) {
        self.workers.entry(id).and_modify(|worker| {
            let Worker { memory, threads, fault, dawdles, .. } = *worker;
            *worker = Worker { memory, threads, fault, dawdles, ..Worker::default() }
        });
    }

    fn next(&mut self, awaited: WorkerId, until: Option<Duration>) -> Result<Event, Halt> {
        self.now += TICK;
        if self.round_trips > self.cancel_after {
            return Err(Halt::Cancelled);
        }
        // A fault falls anywhere within its round trip, between two frames of one order too.
        while let Some((_, fault)) =
            self.faults.pop_if(|(due, _)| *due <= self.round_trips && self.rng.random())
        {
            self.strike(fault);
        }
        let is_busy =
            |worker: &Worker| worker.fault != Some(Silence) && worker.orders.len() + worker.frames.len() > 0;
        let busy: Vec<WorkerId> =
            self.workers.iter().filter(|(_, worker)| is_busy(worker)).map(|(&id, _)| id).collect();
        if let Some(worker) = self.lost.pop_if(|_| busy.is_empty() || self.rng.random()) {
            return Ok(Event::Lost(worker));
        }
        let quick = Vec::from_iter(busy.iter().copied().filter(|id| !self.workers[id].dawdles));
        if let Some(until) = until.filter(|_| quick.is_empty()) {
            self.now = self.now.max(until);
            return Ok(Event::Quiet);
        }
        let Some(&id) = quick.choose(&mut self.rng).or(busy.choose(&mut self.rng)) else {
            let silent =
                self.workers.remove(&awaited).expect("the job waits for a worker that it knows is lost");
            assert_eq!(silent.fault, Some(Silence), "the job waits for a worker that owes nothing");
            return Ok(Event::Lost(awaited));
        };
        if self.workers[&id].frames.is_empty() {
            self.work(id);
        }
        Ok(Event::Answers(id, self.workers.get_mut(&id).unwrap().frames.pop_front().unwrap().into()))
    }

    fn now(&self) -> Duration {
        self.now
    }

    fn pause(&mut self) -> Result<(), Halt> {
        assert!(self.joined < 100, "the job never finds room");
        if self.rng.random() {
            self.join()
        } else {
            lock(self.pool).release(RIVAL)
        }
        Ok(())
    }

    fn input(&mut self, shard: u32) -> Result<Blob, Halt> {
        Ok(self.witness.input(self.job.origin(ShardId(shard))).to_bytes().into())
    }

    fn notice(&mut self, notice: Notice) {
        match notice {
            Notice::RoundTrip => self.round_trips += 1,
            Notice::Progress(..) => {}
            _ => self.notices.push(notice),
        }
    }
}
