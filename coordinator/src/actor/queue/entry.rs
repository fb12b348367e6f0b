//! What the queue holds of one job.

use std::sync::Arc;

use ractor::ActorCell;
use tokio::sync::watch;
use zkv_net::Holder;
use zkv_net::message::{Blob, JobState, JobStatus};

use super::turns::Fit;
use super::uploads::Arriving;
use crate::actor::links::CancelOnDrop;
use crate::actor::schedule::Ticket;
use crate::actor::store::{Claim, Record};

pub struct Entry {
    pub record: Record,
    pub status: watch::Sender<JobStatus>,
    /// Until it ends: the openings that no other statement may use.
    pub claim: Option<Arc<Claim>>,
    /// Until its inputs are stored. Its record is not on the disk before that.
    pub arriving: Option<Arriving>,
    pub run: Option<Running>,
    /// Whether the workers could hold it, when that was last worked out.
    pub fit: Option<Fit>,
    /// How often it has been set aside.
    pub setbacks: u8,
    /// While its end is not on the disk: its result, which is empty unless it is done.
    pub unsaved: Option<Vec<Blob>>,
    /// Whether that is being written, and its folder must be left alone.
    pub is_saving: bool,
}

/// One of the `--max-running` places. Dropping it ends the job's actor and its thread.
pub struct Running {
    pub actor: ActorCell,
    /// Gone once the job has been asked to give up its place.
    pub go_on: Option<CancelOnDrop>,
    /// Since when the workers that are left could not hold it, even alone.
    pub stranded: Option<std::time::Instant>,
}

impl Drop for Running {
    fn drop(&mut self) {
        self.actor.kill();
    }
}

impl Entry {
    pub fn new(record: Record, claim: Option<Arc<Claim>>) -> Self {
        Self {
            status: watch::Sender::new(status_of(&record)),
            record,
            claim,
            arriving: None,
            run: None,
            fit: None,
            setbacks: 0,
            unsaved: None,
            is_saving: false,
        }
    }

    pub fn ticket(&self) -> Ticket {
        Ticket(self.record.sequence)
    }

    /// An upload is shown as one, even if its first blocks are with the workers.
    pub fn status(&self) -> JobStatus {
        let status = self.status.borrow().clone();
        let Some(arriving) = &self.arriving else { return status };
        JobStatus {
            state: JobState::Queued,
            reason: Some(arriving.describe(self.record.owner.as_deref())),
            ..status
        }
    }

    pub fn has_ended(&self) -> bool {
        self.record.state.has_ended()
    }

    pub fn gave_no_proof(&self) -> bool {
        matches!(self.record.state, JobState::Failed | JobState::Cancelled)
    }

    /// Clients with no name count as one.
    pub fn is_of(&self, client: &Holder) -> bool {
        client.name == self.record.owner
    }

    /// A job with no owner is the administrators' alone.
    pub fn is_open_to(&self, client: &Holder) -> bool {
        client.is_administrator || client.name.is_some() && client.name == self.record.owner
    }

    /// Tells its watchers where it stands, if that has changed.
    pub fn show(&self, state: JobState, reason: Option<String>) {
        self.status.send_if_modified(|status| {
            let is_news = (status.state, &status.reason) != (state, &reason);
            (status.state, status.reason) = (state, reason);
            is_news
        });
    }

    /// Frees its place and its claim. Its watchers are not told yet.
    pub fn end(&mut self, record: Record, unsaved: Option<Vec<Blob>>) {
        self.claim = None;
        (self.record, self.run, self.fit, self.unsaved) = (record, None, None, unsaved);
    }

    pub fn announce_end(&self) {
        let mut status = status_of(&self.record);
        if self.unsaved.is_some() && self.record.state == JobState::Done {
            status.reason =
                Some("the result is only in the coordinator's memory, until its disk has room".into());
        }
        self.status.send_replace(status);
    }
}

fn status_of(record: &Record) -> JobStatus {
    let Record { fingerprint, submitted, state, reason, faulty_workers, traffic, .. } = record.clone();
    let progress = f64::from(state == JobState::Done);
    JobStatus { fingerprint, state, submitted, module: None, progress, reason, faulty_workers, traffic }
}
