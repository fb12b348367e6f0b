//! The commands that set up, run and use a cluster.

mod credentials;
mod job;
mod monitoring;
mod prove;
mod services;
pub mod status;
mod submissions;

use std::env;
use std::path::{Path, PathBuf};

pub use monitoring::{Monitoring, log_last_error};
pub use prove::ClusterOptions;
pub use services::{duration, socket_address};
use tracing::level_filters::LevelFilter;
use zkv_cluster::client::Client;
use zkv_net::telemetry::{Logs, Telemetry};
use zkv_net::{Address, Credentials};

use crate::{Error, Result};

/// The commands of this module.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Operator: make, renew or revoke a cluster's credentials, or check a service's health
    #[command(subcommand)]
    Cluster(Setup),
    Coordinator(services::CoordinatorArgs),
    Worker(services::WorkerArgs),
    /// Operator: list, watch, fetch, cancel or remove a cluster's jobs
    #[command(subcommand)]
    Job(job::Command),
}

#[derive(clap::Subcommand)]
pub enum Setup {
    #[command(flatten)]
    Credentials(credentials::Command),
    Health(services::HealthArgs),
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::Cluster(Setup::Credentials(command)) => credentials::run(command),
        Command::Cluster(Setup::Health(args)) => services::health(args),
        Command::Coordinator(args) => services::coordinator(args),
        Command::Worker(args) => services::worker(args),
        Command::Job(command) => job::run(command),
    }
}

const CLUSTER: &str = "ZKV_CLUSTER";
const CREDENTIALS: &str = "ZKV_CREDENTIALS";

// The options by which a client finds its coordinator. The variables are read here and not by the parser,
// since one that is set must not turn a call that needs neither into a wrong one.
#[derive(clap::Args)]
pub struct Remote {
    /// The coordinator [default: $ZKV_CLUSTER]
    #[arg(long, value_name = "HOST:PORT")]
    cluster: Option<Address>,
    /// Your client folder, from `zkv cluster init` or `issue` [default: $ZKV_CREDENTIALS]
    #[arg(long, value_name = "DIR")]
    credentials: Option<PathBuf>,
}

impl Remote {
    fn find(&self) -> Result<(Address, PathBuf)> {
        let missing = |flag, name| {
            Error::input(format!("{flag} is missing")).remedy(format!("Give it, or set {name}."))
        };
        let address = match (&self.cluster, variable(CLUSTER)) {
            (Some(address), _) => address.clone(),
            (None, Some(text)) => text
                .to_string_lossy()
                .parse()
                .map_err(|problem| Error::input(format!("{CLUSTER}: {problem}")))?,
            (None, None) => return Err(missing("--cluster", CLUSTER)),
        };
        let folder = self.credentials.clone().or(variable(CREDENTIALS).map(Into::into));
        Ok((address, folder.ok_or_else(|| missing("--credentials", CREDENTIALS))?))
    }

    /// Whether a flag or the variable names a cluster.
    pub fn is_named(&self) -> bool {
        self.cluster.is_some() || self.credentials.is_some() || variable(CLUSTER).is_some()
    }

    /// The coordinator, and the credentials with which to call it.
    pub fn load(&self) -> Result<(Address, Credentials)> {
        let (address, folder) = self.find()?;
        Ok((address, credentials(&folder)?))
    }

    /// Does something as the coordinator's client, with telemetry running.
    fn with<T>(self, calls: impl FnOnce(&mut Client) -> Result<T>) -> Result<T> {
        let (address, folder) = self.find()?;
        let _telemetry = telemetry("zkv-client", Logs { level: LevelFilter::WARN, json: false })?;
        calls(&mut Client::connect(address, credentials(&folder)?)?)
    }
}

fn variable(name: &str) -> Option<std::ffi::OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

fn credentials(folder: &Path) -> Result<Credentials> {
    Credentials::load(folder).map_err(Error::input)
}

fn telemetry(service: &'static str, logs: Logs) -> Result<Telemetry> {
    Telemetry::start(service, logs).map_err(Error::input)
}
