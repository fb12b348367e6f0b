//! The connected workers, and the memory that each job has reserved on them.

use std::collections::{BTreeMap, BTreeSet};

use zkv_kernels::internal::Memory;
use zkv_net::message::{Offer, Usage, WorkerState, WorkerStatus};

use super::placement::{Need, Packing, Room};
use zkv_service::Size;

/// One connection of a worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct WorkerId {
    serial: u64,
    /// Its process, which may have connected before.
    pub instance: u64,
}

/// A job's place in the queue. The lower has the right of way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(pub u64);

/// The pool's answer to a job that wants a worker for every shard.
#[derive(Debug, PartialEq, Eq)]
pub enum Grant {
    /// The memory is reserved.
    Placed(Vec<WorkerId>),
    /// There is no room, and the job keeps what it has.
    Wait,
    /// There is no room, and the job must give up what it has, so that another can finish.
    Yield,
}

#[derive(Clone)]
struct Member {
    offer: Offer,
    draining: bool,
    reserved: BTreeMap<Ticket, u64>,
    usage: Usage,
    /// The running jobs that it has kept waiting. It is given none of their shards.
    slow_in: BTreeSet<Ticket>,
    /// How often that has happened since it joined.
    times_slow: u32,
}

/// The workers that all jobs share.
#[derive(Clone, Default)]
pub struct Pool {
    members: BTreeMap<WorkerId, Member>,
    /// The processes that have answered wrongly.
    faulty: BTreeSet<u64>,
    /// The jobs that have asked for room in vain, with their shards.
    waiting: BTreeMap<Ticket, Vec<Need>>,
    epoch: u64,
}

impl Pool {
    /// A number that rises whenever a job might be placed differently.
    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    pub fn join(&mut self, offer: Offer) -> WorkerId {
        self.epoch += 1;
        let id = WorkerId { serial: self.epoch, instance: offer.instance };
        // A process that dials again has given up its earlier connection, and all shards with it.
        self.members.retain(|earlier, _| earlier.instance != id.instance);
        self.members.insert(
            id,
            Member {
                offer,
                draining: false,
                reserved: BTreeMap::new(),
                usage: Usage::default(),
                slow_in: BTreeSet::new(),
                times_slow: 0,
            },
        );
        id
    }

    pub fn leave(&mut self, worker: WorkerId) {
        self.epoch += u64::from(self.members.remove(&worker).is_some());
    }

    /// Gives a worker no new shards. Returns whether it is free to go.
    pub fn drain(&mut self, worker: WorkerId) -> bool {
        self.members.get_mut(&worker).is_none_or(|member| {
            self.epoch += u64::from(!std::mem::replace(&mut member.draining, true));
            member.reserved.is_empty()
        })
    }

    /// Stops using a worker's process, on this connection or any later one.
    pub fn convict(&mut self, worker: WorkerId) {
        self.epoch += u64::from(self.faulty.insert(worker.instance));
    }

    /// Records what a worker says that it holds. Returns whether it is still a member.
    pub fn report(&mut self, worker: WorkerId, usage: Usage) -> bool {
        self.members.get_mut(&worker).map(|member| member.usage = usage).is_some()
    }

    /// Takes a job's shards from a worker that keeps it waiting, unless the others have no room for them.
    /// Returns whether it did.
    pub fn set_aside(&mut self, job: Ticket, worker: WorkerId, needs: &[Need]) -> bool {
        let (ids, mut rooms) = self.rooms_for(job);
        let Ok(own) = ids.binary_search(&worker) else { return false };
        rooms[own].open = false;
        if (Packing { needs, rooms: &rooms }).choose(&vec![None; needs.len()], 0.0).is_none() {
            return false;
        }
        let member = self.members.get_mut(&worker).expect("it has a room");
        member.slow_in.insert(job);
        member.times_slow += 1;
        self.epoch += 1;
        true
    }

    pub fn is_slow(&self, job: Ticket, worker: WorkerId) -> bool {
        self.members.get(&worker).is_some_and(|member| member.slow_in.contains(&job))
    }

    /// The workers that have memory reserved for a job. Any of them can do its tasks.
    pub fn working_for(&self, job: Ticket) -> Vec<WorkerId> {
        let works = |id: &WorkerId| {
            self.members[id].reserved.contains_key(&job) && self.state(*id) != WorkerState::Faulty
        };
        self.members.keys().copied().filter(works).collect()
    }

