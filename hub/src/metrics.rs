//! The hub's instruments.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use opentelemetry::metrics::{Counter, Histogram};
use opentelemetry::{KeyValue, global};
use zkv_hub_api::State;

use crate::hub::Hub;

/// From a status call to a large upload, in seconds.
const CALL_BUCKETS: [f64; 9] = [0.005, 0.025, 0.1, 0.25, 1.0, 5.0, 30.0, 120.0, 600.0];

pub static METRICS: LazyLock<Metrics> = LazyLock::new(|| {
    let meter = global::meter("zkv");
    let calls = meter.f64_histogram("zkv.hub.call.duration").with_unit("s");
    Metrics {
        calls: calls.with_boundaries(CALL_BUCKETS.into()).build(),
        uploaded: meter.u64_counter("zkv.hub.uploaded").with_unit("By").build(),
        proofs: meter.f64_histogram("zkv.hub.proof.duration").with_unit("s").build(),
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

/// Has each collection ask the store, for as long as the hub runs.
pub fn observe(hub: &Arc<Hub>) {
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
