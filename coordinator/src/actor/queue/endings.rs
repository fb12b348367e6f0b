//! The end of a job, and what is kept of it. None of this needs room on the disk, unless 0.1.0 queued the job.
//!
//! Writing a result and deleting expired jobs can take long, so the queue goes on answering meanwhile.

use std::time::{Duration, Instant};

use opentelemetry::KeyValue;
use ractor::ActorId;
use zkv_core::keys::Fingerprint;
use zkv_net::message::{Blob, JobState, JobStatus};
use zkv_net::{Holder, now};

use super::entry::Entry;
use super::{Jobs, QueueMessage, unwritable};
use crate::actor::schedule::{Halt, Ticket};
use crate::actor::store::Record;
use zkv_service::internal::process::blocking;

/// What a job's record and its folders may take, beside its result.
const RECORD_BYTES: u64 = 16 << 10;
/// A job that is set aside this often is taken to be the cause.
const MAX_SETBACKS: u8 = 10;
/// The wait after a write that failed although the disk showed room, as under a quota.
const RETRY: Duration = Duration::from_secs(5);

impl Jobs {
    /// Cancels one owner's unfinished job for a market, and any upload of it.
    pub(super) async fn cancel(&mut self, client: &Holder, market: Fingerprint) -> Result<JobStatus, String> {
        let entry = self.choose(client, market, |entry| (entry.is_of(client), !entry.has_ended()))?;
        match entry.record.state {
            JobState::Queued => {}
            JobState::Cancelled => return Ok(entry.status()),
            state => {
                return Err(format!("the job has already ended as {state}. `zkv job remove` deletes it"));
            }
        }
        let is_due = |other: &&Entry| !other.has_ended() && other.record.owner == entry.record.owner;
        let status = JobStatus {
            state: JobState::Cancelled,
            module: None,
            progress: 0.0,
            reason: None,
            ..entry.status()
        };
        for job in Vec::from_iter(self.table.of_market(market).filter(is_due).map(Entry::ticket)) {
            if self.table[job].arriving.is_some() {
                self.table[job].show(JobState::Cancelled, None);
                self.abandon(job);
                continue;
            }
            // With its inputs gone, a restart cannot take it up again, whether or not its end is written.
            let home = self.table[job].record.home();
            self.write(move |store| store.delete_inputs(home)).await?;
            self.end(job, Err(Halt::Cancelled)).await;
        }
        Ok(status)
    }

    pub(super) async fn remove(&mut self, client: &Holder, market: Fingerprint) -> Result<JobStatus, String> {
        let entry = self.choose(client, market, |entry| (entry.is_of(client), entry.has_ended()))?;
        if !entry.has_ended() {
            return Err("the job has not ended. `zkv job cancel` stops it".into());
        }
        if entry.is_saving {
            return Err("the job's result is being written. Try again in a moment".into());
        }
        let (job, home) = (entry.ticket(), entry.record.home());
        self.write(move |store| store.remove(home)).await?;
        Ok(self.table.remove(job).expect("it was found").status())
    }

    pub(super) async fn run_ended(&mut self, actor: ActorId, result: Result<Vec<Blob>, Halt>) {
        let is_its = |entry: &&Entry| entry.run.as_ref().is_some_and(|run| run.actor.get_id() == actor);
        let Some(job) = self.table.live().find(is_its).map(Entry::ticket) else { return };
        let entry = &mut self.table[job];
        // A client's cancelling ends the job at once. So this one was set aside, and has freed its workers.
        // Only a job that is stored can end.
        if result != Err(Halt::Cancelled) && entry.arriving.is_none() {
            self.end(job, result).await;
        } else if entry.setbacks + 1 == MAX_SETBACKS {
            let reason = format!(
                "it lost its workers {MAX_SETBACKS} times. They may have less memory than their --memory says"
            );
            self.end(job, Err(Halt::Failed(reason))).await;
        } else {
            (entry.run, entry.setbacks) = (None, entry.setbacks + 1);
            entry.status.send_modify(|status| (status.module, status.progress) = (None, 0.0));
        }
    }

