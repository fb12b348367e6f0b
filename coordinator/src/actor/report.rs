//! The reports that a running job makes.

use std::sync::{Arc, Mutex};

use opentelemetry::KeyValue;
use tokio::sync::watch;
use tracing::Span;
use zkv_kernels::Module;
use zkv_net::message::{JobState, JobStatus, Traffic};

use super::schedule::Notice;
use super::shared::Shared;
use zkv_service::internal::process::lock;

/// Watchers are woken when progress has grown by this much.
const PROGRESS_STEP: f64 = 0.01;

/// Turns what happens to a job into its status, logs, spans and metrics.
pub struct Reporter {
    shared: Arc<Shared>,
    status: watch::Sender<JobStatus>,
    module: Mutex<Option<(Module, Span)>>,
}

impl Reporter {
    pub fn new(shared: Arc<Shared>, status: watch::Sender<JobStatus>) -> Self {
        Self { shared, status, module: Mutex::default() }
    }

    /// Ends the span of the last module.
    pub fn finish(&self) {
        lock(&self.module).take();
    }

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
            Notice::Slow(worker) => {
                tracing::warn!(worker, "a worker keeps the others waiting, so its shards go to them");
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
