//! Logs on standard error, traces and metrics through OTLP, and metrics for Prometheus.
//!
//! Only this workspace's own events and spans pass, at any level. Libraries log whole messages when
//! asked to be verbose, so no setting reaches them.

mod collector;
mod logs;
mod scrape;
mod settings;

use std::collections::HashMap;
use std::error::Error;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use opentelemetry::Key;
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::TracerProvider;
use opentelemetry_otlp::{MetricExporter, Protocol, SpanExporter, WithExportConfig, WithHttpConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::metrics::{PeriodicReader, SdkMeterProvider};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::resource::{EnvResourceDetector, ResourceDetector};
use opentelemetry_sdk::trace::{BatchConfig, BatchConfigBuilder, BatchSpanProcessor, SdkTracerProvider};
use tracing::Span;
use tracing::level_filters::LevelFilter;
use tracing_opentelemetry::OpenTelemetrySpanExt;
use tracing_subscriber::Layer;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;

use self::collector::{Courier, Signal};
pub use self::logs::{Logs, is_journal, output_joins_log};
pub use self::scrape::{PROOF_BUCKETS, durations, scrape};
use self::settings::variable;

const TRACEPARENT: &str = "traceparent";
const TRACES: Signal = Signal("TRACES");
const METRICS: Signal = Signal("METRICS");
/// How long the end of a process waits for a collector, unless the user has set a timeout.
const LAST_WAIT: Duration = Duration::from_millis(500);
// The specification's defaults for the exporters' pace.
const METRIC_INTERVAL: Duration = Duration::from_secs(60);
const BATCH_DELAY: Duration = Duration::from_secs(5);
const QUEUE_SPANS: usize = 2048;
const BATCH_SPANS: usize = 512;

/// Why telemetry could not start.
#[derive(Debug, thiserror::Error)]
#[error("cannot start telemetry: {0}")]
pub struct TelemetryError(String);

/// The process's exporters. Dropping it sends what they still hold.
#[derive(Debug)]
pub struct Telemetry {
    traces: Option<SdkTracerProvider>,
    metrics: SdkMeterProvider,
}

impl Telemetry {
    /// Starts logs, and whichever exporters the standard `OTEL_*` variables ask for.
    ///
    /// A variable that cannot be followed is a warning. Call it once, outside any async runtime.
    pub fn start(service: &'static str, logs: Logs) -> Result<Self, TelemetryError> {
        let failed = |error: &dyn Error| TelemetryError(error.to_string());
        let resource = resource(service);
        let mut complaints = settings::complaints();
        let traces = exporter(TRACES, &mut complaints, |courier| {
            SpanExporter::builder()
                .with_http()
                .with_timeout(TRACES.timeout().unwrap_or(collector::TIMEOUT))
                .with_protocol(Protocol::HttpBinary)
                .with_http_client(courier)
                .build()
        });
        let traces = traces.map(|exporter| {
            let batches = BatchSpanProcessor::builder(exporter).with_batch_config(batching()).build();
            SdkTracerProvider::builder().with_resource(resource.clone()).with_span_processor(batches).build()
        });

        let scraped =
            opentelemetry_prometheus::exporter().with_registry(prometheus::default_registry().clone());
        let scraped = scraped.scope_info_enabled(false).build().map_err(|error| failed(&error))?;
        let mut metrics = SdkMeterProvider::builder().with_resource(resource).with_reader(scraped);
        if let Some(exporter) = exporter(METRICS, &mut complaints, |courier| {
            MetricExporter::builder()
                .with_http()
                .with_timeout(METRICS.timeout().unwrap_or(collector::TIMEOUT))
                .with_protocol(Protocol::HttpBinary)
                .with_http_client(courier)
                .build()
        }) {
            let interval = setting("OTEL_METRIC_EXPORT_INTERVAL", settings::time, METRIC_INTERVAL);
            metrics = metrics.with_reader(PeriodicReader::builder(exporter).with_interval(interval).build());
        }
        let metrics = metrics.build();
        opentelemetry::global::set_meter_provider(metrics.clone());

        let spans = traces.as_ref().map(|provider| {
            let layer = tracing_opentelemetry::layer().with_tracer(provider.tracer("zkv"));
            layer.with_location(false).with_threads(false).with_filter(ours(LevelFilter::INFO))
        });
        let subscriber = tracing_subscriber::registry().with(logs.layer()).with(spans);
        tracing::subscriber::set_global_default(subscriber).map_err(|error| failed(&error))?;
        complaints.sort();
        complaints.dedup();
        complaints.iter().for_each(|complaint| tracing::warn!("{complaint}"));
        Ok(Self { traces, metrics })
    }
}

impl Drop for Telemetry {
    /// The library's own timeouts do not bound every wait, so each exporter ends on a thread that can be left behind.
    fn drop(&mut self) {
        let (traces, metrics, (sender, ended)) = (self.traces.take(), self.metrics.clone(), mpsc::channel());
        let other = sender.clone();
        std::thread::spawn(move || sender.send(traces.is_none_or(|traces| traces.shutdown().is_ok())));
        std::thread::spawn(move || other.send(metrics.shutdown().is_ok()));
        let deadline = Instant::now() + TRACES.timeout().max(METRICS.timeout()).unwrap_or(LAST_WAIT);
        let delivered =
            [(); 2].map(|()| ended.recv_timeout(deadline.saturating_duration_since(Instant::now())));
        if delivered != [Ok(true); 2] {
            tracing::warn!("the last telemetry was not delivered");
        }
    }
}

/// Passes this workspace's events and spans, and no library's.
fn ours(level: LevelFilter) -> Targets {
    Targets::new().with_target("zkv", level)
}

/// The library would read these variables itself, and take values with which it spins or aborts.
fn setting<T>(name: &str, parse: fn(&str) -> Option<T>, default: T) -> T {
    variable(name).as_deref().and_then(parse).unwrap_or(default)
}

fn batching() -> BatchConfig {
    BatchConfigBuilder::default()
        .with_scheduled_delay(setting("OTEL_BSP_SCHEDULE_DELAY", settings::time, BATCH_DELAY))
        .with_max_queue_size(setting("OTEL_BSP_MAX_QUEUE_SIZE", settings::spans, QUEUE_SPANS))
        .with_max_export_batch_size(setting("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", settings::spans, BATCH_SPANS))
        .build()
}

/// The service is named by `OTEL_SERVICE_NAME`, or else in `OTEL_RESOURCE_ATTRIBUTES`, or else by us.
fn resource(service: &'static str) -> Resource {
    let attribute =
        || EnvResourceDetector::new().detect().get(&Key::new("service.name")).map(|name| name.to_string());
    let name = variable("OTEL_SERVICE_NAME").or_else(attribute).filter(|name| !name.is_empty());
    Resource::builder().with_service_name(name.unwrap_or(service.into())).build()
}

fn exporter<T, E: Error + 'static>(
    signal: Signal,
    complaints: &mut Vec<String>,
    build: impl FnOnce(Courier) -> Result<T, E>,
) -> Option<T> {
    let built =
        signal.is_wanted(complaints).then(|| Courier::new(signal).and_then(|courier| Ok(build(courier)?)))?;
    built
        .inspect_err(|error| {
            complaints.push(format!("{} are not exported: {error}", signal.0.to_lowercase()))
        })
        .ok()
}

/// The W3C `traceparent` by which another process can continue this span's trace.
pub fn traceparent(span: &Span) -> Option<String> {
    let mut carrier = HashMap::new();
    TraceContextPropagator::new().inject_context(&span.context(), &mut carrier);
    carrier.remove(TRACEPARENT)
}

/// Makes a new span the child of one in another process.
pub fn child_of(traceparent: Option<&str>, span: Span) -> Span {
    if let Some(parent) = traceparent {
        let carrier = HashMap::from([(TRACEPARENT.to_owned(), parent.to_owned())]);
        // This fails only where traces are off.
        let _ = span.set_parent(TraceContextPropagator::new().extract(&carrier));
    }
    span
}

/// Replaces the report of a panic with one that gives only its place, as its message may hold values.
pub fn redact_panics() {
    std::panic::set_hook(Box::new(|panic| {
        tracing::error!(place = panic.location().map(ToString::to_string), "a thread panicked");
    }));
}
