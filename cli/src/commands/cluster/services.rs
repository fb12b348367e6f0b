//! `cluster health`, `coordinator` and `worker`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use clap::value_parser;
use zkv_cluster::coordinator::Config as Coordinator;
use zkv_cluster::worker::Config as Worker;
use zkv_cluster::{Size, coordinator, health, worker};
use zkv_net::Address;

use super::{Monitoring, credentials};
use crate::{Error, Result, console};

/// The longest that any timeout may be: a week.
const MAX_SECONDS: u64 = 7 * 24 * 60 * 60;

/// Exit with 0 if the coordinator, worker or hub with this --health address is ready
#[derive(clap::Args)]
#[command(after_help = "Example:\n  zkv cluster health 127.0.0.1:7401")]
pub struct HealthArgs {
    /// The service's --health address
    #[arg(value_name = "ADDR", value_parser = socket_address)]
    address: SocketAddr,
}

pub fn health(HealthArgs { address }: HealthArgs) -> Result<()> {
    health::probe(address).map_err(Error::from).and_then(|()| console::print("ready"))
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
    /// Encrypt the rows in --state under this file of 32 or more random bytes, which is kept elsewhere
    #[arg(long, value_name = "FILE")]
    store_key: Option<PathBuf>,
    /// The most jobs that may be unfinished at once
    #[arg(long, value_name = "N", default_value_t = Coordinator::MAX_JOBS, value_parser = count())]
    max_jobs: usize,
    /// The most jobs that may be proved at once
    #[arg(long, value_name = "N", default_value_t = Coordinator::MAX_RUNNING, value_parser = count())]
    max_running: usize,
    /// The most that one job may upload
    #[arg(long, value_name = "SIZE", default_value_t = Coordinator::MAX_UPLOAD)]
    max_upload: Size,
    /// Delete a job and its result this long after its end, such as 7days [default: never]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    keep_results: Option<Duration>,
    /// The list that `zkv cluster revoke` writes. It is read again when it changes. Repeat this to heed several [default: revoked.pem in --credentials]
    #[arg(long, value_name = "FILE")]
    revoked: Vec<PathBuf>,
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
    config.store_key = args.store_key;
    config.health = args.monitoring.health;
    (config.max_jobs, config.max_running, config.max_upload) =
        (args.max_jobs, args.max_running, args.max_upload);
    config.keep_results = args.keep_results;
    config.more_revoked = args.revoked;
    config.idle_timeout = Duration::from_secs(args.idle_timeout);
    config.task_timeout = Duration::from_secs(args.task_timeout);
    let _telemetry = args.monitoring.start("zkv-coordinator")?;
    let listening = |address| args.monitoring.announce(address);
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
    // systemd copies credentials there when it starts a service, and starts one that has failed again.
    config.exits_when_refused =
        super::variable("CREDENTIALS_DIRECTORY").is_some_and(|folder| args.credentials == folder);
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

fn count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=1 << 16)
}

pub fn duration(text: &str) -> Result<Duration, &'static str> {
    let time = humantime::parse_duration(text).ok().filter(|time| time.as_secs() > 0);
    time.ok_or("expected a second or more, with its unit, such as 12h or 7days")
}

/// An address to bind. Of a name's addresses, IPv4 is preferred.
pub fn socket_address(text: &str) -> Result<SocketAddr, &'static str> {
    let found = text.to_socket_addrs().ok().and_then(|found| found.min_by_key(SocketAddr::is_ipv6));
    found.ok_or("expected an address and a port, such as 0.0.0.0:7400 or 127.0.0.1:7400")
}
