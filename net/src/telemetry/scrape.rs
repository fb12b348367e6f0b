//! Metrics as Prometheus sees them.

use std::sync::{Mutex, PoisonError};

use opentelemetry::global;
use opentelemetry::metrics::Histogram;
use prometheus::core::Collector;
use prometheus::proto::MetricFamily;
use prometheus::{HistogramOpts, TextEncoder};

/// The exporter adds the unit to `zkv.bytes`. 0.1.0 served the first name and documented the second, so both stay.
const ALIAS: (&str, &str) = ("zkv_bytes_bytes_total", "zkv_bytes_total");

/// The boundaries of a histogram of proofs' times, in seconds. They are OpenTelemetry's default, which 0.1.0 served.
#[doc(hidden)]
pub const PROOF_BUCKETS: [f64; 15] =
    [0.0, 5.0, 10.0, 25.0, 50.0, 75.0, 100.0, 250.0, 500.0, 750.0, 1000.0, 2500.0, 5000.0, 7500.0, 10000.0];

/// What stands for each histogram until its first value, as OpenTelemetry has no empty one.
static EMPTY_HISTOGRAMS: Mutex<Vec<MetricFamily>> = Mutex::new(Vec::new());

/// A histogram of seconds, which a scrape shows from now on.
#[doc(hidden)]
pub fn durations(name: &'static str, boundaries: &[f64]) -> Histogram<f64> {
    let options = HistogramOpts::new(format!("{}_seconds", name.replace('.', "_")), name);
    let empty = prometheus::Histogram::with_opts(options.buckets(boundaries.into()));
    let empty = empty.expect("the name is plain, and the boundaries rise").collect();
    EMPTY_HISTOGRAMS.lock().unwrap_or_else(PoisonError::into_inner).extend(empty);
    global::meter("zkv").f64_histogram(name).with_unit("s").with_boundaries(boundaries.into()).build()
}

/// This process's metrics, in Prometheus's text format.
#[doc(hidden)]
pub fn scrape() -> String {
    let mut families = prometheus::gather();
    let (served, documented) = ALIAS;
    if let Some(mut alias) = families.iter().find(|family| family.name() == served).cloned() {
        alias.set_name(documented.into());
        families.push(alias);
    }
    for empty in EMPTY_HISTOGRAMS.lock().unwrap_or_else(PoisonError::into_inner).iter() {
        if families.iter().all(|family| family.name() != empty.name()) {
            families.push(empty.clone());
        }
    }
    TextEncoder::new().encode_to_string(&families).unwrap_or_default()
}
