//! What `prove --cluster` adds to `prove`.

use zkv_cluster::client::{Client, Delivery};
use zkv_core::keys::Fingerprint;
use zkv_driver::{Observer, Witness};
use zkv_kernels::Module;
use zkv_net::message::{JobState, JobStatus};

use super::{CLUSTER, Remote, variable};
use crate::progress::{self, Progress};
use crate::{Error, Result, console};

// The options of `prove` that hand the work to a cluster.
#[derive(clap::Args)]
pub struct Delegation {
    #[command(flatten)]
    remote: Remote,
    /// Return once the cluster has stored the job. `zkv job fetch` gets the results
    #[arg(long, conflicts_with_all = ["out", "totals_only", "memory"])]
    pub detach: bool,
}

impl Delegation {
    /// The cluster to use, if there is one. A limit on this machine's memory overrules the variable.
    pub fn remote(self, has_limit: bool) -> Result<Option<Remote>> {
        let is_asked = self.detach || self.remote.cluster.is_some() || self.remote.credentials.is_some();
        if !is_asked && (has_limit || variable(CLUSTER).is_none()) {
            return Ok(None);
        }
        let (address, _) = self.remote.find()?;
        if !is_asked {
            console::note(format!("proving on {address}, which {CLUSTER} names"));
        }
        Ok(Some(self.remote))
    }
}

impl Remote {
    /// Submits a job, waits for it, and fetches its result.
    pub fn prove(self, witness: &Witness) -> Result<Delivery> {
        self.submit(witness, |client, job| {
            follow(client, job.fingerprint)?;
            Ok(client.fetch_with(witness)?)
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
        let reason =
            status.reason.clone().filter(|_| matches!(status.state, JobState::Waiting | JobState::Queued));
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
        (JobState::Done, remark) => {
            remark.inspect(|remark| console::warn(remark));
            Ok(())
        }
        (_, Some(reason)) => Err(Error::failed(format!("the job failed: {reason}"))),
        (state, None) => Err(Error::failed(format!("the job was {state}"))),
    }
}