    /// What an operator should hear of the workers.
    pub fn warnings(&self) -> Vec<String> {
        let warning = |member: &Member| {
            let times =
                if member.times_slow == 1 { "once".into() } else { format!("{} times", member.times_slow) };
            format!(
                "{} is slow: it has kept the other workers waiting {times} since it joined, and its shards were \
                 moved to them. Check its load and its link",
                member.offer.name
            )
        };
        self.members.values().filter(|member| member.times_slow > 0).map(warning).collect()
    }

    pub fn threads(&self, worker: WorkerId) -> u32 {
        self.members.get(&worker).map_or(1, |member| member.offer.threads)
    }

    pub fn name(&self, worker: WorkerId) -> Option<&str> {
        self.members.get(&worker).map(|member| member.offer.name.as_str())
    }

    pub fn status(&self) -> Vec<WorkerStatus> {
        let status = |(&id, member): (&WorkerId, &Member)| WorkerStatus {
            name: member.offer.name.clone(),
            state: self.state(id),
            threads: member.offer.threads,
            memory: member.offer.memory,
            reserved: member.reserved.values().sum(),
            shards: member.usage.shards,
            resident: member.usage.resident,
        };
        self.members.iter().map(status).collect()
    }

    /// Why these shards could not run even with no other job, if that is so.
    pub fn shortfall(&self, needs: &[Need]) -> Option<String> {
        let (_, rooms) = self.rooms(|_| false);
        if (Packing { needs, rooms: &rooms }).choose(&vec![None; needs.len()], 0.0).is_some() {
            return None;
        }
        let describe = |sizes: Vec<u64>| {
            let total = sizes.iter().fold(0_u64, |total, &size| total.saturating_add(size));
            (sizes.len(), Size(total), Size(sizes.into_iter().max().unwrap_or(0)))
        };
        let (needed, largest) = Need::least(needs);
        let (needed, largest) = (Size(needed), Size(largest));
        let need = format!("the job needs {needed} of workers' memory, in pieces of up to {largest}");
        Some(match describe(rooms.iter().filter(|room| room.open).map(|room| room.memory).collect()) {
            (0, ..) => format!("{need}, and no worker is ready"),
            (1, total, _) => format!("{need}, and the one ready worker offers {total}"),
            (count, total, most) => {
                format!("{need}, and the {count} ready workers offer {total}, at most {most} each")
            }
        })
    }

    /// The threads and the memory of each worker that takes shards.
    pub fn offers(&self) -> Vec<(u32, u64)> {
        let ready = self.members.iter().filter(|(id, _)| self.state(**id) == WorkerState::Ready);
        ready.map(|(_, member)| (member.offer.threads, member.offer.memory)).collect()
    }

    /// The threads of each worker that takes shards.
    pub fn ready_threads(&self) -> Vec<u32> {
        self.offers().into_iter().map(|(threads, _)| threads).collect()
    }

    /// The memory that no other job has reserved.
    pub fn free_for(&self, job: Ticket) -> u64 {
        let (_, rooms) = self.rooms(|other| other != job);
        rooms.iter().filter(|room| room.open).fold(0, |free, room| free.saturating_add(room.memory))
    }

    /// Whether a job waits for room that it would not have even alone.
    pub fn is_stranded(&self, job: Ticket) -> bool {
        self.waiting.get(&job).is_some_and(|needs| self.shortfall(needs).is_some())
    }

    /// Finds a worker for every shard or for none, so that jobs never hold memory that each other need.
    ///
    /// A job does not begin while an older one waits for memory to be freed, or small ones could starve a large one.
    pub fn place(&mut self, job: Ticket, needs: &[Need], current: &[Option<WorkerId>], done: f64) -> Grant {
        let (ids, rooms) = self.rooms(|other| other != job);
        let current: Vec<_> = current.iter().map(|&id| ids.binary_search(&id?).ok()).collect();
        let gives_way = current.iter().all(Option::is_none)
            && self.waiting.range(..job).any(|(&older, _)| !self.is_stranded(older));
        let choose = |rooms: &[Room]| Packing { needs, rooms }.choose(&current, done);
        if !gives_way
            && let Some(placement) = choose(&self.rooms_for(job).1).or_else(|| {
                // A slow worker is better than none.
                let placement = choose(&rooms)?;
                self.pardon(job);
                Some(placement)
            })
        {
            let workers: Vec<WorkerId> = placement.into_iter().map(|room| ids[room]).collect();
            self.reserve_with_helpers(job, needs, &Vec::from_iter(workers.iter().copied().map(Some)));
            self.stop_waiting(job);
            return Grant::Placed(workers);
        }
        self.epoch += u64::from(self.waiting.insert(job, needs.into()).is_none());
        let is_first = self.waiting.keys().next() == Some(&job);
        if is_first && (self.waiting.len() == 1 || self.shortfall(needs).is_none()) {
            return Grant::Wait;
        }
        self.reserve(job, []);
        Grant::Yield
    }

