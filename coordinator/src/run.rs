//! One running job: its actor, the thread of its driver, and the reports that it makes.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use opentelemetry::KeyValue;
use ractor::{Actor, ActorProcessingErr, ActorRef};
use tokio::sync::watch;
use tracing::Span;
use zkv_coordinator::Outcome;
use zkv_net::message::{Charter, JobState, JobStatus, Traffic};
use zkv_net::telemetry;
use zkv_worker::Module;

use super::Shared;
use super::links::{Inbox, QuicLinks, unreadable};
use super::queue::QueueMessage;
use super::schedule::{self, Halt, Notice, Ticket};
use super::store::Record;
use crate::service::{blocking, lock};

/// Watchers are woken when progress has grown by this much.
const PROGRESS_STEP: f64 = 0.01;

/// The actor of one job. Killing it cancels the job's thread, which then frees the workers.
pub struct Run {
    pub shared: Arc<Shared>,
    pub queue: ActorRef<QueueMessage>,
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
        // it waits for workers, so the pool is this job's own.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build()?;
        let result = blocking(move || pool.install(|| prove(shared, &record, status, inbox))).await;
        let _ = self.queue.cast(QueueMessage::Ended(myself.get_id(), result.map(Box::new)));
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
    let reporter = Arc::new(Reporter { shared: shared.clone(), status, module: Mutex::default() });
    let mut links = QuicLinks::new(shared.clone(), inputs.clone(), charter, inbox, reporter.clone());
    let result =
        schedule::prove(&inputs.job, &inputs.secrets, &shared.pool, Ticket(record.sequence), &mut links);
    lock(&reporter.module).take();
    if result.is_ok() {
        shared.metrics.job_duration.record(start.elapsed().as_secs_f64(), &[]);
    }
    result
}

/// Turns what happens to a job into its status, logs, spans and metrics.
pub struct Reporter {
    shared: Arc<Shared>,
    status: watch::Sender<JobStatus>,
    module: Mutex<Option<(Module, Span)>>,
}

impl Reporter {
    pub fn notice(&self, notice: Notice) {
        let metrics = &self.shared.metrics;
        match notice {
            Notice::Progress(module, done) => {
                let mut current = lock(&self.module);
                let is_new = current.as_ref().is_none_or(|(current, _)| *current != module);
                if is_new {
                    *current = Some((module, tracing::info_span!("module", otel.name = module.name())));
                    tracing::debug!(module = module.name(), "a module began");
                }
                if is_new || (done - self.status.borrow().progress).abs() >= PROGRESS_STEP {
                    self.update(|status| {
                        (status.module, status.progress) = (Some(module.name().into()), done)
                    });
                }
            }
            Notice::Waiting(reason) if self.status.borrow().reason.as_ref() == Some(&reason) => {}
            Notice::Waiting(reason) => {
                tracing::warn!(reason, "a job is waiting");
                self.update(|status| (status.state, status.reason) = (JobState::Waiting, Some(reason)));
            }
            Notice::Placed => self.update(|status| (status.state, status.reason) = (JobState::Running, None)),
            Notice::RoundTrip => {
                metrics.round_trips.add(1, &[]);
                self.count(|traffic| traffic.round_trips += 1);
            }
            Notice::Replaying(shards) => {
                tracing::info!(shards, "replaying shards on other workers");
                metrics.retries.add(shards as u64, &[KeyValue::new("kind", "shard")]);
                self.count(|traffic| traffic.replayed_shards += shards as u64);
            }
            Notice::Auditing => {
                tracing::warn!("the proof failed: checking the workers' answers");
                metrics.retries.add(1, &[KeyValue::new("kind", "proof")]);
            }
            Notice::Convicted(worker) => {
                tracing::error!(worker, "a worker answered wrongly, and is no longer used");
                self.update(|status| status.faulty_workers.push(worker));
            }
        }
    }

    pub fn sent(&self, bytes: usize) {
        self.shared.metrics.bytes.add(bytes as u64, &[KeyValue::new("direction", "sent")]);
        self.count(|traffic| traffic.bytes_sent += bytes as u64);
    }

    pub fn received(&self, bytes: u64) {
        self.shared.metrics.bytes.add(bytes, &[KeyValue::new("direction", "received")]);
        self.count(|traffic| traffic.bytes_received += bytes);
    }

    /// Changes the status and wakes its watchers, unless the job has been cancelled meanwhile.
    fn update(&self, change: impl FnOnce(&mut JobStatus)) {
        self.status.send_if_modified(|status| (!status.state.has_ended()).then(|| change(status)).is_some());
    }

    /// Changes a counter, and wakes nobody.
    fn count(&self, change: impl FnOnce(&mut Traffic)) {
        self.status.send_if_modified(|status| {
            change(&mut status.traffic);
            false
        });
    }
}
