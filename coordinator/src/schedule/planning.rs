//! Suiting a job to the workers that are ready when an attempt at it begins.

use std::sync::{Arc, Mutex};

use zkv_worker::{Job, Plan};

use super::{Halt, Links, Need, Notice, Pool};
use crate::service::lock;

/// The job under the best plan that the workers could hold, or else why they could hold none.
pub fn plan(job: &Job, pool: &Pool) -> Result<Job, String> {
    let best = job.planned(Plan::new(job, &pool.ready_threads())).expect("the plan was made for this job");
    // Parts repeat their block's rows, so whole shards may fit where cut ones do not.
    let whole = job.planned(job.plan().clone()).expect("the plan is the job's own");
    let fit = |job: Job| pool.shortfall(&Need::of(&job)).map_or(Ok(job), Err);
    fit(best).or_else(|_| fit(whole))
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