    fn stop_waiting(&mut self, job: Ticket) {
        self.epoch += u64::from(self.waiting.remove(&job).is_some());
    }

    /// Places as many shards as fit now, each on a worker that `allowed` accepts for it.
    pub fn place_apart(
        &mut self,
        job: Ticket,
        needs: &[Need],
        allowed: impl Fn(usize, WorkerId) -> bool,
    ) -> Vec<Option<WorkerId>> {
        let (ids, rooms) = self.rooms(|other| other != job);
        let placement = Packing { needs, rooms: &rooms }.spread(|shard, room| allowed(shard, ids[room]));
        let workers: Vec<_> = placement.into_iter().map(|room| Some(ids[room?])).collect();
        self.reserve_with_helpers(job, needs, &workers);
        workers
    }

    /// Frees all that a job has reserved.
    pub fn release(&mut self, job: Ticket) {
        self.reserve(job, []);
        self.stop_waiting(job);
        self.pardon(job);
    }

    fn pardon(&mut self, job: Ticket) {
        self.members.values_mut().for_each(|member| member.slow_in.retain(|&other| other != job));
    }

    /// Reserves each shard's memory on its worker and, if the job has tasks, that of a task wherever there is room.
    fn reserve_with_helpers(&mut self, job: Ticket, needs: &[Need], workers: &[Option<WorkerId>]) {
        let mut wanted = Vec::from_iter(
            workers.iter().zip(needs).filter_map(|(&worker, need)| Some((worker?, need.memory))),
        );
        if let Some(task) = needs[0].memory.of_tasks() {
            let (ids, rooms) = self.rooms(|other| other != job);
            let roomy = ids
                .into_iter()
                .zip(rooms)
                .filter(|(_, room)| room.open && room.memory >= task.peak(room.threads));
            wanted.extend(roomy.map(|(id, _)| (id, task)));
        }
        self.reserve(job, wanted);
    }

    fn reserve(&mut self, job: Ticket, wanted: impl IntoIterator<Item = (WorkerId, Memory)>) {
        let mut totals = BTreeMap::<WorkerId, Memory>::new();
        for (worker, memory) in wanted {
            let total = totals.entry(worker).or_default();
            *total = *total + memory;
        }
        for (id, member) in &mut self.members {
            let now = totals.get(id).map(|total| total.peak(member.offer.threads));
            let before = match now {
                Some(total) => member.reserved.insert(job, total),
                None => member.reserved.remove(&job),
            };
            self.epoch += u64::from(now < before);
        }
    }

    fn state(&self, worker: WorkerId) -> WorkerState {
        match (self.faulty.contains(&worker.instance), self.members[&worker].draining) {
            (true, _) => WorkerState::Faulty,
            (false, true) => WorkerState::Draining,
            (false, false) => WorkerState::Ready,
        }
    }

    /// The rooms that one job may use. Those of the workers that it found slow are closed.
    fn rooms_for(&self, job: Ticket) -> (Vec<WorkerId>, Vec<Room>) {
        let (ids, mut rooms) = self.rooms(|other| other != job);
        ids.iter().zip(&mut rooms).for_each(|(&id, room)| room.open &= !self.is_slow(job, id));
        (ids, rooms)
    }

