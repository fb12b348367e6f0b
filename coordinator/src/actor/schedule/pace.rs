//! Telling a worker that keeps the others waiting from one that has more to do.
//!
//! A worker is only ever compared with others that had the same kind of work at the same time.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::WorkerId;
use super::placement::KINDS;

/// A worker is late once it has taken this many times as long as the slowest of the others would have.
/// From there on, even a single other worker would be quicker without it.
const TOLERANCE: f64 = 2.0;
/// Lateness adds up from round to round, and is forgiven up to this, which covers a lost packet or a busy moment.
const GRACE: Duration = Duration::from_millis(250);
/// It is also forgiven up to this share of the job's time so far, since moving shards repeats their work.
const GRACE_SHARE: f64 = 0.05;

/// Work for each thread, by kind of shard.
#[derive(Clone, Copy, Default)]
pub struct Load(pub [f64; KINDS]);

impl Load {
    /// How many times as long as `other` this may take. It is never less than once, and is unknown if `other` lacks a kind.
    fn over(self, other: Self) -> Option<f64> {
        let ratios =
            self.0.iter().zip(other.0).filter(|(own, _)| **own > 0.0).map(|(own, other)| own / other);
        Some(ratios.fold(1.0, f64::max)).filter(|ratio| ratio.is_finite())
    }
}

/// The latest work that each worker has finished, in one round or among one tree's tasks.
pub struct Times {
    workers: usize,
    finished: BTreeMap<WorkerId, (Load, Duration)>,
}

impl Times {
    /// For this many workers.
    pub fn new(workers: usize) -> Self {
        Self { workers, finished: BTreeMap::new() }
    }

    /// How long a worker may take over a load, once half of the workers have shown it. So one that is much the
    /// quickest does not make all the others late.
    fn allowed(&self, worker: WorkerId, load: Load) -> Option<Duration> {
        let others = self.finished.iter().filter(|(other, _)| **other != worker);
        let times =
            Vec::from_iter(others.filter_map(|(_, &(theirs, time))| Some(time.mul_f64(load.over(theirs)?))));
        let slowest = times.iter().max().filter(|_| 2 * times.len() >= self.workers)?;
        Some(slowest.mul_f64(TOLERANCE))
    }
}

/// How late each worker has been.
#[derive(Default)]
pub struct Pace {
    lateness: BTreeMap<WorkerId, Duration>,
    /// Those whose shards fit nowhere else.
    excused: BTreeSet<WorkerId>,
}

impl Pace {
    /// When to stop waiting for a worker that began a load at `since`.
    pub fn deadline(&self, times: &Times, worker: WorkerId, load: Load, since: Duration) -> Option<Duration> {
        let allowed = times.allowed(worker, load).filter(|_| !self.excused.contains(&worker))?;
        let grace = GRACE + since.mul_f64(GRACE_SHARE);
        Some(since + allowed + grace.saturating_sub(self.lateness.get(&worker).copied().unwrap_or_default()))
    }

    /// Notes the time that a worker took over a load. Being early makes up for having been late.
    pub fn finish(&mut self, times: &mut Times, worker: WorkerId, load: Load, time: Duration) {
        let lateness = self.lateness.entry(worker).or_default();
        *lateness =
            (*lateness + time).saturating_sub(times.allowed(worker, load).unwrap_or(time.mul_f64(TOLERANCE)));
        times.finished.insert(worker, (load, time));
    }

    pub fn excuse(&mut self, worker: WorkerId) {
        self.excused.insert(worker);
    }
}

#[cfg(test)]
mod tests {
    use zkv_net::message::Offer;

    use super::*;
    use crate::actor::schedule::Pool;

    const SECOND: Duration = Duration::from_secs(1);
    const BLOCKS: Load = Load([1.0, 0.0, 0.0]);

    fn workers<const N: usize>() -> [WorkerId; N] {
        let mut pool = Pool::default();
        std::array::from_fn(|index| {
            pool.join(Offer { name: String::new(), instance: index as u64, threads: 1, memory: 0 })
        })
    }

    #[test]
    fn a_worker_is_held_to_half_of_the_others_with_work_like_its_own() {
        let [a, b, c] = workers();
        let (mut pace, mut times) = (Pace::default(), Times::new(3));
        pace.finish(&mut times, a, BLOCKS, SECOND / 10);
        assert_eq!(pace.deadline(&times, c, BLOCKS, Duration::ZERO), None);
        pace.finish(&mut times, b, BLOCKS, SECOND);
        let deadline = |load| pace.deadline(&times, c, Load(load), Duration::ZERO);
        assert_eq!(deadline([0.1, 0.0, 0.0]), Some(2 * SECOND + GRACE));
        assert_eq!(deadline([2.0, 0.0, 0.0]), Some(4 * SECOND + GRACE));
        assert_eq!(deadline([1.0, 0.0, 1.0]), None, "nobody else has had the ledger");
    }

    #[test]
    fn small_delays_add_up_and_are_made_up_for() {
        let ([quick, slow], mut pace) = (workers(), Pace::default());
        let mut round = |millis| {
            let mut times = Times::new(2);
            pace.finish(&mut times, quick, BLOCKS, Duration::from_millis(125));
            let deadline = pace.deadline(&times, slow, BLOCKS, Duration::ZERO).unwrap();
            pace.finish(&mut times, slow, BLOCKS, Duration::from_millis(millis));
            deadline.as_millis()
        };
        assert_eq!([350, 350, 0, 350].map(&mut round), [500, 400, 300, 500]);
    }
}
