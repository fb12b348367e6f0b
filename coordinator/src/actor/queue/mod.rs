//! The coordinator actor. It alone changes the job store, and it supervises the running jobs.

mod admission;
mod endings;
mod entry;
mod table;
mod turns;
mod uploads;

use std::cmp::Reverse;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ractor::{Actor, ActorProcessingErr, ActorRef, RpcReplyPort, SupervisionEvent};
use ractor_cluster::RactorMessage;
use tokio::sync::watch;
use zkv_core::keys::Fingerprint;
use zkv_net::Holder;
use zkv_net::message::{Blob, JobState, JobStatus};

pub use self::admission::{Admission, Proposal};
use self::entry::Entry;
use self::table::Table;
pub use self::uploads::Arrival;
use super::run::Ended;
use super::schedule::{Halt, Ticket};
use super::shared::Shared;
use super::store::{Home, Inputs, Record, Store, Uploaded};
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
    /// Whether a job's result has reached the disk.
    Saved(Ticket, bool),
    Tick,
}

pub enum Request {
    /// Asks whether a job could be uploaded, by its statement. A status means that there is no need.
    Consider(Proposal, Port<Option<JobStatus>>),
    /// Lists an upload under the client's trace. It must be accepted or abandoned.
    Admit(Proposal, Option<String>, Port<Admission>),
    /// Hands over an upload's inputs, which are yet to arrive.
    Begin(Ticket, Arc<Inputs>, Port<()>),
    /// Queues a whole upload. It is on the disk before this is answered.
    Accept(Ticket, Uploaded, Port<JobStatus>),
    Abandon(Ticket, Port<()>),
    Watch(Fingerprint, Port<watch::Receiver<JobStatus>>),
    /// Asks whether a job's result may be fetched. The answer has it if it is not on the disk.
    Fetch(Fingerprint, Port<(Home, Option<Vec<Blob>>)>),
    Cancel(Fingerprint, Port<JobStatus>),
    Remove(Fingerprint, Port<JobStatus>),
    /// The market is one of which the client has no job, and wants to know whether it is held.
    List(Option<Fingerprint>, Port<Listing>),
}

/// The jobs that a client may see.
pub struct Listing {
    pub jobs: Vec<JobStatus>,
    pub owners: Vec<Option<String>>,
    /// The markets of those that gave no proof, and the one that was asked about, if another job has given it or still may.
    pub held: Vec<Fingerprint>,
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
        let table = blocking(move || {
            let mut table = Table::default();
            for record in records {
                // One whose inputs cannot be read fails when it starts.
                let claim = (!record.state.has_ended()).then(|| shared.store.claim(record.home()).ok());
                table.insert(Entry::new(record, claim.flatten().map(Arc::new)));
            }
            table
        });
        Ok(Jobs {
            shared: self.0.clone(),
            myself,
            table: table.await,
            next_sequence,
            next_save: Instant::now(),
        })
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
            QueueMessage::Saved(job, is_saved) => jobs.saved(job, is_saved),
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
    table: Table,
    next_sequence: u64,
    /// When an end that is not on the disk may be written again.
    next_save: Instant,
}

impl Jobs {
    async fn answer(&mut self, client: &Holder, request: Request) {
        // A client that has hung up needs no answer.
        match request {
            Request::Consider(proposal, port) => drop(port.send(self.consider(client, &proposal))),
            Request::Admit(proposal, trace, port) => drop(port.send(self.admit(client, proposal, trace))),
            Request::Begin(job, inputs, port) => drop(port.send(self.begin(job, inputs))),
            Request::Accept(job, upload, port) => drop(port.send(self.accept(client, job, upload).await)),
            Request::Abandon(job, port) => {
                self.abandon(job);
                drop(port.send(Ok(())));
            }
            Request::Watch(market, port) => {
                drop(port.send(self.best(client, market).map(|entry| entry.status.subscribe())))
            }
            Request::Fetch(market, port) => drop(port.send(self.fetch(client, market))),
            Request::Cancel(market, port) => drop(port.send(self.cancel(client, market).await)),
            Request::Remove(market, port) => drop(port.send(self.remove(client, market).await)),
            Request::List(market, port) => drop(port.send(Ok(self.list(client, market)))),
        }
    }

    /// To a client, another's job is not there.
    fn visible(&self, client: &Holder, market: Fingerprint) -> impl Iterator<Item = &Entry> {
        self.table.of_market(market).filter(|entry| entry.is_open_to(client))
    }

    /// The job for a market that a call means. An administrator may see several: first those that suit the call,
    /// then its own, then those that have not ended, then those that are stored, and then the oldest.
    fn choose<Fit: Ord>(
        &self,
        client: &Holder,
        market: Fingerprint,
        suits: impl Fn(&Entry) -> Fit,
    ) -> Result<&Entry, String> {
        let rank = |entry: &&Entry| {
            (
                suits(entry),
                entry.is_of(client),
                !entry.has_ended(),
                entry.arriving.is_none(),
                Reverse(entry.ticket()),
            )
        };
        let entry = self.visible(client, market).max_by_key(rank);
        entry.ok_or_else(|| format!("there is no job {market}. `zkv job list` shows those there are"))
    }

    /// Every job for a market gives the same proof, so any that is done will do.
    fn best(&self, client: &Holder, market: Fingerprint) -> Result<&Entry, String> {
        self.choose(client, market, |entry| entry.record.state == JobState::Done)
    }

    fn list(&self, client: &Holder, asked: Option<Fingerprint>) -> Listing {
        let visible = || self.table.all().filter(|entry| entry.is_open_to(client));
        let stands = |entry: &Entry| entry.arriving.is_none() && !entry.gave_no_proof();
        let is_held = |&market: &Fingerprint| {
            self.shared.store.has_proved(market) || self.table.of_market(market).any(stands)
        };
        let given_up = visible().filter(|entry| entry.gave_no_proof()).map(|entry| entry.record.fingerprint);
        Listing {
            jobs: visible().map(Entry::status).collect(),
            owners: visible().map(|entry| entry.record.owner.clone()).collect(),
            held: given_up.chain(asked).filter(is_held).collect(),
        }
    }

    /// The jobs that are stored and have not ended, from the oldest.
    fn queued(&self) -> impl Iterator<Item = &Entry> {
        self.table.live().filter(|entry| !entry.has_ended() && entry.arriving.is_none())
    }

    fn fetch(&self, client: &Holder, market: Fingerprint) -> Result<(Home, Option<Vec<Blob>>), String> {
        let entry = self.best(client, market)?;
        match entry.status().state {
            JobState::Done => Ok((entry.record.home(), entry.unsaved.clone())),
            state => Err(format!("the job's state is {state}, so it has no result")),
        }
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
