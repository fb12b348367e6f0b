//! Calls to a coordinator. Each blocks, and rides out a restart of the coordinator or a broken network.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use tokio::runtime::Runtime;
use zkv_core::keys::{Fingerprint, Key};
use zkv_driver::Witness;
use zkv_net::message::{Blob, Call, ClusterStatus, Digest, Hello, JobStatus, MAX_FRAME, Remarks, Response};
use zkv_net::{Address, Connection, Credentials, NetError, Receiver, Sender, telemetry};

pub use zkv_service::Delivery;
use zkv_service::Error;
use zkv_service::internal::parts::{of_inputs, read_result, wrap};
use zkv_service::internal::process::runtime;

/// How long a coordinator that has answered before may stay out of reach.
const PATIENCE: Duration = Duration::from_secs(600);
const REDIAL: Duration = Duration::from_millis(250);
/// Breaks in one call after which the network is taken to be the cause.
const MAX_BREAKS: usize = 100;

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
        let runtime = runtime(1)?;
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
        self.status_with_remarks().map(|(status, _)| status)
    }

    /// [`Client::status`], with the jobs' owners and the coordinator's warnings.
    #[doc(hidden)]
    pub fn status_with_remarks(&mut self) -> Result<(ClusterStatus, Remarks), Error> {
        self.call(&Call::Status, async |_, receiver| match response(receiver).await? {
            Response::Status(status) => Ok((status, receiver.receive(MAX_FRAME).await?)),
            _ => Err(NetError::Malformed),
        })
    }

    /// Queues a job under the current span's trace, and returns once the job is on the coordinator's
    /// disk. If its fingerprint is queued or done already, nothing is uploaded.
    pub fn submit(&mut self, witness: &Witness) -> Result<JobStatus, Error> {
        let call = Call::Submit { trace: telemetry::traceparent(&tracing::Span::current()) };
        let secret = self.secret();
        self.keys.insert(witness.job().statement().fingerprint(), witness.secrets().result_key());
        self.call(&call, async |sender, receiver| {
            let (mut parts, mut digest) = (of_inputs(witness, &secret), Digest::default());
            let mut send = async |part: Blob| {
                digest = digest.then(&part);
                sender.send(&part).await
            };
            // A coordinator that refuses stops reading. Its response, and not the failed write, says why.
            let _ = send(parts.next().expect("the statement comes first")).await;
            match response(receiver).await? {
                Response::Job(known) => return Ok(known),
                Response::Proceed => {}
                _ => return Err(NetError::Malformed),
            }
            for part in parts {
                match send(part).await {
                    Ok(_) => tokio::task::yield_now().await,
                    Err(NetError::Cut) => break,
                    Err(error) => return Err(error),
                }
            }
            let _ = sender.send(&digest).await;
            job(receiver).await
        })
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
        let (parts, secret) = (self.fetch_parts(fingerprint)?, self.secret());
        let known = self.keys.remove(&fingerprint);
        read_result(&parts, |key| known.unwrap_or_else(|| Key::new(wrap(key, &secret, fingerprint)))).ok_or_else(|| {
            let cause =
                "the job was submitted with other credentials, so only its openings can read its receipts";
            Error::Failed(format!("{}: {cause}. Use `zkv job fetch`, or `Client::fetch_with`", self.address))
        })
    }

    /// [`Client::fetch`], for a holder of the job's openings, whichever credentials submitted it.
    pub fn fetch_with(&mut self, witness: &Witness) -> Result<Delivery, Error> {
        let parts = self.fetch_parts(witness.job().statement().fingerprint())?;
        self.keys.remove(&witness.job().statement().fingerprint());
        read_result(&parts, |_| witness.secrets().result_key()).ok_or_else(|| {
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

    fn fetch_parts(&mut self, fingerprint: Fingerprint) -> Result<Vec<Blob>, Error> {
        self.call(&Call::Fetch(fingerprint), async |_, receiver| {
            let Response::Parts(count) = response(receiver).await? else { return Err(NetError::Malformed) };
            let mut parts = Vec::new();
            for _ in 0..count {
                parts.push(receiver.receive(MAX_FRAME).await?);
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
        let mut breaks = 0;
        loop {
            let result = self.runtime.block_on(async {
                let (mut sender, mut receiver) = self.connection.open().await?;
                sender.send(call).await?;
                converse(&mut sender, &mut receiver).await
            });
            match result {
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

async fn job(receiver: &mut Receiver) -> Result<JobStatus, NetError> {
    match response(receiver).await? {
        Response::Job(status) => Ok(status),
        _ => Err(NetError::Malformed),
    }
}
