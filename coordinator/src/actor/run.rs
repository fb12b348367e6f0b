//! One running job: its actor, and the thread of its driver.

use std::sync::Arc;
use std::time::Instant;

use ractor::{Actor, ActorId, ActorProcessingErr, ActorRef};
use tokio::sync::watch;
use zkv_net::message::{Blob, Charter, JobStatus};
use zkv_net::telemetry;

use super::links::{Inbox, QuicLinks, unreadable};
use super::report::Reporter;
use super::schedule::{self, Halt, Links, Pool, Ticket};
use super::shared::Shared;
use super::store::{Inputs, Record};
use zkv_service::internal::process::blocking;

/// How the job of the actor with this id ended: with the parts of its result, or without.
pub struct Ended(pub ActorId, pub Result<Vec<Blob>, Halt>);

/// The actor of one job. Its inbox's other half cancels the job's thread, which then frees the workers.
pub struct Run {
    pub shared: Arc<Shared>,
    pub tell: Box<dyn Fn(Ended) + Send + Sync>,
    pub record: Record,
    /// Its inputs, if they are still being uploaded.
    pub arriving: Option<Arc<Inputs>>,
    pub status: watch::Sender<JobStatus>,
}

impl Actor for Run {
    type Msg = ();
    type State = Option<Inbox>;
    type Arguments = Inbox;

    async fn pre_start(&self, _: ActorRef<()>, inbox: Inbox) -> Result<Option<Inbox>, ActorProcessingErr> {
        Ok(Some(inbox))
    }

    async fn post_start(
        &self,
        myself: ActorRef<()>,
        inbox: &mut Option<Inbox>,
    ) -> Result<(), ActorProcessingErr> {
        let inbox = inbox.take().expect("an actor starts once");
        let (shared, record, status) = (self.shared.clone(), self.record.clone(), self.status.clone());
        let arriving = self.arriving.clone();
        // Inside a pool, the driver wakes no other thread for a small step. It blocks that thread while
        // it waits for workers, so the pool is this job's own, and has one thread more than the cores.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads() + 1).build()?;
        let result = blocking(move || pool.install(|| prove(shared, &record, arriving, status, inbox))).await;
        (self.tell)(Ended(myself.get_id(), result));
        Ok(())
    }
}

fn prove(
    shared: Arc<Shared>,
    record: &Record,
    arriving: Option<Arc<Inputs>>,
    status: watch::Sender<JobStatus>,
    inbox: Inbox,
) -> Result<Vec<Blob>, Halt> {
    let span = tracing::info_span!(parent: None, "job", fingerprint = %record.fingerprint);
    let span = telemetry::child_of(record.trace.as_deref(), span).entered();
    tracing::info!("a job started");
    let start = Instant::now();
    let inputs =
        arriving.map_or_else(|| shared.store.inputs(record.home()).map(Arc::new), Ok).map_err(unreadable)?;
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
    // Only a job that is stored can end. If its upload is given up, this is cancelled.
    while !inputs.are_stored() {
        links.pause()?;
    }
    inputs.result(result?).map_err(unreadable)
}
