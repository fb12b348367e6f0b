//! One running job: its actor, and the thread of its driver.

use std::sync::Arc;
use std::time::Instant;

use ractor::{Actor, ActorId, ActorProcessingErr, ActorRef};
use tokio::sync::watch;
use zkv_coordinator::Outcome;
use zkv_net::message::{Charter, JobStatus};
use zkv_net::telemetry;

use super::links::{Inbox, QuicLinks, unreadable};
use super::report::Reporter;
use super::schedule::{self, Halt, Pool, Ticket};
use super::shared::Shared;
use super::store::Record;
use crate::service::blocking;

/// How the job of the actor with this id ended.
pub struct Ended(pub ActorId, pub Result<Box<Outcome>, Halt>);

/// The actor of one job. Killing it cancels the job's thread, which then frees the workers.
pub struct Run {
    pub shared: Arc<Shared>,
    pub tell: Box<dyn Fn(Ended) + Send + Sync>,
    pub record: Record,
    pub status: watch::Sender<JobStatus>,
}

impl Actor for Run {
    type Msg = ();
    type State = ();
    type Arguments = ();

    async fn pre_start(&self, _: ActorRef<()>, (): ()) -> Result<(), ActorProcessingErr> {
        Ok(())
    }

    async fn post_start(&self, myself: ActorRef<()>, (): &mut ()) -> Result<(), ActorProcessingErr> {
        let (inbox, _cancel) = Inbox::new();
        let (shared, record, status) = (self.shared.clone(), self.record.clone(), self.status.clone());
        // Inside a pool, the driver wakes no other thread for a small step. It blocks that thread while
        // it waits for workers, so the pool is this job's own, and has one thread more than the cores.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads() + 1).build()?;
        let result = blocking(move || pool.install(|| prove(shared, &record, status, inbox))).await;
        (self.tell)(Ended(myself.get_id(), result.map(Box::new)));
        Ok(())
    }
}

fn prove(
    shared: Arc<Shared>,
    record: &Record,
    status: watch::Sender<JobStatus>,
    inbox: Inbox,
) -> Result<Outcome, Halt> {
    let span = tracing::info_span!(parent: None, "job", fingerprint = %record.fingerprint);
    let span = telemetry::child_of(record.trace.as_deref(), span).entered();
    tracing::info!("a job started");
    let start = Instant::now();
    let inputs = Arc::new(shared.store.inputs(record.fingerprint).map_err(unreadable)?);
    let charter =
        Charter { statement: inputs.job.statement().to_bytes().into(), trace: telemetry::traceparent(&span) };
    let reporter = Arc::new(Reporter::new(shared.clone(), status));
    let mut links = QuicLinks::new(shared.clone(), inputs.clone(), charter, inbox, reporter.clone());
    let planner = |pool: &Pool| schedule::plan(&inputs.job, pool);
    let result =
        schedule::prove(&planner, &inputs.secrets, &shared.pool, Ticket(record.sequence), &mut links);
    reporter.finish();
    if result.is_ok() {
        shared.metrics.job_duration.record(start.elapsed().as_secs_f64(), &[]);
    }
    result
}
