//! Calls to a coordinator. Each blocks, and rides out a restart of the coordinator or a broken network.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use serde::Serialize;
use tokio::runtime::Runtime;
use zkv_core::keys::{Fingerprint, Key};
use zkv_core::market::Statement;
use zkv_driver::{Secrets, Witness};
use zkv_net::message::{Blob, Call, ClusterStatus, Hello, JobStatus, MAX_FRAME, Remarks, Response};
use zkv_net::{Address, Connection, Credentials, NetError, Receiver, Sender, telemetry};

pub use zkv_service::Delivery;
use zkv_service::Error;
use zkv_service::internal::inputs::{self, Feed};
use zkv_service::internal::process::runtime;
use zkv_service::internal::result::{Fetched, wrap};

/// How long a coordinator that has answered before may stay out of reach.
const PATIENCE: Duration = Duration::from_secs(600);
const REDIAL: Duration = Duration::from_millis(250);
/// Breaks in one call after which the network is taken to be the cause.
const MAX_BREAKS: usize = 100;
/// The connection has threads of its own, so it goes on sending while the caller reads the next block.
const IO_THREADS: usize = 2;

/// A connection to a coordinator. It must not be used from within an async runtime.
pub struct Client {
    address: Address,
    credentials: Credentials,
    connection: Connection,
    /// The keys of the results that it has submitted for, and not yet fetched.
    keys: HashMap<Fingerprint, Key>,
    runtime: Runtime,
}

impl Client {
    /// Dials a coordinator, and fails within seconds if none answers.
    pub fn connect(address: Address, credentials: Credentials) -> Result<Self, Error> {
        let runtime = runtime(IO_THREADS)?;
        match runtime.block_on(zkv_net::dial(&address, &credentials, &Hello::Client)) {
            Ok((connection, _)) => {
                Ok(Self { address, credentials, connection, keys: HashMap::new(), runtime })
            }
            Err(error) if error.is_transient() => Err(Error::Failed(format!(
                "{address}: {error}. Check that a coordinator listens there, and that UDP gets through"
            ))),
            Err(error) => Err(Error::Setup(format!("{address}: {error}"))),
        }
    }

    /// The workers, and the jobs that this client may see.
    pub fn status(&mut self) -> Result<ClusterStatus, Error> {
        self.status_with_remarks(None).map(|(status, _)| status)
    }

    /// [`Client::status`], with the jobs' owners and the coordinator's warnings. The remarks also say whether another
    /// client's job holds `market`.
    #[doc(hidden)]
    pub fn status_with_remarks(
        &mut self,
        market: Option<Fingerprint>,
    ) -> Result<(ClusterStatus, Remarks), Error> {
        self.call(&Call::Status, async |sender, receiver| {
            // A coordinator that refuses stops reading. Its response, and not the failed write, says why.
            let _ = sender.send(&market).await;
            match response(receiver).await? {
                Response::Status(status) => Ok((status, receiver.receive(MAX_FRAME).await?)),
                _ => Err(NetError::Malformed),
            }
        })
    }

    /// Asks whether a job would be taken, by its statement alone. A status means that it is done already.
    #[doc(hidden)]
    pub fn propose(&mut self, statement: &Statement) -> Result<Option<JobStatus>, Error> {
        self.call(&Call::Submit { trace: None }, async |sender, receiver| {
            let known = offer(sender, receiver, &Blob::from(statement.to_bytes())).await?;
            let _ = sender.send(&None::<()>).await;
            Ok(known)
        })
    }

    /// Queues a job under the current span's trace, and returns once the job is on the coordinator's disk.
    ///
    /// Nothing is uploaded if the market is proved already, or if this client has queued it with the same openings.
    /// With other openings, this job takes the place of that one.
    pub fn submit(&mut self, mut witness: &Witness) -> Result<JobStatus, Error> {
        self.submit_feed(&mut witness)
    }

