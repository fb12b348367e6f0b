//! Traces, metrics and logs, as an OTLP receiver on loopback and standard error see them.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};

use opentelemetry_proto::tonic::collector::metrics::v1::ExportMetricsServiceRequest;
use opentelemetry_proto::tonic::collector::trace::v1::ExportTraceServiceRequest;
use opentelemetry_proto::tonic::common::v1::any_value::Value::StringValue;
use opentelemetry_proto::tonic::trace::v1::Span;
use prost::Message;
use rustls::pki_types::pem::PemObject;
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use zkv_core::market::Opening;

use super::Cluster;
use super::scraping::{OPERATIONS, documented};
use crate::support::{assert_says, finish};

/// Every field that a log line or a span may have. None can hold a row, a secret or a reply.
const FIELDS: &str = "timestamp level message span address peer coordinator worker name threads memory \
    fingerprint module state reason error shards replay target busy_ns idle_ns";

/// Starts a receiver, behind TLS if it is given a coordinator's credentials. Returns its URL, and the path and
/// body of each request.
pub fn receiver(credentials: Option<PathBuf>) -> (String, mpsc::Receiver<(String, Vec<u8>)>) {
    fn answer(mut stream: impl Read + Write, requests: &mpsc::Sender<(String, Vec<u8>)>) -> Option<()> {
        let mut reader = BufReader::new(&mut stream);
        let head: Vec<String> =
            (&mut reader).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
        let length = head
            .iter()
            .find_map(|line| line.to_lowercase().strip_prefix("content-length: ")?.parse().ok())?;
        let mut body = vec![0; length];
        reader.read_exact(&mut body).ok()?;
        requests.send((head[0].split(' ').nth(1)?.into(), body)).ok()?;
        stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\nConnection: close\r\n\r\n").ok()
    }
    let tls = credentials.map(|folder| {
        let chain = vec![PemObject::from_pem_file(folder.join("cert.pem")).unwrap()];
        let key = PemObject::from_pem_file(folder.join("key.pem")).unwrap();
        let config =
            ServerConfig::builder_with_provider(rustls::crypto::aws_lc_rs::default_provider().into());
        Arc::new(
            config
                .with_safe_default_protocol_versions()
                .unwrap()
                .with_no_client_auth()
                .with_single_cert(chain, key)
                .unwrap(),
        )
    });
    let (listener, (sender, requests)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let url = format!("http{}://{}", if tls.is_some() { "s" } else { "" }, listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            match tls.clone() {
                Some(tls) => answer(StreamOwned::new(ServerConnection::new(tls).unwrap(), stream), &sender),
                None => answer(stream, &sender),
            };
        }
    });
    (url, requests)
}

/// Variables that send telemetry to this URL, and wait for it however busy the machine is.
pub fn exporting(url: &str) -> [(&'static str, &str); 3] {
    [("OTEL_EXPORTER_OTLP_ENDPOINT", url), ("NO_PROXY", "127.0.0.1"), ("OTEL_EXPORTER_OTLP_TIMEOUT", "60000")]
}

/// The spans in these requests by their IDs, each with the name of its service.
pub fn spans<'a>(bodies: impl Iterator<Item = &'a [u8]>) -> BTreeMap<Vec<u8>, (String, Span)> {
    let mut spans = BTreeMap::new();
    for batch in bodies.flat_map(|body| ExportTraceServiceRequest::decode(body).unwrap().resource_spans) {
        let name =
            batch.resource.unwrap().attributes.into_iter().find(|attribute| attribute.key == "service.name");
        let Some(StringValue(service)) = name.unwrap().value.unwrap().value else {
            panic!("a nameless service")
        };
        let own = batch.scope_spans.into_iter().flat_map(|scope| scope.spans);
        spans.extend(own.map(|span| (span.span_id.clone(), (service.clone(), span))));
    }
    spans
}

