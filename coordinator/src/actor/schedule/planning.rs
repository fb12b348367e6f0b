//! Suiting a job to the workers that are ready when an attempt at it begins.

use std::sync::{Arc, Mutex};

use zkv_kernels::{Job, Plan};

use super::{Halt, Links, Need, Notice, Pool};
use zkv_service::internal::process::lock;

/// The job under the fastest plan that the workers could hold, or else why they could hold none.
pub fn plan(job: &Job, pool: &Pool) -> Result<Job, String> {
    let best = job.planned(Plan::new(job, &pool.ready_threads())).expect("the plan was made for this job");
    let fit = |job: Job| pool.shortfall(&Need::of(&job)).map_or(Ok(job), Err);
    // Parts repeat their block's rows, so whole shards may fit where cut ones do not.
    let fit_either = |thrift| fit(best.with_thrift(thrift)).or_else(|_| fit(job.with_thrift(thrift)));
    (1..=Plan::MOST_THRIFT).fold(fit_either(0), |planned, thrift| planned.or_else(|_| fit_either(thrift)))
}

/// What [`plan`] does for one job.
pub type Planner<'a> = &'a dyn Fn(&Pool) -> Result<Job, String>;

/// Waits until there is a plan.
pub fn await_plan(planner: Planner, pool: &Mutex<Pool>, links: &mut impl Links) -> Result<Arc<Job>, Halt> {
    loop {
        let (epoch, planned) = {
            let pool = lock(pool);
            (pool.epoch(), planner(&pool))
        };
        match planned {
            Ok(job) => return Ok(Arc::new(job)),
            Err(shortfall) => links.notice(Notice::Waiting(shortfall)),
        }
        while lock(pool).epoch() == epoch {
            links.pause()?;
        }
    }
}

#[cfg(test)]
mod tests {
    use zkv_core::market::Format;
    use zkv_net::message::Offer;

    use super::*;
    use crate::actor::testing;

    #[test]
    fn workers_short_of_memory_trade_time_for_it() {
        let job = testing::large_job(Format::Two, 14);
        let thrift = |memory| {
            let mut pool = Pool::default();
            for instance in 0..4 {
                pool.join(Offer { name: format!("rack-{instance}"), instance, threads: 1, memory });
            }
            plan(&job, &pool).map(|job| job.plan().thrift).ok()
        };
        let thrifts = Vec::from_iter((20..150).rev().map(|tens| thrift(tens * 10_000_000)));
        let steps = Vec::from_iter(thrifts.chunk_by(|a, b| a == b).map(|run| run[0]));
        assert_eq!(steps, [Some(0), Some(1), Some(2), Some(3), None]);
    }
}
