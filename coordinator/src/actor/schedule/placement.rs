//! Packing one job's shards onto workers: evenly by threads, and within memory.

use std::cmp::Reverse;

use zkv_kernels::internal::Memory;
use zkv_kernels::{Job, ShardId};

/// Kinds of shard: row blocks, groups of tables, and the ledger.
pub const KINDS: usize = 3;
/// Running shards are moved only to save at least this share of the time that is left.
const WORTHWHILE_SAVING: f64 = 0.1;

/// What one shard asks of its worker.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    pub memory: Memory,
    /// Its share of the computation, in any unit.
    pub work: u64,
    /// Each kind is spread by itself.
    pub kind: usize,
}

impl Need {
    /// The need of each of a job's standing shards, in order.
    pub fn of(job: &Job) -> Vec<Self> {
        let need = |(shard, memory)| Self {
            memory,
            work: job.cost(shard).work.max(1),
            kind: if job.plan().pooled { 0 } else { kind(job, shard) },
        };
        job.standing_shards().zip(job.memories()).map(need).collect()
    }

    /// The bytes that these shards would take on one worker of one thread, and the most that one of them would.
    pub fn least(needs: &[Self]) -> (u64, u64) {
        let memories = || needs.iter().map(|need| need.memory);
        (memories().sum::<Memory>().peak(1), memories().map(|memory| memory.peak(1)).max().unwrap_or(0))
    }
}

/// Which kind a shard is of. A task counts as a block.
pub fn kind(job: &Job, shard: ShardId) -> usize {
    let firsts = [job.layout().blocks.len(), job.layout().ledger(), job.layout().ledger() + 1];
    firsts.partition_point(|&first| first <= job.origin(shard).index()) % KINDS
}

/// What one worker can give the job.
#[derive(Clone, Copy, Debug)]
pub struct Room {
    pub threads: u32,
    /// Bytes that no other job has reserved.
    pub memory: u64,
    /// Whether it takes shards that it does not hold already.
    pub open: bool,
}

/// Shards and rooms. A placement gives each shard the index of a room.
pub struct Packing<'a> {
    pub needs: &'a [Need],
    pub rooms: &'a [Room],
}

impl Packing<'_> {
    /// The best placement from `current`, when `done` of the proof is done and a moved shard must redo that.
    pub fn choose(&self, current: &[Option<usize>], done: f64) -> Option<Vec<usize>> {
        let staying: Vec<_> = current.iter().map(|room| room.filter(|&room| self.rooms[room].open)).collect();
        let Some(kept) = self.complete(&staying) else {
            return self.complete(current).or_else(|| self.complete(&vec![None; current.len()]));
        };
        let time_left = |placement: &[usize]| {
            let moved = self.duration(placement, |shard| current[shard] != Some(placement[shard]));
            done * moved + (1.0 - done) * self.duration(placement, |_| true)
        };
        let even = self.complete(&self.fair_shares(&staying));
        Some(
            even.filter(|even| time_left(even) < (1.0 - WORTHWHILE_SAVING) * time_left(&kept))
                .unwrap_or(kept),
        )
    }

    /// Places what it can of the shards, each in a room that `allowed` accepts.
    pub fn spread(&self, allowed: impl Fn(usize, usize) -> bool) -> Vec<Option<usize>> {
        self.fill(&vec![None; self.needs.len()], Goal::Speed, allowed)
    }

    /// Places the shards that have no room, and moves no other.
    fn complete(&self, partial: &[Option<usize>]) -> Option<Vec<usize>> {
        let attempt = |goal| self.fill(partial, goal, |_, _| true).into_iter().collect();
        [Goal::Speed, Goal::Fit].into_iter().find_map(attempt)
    }

    fn fill(
        &self,
        partial: &[Option<usize>],
        goal: Goal,
        allowed: impl Fn(usize, usize) -> bool,
    ) -> Vec<Option<usize>> {
        let mut loads = vec![Load::default(); self.rooms.len()];
        let mut homeless = Vec::new();
        for (shard, room) in partial.iter().enumerate() {
            match room {
                Some(room) => loads[*room].add(self.needs[shard]),
                None => homeless.push(shard),
            }
        }
        homeless.sort_by_key(|&shard| match goal {
            Goal::Speed => Reverse(self.needs[shard].work),
            Goal::Fit => Reverse(self.needs[shard].memory.peak(1)),
        });
        let mut placement = partial.to_vec();
        for shard in homeless {
            let need = self.needs[shard];
            let rank = |room: usize| {
                let (Room { threads, memory, open }, load) = (self.rooms[room], &loads[room]);
                let spare = memory.checked_sub((load.memory + need.memory).peak(threads))?;
                let time = |work: u64| (u128::from(work + need.work) << 32) / u128::from(threads);
                (open && allowed(shard, room)).then(|| match goal {
                    Goal::Speed => (time(load.work[need.kind]), time(load.work.iter().sum()), room),
                    Goal::Fit => (spare.into(), 0, room),
                })
            };
            if let Some((.., room)) = (0..self.rooms.len()).filter_map(rank).min() {
                loads[room].add(need);
                placement[shard] = Some(room);
            }
        }
        placement
    }

    /// Takes from each room the shards beyond its threads' share of their kind.
    fn fair_shares(&self, partial: &[Option<usize>]) -> Vec<Option<usize>> {
        let threads: f64 =
            self.rooms.iter().filter(|room| room.open).map(|room| f64::from(room.threads)).sum();
        let mut total = Load::default();
        self.needs.iter().for_each(|&need| total.add(need));
        let mut loads = vec![Load::default(); self.rooms.len()];
        let keep = |(room, &need): (&Option<usize>, &Need)| {
            room.filter(|&room| {
                let share = total.work[need.kind] as f64 * f64::from(self.rooms[room].threads) / threads;
                let stays = (loads[room].work[need.kind] + need.work / 2) as f64 <= share;
                stays.then(|| loads[room].add(need)).is_some()
            })
        };
        partial.iter().zip(self.needs).map(keep).collect()
    }

    /// The time that the `counted` shards take: for each kind, that of the slowest room.
    fn duration(&self, placement: &[usize], counted: impl Fn(usize) -> bool) -> f64 {
        let mut loads = vec![Load::default(); self.rooms.len()];
        for shard in (0..placement.len()).filter(|&shard| counted(shard)) {
            loads[placement[shard]].add(self.needs[shard]);
        }
        let slowest = |kind: usize| {
            let times = loads
                .iter()
                .zip(self.rooms)
                .map(|(load, room)| load.work[kind] as f64 / f64::from(room.threads));
            times.fold(0.0, f64::max)
        };
        (0..KINDS).map(slowest).sum()
    }
}