#[test]
fn a_job_is_one_trace_with_metrics_and_no_secret() {
    let ((url, requests), options) = (receiver(None), "--log-level trace --log-format json");
    let environment = exporting(&url).into_iter().chain([("RUST_LOG", "trace")]);
    let mut cluster =
        Cluster::start_with(options, environment.map(|(name, value)| (name, value.into())).collect());
    let mut workers = ["rack-1", "rack-2"].map(|name| cluster.worker(name, "", options));
    cluster.proves("reduced");
    let mut logs = String::new();
    workers.iter().for_each(|worker| drop(worker.word_after("freed a job's shards")));
    for service in workers.iter_mut().chain([&mut cluster.coordinator]) {
        service.signal("TERM");
        service.exits(0);
        logs += &service.err();
    }
    let requests: Vec<_> = requests.try_iter().collect();
    let bodies = |path: &'static str| {
        requests.iter().filter(move |request| request.0 == path).map(|request| &request.1[..])
    };

    let spans = spans(bodies("/v1/traces"));
    let roots: Vec<_> =
        spans.values().filter(|(_, span)| !spans.contains_key(&span.parent_span_id)).collect();
    let [(service, root)] = &roots[..] else { panic!("{roots:?}") };
    assert_eq!((&**service, &*root.name), ("zkv-client", "prove"));
    assert!(spans.values().all(|(_, span)| span.trace_id == root.trace_id));
    let names: BTreeSet<_> =
        spans.values().map(|(service, span)| format!("{service} {}", span.name)).collect();
    for module in zkv_kernels::Module::ALL {
        assert!(names.contains(&format!("zkv-coordinator {module}")), "{module}: {names:?}");
        assert!(names.contains(&format!("zkv-worker {module} task")), "{module}: {names:?}");
    }

    let batches = bodies("/v1/metrics")
        .flat_map(|body| ExportMetricsServiceRequest::decode(body).unwrap().resource_metrics);
    let metrics = batches.flat_map(|batch| batch.scope_metrics).flat_map(|scope| scope.metrics);
    let metrics: BTreeSet<_> = metrics.map(|metric| metric.name).collect();
    assert_eq!(metrics, documented(OPERATIONS).into_iter().map(|(name, _)| name.to_owned()).collect());

    let lines = logs.lines().map(|line| serde_json::from_str::<serde_json::Map<_, _>>(line).unwrap());
    let logged = lines.flat_map(|line| line.into_iter().map(|(field, _)| field));
    let traced = spans.values().flat_map(|(_, span)| {
        span.attributes.iter().chain(span.events.iter().flat_map(|event| &event.attributes))
    });
    for field in logged.chain(traced.map(|attribute| attribute.key.clone())) {
        assert!(FIELDS.split(' ').any(|known| known == field), "{field}");
    }
    // One line for each message on the wire would be thousands.
    assert!(logs.contains("DEBUG") && logs.lines().count() < 300, "{logs}");
    let opening = Opening::from_bytes(&cluster.sandbox.read("reduced/private/site-0.opening")).unwrap();
    let everything =
        logs + &String::from_iter(requests.iter().map(|(_, body)| String::from_utf8_lossy(body)));
    let secret = &opening.secret.expose()[..8];
    for form in [hex::encode(secret), format!("{secret:?}"), format!("{:?}", &opening.rows.features[..4])] {
        assert!(!everything.contains(form.trim_matches(['[', ']'])));
    }
}

impl Cluster {
    /// Submits a job with these variables, which makes one span, and returns what the client said.
    fn submits_with<'a>(&self, variables: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
        finish(0, self.command(&self.line("prove reduced --detach")).envs(variables)).err
    }
}

fn services(requests: &mpsc::Receiver<(String, Vec<u8>)>) -> Vec<String> {
    let traces = Vec::from_iter(requests.try_iter().filter(|(path, _)| path == "/v1/traces"));
    spans(traces.iter().map(|(_, body)| &body[..])).into_values().map(|(service, _)| service).collect()
}

#[test]
fn inherited_settings_are_followed_or_warned_of() {
    let (cluster, (url, requests)) = (Cluster::start(""), receiver(None));
    let named = ("OTEL_RESOURCE_ATTRIBUTES", "team=data,service.name=billing");
    for (variables, service, warning) in [
        (&[named][..], Some("billing"), ""),
        (&[named, ("OTEL_SERVICE_NAME", "payouts")], Some("payouts"), ""),
        (&[named, ("OTEL_SERVICE_NAME", "")], Some("billing"), ""),
        (&[("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc")], Some("zkv-client"), "http/protobuf, not grpc"),
        (&[("OTEL_TRACES_EXPORTER", "zipkin")], None, "the only exporter is otlp"),
        (&[("OTEL_EXPORTER_OTLP_ENDPOINT", "no such thing")], None, "traces are not exported"),
        (&[("OTEL_TRACES_EXPORTER", "oltp")], Some("zkv-client"), "the only exporter is otlp"),
        (&[("OTEL_SDK_DISABLED", "TRUE")], None, ""),
    ] {
        let said = cluster.submits_with(exporting(&url).into_iter().chain(variables.iter().copied()));
        assert_eq!(services(&requests), Vec::from_iter(service), "{variables:?}");
        assert!(said.contains(warning) && said.is_empty() == warning.is_empty(), "{variables:?}: {said}");
    }
}

