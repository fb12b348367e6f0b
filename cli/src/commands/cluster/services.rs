//! `cluster init`, `cluster health`, `coordinator` and `worker`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use clap::{ValueEnum, value_parser};
use tracing::level_filters::LevelFilter;
use zkv_cluster::coordinator::Config as Coordinator;
use zkv_cluster::worker::Config as Worker;
use zkv_cluster::{Size, coordinator, health, worker};
use zkv_net::telemetry::{Logs, Telemetry, redact_panics};
use zkv_net::{Address, Credentials};

use super::{credentials, telemetry};
use crate::{Error, Result, console};

/// The longest that any timeout may be: a week.
const MAX_SECONDS: u64 = 7 * 24 * 60 * 60;

#[derive(clap::Subcommand)]
pub enum Setup {
    /// Make a certificate authority, and DIR/coordinator, DIR/worker and DIR/client
    #[command(after_help = "Example:\n  zkv cluster init credentials --host prover.internal")]
    Init {
        /// The folder for the three roles' credentials
        dir: PathBuf,
        /// A name or IP address by which the coordinator is dialled. localhost always works
        #[arg(long = "host", value_name = "NAME")]
        hosts: Vec<String>,
    },
    /// Exit with 0 if the coordinator or worker with this --health address is ready
    #[command(after_help = "Example:\n  zkv cluster health 127.0.0.1:7401")]
    Health {
        /// The service's --health address
        #[arg(value_name = "ADDR", value_parser = socket_address)]
        address: SocketAddr,
    },
}

pub fn setup(command: Setup) -> Result<()> {
    match command {
        Setup::Init { dir, hosts } => {
            Credentials::init(&dir, &hosts).map_err(Error::input)?;
            let line = |(role, user): (&str, &str)| vec![dir.join(role).display().to_string(), user.into()];
            let folders = [
                ("coordinator", "for zkv coordinator"),
                ("worker", "for each zkv worker"),
                ("client", "for zkv prove --cluster, zkv status and zkv job"),
            ];
            let hosts = ["localhost".into()].into_iter().chain(hosts).collect::<Vec<_>>().join(", ");
            console::print(format!(
                "{}\n\nKeep all three secret. The coordinator can be dialled as: {hosts}",
                console::table(&folders.map(line), 2)
            ))
        }
        Setup::Health { address } => {
            health::probe(address).map_err(Error::from).and_then(|()| console::print("ready"))
        }
    }
}

/// Operator: run the service that queues jobs and shares them out to workers
///
/// Accepted jobs are kept in --state, and go on after a restart or a crash.
#[derive(clap::Args)]
#[command(after_help = "Example:
  zkv coordinator --listen 0.0.0.0:7400 --credentials credentials/coordinator --state state")]
pub struct CoordinatorArgs {
    /// The UDP address for workers and clients
    #[arg(long, value_name = "ADDR", value_parser = socket_address)]
    listen: SocketAddr,
    /// The coordinator folder made by `zkv cluster init`
    #[arg(long, value_name = "DIR")]
    credentials: PathBuf,
    /// The folder for the queue. It holds every party's rows until their job ends
    #[arg(long, value_name = "DIR")]
    state: PathBuf,
    /// The most jobs that may be unfinished at once
    #[arg(long, value_name = "N", default_value_t = Coordinator::MAX_JOBS, value_parser = count())]
    max_jobs: usize,
    /// The most jobs that may be proved at once
    #[arg(long, value_name = "N", default_value_t = Coordinator::MAX_RUNNING, value_parser = count())]
    max_running: usize,
    /// The most that one job may upload
    #[arg(long, value_name = "SIZE", default_value_t = Coordinator::MAX_UPLOAD)]
    max_upload: Size,
    /// How long a peer may be silent before it counts as gone
    #[arg(long, value_name = "SECONDS", default_value_t = Coordinator::IDLE_TIMEOUT.as_secs())]
    #[arg(value_parser = value_parser!(u64).range(1..=600))]
    idle_timeout: u64,
    /// How long a connected worker may take over one step
    #[arg(long, value_name = "SECONDS", default_value_t = Coordinator::TASK_TIMEOUT.as_secs())]
    #[arg(value_parser = value_parser!(u64).range(1..=MAX_SECONDS))]
    task_timeout: u64,
    #[command(flatten)]
    monitoring: Monitoring,
}