/// The worker that each of a job's standing shards would go to, among idle workers with these threads and ample memory.
pub fn placement(job: &Job, threads: &[u32]) -> Option<Vec<usize>> {
    let rooms = Vec::from_iter(threads.iter().map(|&threads| Room { threads, memory: u64::MAX, open: true }));
    Packing { needs: &Need::of(job), rooms: &rooms }.choose(&vec![None; job.standing_shards().len()], 0.0)
}

#[derive(Clone, Copy)]
enum Goal {
    /// Longest shard first, to the room that would finish it soonest.
    Speed,
    /// Largest shard first, to the room that it fills best.
    Fit,
}

#[derive(Clone, Default)]
struct Load {
    memory: Memory,
    work: [u64; KINDS],
}

impl Load {
    fn add(&mut self, need: Need) {
        self.memory = self.memory + need.memory;
        self.work[need.kind] += need.work;
    }
}

#[cfg(test)]
mod tests {
    use zkv_core::market::Format;
    use zkv_kernels::Plan;

    use super::*;
    use crate::actor::testing;

    const UNIT: Need = Need { memory: Memory::held(8), work: 10, kind: 0 };

    fn room(threads: u32, memory: u64) -> Room {
        Room { threads, memory, open: true }
    }

    /// The number of equal shards that each room ends up with.
    fn counts(rooms: &[Room], current: &[Option<usize>], done: f64) -> Option<Vec<usize>> {
        let placement = Packing { needs: &vec![UNIT; current.len()], rooms }.choose(current, done)?;
        Some((0..rooms.len()).map(|room| placement.iter().filter(|&&r| r == room).count()).collect())
    }

    #[test]
    fn shares_follow_threads_until_memory_runs_out() {
        assert_eq!(counts(&[room(1, 999), room(3, 999)], &[None; 8], 0.0), Some(vec![2, 6]));
        assert_eq!(counts(&[room(1, 999), room(3, 27)], &[None; 8], 0.0), Some(vec![5, 3]));
        assert_eq!(counts(&[room(1, 44), room(3, 35)], &[None; 8], 0.0), None);
    }

    /// Whole blocks would leave one of eight workers with three of these 17.6.
    #[test]
    fn a_planned_job_loads_its_workers_evenly() {
        for (depth, workers) in [(10, 2), (10, 8), (14, 5), (14, 8), (14, 16)] {
            let (whole, threads) = (testing::large_job(Format::Two, depth), vec![1; workers]);
            let job = whole.planned(Plan::new(&whole, &threads)).unwrap();
            let mut loads = vec![0; workers];
            for (need, worker) in Need::of(&job).iter().zip(placement(&job, &threads).unwrap()) {
                loads[worker] += if need.kind == 0 { need.work } else { 0 };
            }
            let (most, all) = (*loads.iter().max().unwrap() as f64, loads.iter().sum::<u64>() as f64);
            assert!(most * (workers as f64) < 1.08 * all, "{depth} deep on {workers}: {loads:?}");
            assert!(job.plan().keyed && job.plan().cuts.len() <= 6, "{:?}", job.plan());
        }
    }

    #[test]
    fn tables_of_cells_travel_once_they_are_smaller_than_keys() {
        assert!(!Plan::new(&testing::large_job(Format::Two, 4), &[1; 8]).keyed);
    }

    #[test]
    fn a_tight_fit_is_found_where_an_even_spread_fails() {
        let needs =
            [(4, 9), (4, 9), (8, 1)].map(|(bytes, work)| Need { memory: Memory::held(bytes), work, kind: 0 });
        let placement = Packing { needs: &needs, rooms: &[room(1, 10); 2] }.choose(&[None; 3], 0.0);
        assert_eq!(placement, Some(vec![1, 1, 0]));
    }

    #[test]
    fn a_newcomer_takes_shards_only_while_that_saves_time() {
        assert_eq!(counts(&[room(1, 999); 2], &[Some(0); 8], 0.1), Some(vec![4, 4]));
        assert_eq!(counts(&[room(1, 999); 2], &[Some(0); 8], 0.6), Some(vec![8, 0]));
    }

    #[test]
    fn a_draining_room_keeps_its_shards_only_if_they_fit_nowhere_else() {
        let draining = Room { open: false, ..room(1, 999) };
        assert_eq!(counts(&[draining, room(1, 20)], &[Some(0), Some(1)], 0.9), Some(vec![0, 2]));
        assert_eq!(counts(&[draining, room(1, 10)], &[Some(0), Some(1)], 0.9), Some(vec![1, 1]));
        assert_eq!(counts(&[draining], &[None], 0.0), None);
    }
}
