//! What `prove --cluster` adds to `prove`.

use zkv_cluster::client::Client;
use zkv_core::keys::Fingerprint;
use zkv_driver::{Observer, Witness};
use zkv_files::Lock;
use zkv_kernels::Module;
use zkv_net::message::{JobState, JobStatus};
use zkv_steps::folder::internal::Case;

use super::{CLUSTER, Remote, variable};
use crate::progress::{self, Progress};
use crate::{Error, Market, ProveOptions, Proved, Result, console};

// The options of `prove` that hand the work to a cluster.
#[derive(clap::Args)]
pub struct Delegation {
    #[command(flatten)]
    remote: Remote,
    /// Return once the cluster has stored the job. `zkv job fetch` gets the results
    #[arg(long, conflicts_with_all = ["out", "totals_only", "receipts", "memory"])]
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
    /// Submits a market's job, waits for it, and writes its results.
    pub fn prove(self, case: Case, market: &Market, options: &ProveOptions) -> Result<Proved> {
        self.submit(case, market, options, |client, case, hold| {
            case.prove(options, |witness| {
                let job = upload(client, witness, hold)?;
                follow(client, job.fingerprint)?;
                Ok(client.fetch_with(witness)?)
            })
        })
    }

    /// Submits a market's job, and returns once the cluster has stored it.
    pub fn detach(self, case: Case, market: &Market, options: &ProveOptions) -> Result<JobStatus> {
        self.submit(case, market, options, |client, case, hold| {
            case.submit(|witness| upload(client, witness, hold))
        })
    }

    /// The openings are recorded before `work` sends them, since this command may never see its end.
    fn submit<T>(
        self,
        case: Case,
        market: &Market,
        options: &ProveOptions,
        work: impl FnOnce(&mut Client, Case, Vec<Lock>) -> Result<T>,
    ) -> Result<T> {
        let fingerprint = case.statement().fingerprint();
        self.with_jobs(Some(market), |client, submissions| {
            let _span = tracing::info_span!("prove", %fingerprint).entered();
            let hold = submissions.hold()?;
            let is_first = !submissions.has(fingerprint);
            console::notices(case.record_submission(&submissions.cluster, options)?.as_slice());
            let result = work(client, case, hold);
            if result.is_err() && is_first {
                submissions.settle(client, Some(fingerprint));
            }
            result
        })
    }
}

/// The hold on the records ends with the upload, since the cluster's own state then speaks for the job.
fn upload(client: &mut Client, witness: &Witness, _hold: Vec<Lock>) -> Result<JobStatus> {
    Ok(progress::during("Uploading", || client.submit(witness))?)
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