pub fn coordinator(args: CoordinatorArgs) -> Result<()> {
    let mut config = Coordinator::new(args.listen, args.state);
    config.health = args.monitoring.health;
    (config.max_jobs, config.max_running, config.max_upload) =
        (args.max_jobs, args.max_running, args.max_upload);
    config.idle_timeout = Duration::from_secs(args.idle_timeout);
    config.task_timeout = Duration::from_secs(args.task_timeout);
    let _telemetry = args.monitoring.start("zkv-coordinator")?;
    // A service goes on whether or not anybody reads its output.
    let listening = |address| drop(console::print(format!("listening on {address}")));
    Ok(coordinator::serve(config, &credentials(&args.credentials)?, listening)?)
}

/// Operator: lend this machine's threads and memory to a coordinator
///
/// A worker sees the rows of its own shards, and keeps nothing on disk. On SIGTERM it hands its shards
/// over, then exits.
#[derive(clap::Args)]
#[command(after_help = "Example:
  zkv worker --coordinator prover.internal:7400 --credentials credentials/worker --memory 16GiB")]
pub struct WorkerArgs {
    /// The coordinator
    #[arg(long, value_name = "HOST:PORT")]
    coordinator: Address,
    /// The worker folder made by `zkv cluster init`
    #[arg(long, value_name = "DIR")]
    credentials: PathBuf,
    /// The memory for shards [default: four fifths of the machine's or the container's]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Size>,
    /// The worker's name in logs and reports [default: HOSTNAME-PID]
    #[arg(long)]
    name: Option<String>,
    /// How long after SIGTERM to wait for its shards to be moved or finished
    #[arg(long, value_name = "SECONDS", default_value_t = Worker::DRAIN_TIMEOUT.as_secs())]
    #[arg(value_parser = value_parser!(u64).range(0..=MAX_SECONDS))]
    drain_timeout: u64,
    #[command(flatten)]
    monitoring: Monitoring,
}

pub fn worker(args: WorkerArgs) -> Result<()> {
    let mut config = Worker::new(args.coordinator);
    config.health = args.monitoring.health;
    config.memory = args.memory.unwrap_or(config.memory);
    config.name = args.name.unwrap_or(config.name);
    config.drain_timeout = Duration::from_secs(args.drain_timeout);
    config.after_job = release_pages;
    let _telemetry = args.monitoring.start("zkv-worker")?;
    Ok(worker::serve(&config, &credentials(&args.credentials)?)?)
}

/// mimalloc returns free pages only in the course of later allocations, and an idle worker makes few.
#[allow(unsafe_code)]
fn release_pages() {
    use mimalloc as _;
    // SAFETY: this is the function's C signature, and it may be called on any thread at any time.
    unsafe extern "C" {
        safe fn mi_collect(force: bool);
    }
    mi_collect(true);
}

#[derive(clap::Args)]
#[command(next_help_heading = "Monitoring (OTLP export follows the standard OTEL_* variables)")]
struct Monitoring {
    /// Serve /healthz and /readyz over HTTP on this TCP address
    #[arg(long, value_name = "ADDR", value_parser = socket_address)]
    health: Option<SocketAddr>,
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
    fn start(&self, service: &'static str) -> Result<Telemetry> {
        redact_panics();
        telemetry(service, Logs { level: self.log_level, json: self.log_format == LogFormat::Json })
    }
}

fn count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=1 << 16)
}

/// An address to bind. Of a name's addresses, IPv4 is preferred.
fn socket_address(text: &str) -> Result<SocketAddr, &'static str> {
    let found = text.to_socket_addrs().ok().and_then(|found| found.min_by_key(SocketAddr::is_ipv6));
    found.ok_or("expected an address and a port, such as 0.0.0.0:7400 or 127.0.0.1:7400")
}
