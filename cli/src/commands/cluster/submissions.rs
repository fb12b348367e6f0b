//! Keeping this machine's record of submitted openings in step with what became of their jobs.

use zkv_cluster::client::Client;
use zkv_core::keys::Fingerprint;
use zkv_files::Lock;
use zkv_net::message::JobState;
use zkv_steps::folder::internal::{Submission, default_state_dir};

use super::Remote;
use crate::{Market, Result};

/// The jobs that this machine gave one cluster, and has not heard the end of.
pub struct Submissions<'a> {
    /// The cluster's address, as the records name it.
    pub cluster: String,
    market: Option<&'a Market>,
}

impl Remote {
    /// [`Remote::with`], for calls that start or end jobs. The records are settled before and after them.
    pub(super) fn with_jobs<T>(
        self,
        market: Option<&Market>,
        calls: impl FnOnce(&mut Client, &Submissions) -> Result<T>,
    ) -> Result<T> {
        let submissions = Submissions { cluster: self.find()?.0.to_string(), market };
        self.with(|client| {
            submissions.settle(client, None);
            let result = calls(client, &submissions);
            submissions.settle(client, None);
            result
        })
    }
}

impl Submissions<'_> {
    fn open(&self) -> Vec<Submission> {
        Submission::all(&self.cluster, self.market, default_state_dir().as_deref())
    }

    /// Keeps every record from being released, while a job is recorded and uploaded.
    pub fn hold(&self) -> Result<Vec<Lock>> {
        Submission::lock(self.market, default_state_dir().as_deref(), Lock::shared)
    }

    pub fn has(&self, job: Fingerprint) -> bool {
        self.open().iter().any(|submission| submission.fingerprint == job)
    }

    /// Spends the openings of jobs that are done, and frees those of jobs that ended with no proof.
    ///
    /// A job that the cluster does not list may have been proved and then removed, so it keeps its openings,
    /// unless it is the one that was `never_stored`. So does one whose market another job has proved or still may.
    pub fn settle(&self, client: &mut Client, never_stored: Option<Fingerprint>) {
        if self.confirm_done(client, never_stored).is_empty() {
            return;
        }
        // One of those may be on its way again. So they are looked at afresh, while nobody can submit.
        if let Ok(_lock) = Submission::lock(self.market, default_state_dir().as_deref(), Lock::alone) {
            self.confirm_done(client, never_stored).into_iter().for_each(Submission::release);
        }
    }

    /// Confirms the jobs that are done, and returns those that ended with no proof.
    fn confirm_done(&self, client: &mut Client, never_stored: Option<Fingerprint>) -> Vec<Submission> {
        let open = self.open();
        let mut ended = Vec::new();
        let Some(Ok((status, remarks))) =
            (!open.is_empty()).then(|| client.status_with_remarks(never_stored))
        else {
            return ended;
        };
        for submission in open {
            let market = submission.fingerprint;
            let jobs = status.jobs.iter().filter(|job| job.fingerprint == market);
            let states = Vec::from_iter(jobs.map(|job| job.state));
            let is_known = !states.is_empty() || never_stored == Some(market);
            if states.contains(&JobState::Done) {
                submission.confirm();
            } else if is_known
                && states.iter().all(|state| state.has_ended())
                && !remarks.held.contains(&market)
            {
                ended.push(submission);
            }
        }
        ended
    }
}
