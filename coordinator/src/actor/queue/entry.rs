//! What the queue holds of one job.

use std::sync::Arc;

use ractor::ActorCell;
use tokio::sync::watch;
use zkv_net::Holder;
use zkv_net::message::{Blob, JobState, JobStatus};

use super::turns::Fit;
use crate::actor::links::CancelOnDrop;
use crate::actor::store::{Claim, Record};

pub struct Entry {
    pub record: Record,
    pub status: watch::Sender<JobStatus>,
    /// Until it ends: the openings that no other statement may use.
    pub claim: Option<Arc<Claim>>,
    pub run: Option<Running>,
    /// Whether the workers could hold it, when that was last worked out.
    pub fit: Option<Fit>,
    /// How often it has been set aside.
    pub setbacks: u8,
    /// While its end is not on the disk: its result, which is empty unless it is done.
    pub unsaved: Option<Vec<Blob>>,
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
            run: None,
            fit: None,
            setbacks: 0,
            unsaved: None,
        }
    }

    pub fn status(&self) -> JobStatus {
        self.status.borrow().clone()
    }

    pub fn has_ended(&self) -> bool {
        self.record.state.has_ended()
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

    /// Makes its end known, and frees its place and its claim.
    pub fn end(&mut self, record: Record, unsaved: Option<Vec<Blob>>) {
        let mut status = status_of(&record);
        if unsaved.is_some() && record.state == JobState::Done {
            status.reason =
                Some("the result is only in the coordinator's memory, until its disk has room".into());
        }
        self.status.send_replace(status);
        self.claim = None;
        (self.record, self.run, self.fit, self.unsaved) = (record, None, None, unsaved);
    }
}

fn status_of(record: &Record) -> JobStatus {
    let Record { fingerprint, submitted, state, reason, faulty_workers, traffic, .. } = record.clone();
    let progress = f64::from(state == JobState::Done);
    JobStatus { fingerprint, state, submitted, module: None, progress, reason, faulty_workers, traffic }
}