#[test]
fn each_value_that_cannot_be_followed_is_named_and_the_rest_is_exported() {
    let (cluster, (url, requests)) = (Cluster::start(""), receiver(None));
    // Each variable without its `OTEL_`, with a value that is followed and one that cannot be.
    let settings = [
        ("BSP_EXPORT_TIMEOUT", "", "1000"),
        ("BSP_MAX_EXPORT_BATCH_SIZE", "1", "0"),
        ("BSP_MAX_QUEUE_SIZE", " 64 ", "99999999999999"),
        ("BSP_SCHEDULE_DELAY", "100", "0"),
        ("EXPORTER_OTLP_COMPRESSION", "none", "zstd"),
        ("EXPORTER_OTLP_ENDPONT", "", "s3cret"),
        ("EXPORTER_OTLP_HEADERS", "authorization=Bearer%20s3cret, team=data", "authorization: s3cret"),
        ("EXPORTER_OTLP_INSECURE", "true", "1"),
        ("EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION", "explicit_bucket_histogram", "base2"),
        ("EXPORTER_OTLP_METRICS_ENDPOINT", &url, "/s3cret"),
        ("EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE", "delta", "sometimes"),
        ("EXPORTER_OTLP_METRICS_TIMEOUT", "60000", "18446744073709551615"),
        ("EXPORTER_OTLP_TRACES_HEADERS", "a=b", "no name=s3cret"),
        ("LOGS_EXPORTER", "none", "otlp"),
        ("METRIC_EXPORT_INTERVAL", "30000", "30s"),
        ("PROPAGATORS", "tracecontext,baggage", "b3"),
        ("RESOURCE_ATTRIBUTES", "team=data,", "team"),
        ("SDK_DISABLED", "False", "yes"),
        ("SPAN_ATTRIBUTE_COUNT_LIMIT", "8", "-1"),
        ("TRACES_SAMPLER", "parentbased_traceidratio", "xray"),
        ("TRACES_SAMPLER_ARG", "1.0", "50%"),
    ];
    let settings = settings.map(|(name, good, bad)| (format!("OTEL_{name}"), good, bad));
    let good = settings.iter().map(|(name, good, _)| (&**name, *good));
    let said =
        cluster.submits_with(exporting(&url).into_iter().chain(good).chain([("OTEL_PYTHON_LOG_LEVEL", "x")]));
    assert_eq!(said, "");
    assert_eq!(services(&requests), ["zkv-client"]);

    let bad = settings.iter().map(|(name, _, bad)| (&**name, *bad));
    let said = cluster.submits_with(exporting(&url).into_iter().chain(bad));
    for (name, ..) in &settings {
        assert_says(&said, &[&format!("{name} cannot be followed")]);
    }
    assert!(!said.contains("s3cret"), "{said}");
    assert_eq!(services(&requests), ["zkv-client"]);
}

#[test]
fn an_https_collector_is_used_if_it_is_trusted() {
    let cluster = Cluster::start("");
    let (url, requests) = receiver(Some(cluster.sandbox.path("keys/coordinator")));
    assert_says(
        &cluster.submits_with(exporting(&url)),
        &["traces do not reach the collector", "UnknownIssuer"],
    );
    assert!(services(&requests).is_empty());
    for name in ["OTEL_EXPORTER_OTLP_CERTIFICATE", "SSL_CERT_FILE"] {
        cluster.submits_with(exporting(&url).into_iter().chain([(name, "keys/client/ca.pem")]));
        assert_eq!(services(&requests), ["zkv-client"], "{name}");
    }
}

#[test]
fn a_collector_that_refuses_is_logged_and_a_silent_one_is_left() {
    // Bound, so that nobody else has the port, but not listening.
    let closed = tokio::net::TcpSocket::new_v4().unwrap();
    closed.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let url = format!("http://{}", closed.local_addr().unwrap());
    let environment = exporting(&url).into_iter().take(2).chain([("OTEL_METRIC_EXPORT_INTERVAL", "50")]);
    let cluster = Cluster::start_with("", environment.map(|(name, value)| (name, value.into())).collect());
    cluster.coordinator.word_after("metrics do not reach the collector");

    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", silent.local_addr().unwrap());
    let said = cluster.submits_with(exporting(&url).into_iter().take(2));
    assert_says(&said, &["the last telemetry was not delivered"]);
    assert!(!said.contains("do not reach"), "it waited for an export to time out: {said}");
    assert_eq!(cluster.coordinator.err().matches("do not reach").count(), 1);
}
