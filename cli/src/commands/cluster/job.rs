//! The `job` commands.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use zkv_cluster::client::Client;
use zkv_core::keys::Fingerprint;
use zkv_core::market::Statement;
use zkv_steps::folder::internal::{Delegation, load};

use super::prove::{fetch, follow};
use super::{Remote, status};
use crate::commands::options::Results;
use crate::commands::prove::announce;
use crate::{Error, Market, ProveOptions, Result, console};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show the jobs, in order of submission
    #[command(
        after_help = "Example:\n  zkv job list --cluster prover.internal:7400 --credentials credentials/client"
    )]
    List(status::Args),
    /// Wait for a job to end. Exit with 0 if it is done
    Watch(Named),
    /// Wait for a market's job, and write its results as `zkv prove` does
    Fetch {
        /// The market's folder
        dir: PathBuf,
        #[command(flatten)]
        results: Results,
        #[command(flatten)]
        remote: Remote,
    },
    /// Stop a job, free its workers and delete its inputs. Its openings may then be proved under another statement
    Cancel(Named),
    /// Delete a job that has ended, with its proof and receipts
    Remove(Named),
}

#[derive(clap::Args)]
pub struct Named {
    /// A market's folder, or its fingerprint or the start of that
    job: String,
    #[command(flatten)]
    remote: Remote,
}

impl Named {
    /// Does something to the job, and prints the word for what it now is.
    fn becomes<T>(self, word: &str, act: impl FnOnce(&mut Client, Fingerprint) -> Result<T>) -> Result<()> {
        let market = Path::new(&self.job).is_dir().then(|| Market::at(&self.job));
        self.remote.with_jobs(market.as_ref(), |client, _| {
            let job = find(client, &self.job)?;
            act(client, job).and_then(|_| console::print(format!("{job} {word}")))
        })
    }
}

pub fn run(command: Command) -> Result<()> {
    match command {
        Command::List(args) => status::list(args),
        Command::Watch(job) => job.becomes("done", follow),
        Command::Cancel(job) => job.becomes("cancelled", |client, job| Ok(client.cancel(job)?)),
        Command::Remove(job) => job.becomes("removed", |client, job| Ok(client.remove(job)?)),
        Command::Fetch { dir, results, remote } => {
            remote.find()?;
            let market = Market::at(dir);
            let options = ProveOptions::from(results);
            let delegated = Delegation::load(&market, &options)?.open()?;
            let proved = remote.with_jobs(Some(&market), |client, _| fetch(client, &delegated))?;
            announce(&proved, &market, &options)
        }
    }
}

fn find(client: &mut Client, name: &str) -> Result<Fingerprint> {
    let prefix = match Path::new(name).is_dir() {
        true => load::<Statement>(&Market::at(name).statement())?.fingerprint().to_string(),
        false => name.to_ascii_lowercase(),
    };
    let jobs = client.status()?.jobs.into_iter().map(|job| job.fingerprint);
    let markets = BTreeSet::from_iter(jobs.filter(|job| job.to_string().starts_with(&prefix)));
    let problem = match Vec::from_iter(markets)[..] {
        [job] if !prefix.is_empty() => return Ok(job),
        [_, _, ..] => format!("more than one job's fingerprint starts with {name:?}"),
        _ => format!("the coordinator has no job for {name:?}"),
    };
    Err(Error::input(problem).remedy("Give a market's folder, or a fingerprint from `zkv job list`."))
}
