//! What `prove --cluster` adds to `prove`.

use std::path::PathBuf;

use zkv_cluster::client::{Client, Delivery};
use zkv_coordinator::{Observer, Witness};
use zkv_core::keys::Fingerprint;
use zkv_net::Address;
use zkv_net::message::{JobState, JobStatus};
use zkv_worker::Module;

use super::Remote;
use crate::progress::{self, Progress};
use crate::{Error, Result, console};

// The options of `prove` that hand the work to a cluster.
#[derive(clap::Args)]
pub struct Delegation {
    /// Prove on this coordinator's workers. The proof is the same, byte for byte
    #[arg(long, value_name = "HOST:PORT", requires = "credentials")]
    cluster: Option<Address>,
    /// The client folder made by `zkv cluster init`
    #[arg(long, value_name = "DIR", requires = "cluster")]
    credentials: Option<PathBuf>,
    /// Return once the cluster has stored the job. `zkv job fetch` gets the results
    #[arg(long, requires = "cluster", conflicts_with_all = ["out", "totals_only"])]
    pub detach: bool,
}

impl Delegation {
    /// The cluster to use, if there is one.
    pub fn remote(self) -> Option<Remote> {
        self.cluster.zip(self.credentials).map(|(cluster, credentials)| Remote { cluster, credentials })
    }
}

impl Remote {
    /// Submits a job, waits for it, and fetches its result.
    pub fn prove(self, witness: &Witness) -> Result<Delivery> {
        self.submit(witness, |client, job| {
            follow(client, job.fingerprint)?;
            Ok(client.fetch(job.fingerprint)?)
        })
    }

    /// Submits a job, and prints its fingerprint and state.
    pub fn detach(self, witness: &Witness) -> Result<()> {
        self.submit(witness, |_, job| console::print(format!("{} {}", job.fingerprint, job.state)))
    }

    fn submit<T>(
        self,
        witness: &Witness,
        then: impl FnOnce(&mut Client, JobStatus) -> Result<T>,
    ) -> Result<T> {
        self.with(|client| {
            let _span = tracing::info_span!("prove", fingerprint = %witness.job().statement().fingerprint())
                .entered();
            let job = progress::during("Uploading", || client.submit(witness))?;
            then(client, job)
        })
    }
}

/// Shows a job's progress until it ends, and fails unless it is done.
pub fn follow(client: &mut Client, job: Fingerprint) -> Result<()> {
    let (mut bar, mut waiting, mut named) = (Progress::proving(), None, 0);
    let last = client.watch(job, |status| {
        if let Some(module) =
            Module::ALL.into_iter().find(|module| status.module.as_deref() == Some(module.name()))
        {
            bar.enter(module, status.progress);
        }
        let reason = status.reason.clone().filter(|_| status.state == JobState::Waiting);
        if let Some(reason) = reason.as_ref().filter(|_| reason != waiting) {
            console::note(format!("waiting: {reason}. The job goes on if this command is stopped"));
        }
        waiting = reason;
        for worker in status.faulty_workers.iter().skip(named) {
            console::warn(format!(
                "worker {worker} answered wrongly, and is no longer used. Check its machine"
            ));
        }
        named = status.faulty_workers.len();
    })?;
    match (last.state, last.reason) {
        (JobState::Done, _) => Ok(()),
        (_, Some(reason)) => Err(Error::failed(format!("the job failed: {reason}"))),
        (state, None) => Err(Error::failed(format!("the job was {state}"))),
    }
}
