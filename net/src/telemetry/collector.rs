//! The way to an OTLP collector, as the standard `OTEL_*` variables describe it.

use std::error::Error;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use opentelemetry_http::{Bytes, HttpClient, HttpError, Request, Response};
use rustls::{ClientConfig, RootCertStore};

use super::settings::{self, variable};
use crate::credentials::files;

/// The specification's limit on one export.
pub const TIMEOUT: Duration = Duration::from_secs(10);

/// The exporters that the specification names. Any other word is passed over.
const EXPORTERS: [&str; 7] = ["otlp", "none", "zipkin", "prometheus", "console", "logging", "otlp/stdout"];

/// `TRACES` or `METRICS`.
#[derive(Clone, Copy, Debug)]
pub struct Signal(pub &'static str);

impl Signal {
    fn setting(self, name: &str) -> Option<String> {
        variable(&format!("OTEL_EXPORTER_OTLP_{}_{name}", self.0))
            .or_else(|| variable(&format!("OTEL_EXPORTER_OTLP_{name}")))
    }

    /// The limit on one export, if the user has set one.
    pub fn timeout(self) -> Option<Duration> {
        settings::time(&self.setting("TIMEOUT")?)
    }

    /// Whether the environment asks for it. A setting that cannot be followed adds a complaint, and is passed over.
    pub fn is_wanted(self, complaints: &mut Vec<String>) -> bool {
        if settings::is_disabled() {
            return false;
        }
        let name = format!("OTEL_{}_EXPORTER", self.0);
        let exporters = variable(&name).unwrap_or_default().to_ascii_lowercase();
        let mut exporters =
            Vec::from_iter(exporters.split(',').map(str::trim).filter(|exporter| !exporter.is_empty()));
        if let Some(other) = exporters.iter().find(|exporter| !["otlp", "none"].contains(exporter)) {
            complaints.push(format!("{name} names {other}, but the only exporter is otlp"));
        }
        exporters.retain(|exporter| EXPORTERS.contains(exporter));
        let is_wanted = if exporters.is_empty() {
            self.setting("ENDPOINT").is_some()
        } else {
            exporters.contains(&"otlp")
        };
        if let Some(protocol) =
            self.setting("PROTOCOL").filter(|name| is_wanted && !name.eq_ignore_ascii_case("http/protobuf"))
        {
            complaints.push(format!(
                "OTLP is sent as http/protobuf, not {protocol}. A collector takes that on port 4318"
            ));
        }
        if is_wanted && self.setting("CLIENT_CERTIFICATE").is_some() != self.setting("CLIENT_KEY").is_some() {
            complaints.push(
                "OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and _CLIENT_KEY are of use only together".into(),
            );
        }
        is_wanted
    }

    fn tls(self) -> Result<ClientConfig, Box<dyn Error>> {
        const REMEDY: &str = "Check the OTEL_EXPORTER_OTLP_* variable that names it";
        let is_plain = self
            .setting("ENDPOINT")
            .is_none_or(|endpoint| !endpoint.to_ascii_lowercase().starts_with("https:"));
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(match self.setting("CERTIFICATE") {
            _ if is_plain => Vec::new(),
            Some(path) => files::load(path.as_ref(), REMEDY)?,
            None => rustls_native_certs::load_native_certs().certs,
        });
        let config =
            ClientConfig::builder_with_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()))
                .with_safe_default_protocol_versions()?
                .with_root_certificates(roots);
        Ok(match self.setting("CLIENT_CERTIFICATE").zip(self.setting("CLIENT_KEY")).filter(|_| !is_plain) {
            Some((chain, key)) => config.with_client_auth_cert(
                files::load(chain.as_ref(), REMEDY)?,
                files::load(key.as_ref(), REMEDY)?.remove(0),
            )?,
            None => config.with_no_client_auth(),
        })
    }
}

/// An HTTP client that logs when delivery starts to fail, and when it works again.
#[derive(Debug)]
pub struct Courier {
    signal: Signal,
    client: reqwest::blocking::Client,
    is_failing: Mutex<bool>,
}

impl Courier {
    pub fn new(signal: Signal) -> Result<Self, Box<dyn Error>> {
        // The library's own error would repeat the value, which may hold a token.
        if signal.setting("ENDPOINT").is_some_and(|endpoint| !settings::is_endpoint(&endpoint)) {
            return Err("the endpoint is not an HTTP URL".into());
        }
        let builder = reqwest::blocking::Client::builder().timeout(signal.timeout().unwrap_or(TIMEOUT));
        Ok(Self {
            signal,
            client: builder.tls_backend_preconfigured(signal.tls()?).build()?,
            is_failing: false.into(),
        })
    }
}

#[async_trait::async_trait]
impl HttpClient for Courier {
    async fn send_bytes(&self, request: Request<Bytes>) -> Result<Response<Bytes>, HttpError> {
        let result = self.client.send_bytes(request).await;
        let problem = match &result {
            Ok(response) => {
                (!response.status().is_success()).then(|| format!("it answers {}", response.status()))
            }
            // The outer errors give the URL, which may hold a token.
            Err(error) => std::iter::successors(Some(&**error as &dyn Error), |error| (*error).source())
                .last()
                .map(ToString::to_string),
        };
        let (signal, mut is_failing) =
            (self.signal.0.to_lowercase(), self.is_failing.lock().unwrap_or_else(PoisonError::into_inner));
        match (std::mem::replace(&mut *is_failing, problem.is_some()), problem) {
            (false, Some(error)) => tracing::warn!(error, "{signal} do not reach the collector"),
            (true, None) => tracing::info!("{signal} reach the collector again"),
            _ => {}
        }
        result
    }
}
