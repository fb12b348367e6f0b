//! The coordinator actor. It alone changes the job store, and it supervises the running jobs.

mod endings;
mod entry;
mod turns;

use std::collections::HashMap;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ractor::{Actor, ActorProcessingErr, ActorRef, RpcReplyPort, SupervisionEvent};
use ractor_cluster::RactorMessage;
use tokio::sync::watch;
use zkv_core::keys::Fingerprint;
use zkv_net::message::{Blob, JobState, JobStatus};
use zkv_net::{Holder, now};

use self::entry::Entry;
use super::run::Ended;
use super::schedule::Halt;
use super::shared::Shared;
use super::store::{Claim, Record, Store, Uploaded};
use zkv_service::internal::process::blocking;

/// How soon the queue notices a change in the workers, the disk or the time.
const TICK: Duration = Duration::from_millis(200);

/// The way back for an answer, or for a refusal in words for the client's user.
pub type Port<T> = RpcReplyPort<Result<T, String>>;

#[derive(RactorMessage)]
pub enum QueueMessage {
    /// From the client with this certificate.
    Asked(Arc<Holder>, Request),
    /// From the actor of a running job.
    Ended(Ended),
    Tick,
}

pub enum Request {
    /// Asks whether a job may be uploaded. A status means that there is no need.
    Admit(Arc<Claim>, Port<Option<JobStatus>>),
    /// Queues an upload under the client's trace. It is on the disk before this is answered.
    Accept(Arc<Claim>, Uploaded, Option<String>, Port<JobStatus>),
    Watch(Fingerprint, Port<watch::Receiver<JobStatus>>),
    /// Asks whether a job's result may be fetched. The answer has it if it is not on the disk.
    Fetch(Fingerprint, Port<Option<Vec<Blob>>>),
    Cancel(Fingerprint, Port<JobStatus>),
    Remove(Fingerprint, Port<JobStatus>),
    /// Each job with its owner.
    List(Port<Vec<(JobStatus, Option<String>)>>),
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
        let next_sequence = records.last().map_or(0, |record| record.sequence.saturating_add(1));
        let shared = self.0.clone();
        let entry = move |record: Record| {
            // An ended job has no inputs. One whose inputs cannot be read fails when it starts.
            let claim = shared.store.claim(record.fingerprint).ok().map(Arc::new);
            (record.fingerprint, Entry::new(record, claim))
        };
        let entries = blocking(move || records.into_iter().map(entry).collect()).await;
        Ok(Jobs { shared: self.0.clone(), myself, entries, next_sequence, next_save: Instant::now() })
    }

    async fn post_start(
        &self,
        myself: ActorRef<QueueMessage>,
        _: &mut Jobs,
    ) -> Result<(), ActorProcessingErr> {
        Ok(myself.cast(QueueMessage::Tick)?)
    }

    async fn handle(
        &self,
        _: ActorRef<QueueMessage>,
        message: QueueMessage,
        jobs: &mut Jobs,
    ) -> Result<(), ActorProcessingErr> {
        match message {
            QueueMessage::Asked(client, request) => jobs.answer(&client, request).await,
            QueueMessage::Ended(Ended(run, result)) => jobs.run_ended(run, result).await,
            QueueMessage::Tick => {
                jobs.tidy().await;
                jobs.myself.send_after(TICK, || QueueMessage::Tick);
            }
        }
        jobs.take_turns().await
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
        jobs.take_turns().await
    }
}

pub struct Jobs {
    shared: Arc<Shared>,
    myself: ActorRef<QueueMessage>,
    entries: HashMap<Fingerprint, Entry>,
    next_sequence: u64,
    /// When an end that is not on the disk may be written again.
    next_save: Instant,
}

impl Jobs {
    async fn answer(&mut self, client: &Holder, request: Request) {
        // A client that has hung up needs no answer.
        match request {
            Request::Admit(claim, port) => drop(port.send(self.admit(client, &claim))),
            Request::Accept(claim, upload, trace, port) => {
                drop(port.send(self.accept(client, claim, upload, trace).await))
            }
            Request::Watch(job, port) => {
                drop(port.send(self.entry(client, job).map(|entry| entry.status.subscribe())))
            }
            Request::Fetch(job, port) => drop(port.send(self.fetch(client, job))),
            Request::Cancel(job, port) => drop(port.send(self.cancel(client, job).await)),
            Request::Remove(job, port) => drop(port.send(self.remove(client, job).await)),
            Request::List(port) => drop(port.send(Ok(self.list(client)))),
        }
    }

