//! A client's calls, each on its own stream.

use std::sync::Arc;

use opentelemetry::KeyValue;
use ractor::ActorRef;
use ractor::rpc::CallResult;
use serde::de::DeserializeOwned;
use zkv_core::keys::Fingerprint;
use zkv_core::market::Statement;
use zkv_kernels::Job;
use zkv_net::message::{
    Blob, Call, ClusterStatus, Digest, JobStatus, MAX_FRAME, MAX_SMALL_FRAME, Remarks, Response,
};
use zkv_net::{Connection, Holder, NetError, Receiver, Sender};

use super::queue::{Port, QueueMessage, Request, unwritable};
use super::schedule;
use super::shared::Shared;
use super::store::Claim;
use zkv_service::Size;
use zkv_service::internal::parts;
use zkv_service::internal::process::{blocking, lock};

/// More than the largest statement, or the largest secrets, within the market's limits.
const MAX_HEAD: usize = 64 << 20;
/// A shard's input may pass the shard's own memory by this much, for its framing.
const INPUT_SLACK: u64 = 1 << 20;

/// Answers a client until it hangs up.
pub async fn serve(
    shared: &Arc<Shared>,
    queue: &ActorRef<QueueMessage>,
    connection: &Connection,
    client: &Arc<Holder>,
) {
    while let Ok((sender, receiver)) = connection.accept().await {
        let mut handler = CallHandler {
            shared: shared.clone(),
            queue: queue.clone(),
            client: client.clone(),
            sender,
            receiver,
        };
        let peer = connection.peer();
        tokio::spawn(async move {
            if let Err(Refusal(reason)) = handler.answer().await {
                tracing::info!(%peer, reason, "refused a call");
                let _ = handler.sender.send(&Response::Refused(reason)).await;
            }
        });
    }
}

/// Why a call is not carried out, in words for the client's user.
struct Refusal(String);

impl From<String> for Refusal {
    fn from(reason: String) -> Self {
        Self(reason)
    }
}

impl From<NetError> for Refusal {
    fn from(error: NetError) -> Self {
        Self(error.to_string())
    }
}

struct CallHandler {
    shared: Arc<Shared>,
    queue: ActorRef<QueueMessage>,
    client: Arc<Holder>,
    sender: Sender,
    receiver: Receiver,
}

impl CallHandler {
    async fn answer(&mut self) -> Result<(), Refusal> {
        let response = match self.receive(MAX_SMALL_FRAME).await? {
            Call::Submit { trace } => Response::Job(self.submit(trace).await?),
            Call::Watch(job) => return self.watch(job).await,
            Call::Fetch(job) => return self.fetch(job).await,
            Call::Cancel(job) => Response::Job(self.ask(|port| Request::Cancel(job, port)).await?),
            Call::Remove(job) => Response::Job(self.ask(|port| Request::Remove(job, port)).await?),
            Call::Status => {
                let (jobs, owners) = self.ask(Request::List).await?.into_iter().unzip();
                let workers = lock(&self.shared.pool).status();
                self.sender.send(&Response::Status(ClusterStatus { workers, jobs })).await?;
                let mut warnings = self.shared.access.warnings(&self.client);
                warnings.extend(lock(&self.shared.pool).warnings());
                let remarks = Remarks { owners, warnings };
                return Ok(self.sender.send(&remarks).await.map(drop)?);
            }
        };
        Ok(self.sender.send(&response).await.map(drop)?)
    }

    async fn receive<T: DeserializeOwned>(&mut self, limit: usize) -> Result<T, Refusal> {
        let frame = tokio::time::timeout(self.shared.config.task_timeout, self.receiver.receive(limit)).await;
        Ok(frame.map_err(|_| "the call stalled for longer than --task-timeout".to_owned())??)
    }

