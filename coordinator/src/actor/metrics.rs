//! The coordinator's metrics.

use std::sync::{Arc, Mutex};

use opentelemetry::metrics::{Counter, Gauge, Histogram};
use opentelemetry::{KeyValue, Value, global};
use zkv_net::message::{JobState, WorkerState};
use zkv_net::telemetry::{PROOF_BUCKETS, durations};

use super::access::Access;
use super::schedule::Pool;
use zkv_service::internal::process::lock;

pub struct Metrics {
    /// By `state`.
    pub jobs_ended: Counter<u64>,
    pub jobs_unfinished: Gauge<u64>,
    /// For workers.
    pub jobs_waiting: Gauge<u64>,
    /// For a running place.
    pub jobs_queued: Gauge<u64>,
    /// The most that any waiting job lacks.
    pub memory_lacking: Gauge<u64>,
    pub job_duration: Histogram<f64>,
    /// By `kind`: a `shard` rebuilt elsewhere, or a `proof` checked again for a wrong answer.
    pub retries: Counter<u64>,
    /// By `direction`: `sent` to workers, `received` from them, or `uploaded` by clients.
    pub bytes: Counter<u64>,
    pub round_trips: Counter<u64>,
}

impl Metrics {
    pub fn new(pool: Arc<Mutex<Pool>>, access: Arc<Access>) -> Self {
        let meter = global::meter("zkv");
        let workers = meter.u64_observable_gauge("zkv.workers").with_callback(move |gauge| {
            let workers = lock(&pool).status();
            for state in [WorkerState::Ready, WorkerState::Draining, WorkerState::Faulty] {
                let count = workers.iter().filter(|worker| worker.state == state).count();
                gauge.observe(count as u64, &[KeyValue::new("state", state.to_string())]);
            }
        });
        workers.build();
        let expiry = meter.u64_observable_gauge("zkv.certificate.expiry").with_unit("s");
        expiry.with_callback(move |gauge| gauge.observe(access.first_expiry(), &[])).build();
        let endings = [JobState::Done, JobState::Failed, JobState::Cancelled].map(|state| state.to_string());
        let round_trips = meter.u64_counter("zkv.round_trips").build();
        round_trips.add(0, &[]);
        Self {
            jobs_ended: from_zero(meter.u64_counter("zkv.jobs.ended").build(), "state", endings),
            jobs_waiting: meter.u64_gauge("zkv.jobs.waiting").build(),
            jobs_queued: meter.u64_gauge("zkv.jobs.queued").build(),
            memory_lacking: meter.u64_gauge("zkv.memory.lacking").with_unit("By").build(),
            jobs_unfinished: meter.u64_gauge("zkv.jobs.unfinished").build(),
            job_duration: durations("zkv.job.duration", &PROOF_BUCKETS),
            retries: from_zero(meter.u64_counter("zkv.retries").build(), "kind", ["shard", "proof"]),
            bytes: from_zero(
                meter.u64_counter("zkv.bytes").with_unit("By").build(),
                "direction",
                ["uploaded", "sent", "received"],
            ),
            round_trips,
        }
    }
}

/// Starts each series of a counter at zero. A rate over one that appears at one would miss the first event.
fn from_zero(
    counter: Counter<u64>,
    attribute: &'static str,
    values: impl IntoIterator<Item = impl Into<Value>>,
) -> Counter<u64> {
    for value in values {
        counter.add(0, &[KeyValue::new(attribute, value)]);
    }
    counter
}