    /// To a client, another's job is not there.
    fn entry(&self, client: &Holder, job: Fingerprint) -> Result<&Entry, String> {
        let entry = self.entries.get(&job).filter(|entry| entry.is_open_to(client));
        entry.ok_or_else(|| format!("there is no job {job}. `zkv job list` shows those there are"))
    }

    fn list(&self, client: &Holder) -> Vec<(JobStatus, Option<String>)> {
        let mut entries: Vec<_> = self.entries.values().filter(|entry| entry.is_open_to(client)).collect();
        entries.sort_by_key(|entry| entry.record.sequence);
        entries.into_iter().map(|entry| (entry.status(), entry.record.owner.clone())).collect()
    }

    fn unfinished(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values().filter(|entry| !entry.has_ended())
    }

    fn fetch(&self, client: &Holder, job: Fingerprint) -> Result<Option<Vec<Blob>>, String> {
        let entry = self.entry(client, job)?;
        match entry.status().state {
            JobState::Done => Ok(entry.unsaved.clone()),
            state => Err(format!("the job's state is {state}, so it has no result")),
        }
    }

    /// A job that failed or was cancelled may be submitted afresh: by any client, if it was nobody's.
    fn admit(&self, client: &Holder, claim: &Claim) -> Result<Option<JobStatus>, String> {
        let stands = |entry: &Entry| matches!(entry.record.state, JobState::Queued | JobState::Done);
        // A result that waits for the disk holds memory, so it counts.
        let held = self.entries.values().filter(|entry| !entry.has_ended() || entry.unsaved.is_some());
        let most = self.shared.config.max_jobs;
        match self.entries.get(&claim.fingerprint) {
            Some(entry) if !entry.is_open_to(client) && (stands(entry) || entry.record.owner.is_some()) => {
                Err("another client has a job for this market. It or an administrator can remove that".into())
            }
            Some(entry) if stands(entry) => Ok(Some(entry.status())),
            _ if let Some(refusal) = self.second_statement(client, claim) => Err(refusal),
            _ if held.count() >= most => {
                Err(format!("the queue is full, at the coordinator's --max-jobs of {most}. Try again later"))
            }
            _ => Ok(None),
        }
    }

    /// The refusal of openings that were proved, or are about to be, under another statement.
    fn second_statement(&self, client: &Holder, claim: &Claim) -> Option<String> {
        if let Some(conflict) = self.shared.store.conflict(claim) {
            tracing::warn!(fingerprint = %claim.fingerprint, proved = %conflict.other, "a statement has spent openings");
            return Some(conflict.with_proof());
        }
        self.unfinished().find_map(|entry| {
            let conflict = claim.conflict_with(entry.claim.as_ref()?)?;
            Some(conflict.with_job(entry.is_open_to(client)))
        })
    }

    async fn accept(
        &mut self,
        client: &Holder,
        claim: Arc<Claim>,
        upload: Uploaded,
        trace: Option<String>,
    ) -> Result<JobStatus, String> {
        if let Some(known) = self.admit(client, &claim)? {
            return Ok(known);
        }
        let job = claim.fingerprint;
        let record =
            Record { trace, owner: client.name.clone(), ..Record::new(job, self.next_sequence, now()) };
        let entry = Entry::new(record.clone(), Some(claim.clone()));
        self.next_sequence = self.next_sequence.saturating_add(1);
        self.write(move |store| store.accept(upload, &record, &claim)).await?;
        tracing::info!(fingerprint = %job, name = client.name, "accepted a job");
        Ok(self.entries.entry(job).insert_entry(entry).get().status())
    }

    async fn write<T: Send + 'static>(
        &self,
        change: impl FnOnce(&Store) -> io::Result<T> + Send + 'static,
    ) -> Result<T, String> {
        let shared = self.shared.clone();
        blocking(move || change(&shared.store)).await.map_err(unwritable)
    }
}

/// Logs a failed write, and words it for the client.
pub fn unwritable(error: io::Error) -> String {
    tracing::error!(%error, "cannot write to the state folder");
    format!("the coordinator cannot write to its state folder: {error}")
}
