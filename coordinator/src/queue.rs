//! The coordinator actor. It alone changes the job store, and it supervises the running jobs.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;
use std::time::SystemTime;

use opentelemetry::KeyValue;
use ractor::{Actor, ActorCell, ActorId, ActorProcessingErr, ActorRef, RpcReplyPort, SupervisionEvent};
use ractor_cluster::RactorMessage;
use tokio::sync::watch;
use zkv_coordinator::Outcome;
use zkv_core::keys::Fingerprint;
use zkv_net::message::{JobState, JobStatus, Traffic};

use super::run::{Ended, Run};
use super::schedule::Halt;
use super::shared::Shared;
use super::store::{Record, Store, Uploaded};
use crate::service::blocking;

/// The way back for an answer, or for a refusal in words for the client's user.
pub type Port<T> = RpcReplyPort<Result<T, String>>;

#[derive(RactorMessage)]
pub enum QueueMessage {
    /// Asks whether a job may be uploaded. A status means that there is no need.
    Admit(Fingerprint, Port<Option<JobStatus>>),
    /// Queues an upload under the client's trace. It is on the disk before this is answered.
    Accept(Fingerprint, Uploaded, Option<String>, Port<JobStatus>),
    Watch(Fingerprint, Port<watch::Receiver<JobStatus>>),
    Cancel(Fingerprint, Port<JobStatus>),
    Remove(Fingerprint, Port<JobStatus>),
    List(Port<Vec<JobStatus>>),
    /// From the actor of a running job.
    Ended(Ended),
}

struct Entry {
    record: Record,
    status: watch::Sender<JobStatus>,
    run: Option<ActorCell>,
}

impl Entry {
    fn new(record: Record) -> Self {
        let Record { fingerprint, submitted, state, reason, faulty_workers, traffic, .. } = record.clone();
        let progress = f64::from(state == JobState::Done);
        let status = JobStatus {
            fingerprint,
            state,
            submitted,
            module: None,
            progress,
            reason,
            faulty_workers,
            traffic,
        };
        Self { record, status: watch::Sender::new(status), run: None }
    }

    fn status(&self) -> JobStatus {
        self.status.borrow().clone()
    }

    fn has_ended(&self) -> bool {
        self.record.state.has_ended()
    }
}

pub struct Queue(pub Arc<Shared>);

impl Actor for Queue {
    type Msg = QueueMessage;
    type State = Jobs;
    type Arguments = Vec<Record>;

    async fn pre_start(
        &self,
        myself: ActorRef<QueueMessage>,
        records: Vec<Record>,
    ) -> Result<Jobs, ActorProcessingErr> {
        let next_sequence = records.last().map_or(0, |record| record.sequence + 1);
        let entries = records.into_iter().map(|record| (record.fingerprint, Entry::new(record))).collect();
        Ok(Jobs { shared: self.0.clone(), myself, entries, next_sequence })
    }

    async fn post_start(&self, _: ActorRef<QueueMessage>, jobs: &mut Jobs) -> Result<(), ActorProcessingErr> {
        jobs.start_next().await
    }

    async fn handle(
        &self,
        _: ActorRef<QueueMessage>,
        message: QueueMessage,
        jobs: &mut Jobs,
    ) -> Result<(), ActorProcessingErr> {
        // A client that has hung up needs no answer.
        match message {
            QueueMessage::Admit(job, port) => drop(port.send(jobs.admit(job))),
            QueueMessage::Accept(job, upload, trace, port) => {
                drop(port.send(jobs.accept(job, upload, trace).await))
            }
            QueueMessage::Watch(job, port) => {
                drop(port.send(jobs.entry(job).map(|entry| entry.status.subscribe())))
            }
            QueueMessage::Cancel(job, port) => drop(port.send(jobs.cancel(job).await)),
            QueueMessage::Remove(job, port) => drop(port.send(jobs.remove(job).await)),
            QueueMessage::List(port) => drop(port.send(Ok(jobs.list()))),
            QueueMessage::Ended(Ended(run, result)) => jobs.run_ended(run, result).await,
        }
        jobs.start_next().await
    }

    async fn handle_supervisor_evt(
        &self,
        _: ActorRef<QueueMessage>,
        event: SupervisionEvent,
        jobs: &mut Jobs,
    ) -> Result<(), ActorProcessingErr> {
        if let SupervisionEvent::ActorFailed(run, _) = event {
            let halt = Halt::Failed("the job crashed on the coordinator, whose log gives the place".into());
            jobs.run_ended(run.get_id(), Err(halt)).await;
        }
        jobs.start_next().await
    }
}

pub struct Jobs {
    shared: Arc<Shared>,
    myself: ActorRef<QueueMessage>,
    entries: HashMap<Fingerprint, Entry>,
    next_sequence: u64,
}

impl Jobs {
    fn entry(&self, job: Fingerprint) -> Result<&Entry, String> {
        self.entries
            .get(&job)
            .ok_or_else(|| format!("there is no job {job}. `zkv job list` shows those there are"))
    }

    fn list(&self) -> Vec<JobStatus> {
        let mut entries: Vec<_> = self.entries.values().collect();
        entries.sort_by_key(|entry| entry.record.sequence);
        entries.into_iter().map(Entry::status).collect()
    }

    fn unfinished(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values().filter(|entry| !entry.has_ended())
    }