    /// The workers that are not faulty, in order, each less what the `counted` jobs have reserved.
    fn rooms(&self, counted: impl Fn(Ticket) -> bool) -> (Vec<WorkerId>, Vec<Room>) {
        let room = |(&id, member): (&WorkerId, &Member)| {
            let taken: u64 =
                member.reserved.iter().filter(|(job, _)| counted(**job)).map(|(_, bytes)| bytes).sum();
            let Offer { threads, memory, .. } = member.offer;
            (id, Room { threads, memory: memory.saturating_sub(taken), open: !member.draining })
        };
        self.members.iter().filter(|(id, _)| !self.faulty.contains(&id.instance)).map(room).unzip()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NEEDS: [Need; 2] = [Need { memory: Memory::held(8), work: 1, kind: 0 }; 2];

    fn join(pool: &mut Pool, instance: u64, memory: u64) -> WorkerId {
        pool.join(Offer { name: format!("rack-{instance}"), instance, threads: 1, memory })
    }

    #[test]
    fn two_stranded_jobs_do_not_wait_for_each_other() {
        let mut pool = Pool::default();
        let [a, b] = [1, 2].map(|instance| join(&mut pool, instance, 20));
        let [older, younger] = [Ticket(1), Ticket(2)];
        for job in [older, younger] {
            assert_eq!(pool.place(job, &NEEDS, &[None; 2], 0.0), Grant::Placed(vec![a, b]));
        }
        pool.leave(b);
        assert_eq!(pool.place(younger, &NEEDS, &[Some(a), None], 0.5), Grant::Wait);
        let epoch = pool.epoch();
        assert_eq!(pool.place(older, &NEEDS, &[Some(a), None], 0.5), Grant::Wait);
        assert!(pool.epoch() > epoch, "the younger job must be told to ask again");
        assert_eq!(pool.place(younger, &NEEDS, &[Some(a), None], 0.5), Grant::Yield);
        assert_eq!(pool.place(older, &NEEDS, &[Some(a), None], 0.5), Grant::Placed(vec![a, a]));
        pool.release(older);
        assert_eq!(pool.place(younger, &NEEDS, &[None; 2], 0.5), Grant::Placed(vec![a, a]));
    }

    #[test]
    fn a_job_that_cannot_finish_makes_way_for_one_that_can() {
        let mut pool = Pool::default();
        let [a, b] = [1, 2].map(|instance| join(&mut pool, instance, 10));
        assert_eq!(pool.place(Ticket(1), &NEEDS, &[None; 2], 0.0), Grant::Placed(vec![a, b]));
        pool.leave(b);
        assert_eq!(pool.place(Ticket(2), &NEEDS[..1], &[None], 0.0), Grant::Wait);
        assert_eq!(pool.place(Ticket(1), &NEEDS, &[Some(a), None], 0.5), Grant::Yield);
        assert_eq!(pool.place(Ticket(2), &NEEDS[..1], &[None], 0.0), Grant::Placed(vec![a]));
    }

    #[test]
    fn small_jobs_do_not_starve_a_large_one() {
        let (mut pool, small) = (Pool::default(), &NEEDS[..1]);
        let worker = join(&mut pool, 1, 20);
        assert_eq!(pool.place(Ticket(1), small, &[None], 0.0), Grant::Placed(vec![worker]));
        assert_eq!(pool.place(Ticket(2), &NEEDS, &[None; 2], 0.0), Grant::Wait);
        assert_eq!(pool.place(Ticket(3), small, &[None], 0.0), Grant::Yield, "though it would fit");
        assert_eq!(pool.place(Ticket(1), small, &[Some(worker)], 0.5), Grant::Placed(vec![worker]));
        pool.release(Ticket(1));
        assert_eq!(pool.place(Ticket(3), small, &[None], 0.0), Grant::Yield);
        assert_eq!(pool.place(Ticket(2), &NEEDS, &[None; 2], 0.0), Grant::Placed(vec![worker; 2]));
    }

    #[test]
    fn a_slow_worker_loses_a_jobs_shards_only_while_the_others_have_room() {
        let (mut pool, job) = (Pool::default(), Ticket(1));
        let [a, b] = [1, 2].map(|instance| join(&mut pool, instance, 20));
        assert!(pool.set_aside(job, b, &NEEDS) && !pool.set_aside(job, a, &NEEDS));
        assert_eq!(pool.place(job, &NEEDS, &[Some(a), None], 0.0), Grant::Placed(vec![a, a]));
        assert!(matches!(&pool.warnings()[..], [warning] if warning.starts_with("rack-2 is slow")));
        pool.leave(a);
        assert_eq!(pool.place(job, &NEEDS, &[None; 2], 0.5), Grant::Placed(vec![b, b]));
        assert!(!pool.is_slow(job, b));
    }

    #[test]
    fn a_conviction_outlives_a_reconnection_but_not_a_restart() {
        let mut pool = Pool::default();
        let worker = join(&mut pool, 1, 99);
        pool.convict(worker);
        join(&mut pool, 1, 99);
        assert_eq!(
            pool.status().iter().map(|worker| worker.state).collect::<Vec<_>>(),
            [WorkerState::Faulty]
        );
        assert!(pool.shortfall(&NEEDS).unwrap().ends_with("no worker is ready"));
        join(&mut pool, 2, 99);
        assert_eq!(pool.shortfall(&NEEDS), None);
    }
}
