//! What `prove --cluster` adds to `prove`.

use zkv_cluster::client::Client;
use zkv_core::keys::Fingerprint;
use zkv_driver::Observer;
use zkv_kernels::Module;
use zkv_net::message::{JobState, JobStatus};
use zkv_steps::folder::internal::{Delegated, Delegation};

use super::{CLUSTER, Remote, variable};
use crate::progress::{self, Progress};
use crate::{Error, Market, Notice, ProveOptions, Proved, Result, console};

// The options of `prove` that hand the work to a cluster.
#[derive(clap::Args)]
pub struct ClusterOptions {
    #[command(flatten)]
    remote: Remote,
    /// Return once the cluster has stored the job. `zkv job fetch` gets the results
    #[arg(long, conflicts_with_all = ["out", "totals_only", "receipts", "memory"])]
    pub detach: bool,
}

impl ClusterOptions {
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
    /// Submits a market's job, waits for it, and writes its results. The warnings have been shown.
    pub fn prove(self, market: &Market, options: &ProveOptions) -> Result<(Proved, Vec<Notice>)> {
        self.submit(market, options, |client, delegated, _| fetch(client, delegated))
    }

    /// Submits a market's job, and returns once the cluster has stored it. The warnings have been shown.
    pub fn detach(self, market: &Market, options: &ProveOptions) -> Result<(JobStatus, Vec<Notice>)> {
        self.submit(market, options, |_, _, job| Ok(job))
    }

    /// The openings are recorded before they are sent, since this command may never see the job's end.
    fn submit<T>(
        self,
        market: &Market,
        options: &ProveOptions,
        then: impl FnOnce(&mut Client, &Delegated, JobStatus) -> Result<T>,
    ) -> Result<(T, Vec<Notice>)> {
        let delegation = Delegation::load(market, options)?;
        let fingerprint = delegation.statement().fingerprint();
        self.with_jobs(Some(market), |client, submissions| {
            let _span = tracing::info_span!("prove", %fingerprint).entered();
            client.propose(delegation.statement())?;
            let mut delegated = delegation.open()?;
            let hold = submissions.hold()?;
            let is_first = !submissions.has(fingerprint);
            console::notices(delegated.record_submission(&submissions.cluster)?.as_slice());
            let job = progress::during("Uploading", || client.submit_feed(&mut delegated));
            // From here on, the cluster's own state speaks for the job.
            drop(hold);
            let job = job.inspect_err(|_| submissions.settle(client, is_first.then_some(fingerprint)))?;
            let warnings = delegated.warnings();
            console::notices(&warnings);
            Ok((then(client, &delegated, job)?, warnings))
        })
    }
}

/// Waits for a market's job, and writes its results.
pub fn fetch(client: &mut Client, delegated: &Delegated) -> Result<Proved> {
    let job = delegated.statement().fingerprint();
    delegated.write(|secrets, wanted| {
        follow(client, job)?;
        Ok(client.fetch_some(job, secrets, Some(wanted))?)
    })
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
            if let Some(remark) = remark {
                console::warn(remark);
            }
            Ok(())
        }
        (_, Some(reason)) => Err(Error::failed(format!("the job failed: {reason}"))),
        (state, None) => Err(Error::failed(format!("the job was {state}"))),
    }
}