    /// A job that failed or was cancelled may be submitted afresh.
    fn admit(&self, job: Fingerprint) -> Result<Option<JobStatus>, String> {
        let known = self
            .entries
            .get(&job)
            .filter(|entry| matches!(entry.record.state, JobState::Queued | JobState::Done));
        let most = self.shared.config.max_jobs;
        if known.is_none() && self.unfinished().count() >= most {
            return Err(format!(
                "the queue is full, at the coordinator's --max-jobs of {most}. Try again later"
            ));
        }
        Ok(known.map(Entry::status))
    }

    async fn accept(
        &mut self,
        job: Fingerprint,
        upload: Uploaded,
        trace: Option<String>,
    ) -> Result<JobStatus, String> {
        if let Some(known) = self.admit(job)? {
            return Ok(known);
        }
        let entry = Entry::new(Record {
            fingerprint: job,
            sequence: self.next_sequence,
            submitted: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs()),
            state: JobState::Queued,
            reason: None,
            faulty_workers: Vec::new(),
            traffic: Traffic::default(),
            trace,
        });
        self.next_sequence += 1;
        let record = entry.record.clone();
        self.write(move |store| store.accept(upload, &record)).await?;
        tracing::info!(fingerprint = %job, "accepted a job");
        Ok(self.entries.entry(job).insert_entry(entry).get().status())
    }

    async fn cancel(&mut self, job: Fingerprint) -> Result<JobStatus, String> {
        match self.entry(job)?.record.state {
            JobState::Queued => self.end(job, Err(Halt::Cancelled)).await?,
            JobState::Cancelled => {}
            state => {
                return Err(format!("the job has already ended as {state}. `zkv job remove` deletes it"));
            }
        }
        Ok(self.entries[&job].status())
    }

    async fn remove(&mut self, job: Fingerprint) -> Result<JobStatus, String> {
        if !self.entry(job)?.has_ended() {
            return Err("the job has not ended. `zkv job cancel` stops it".into());
        }
        self.write(move |store| store.remove(job)).await?;
        let status = self.entries[&job].status();
        self.entries.remove(&job);
        Ok(status)
    }

    async fn run_ended(&mut self, run: ActorId, result: Result<Box<Outcome>, Halt>) {
        let is_its = |entry: &&Entry| entry.run.as_ref().is_some_and(|cell| cell.get_id() == run);
        let Some(job) = self.entries.values().find(is_its).map(|entry| entry.record.fingerprint) else {
            return;
        };
        if let Err(problem) = self.end(job, result).await {
            // The disk still has the job as queued, with its inputs, so a restart takes it up again.
            let record = Record {
                state: JobState::Failed,
                reason: Some(problem),
                ..self.entries[&job].record.clone()
            };
            self.publish(record);
        }
    }

    /// Makes a job's end durable, and then known.
    async fn end(&mut self, job: Fingerprint, result: Result<Box<Outcome>, Halt>) -> Result<(), String> {
        let (state, reason, outcome) = match result {
            Ok(outcome) => (JobState::Done, None, Some(outcome)),
            Err(Halt::Cancelled) => (JobState::Cancelled, None, None),
            Err(Halt::Failed(reason)) => (JobState::Failed, Some(reason), None),
        };
        let entry = &self.entries[&job];
        let JobStatus { faulty_workers, traffic, .. } = entry.status();
        let record = Record { state, reason, faulty_workers, traffic, ..entry.record.clone() };
        let record = self.write(move |store| store.end(&record, outcome.as_deref()).map(|()| record)).await?;
        self.publish(record);
        Ok(())
    }

    fn publish(&mut self, record: Record) {
        // The reason can describe a party's rows, so it goes to clients and not to the log.
        tracing::info!(fingerprint = %record.fingerprint, state = %record.state, "a job ended");
        self.shared.metrics.jobs_ended.add(1, &[KeyValue::new("state", record.state.to_string())]);
        let entry = self.entries.get_mut(&record.fingerprint).expect("only a known job ends");
        entry.run.take().inspect(|run| run.kill());
        entry.status.send_replace(Entry::new(record.clone()).status());
        entry.record = record;
    }

    async fn write<T: Send + 'static>(
        &self,
        change: impl FnOnce(&Store) -> io::Result<T> + Send + 'static,
    ) -> Result<T, String> {
        let shared = self.shared.clone();
        blocking(move || change(&shared.store)).await.map_err(unwritable)
    }

    async fn start_next(&mut self) -> Result<(), ActorProcessingErr> {
        self.shared.metrics.jobs_unfinished.record(self.unfinished().count() as u64, &[]);
        while self.unfinished().filter(|entry| entry.run.is_some()).count() < self.shared.config.max_running {
            let waiting = self.entries.values_mut().filter(|entry| !entry.has_ended() && entry.run.is_none());
            let Some(entry) = waiting.min_by_key(|entry| entry.record.sequence) else { break };
            let (record, status) = (entry.record.clone(), entry.status.clone());
            let queue = self.myself.clone();
            let tell = Box::new(move |ended| drop(queue.cast(QueueMessage::Ended(ended))));
            let run = Run { shared: self.shared.clone(), tell, record, status };
            entry.run = Some(Actor::spawn_linked(None, run, (), self.myself.get_cell()).await?.0.get_cell());
        }
        Ok(())
    }
}

/// Logs a failed write, and words it for the client.
pub fn unwritable(error: io::Error) -> String {
    tracing::error!(%error, "cannot write to the state folder");
    format!("the coordinator cannot write to its state folder: {error}")
}
