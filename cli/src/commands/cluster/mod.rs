//! The commands that set up, run and use a cluster.

mod job;
mod prove;
mod services;
mod status;

use std::path::{Path, PathBuf};

pub use prove::Delegation;
use tracing::level_filters::LevelFilter;
use zkv_cluster::client::Client;
use zkv_net::telemetry::{Logs, Telemetry};
use zkv_net::{Address, Credentials};

use crate::{Error, Result};

/// The commands of this module.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Operator: make a cluster's credentials, or check a service's health
    #[command(subcommand)]
    Cluster(services::Setup),
    Coordinator(services::CoordinatorArgs),
    Worker(services::WorkerArgs),
    Status(status::Args),
    /// Operator: list, watch, fetch, cancel or remove a cluster's jobs
    #[command(subcommand)]
    Job(job::Command),
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Cluster(command) => services::setup(command),
        Command::Coordinator(args) => services::coordinator(args),
        Command::Worker(args) => services::worker(args),
        Command::Status(args) => status::run(args),
        Command::Job(command) => job::run(command),
    }
}

// The options by which a client finds its coordinator.
#[derive(clap::Args)]
pub struct Remote {
    /// The coordinator
    #[arg(long, value_name = "HOST:PORT")]
    cluster: Address,
    /// The client folder made by `zkv cluster init`
    #[arg(long, value_name = "DIR")]
    credentials: PathBuf,
}

impl Remote {
    /// Does something as the coordinator's client, with telemetry running.
    fn with<T>(self, calls: impl FnOnce(&mut Client) -> Result<T>) -> Result<T> {
        let _telemetry = telemetry("zkv-client", Logs { level: LevelFilter::WARN, json: false })?;
        calls(&mut Client::connect(self.cluster, credentials(&self.credentials)?)?)
    }
}

fn credentials(folder: &Path) -> Result<Credentials> {
    Credentials::load(folder).map_err(Error::input)
}

fn telemetry(service: &'static str, logs: Logs) -> Result<Telemetry> {
    Telemetry::start(service, logs).map_err(Error::input)
}

impl From<zkv_cluster::Error> for Error {
    fn from(error: zkv_cluster::Error) -> Self {
        match error {
            zkv_cluster::Error::Setup(message) => Self::input(message),
            zkv_cluster::Error::Failed(message) => Self::failed(message),
        }
    }
}
