//! What the coordinator, the worker and the hub share: their options for monitoring, and one form for all that they say.

use std::net::SocketAddr;

use clap::ValueEnum;
use rustix::process::{Resource, Rlimit, setrlimit};
use tracing::level_filters::LevelFilter;
use zkv_net::telemetry::{Logs, Telemetry, is_journal, output_joins_log, redact_panics};

use super::{socket_address, telemetry};
use crate::{Error, Result, console};

#[derive(clap::Args)]
#[command(next_help_heading = "Monitoring (OTLP export follows the standard OTEL_* variables)")]
// A unit or a manifest gives some options, and its user adds others after them. The last one holds.
#[command(args_override_self = true)]
pub struct Monitoring {
    /// Serve /healthz, /readyz and /metrics over HTTP on this TCP address
    #[arg(long, value_name = "ADDR", value_parser = socket_address)]
    pub health: Option<SocketAddr>,
    /// off, error, warn, info, debug or trace. No level shows rows or secrets
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log_level: LevelFilter,
    /// The form of the log on standard error
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log_format: LogFormat,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

impl Monitoring {
    pub fn start(&self, service: &'static str) -> Result<Telemetry> {
        redact_panics();
        // A core dump would hold rows, and not every orchestrator can forbid one.
        let _ = setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
        telemetry(service, Logs { level: self.log_level, json: self.log_format == LogFormat::Json })
    }

    /// Prints the address for a script, or logs it where a plain line would land among the JSON.
    pub fn announce(&self, address: SocketAddr) {
        if self.log_format == LogFormat::Json && output_joins_log() {
            tracing::info!("listening on {address}");
        } else {
            // A service goes on whether or not anybody reads its output.
            let _ = console::print(format!("listening on {address}"));
        }
    }
}

/// Logs the error that ends a service, if its log is JSON or the journal, and says whether it did.
///
/// It goes by the bare arguments, since they may be what is wrong.
pub fn log_last_error(error: &Error) -> bool {
    let words = Vec::from_iter(std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()));
    let words = Vec::from_iter(words.iter().flat_map(|word| word.splitn(2, '=')));
    let json = words.windows(2).rfind(|pair| pair[0] == "--log-format").is_some_and(|pair| pair[1] == "json");
    let is_service = matches!(words[..], ["coordinator" | "worker", ..] | ["hub", "serve", ..]);
    let is_logged = json || is_service && is_journal();
    if is_logged {
        Logs { level: LevelFilter::ERROR, json }.during(|| {
            for problem in error.problems() {
                tracing::error!("{problem}");
            }
        });
    }
    is_logged
}
