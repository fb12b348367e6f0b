//! A client's calls, each on its own stream.

mod submit;

use std::sync::Arc;

use ractor::ActorRef;
use ractor::rpc::CallResult;
use serde::de::DeserializeOwned;
use zkv_core::keys::Fingerprint;
use zkv_net::message::{Call, ClusterStatus, MAX_SMALL_FRAME, Remarks, Response};
use zkv_net::{Connection, Holder, NetError, Receiver, Sender};

use super::queue::{Listing, Port, QueueMessage, Request};
use super::shared::Shared;
use super::store::Kept;
use zkv_service::internal::process::{blocking, lock};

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
            Call::Submit { trace } => match self.submit(trace).await? {
                Some(job) => Response::Job(job),
                None => return Ok(()),
            },
            Call::Watch(job) => return self.watch(job).await,
            Call::Fetch(job) => return self.fetch(job).await,
            Call::Cancel(job) => Response::Job(self.ask(|port| Request::Cancel(job, port)).await?),
            Call::Remove(job) => Response::Job(self.ask(|port| Request::Remove(job, port)).await?),
            Call::Status => {
                let market = self.receive(MAX_SMALL_FRAME).await?;
                let Listing { jobs, owners, held } = self.ask(|port| Request::List(market, port)).await?;
                let workers = lock(&self.shared.pool).status();
                self.sender.send(&Response::Status(ClusterStatus { workers, jobs })).await?;
                let mut warnings = self.shared.access.warnings(&self.client);
                warnings.extend(lock(&self.shared.pool).warnings());
                let remarks = Remarks { owners, held, warnings };
                return Ok(self.sender.send(&remarks).await.map(drop)?);
            }
        };
        Ok(self.sender.send(&response).await.map(drop)?)
    }

    async fn receive<T: DeserializeOwned>(&mut self, limit: usize) -> Result<T, Refusal> {
        Self::in_time(&self.shared, self.receiver.receive(limit)).await
    }

    async fn in_time<T>(
        shared: &Shared,
        frame: impl Future<Output = Result<T, NetError>>,
    ) -> Result<T, Refusal> {
        let frame = tokio::time::timeout(shared.config.task_timeout, frame).await;
        Ok(frame.map_err(|_| "the call stalled for longer than --task-timeout".to_owned())??)
    }

    async fn ask<T: Send + 'static>(&self, request: impl FnOnce(Port<T>) -> Request) -> Result<T, Refusal> {
        match self.queue.call(|port| QueueMessage::Asked(self.client.clone(), request(port)), None).await {
            Ok(CallResult::Success(answer)) => Ok(answer?),
            // The coordinator is stopping. The client sees the connection end, and tries again.
            _ => std::future::pending().await,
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
                changed = changes.changed() => {
                    // A job with corrected inputs may have taken this one's place.
                    if changed.is_err() {
                        changes = self.ask(|port| Request::Watch(job, port)).await?;
                    }
                }
                () = self.sender.abandoned() => return Ok(()),
            }
        }
    }

    async fn fetch(&mut self, job: Fingerprint) -> Result<(), Refusal> {
        let wanted: Option<Vec<u32>> = self.receive(MAX_SMALL_FRAME).await?;
        let (home, unsaved) = self.ask(|port| Request::Fetch(job, port)).await?;
        let unreadable = |error| {
            format!("the stored result cannot be read: {error}. Use `zkv job remove`, and prove again")
        };
        let shared = self.shared.clone();
        let open =
            move || unsaved.map_or_else(|| shared.store.result(home), |parts| Ok(Kept::InMemory(parts)));
        let result = Arc::new(blocking(open).await.map_err(unreadable)?);
        let parts = result.select(wanted);
        self.sender.send(&Response::Parts(parts.len() as u32)).await?;
        for part in parts {
            let result = result.clone();
            let part = blocking(move || result.read(part)).await.map_err(unreadable)?;
            self.sender.send(&Response::Proceed).await?;
            self.sender.send_bytes(part).await?;
        }
        Ok(())
    }
}
