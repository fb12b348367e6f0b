//! Logs on standard error, and traces and metrics through OTLP.
//!
//! Only this workspace's own events and spans pass, at any level. Libraries log whole messages when
//! asked to be verbose, so no setting reaches them.

use std::collections::HashMap;
use std::env;

use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::TracerProvider;
use opentelemetry_otlp::{MetricExporter, SpanExporter};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::metrics::SdkMeterProvider;
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::SdkTracerProvider;
use tracing::Span;
use tracing::level_filters::LevelFilter;
use tracing_opentelemetry::OpenTelemetrySpanExt;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::{Layer, fmt};

const TRACEPARENT: &str = "traceparent";

/// How to write logs.
#[derive(Clone, Copy, Debug)]
pub struct Logs {
    /// The least severe level that is written.
    pub level: LevelFilter,
    /// Whether each line is a JSON object.
    pub json: bool,
}

/// Why telemetry could not start.
#[derive(Debug, thiserror::Error)]
#[error("cannot start telemetry: {0}. Check the OTEL_* variables")]
pub struct TelemetryError(String);

/// The process's exporters. Dropping it sends what they still hold.
#[derive(Debug)]
pub struct Telemetry {
    traces: Option<SdkTracerProvider>,
    metrics: Option<SdkMeterProvider>,
}

impl Telemetry {
    /// Starts logs, and whichever exporters the standard `OTEL_*` variables ask for.
    ///
    /// Call it once, outside any async runtime.
    pub fn start(service: &'static str, logs: Logs) -> Result<Self, TelemetryError> {
        let failed = |error: &dyn std::error::Error| TelemetryError(error.to_string());
        let resource = || match variable("OTEL_SERVICE_NAME") {
            Some(_) => Resource::builder().build(),
            None => Resource::builder().with_service_name(service).build(),
        };
        let (mut traces, mut metrics) = (None, None);
        if is_wanted("TRACES")? {
            let exporter = SpanExporter::builder().with_http().build().map_err(|error| failed(&error))?;
            traces = Some(
                SdkTracerProvider::builder().with_resource(resource()).with_batch_exporter(exporter).build(),
            );
        }
        if is_wanted("METRICS")? {
            let exporter = MetricExporter::builder().with_http().build().map_err(|error| failed(&error))?;
            let provider =
                SdkMeterProvider::builder().with_resource(resource()).with_periodic_exporter(exporter);
            opentelemetry::global::set_meter_provider(metrics.insert(provider.build()).clone());
        }

        let ours = |level: LevelFilter| Targets::new().with_target("zkv", level);
        let lines = fmt::layer().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
        let lines = if logs.json {
            lines.json().flatten_event(true).with_span_list(false).boxed()
        } else {
            lines.boxed()
        };
        let spans = traces.as_ref().map(|provider| {
            let layer = tracing_opentelemetry::layer().with_tracer(provider.tracer("zkv"));
            layer.with_location(false).with_threads(false).with_filter(ours(LevelFilter::INFO))
        });
        let subscriber = tracing_subscriber::registry().with(lines.with_filter(ours(logs.level))).with(spans);
        tracing::subscriber::set_global_default(subscriber).map_err(|error| failed(&error))?;
        Ok(Self { traces, metrics })
    }
}

impl Drop for Telemetry {
    fn drop(&mut self) {
        let traces = self.traces.as_ref().map(SdkTracerProvider::shutdown);
        let metrics = self.metrics.as_ref().map(SdkMeterProvider::shutdown);
        if let Some(Err(error)) = traces.into_iter().chain(metrics).find(Result::is_err) {
            tracing::warn!(%error, "the last telemetry was not delivered");
        }
    }
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

/// Whether the environment asks for this signal, in a form that this build can send.
fn is_wanted(signal: &str) -> Result<bool, TelemetryError> {
    let is = |name: &str, value: &str| variable(name).is_some_and(|set| set.eq_ignore_ascii_case(value));
    let setting = |name: &str| {
        variable(&format!("OTEL_EXPORTER_OTLP_{signal}_{name}"))
            .or_else(|| variable(&format!("OTEL_EXPORTER_OTLP_{name}")))
    };
    let off = is("OTEL_SDK_DISABLED", "true") || is(&format!("OTEL_{signal}_EXPORTER"), "none");
    let Some(endpoint) = setting("ENDPOINT").filter(|_| !off) else { return Ok(false) };
    if !endpoint.starts_with("http://") || setting("PROTOCOL").is_some_and(|name| name != "http/protobuf") {
        return Err(TelemetryError("OTLP is sent only as http/protobuf, to an http:// endpoint".into()));
    }
    Ok(true)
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