    async fn ask<T: Send + 'static>(&self, request: impl FnOnce(Port<T>) -> Request) -> Result<T, Refusal> {
        match self.queue.call(|port| QueueMessage::Asked(self.client.clone(), request(port)), None).await {
            Ok(CallResult::Success(answer)) => Ok(answer?),
            // The coordinator is stopping. The client sees the connection end, and tries again.
            _ => std::future::pending().await,
        }
    }

    async fn submit(&mut self, trace: Option<String>) -> Result<JobStatus, Refusal> {
        let shared = self.shared.clone();
        let _slot = shared.uploads.try_acquire().map_err(|_| {
            format!(
                "{} uploads are in progress, which is the coordinator's --max-jobs",
                shared.config.max_jobs
            )
        })?;
        let statement: Blob = self.receive(MAX_HEAD).await?;
        let bytes = statement.clone();
        let job = blocking(move || Statement::from_bytes(&bytes).map(Job::new)).await;
        let job = job.map_err(|error| format!("the statement is unusable: {error}"))?;
        let claim = Arc::new(Claim::of(job.statement()));
        if let Some(known) = self.ask(|port| Request::Admit(claim.clone(), port)).await? {
            return Ok(known);
        }
        self.check_room(&job)?;
        let mut room = shared.store.reserve(&job)?;
        self.sender.send(&Response::Proceed).await?;

        let store = shared.clone();
        let mut upload = blocking(move || store.store.begin_upload()).await.map_err(unwritable)?;
        let most = |shard| (job.cost(shard).memory + INPUT_SLACK).min(MAX_FRAME as u64) as usize;
        let inputs = Vec::from_iter(job.standing_shards().map(most));
        let mut limits = [MAX_HEAD].into_iter().chain(inputs).chain([parts::KEY_BYTES + size_of::<u64>()]);
        let (mut part, mut digest, mut size) = (statement, Digest::default(), 0);
        loop {
            size += part.len() as u64;
            shared.metrics.bytes.add(part.len() as u64, &[KeyValue::new("direction", "uploaded")]);
            if Size(size) > shared.config.max_upload {
                let most = shared.config.max_upload;
                return Err(format!("the job's inputs pass the coordinator's --max-upload of {most}").into());
            }
            let bytes = part.len() as u64;
            let stored = blocking(move || upload.append(&part).map(|()| (upload, digest.then(&part))));
            (upload, digest) = stored.await.map_err(unwritable)?;
            room.spend(bytes);
            let Some(limit) = limits.next() else { break };
            part = self.receive(limit).await?;
        }
        if self.receive::<Digest>(MAX_SMALL_FRAME).await? != digest {
            return Err("the upload does not match its hash".to_owned().into());
        }
        let uploaded = blocking(move || upload.finish()).await.map_err(unwritable)?;
        self.ask(|port| Request::Accept(claim, uploaded, trace, port)).await
    }

    /// With no worker at all, there is nothing to judge by, and the job waits for some.
    fn check_room(&self, job: &Job) -> Result<(), String> {
        let pool = lock(&self.shared.pool);
        match schedule::plan(job, &pool).err().filter(|_| !pool.ready_threads().is_empty()) {
            Some(shortfall) => Err(format!("{shortfall}. Add workers, or raise their --memory")),
            None => Ok(()),
        }
    }

    async fn watch(&mut self, job: Fingerprint) -> Result<(), Refusal> {
        let mut changes = self.ask(|port| Request::Watch(job, port)).await?;
        loop {
            let status = changes.borrow_and_update().clone();
            let has_ended = status.state.has_ended();
            self.sender.send(&Response::Job(status)).await?;
            tokio::select! {
                biased;
                () = std::future::ready(()), if has_ended => return Ok(()),
                Ok(()) = changes.changed() => {}
                () = self.sender.abandoned() => return Ok(()),
            }
        }
    }

    async fn fetch(&mut self, job: Fingerprint) -> Result<(), Refusal> {
        let unsaved = self.ask(|port| Request::Fetch(job, port)).await?;
        // Read whole, so that damage is a refusal and not a broken stream.
        let shared = self.shared.clone();
        let read = move || {
            let result = shared.store.result(job)?;
            (0..result.parts())
                .map(|part| result.read(part).map(Blob::from))
                .collect::<std::io::Result<Vec<_>>>()
        };
        let parts = blocking(move || unsaved.map_or_else(read, Ok)).await.map_err(|error| {
            format!("the stored result cannot be read: {error}. Use `zkv job remove`, and prove again")
        })?;
        self.sender.send(&Response::Parts(parts.len() as u32)).await?;
        for part in parts {
            self.sender.send(&part).await?;
        }
        Ok(())
    }
}
