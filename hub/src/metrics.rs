//! The hub's instruments.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use opentelemetry::metrics::{Counter, Histogram};
use opentelemetry::{KeyValue, global};
use zkv_hub_api::State;
use zkv_net::telemetry::{PROOF_BUCKETS, durations};

use crate::hub::Hub;

/// From a status call to a large upload, in seconds.
const CALL_BUCKETS: [f64; 9] = [0.005, 0.025, 0.1, 0.25, 1.0, 5.0, 30.0, 120.0, 600.0];

pub static METRICS: LazyLock<Metrics> = LazyLock::new(|| {
    let uploaded = global::meter("zkv").u64_counter("zkv.hub.uploaded").with_unit("By").build();
    uploaded.add(0, &[]);
    Metrics {
        calls: durations("zkv.hub.call.duration", &CALL_BUCKETS),
        uploaded,
        proofs: durations("zkv.hub.proof.duration", &PROOF_BUCKETS),
    }
});

pub struct Metrics {
    calls: Histogram<f64>,
    pub uploaded: Counter<u64>,
    pub proofs: Histogram<f64>,
}

impl Metrics {
    pub fn record_call(&self, route: String, status: u16, time: Duration) {
        let labels = [KeyValue::new("route", route), KeyValue::new("status", i64::from(status))];
        self.calls.record(time.as_secs_f64(), &labels);
    }
}

/// Starts every instrument. Each collection asks the store, for as long as the hub runs.
pub fn observe(hub: &Arc<Hub>) {
    LazyLock::force(&METRICS);
    let meter = global::meter("zkv");
    let weak = Arc::downgrade(hub);
    let markets = meter.u64_observable_gauge("zkv.hub.markets").with_callback(move |gauge| {
        let Some(Ok(counts)) = weak.upgrade().map(|hub| hub.store.read(|records| records.count_states()))
        else {
            return;
        };
        for state in State::ALL {
            let count = counts.get(&state).copied().unwrap_or(0);
            gauge.observe(count, &[KeyValue::new("state", state.as_str())]);
        }
    });
    markets.build();
    let weak = Arc::downgrade(hub);
    let events = meter.u64_observable_gauge("zkv.hub.webhooks.waiting").with_callback(move |gauge| {
        if let Some(Ok(count)) = weak.upgrade().map(|hub| hub.store.read(|records| records.count_events())) {
            gauge.observe(count, &[]);
        }
    });
    events.build();
}