    /// [`Client::submit`], for inputs that are read as they are sent.
    #[doc(hidden)]
    pub fn submit_feed<F: Feed>(&mut self, feed: &mut F) -> Result<JobStatus, F::Error> {
        let call = Call::Submit { trace: telemetry::traceparent(&tracing::Span::current()) };
        let statement = Blob::from(feed.job().statement().to_bytes());
        let head = Some((feed.secrets().clone(), feed.edition()?));
        self.keys.insert(feed.job().statement().fingerprint(), feed.secrets().result_key());
        self.persist(|client| {
            let runtime = &client.runtime;
            let (mut sender, mut receiver) = runtime.block_on(client.begin(&call))?;
            let known = runtime.block_on(async {
                match offer(&mut sender, &mut receiver, &statement).await? {
                    None => offer(&mut sender, &mut receiver, &head).await,
                    known => Ok(known),
                }
            })?;
            if let Some(known) = known {
                return Ok(Ok(known));
            }
            // Each part is kept until the next is sent, so that this thread frees it. The allocator is slow to reuse
            // what another frees.
            let mut last = Blob::default();
            let poured = inputs::pour(feed, &client.secret(), |part| {
                let sent = runtime.block_on(sender.send_bytes(part.clone()));
                last = part;
                // A coordinator that refuses stops reading. Its response, and not the failed write, says why.
                if sent.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            // An upload that ends early is answered too, once the coordinator has forgotten it.
            drop(sender);
            let answer = runtime.block_on(job(&mut receiver));
            match poured {
                Ok(()) => answer.map(Ok),
                Err(error) => Ok(Err(error)),
            }
        })?
    }

    /// Shows each change of a job's status to `observe`, and returns the last when the job has ended.
    pub fn watch(
        &mut self,
        fingerprint: Fingerprint,
        mut observe: impl FnMut(&JobStatus),
    ) -> Result<JobStatus, Error> {
        self.call(&Call::Watch(fingerprint), async |_, receiver| {
            loop {
                let status = job(receiver).await?;
                observe(&status);
                if status.state.has_ended() {
                    return Ok(status);
                }
            }
        })
    }

    /// The proof and the receipts of a job that is done, and that this client or another with its credentials submitted.
    pub fn fetch(&mut self, fingerprint: Fingerprint) -> Result<Delivery, Error> {
        let (parts, secret) = (self.fetch_parts(fingerprint, None)?, self.secret());
        let known = self.keys.remove(&fingerprint);
        let unwrap = |key| known.unwrap_or_else(|| Key::new(wrap(key, &secret, fingerprint)));
        Fetched::read(parts, None, unwrap).map(|fetched| fetched.delivery).ok_or_else(|| {
            let cause =
                "the job was submitted with other credentials, so only its openings can read its receipts";
            Error::Failed(format!("{}: {cause}. Use `zkv job fetch`, or `Client::fetch_with`", self.address))
        })
    }

    /// [`Client::fetch`], for a holder of the job's openings, whichever credentials submitted it.
    pub fn fetch_with(&mut self, witness: &Witness) -> Result<Delivery, Error> {
        let job = witness.job().statement().fingerprint();
        self.fetch_some(job, witness.secrets(), None).map(|fetched| fetched.delivery)
    }

    /// [`Client::fetch_with`], by the parties' secrets alone. If some providers are `wanted`, by their rising places
    /// in the roster, no other's receipt is sent.
    #[doc(hidden)]
    pub fn fetch_some(
        &mut self,
        job: Fingerprint,
        secrets: &Secrets,
        wanted: Option<&[u32]>,
    ) -> Result<Fetched, Error> {
        let parts = self.fetch_parts(job, wanted)?;
        self.keys.remove(&job);
        Fetched::read(parts, wanted, |_| secrets.result_key()).ok_or_else(|| {
            Error::Failed(format!(
                "{}: these are not the openings from which the job was proved",
                self.address
            ))
        })
    }

    /// The secret under which this client has its results' keys kept.
    fn secret(&self) -> Key {
        Key::new(self.credentials.derive("zkv 1 result keys"))
    }

    fn fetch_parts(&mut self, job: Fingerprint, wanted: Option<&[u32]>) -> Result<Vec<Vec<u8>>, Error> {
        self.call(&Call::Fetch(job), async |sender, receiver| {
            sender.send(&wanted).await?;
            let Response::Parts(count) = response(receiver).await? else { return Err(NetError::Malformed) };
            let mut parts = Vec::new();
            for _ in 0..count {
                let Response::Proceed = response(receiver).await? else { return Err(NetError::Malformed) };
                parts.push(receiver.receive_bytes(MAX_FRAME).await?);
            }
            Ok(parts)
        })
    }

    /// Stops a job, frees its workers and deletes its inputs.
    pub fn cancel(&mut self, fingerprint: Fingerprint) -> Result<JobStatus, Error> {
        self.call(&Call::Cancel(fingerprint), async |_, receiver| job(receiver).await)
    }

    /// Deletes a job that has ended, with its result.
    pub fn remove(&mut self, fingerprint: Fingerprint) -> Result<JobStatus, Error> {
        self.call(&Call::Remove(fingerprint), async |_, receiver| job(receiver).await)
    }

    /// Makes a call, from its start again each time that the connection breaks.
    fn call<T>(
        &mut self,
        call: &Call,
        mut converse: impl AsyncFnMut(&mut Sender, &mut Receiver) -> Result<T, NetError>,
    ) -> Result<T, Error> {
        self.persist(|client| {
            client.runtime.block_on(async {
                let (mut sender, mut receiver) = client.begin(call).await?;
                converse(&mut sender, &mut receiver).await
            })
        })
    }

    async fn begin(&self, call: &Call) -> Result<(Sender, Receiver), NetError> {
        let (mut sender, receiver) = self.connection.open().await?;
        sender.send(call).await.map(|_| (sender, receiver))
    }

    fn persist<T>(&mut self, mut attempt: impl FnMut(&Self) -> Result<T, NetError>) -> Result<T, Error> {
        let mut breaks = 0;
        loop {
            match attempt(self) {
                Err(error) if error.is_transient() && breaks < MAX_BREAKS => {
                    tracing::warn!(coordinator = %self.address, %error, "lost the coordinator: dialling again");
                    breaks += 1;
                    self.redial()?;
                }
                result => return result.map_err(|error| Error::Failed(format!("{}: {error}", self.address))),
            }
        }
    }

    fn redial(&mut self) -> Result<(), Error> {
        let start = Instant::now();
        loop {
            std::thread::sleep(REDIAL);
            match self.runtime.block_on(zkv_net::dial(&self.address, &self.credentials, &Hello::Client)) {
                Ok((connection, _)) => {
                    self.connection = connection;
                    return Ok(());
                }
                Err(error) if error.is_transient() && start.elapsed() < PATIENCE => {}
                Err(error) => {
                    return Err(Error::Failed(format!(
                        "{}: {error}. An accepted job is kept: run this again when the coordinator is back",
                        self.address
                    )));
                }
            }
        }
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.runtime.block_on(self.connection.hang_up());
    }
}

async fn response(receiver: &mut Receiver) -> Result<Response, NetError> {
    match receiver.receive(MAX_FRAME).await? {
        Response::Refused(reason) => Err(NetError::Refused(reason)),
        response => Ok(response),
    }
}

/// Sends a stage of a submission. A status means that no more is needed.
async fn offer(
    sender: &mut Sender,
    receiver: &mut Receiver,
    stage: &impl Serialize,
) -> Result<Option<JobStatus>, NetError> {
    let _ = sender.send(stage).await;
    match response(receiver).await? {
        Response::Job(known) => Ok(Some(known)),
        Response::Proceed => Ok(None),
        _ => Err(NetError::Malformed),
    }
}

async fn job(receiver: &mut Receiver) -> Result<JobStatus, NetError> {
    match response(receiver).await? {
        Response::Job(status) => Ok(status),
        _ => Err(NetError::Malformed),
    }
}
