//! The actor that holds one job's shards, for as long as the job's stream is open.

use std::convert::Infallible;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use ractor::{Actor, ActorProcessingErr, ActorRef};
use tokio::sync::mpsc;
use tracing::Span;
use zkv_core::keys::Fingerprint;
use zkv_core::market::Statement;
use zkv_kernels::{Job, Module};
use zkv_net::message::{Answers, Charter, MAX_FRAME, Order};
use zkv_net::{NetError, Receiver, Sender, telemetry};

use zkv_service::internal::host::{Host, Outlet};
use zkv_service::internal::process::{blocking, lock};

/// Large replies that may wait for the network before the proving threads do.
const WAITING_FRAMES: usize = 2;

pub struct Task {
    /// The worker's name.
    pub worker: String,
    /// The count of shards over all of the worker's tasks.
    pub shards: Arc<AtomicU64>,
    pub after_job: fn(),
}

impl Actor for Task {
    type Msg = ();
    type State = (Sender, Receiver);
    type Arguments = (Sender, Receiver);

    async fn pre_start(
        &self,
        _: ActorRef<()>,
        stream: Self::State,
    ) -> Result<Self::State, ActorProcessingErr> {
        Ok(stream)
    }

    async fn post_start(
        &self,
        myself: ActorRef<()>,
        (sender, receiver): &mut Self::State,
    ) -> Result<(), ActorProcessingErr> {
        tokio::select! {
            () = sender.abandoned() => {}
            Err(error) = self.obey(sender, receiver) => {
                if !error.is_transient() {
                    tracing::error!(%error, "gave up a job");
                }
            }
        }
        myself.stop(None);
        Ok(())
    }
}

impl Task {
    async fn obey(&self, sender: &mut Sender, receiver: &mut Receiver) -> Result<Infallible, NetError> {
        let Charter { statement, trace } = receiver.receive(MAX_FRAME).await?;
        let plan = receiver.receive(MAX_FRAME).await?;
        let job = blocking(move || Job::new(Statement::from_bytes(&statement).ok()?).planned(plan)).await;
        let job = Arc::new(job.ok_or(NetError::Malformed)?);
        let fingerprint = job.statement().fingerprint();
        tracing::info!(%fingerprint, "took up a job");
        let (outbox, mut frames) = mpsc::channel(WAITING_FRAMES);
        let work = Arc::new(Work {
            host: Mutex::new(Host::new(job)),
            shards: self.shards.clone(),
            outbox,
            _after_job: AfterJob(self.after_job),
            spans: Spans { worker: self.worker.clone(), fingerprint, trace, current: Mutex::default() },
        });
        loop {
            let (order, work) = (receiver.receive_cargo().await?, work.clone());
            rayon::spawn(move || work.obey(order));
            loop {
                let frame =
                    frames.recv().await.flatten().ok_or(NetError::Lost("an order panicked".into()))?;
                let is_last = frame.last;
                sender.send_cargo(frame).await?;
                if is_last {
                    break;
                }
            }
        }
    }
}

/// What the proving threads see of a task.
struct Work {
    host: Mutex<Host>,
    shards: Arc<AtomicU64>,
    /// `None` stands for a panic outside any shard.
    outbox: mpsc::Sender<Option<Answers>>,
    spans: Spans,
    /// Last, so that it is dropped after the shards.
    _after_job: AfterJob,
}

struct AfterJob(fn());

impl Drop for AfterJob {
    fn drop(&mut self) {
        let hook = self.0;
        rayon::spawn_broadcast(move |_| hook());
    }
}

impl Work {
    fn obey(&self, order: Order) {
        let last = catch_unwind(AssertUnwindSafe(|| {
            let mut host = lock(&self.host);
            let before = host.shards() as u64;
            let last = host.obey(order, self);
            self.shards.fetch_add((host.shards() as u64).wrapping_sub(before), Ordering::Relaxed);
            last
        }));
        match last {
            Ok(last) => self.send(last),
            Err(_) => drop(self.outbox.blocking_send(None)),
        }
    }
}

impl Outlet for Work {
    fn send(&self, frame: Answers) {
        #[cfg(debug_assertions)]
        let frame = super::fault::lie(lock(&self.spans.current).as_ref().map(|(task, _)| task.0), frame);
        let _ = self.outbox.blocking_send(Some(frame));
    }

    fn is_open(&self) -> bool {
        !self.outbox.is_closed()
    }

    fn enter(&self, module: Module, replay: bool) {
        self.spans.enter(module, replay);
        #[cfg(debug_assertions)]
        super::fault::hold(module);
    }
}

impl Drop for Work {
    fn drop(&mut self) {
        self.shards.fetch_sub(lock(&self.host).shards() as u64, Ordering::Relaxed);
        tracing::info!(fingerprint = %self.spans.fingerprint, "freed a job's shards");
    }
}

/// One span for each unbroken run of one module's commands, under the coordinator's span of the job.
struct Spans {
    worker: String,
    fingerprint: Fingerprint,
    trace: Option<String>,
    current: Mutex<Option<((Module, bool), Span)>>,
}

impl Spans {
    fn enter(&self, module: Module, replay: bool) {
        let mut current = lock(&self.current);
        if current.as_ref().is_none_or(|(task, _)| *task != (module, replay)) {
            let Self { worker, fingerprint, .. } = self;
            let name = format!("{} task", module.name());
            let span =
                tracing::info_span!(parent: None, "task", otel.name = name, worker, %fingerprint, replay);
            let span = telemetry::child_of(self.trace.as_deref(), span);
            span.in_scope(|| tracing::debug!(module = module.name(), "a task began"));
            *current = Some(((module, replay), span));
        }
    }
}