    /// Ends a job, which its watchers hear once the end is durable or cannot be.
    async fn end(&mut self, job: Ticket, result: Result<Vec<Blob>, Halt>) {
        let result = match result {
            Ok(parts) => self.spend(job).await.map(|()| parts),
            halted => halted,
        };
        let (state, reason, result) = match result {
            Ok(result) => (JobState::Done, None, result),
            Err(Halt::Cancelled) => (JobState::Cancelled, None, Vec::new()),
            Err(Halt::Failed(reason)) => (JobState::Failed, Some(reason), Vec::new()),
        };
        let entry = &self.table[job];
        let JobStatus { fingerprint, faulty_workers, traffic, .. } = entry.status();
        let record =
            Record { state, reason, faulty_workers, traffic, ended: Some(now()), ..entry.record.clone() };
        // The reason can describe a party's rows, so it goes to clients and not to the log.
        tracing::info!(%fingerprint, %state, "a job ended");
        self.shared.metrics.jobs_ended.add(1, &[KeyValue::new("state", state.to_string())]);
        self.table.refile(job, |entry| entry.end(record, Some(result)));
        self.save(job).await;
    }

    async fn spend(&self, job: Ticket) -> Result<(), Halt> {
        let (shared, home) = (self.shared.clone(), self.table[job].record.home());
        blocking(move || shared.store.spend(home)).await.map_err(Halt::Failed)
    }

    /// Writes a job's end. One with no result is short, and is waited for, so that its job can be replaced at once.
    async fn save(&mut self, job: Ticket) {
        self.table.refile(job, |entry| entry.is_saving = true);
        let (shared, entry) = (self.shared.clone(), &self.table[job]);
        let (record, result) = (entry.record.clone(), entry.unsaved.clone().unwrap_or_default());
        let is_short = result.is_empty();
        let write = blocking(move || shared.store.end(&record, &result).map_err(unwritable).is_ok());
        if is_short {
            return self.saved(job, write.await);
        }
        let queue = self.myself.clone();
        tokio::spawn(async move { drop(queue.cast(QueueMessage::Saved(job, write.await))) });
    }

    pub(super) fn saved(&mut self, job: Ticket, is_saved: bool) {
        if !is_saved {
            self.next_save = Instant::now() + RETRY;
        }
        self.table.refile(job, |entry| {
            if is_saved && entry.status().state.has_ended() {
                tracing::info!(fingerprint = %entry.record.fingerprint, "a job's end is now on the disk");
            }
            entry.is_saving = false;
            entry.unsaved.take_if(|_| is_saved);
            entry.announce_end();
        });
    }

    /// Deletes the jobs that have expired, and writes the ends for which there was no room.
    pub(super) async fn tidy(&mut self) {
        self.expire();
        let has_room = |entry: &&Entry| {
            let Some(result) = entry.unsaved.as_ref().filter(|_| !entry.is_saving) else { return false };
            let bytes = result.iter().map(|part| part.len() as u64).sum::<u64>() + RECORD_BYTES;
            self.next_save <= Instant::now() && self.shared.store.free().is_none_or(|free| free >= bytes)
        };
        for job in Vec::from_iter(self.table.live().filter(has_room).map(Entry::ticket)) {
            self.save(job).await;
        }
    }

    /// The jobs are forgotten at once. A folder that outlasts this process expires again at the next start.
    fn expire(&mut self) {
        let Some(keep) = self.shared.config.keep_results else { return };
        let expired = self.table.expire(now().saturating_sub(keep.as_secs()));
        if expired.is_empty() {
            return;
        }
        let shared = self.shared.clone();
        tokio::task::spawn_blocking(move || {
            for Entry { record, .. } in expired {
                let fingerprint = record.fingerprint;
                match shared.store.discard(record.home()) {
                    Ok(()) => {
                        tracing::info!(%fingerprint, "an ended job passed --keep-results, and is deleted")
                    }
                    Err(error) => {
                        tracing::error!(%fingerprint, %error, "cannot delete a job that has expired")
                    }
                }
            }
        });
    }
}
