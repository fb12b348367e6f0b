//! What stands for the hub's service and the cluster on Windows: the same commands and flags, which say that they need Unix.

use std::env;
use std::ffi::OsString;

use zkv_core::keys::Fingerprint;

use crate::{Error, Market, Notice, ProveOptions, Proved, Result};

const CLUSTER: &str = "ZKV_CLUSTER";
const ELSEWHERE: &str = "Use Linux or WSL. Without a cluster, zkv prove works on this machine.";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Not on Windows: run a hub
    Hub(Unread),
    /// Not on Windows: make a cluster's credentials
    Cluster(Unread),
    /// Not on Windows: run a cluster's coordinator
    Coordinator(Unread),
    /// Not on Windows: run a cluster's worker
    Worker(Unread),
    /// Not on Windows: manage a cluster's jobs
    Job(Unread),
}

#[derive(clap::Args)]
pub struct Unread {
    #[arg(hide = true, allow_hyphen_values = true, trailing_var_arg = true)]
    words: Vec<OsString>,
}

pub fn run(command: Command) -> Result<()> {
    Err(if matches!(command, Command::Hub(_)) { no_hub() } else { no_cluster(ELSEWHERE) })
}

/// Only a service has a log.
pub fn log_last_error(_: &Error) -> bool {
    false
}

pub fn no_hub() -> Error {
    Error::input("a hub does not run on Windows")
        .remedy("Run it on Linux, or under WSL. Buyers and providers can use that hub from Windows.")
}

fn no_cluster(remedy: &str) -> Error {
    Error::input("a cluster and its commands do not run on Windows").remedy(remedy)
}

#[derive(clap::Args)]
pub struct Remote {
    #[arg(long, hide = true)]
    cluster: Option<OsString>,
    #[arg(long, hide = true)]
    credentials: Option<OsString>,
}

#[derive(clap::Args)]
pub struct ClusterOptions {
    #[command(flatten)]
    remote: Remote,
    #[arg(long, hide = true)]
    pub detach: bool,
}

impl ClusterOptions {
    /// Refuses a call that would have gone to a cluster on Unix.
    pub fn remote(self, has_limit: bool) -> Result<Option<Unreachable>> {
        if self.detach || self.remote.cluster.is_some() || self.remote.credentials.is_some() {
            return Err(no_cluster(ELSEWHERE));
        }
        if !has_limit && env::var_os(CLUSTER).is_some_and(|address| !address.is_empty()) {
            return Err(no_cluster(&format!("Unset {CLUSTER} to prove on this machine.")));
        }
        Ok(None)
    }
}

/// A cluster, of which there is never one.
pub enum Unreachable {}

pub struct Job {
    pub fingerprint: Fingerprint,
    pub state: String,
}

impl Unreachable {
    pub fn prove(self, _: &Market, _: &ProveOptions) -> Result<(Proved, Vec<Notice>)> {
        match self {}
    }

    pub fn detach(self, _: &Market, _: &ProveOptions) -> Result<(Job, Vec<Notice>)> {
        match self {}
    }
}

pub mod status {
    use super::{Remote, no_cluster};
    use crate::Result;

    #[derive(clap::Args)]
    pub struct Args {
        #[command(flatten)]
        remote: Remote,
        /// Print JSON
        #[arg(long)]
        pub json: bool,
    }

    pub fn run(_: Args) -> Result<()> {
        Err(no_cluster("For a market on a hub, give its folder: zkv status DIR"))
    }
}
