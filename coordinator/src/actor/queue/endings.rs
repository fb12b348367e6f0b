//! The end of a job, and what is kept of it. None of this needs room on the disk, unless 0.1.0 queued the job.

use std::time::{Duration, Instant};

use opentelemetry::KeyValue;
use ractor::ActorId;
use zkv_core::keys::Fingerprint;
use zkv_net::message::{Blob, JobState, JobStatus};
use zkv_net::{Holder, now};

use super::Jobs;
use super::entry::Entry;
use crate::actor::schedule::Halt;
use crate::actor::store::{Record, Store};
use zkv_service::internal::process::blocking;

/// What a job's record and its folders may take, beside its result.
const RECORD_BYTES: u64 = 16 << 10;
/// A job that is set aside this often is taken to be the cause.
const MAX_SETBACKS: u8 = 10;
/// The wait after a write that failed although the disk showed room, as under a quota.
const RETRY: Duration = Duration::from_secs(5);

impl Jobs {
    pub(super) async fn cancel(&mut self, client: &Holder, job: Fingerprint) -> Result<JobStatus, String> {
        match self.entry(client, job)?.record.state {
            JobState::Queued => {
                // With its inputs gone, a restart cannot take it up again, whether or not its end is written.
                self.write(move |store| store.delete_inputs(job)).await?;
                self.end(job, Err(Halt::Cancelled)).await;
            }
            JobState::Cancelled => {}
            state => {
                return Err(format!("the job has already ended as {state}. `zkv job remove` deletes it"));
            }
        }
        Ok(self.entries[&job].status())
    }

    pub(super) async fn remove(&mut self, client: &Holder, job: Fingerprint) -> Result<JobStatus, String> {
        if !self.entry(client, job)?.has_ended() {
            return Err("the job has not ended. `zkv job cancel` stops it".into());
        }
        self.write(move |store| store.remove(job)).await?;
        Ok(self.entries.remove(&job).expect("it was found").status())
    }

    pub(super) async fn run_ended(&mut self, actor: ActorId, result: Result<Vec<Blob>, Halt>) {
        let is_its = |entry: &&mut Entry| entry.run.as_ref().is_some_and(|run| run.actor.get_id() == actor);
        let Some(entry) = self.entries.values_mut().find(is_its) else { return };
        let job = entry.record.fingerprint;
        match result {
            // A client's cancelling ends the job at once. So this one was set aside, and has freed its workers.
            Err(Halt::Cancelled) if entry.setbacks + 1 == MAX_SETBACKS => {
                let reason = format!(
                    "it lost its workers {MAX_SETBACKS} times. They may have less memory than their --memory says"
                );
                self.end(job, Err(Halt::Failed(reason))).await;
            }
            Err(Halt::Cancelled) => {
                (entry.run, entry.setbacks) = (None, entry.setbacks + 1);
                entry.status.send_modify(|status| (status.module, status.progress) = (None, 0.0));
            }
            result => self.end(job, result).await,
        }
    }

    /// Makes a job's end durable if it can, and then known.
    async fn end(&mut self, job: Fingerprint, result: Result<Vec<Blob>, Halt>) {
        let result = match result {
            Ok(parts) => self.spend(job).await.map(|()| parts),
            halted => halted,
        };
        let (state, reason, result) = match result {
            Ok(result) => (JobState::Done, None, result),
            Err(Halt::Cancelled) => (JobState::Cancelled, None, Vec::new()),
            Err(Halt::Failed(reason)) => (JobState::Failed, Some(reason), Vec::new()),
        };
        let entry = &self.entries[&job];
        let JobStatus { faulty_workers, traffic, .. } = entry.status();
        let record =
            Record { state, reason, faulty_workers, traffic, ended: Some(now()), ..entry.record.clone() };
        let (written, parts) = (record.clone(), result.clone());
        let unsaved = self.write(move |store| store.end(&written, &parts)).await.is_err().then_some(result);
        // The reason can describe a party's rows, so it goes to clients and not to the log.
        tracing::info!(fingerprint = %job, %state, "a job ended");
        self.shared.metrics.jobs_ended.add(1, &[KeyValue::new("state", state.to_string())]);
        self.entries.get_mut(&job).expect("only a known job ends").end(record, unsaved);
    }

    async fn spend(&self, job: Fingerprint) -> Result<(), Halt> {
        let shared = self.shared.clone();
        blocking(move || shared.store.spend(job)).await.map_err(Halt::Failed)
    }

    /// Deletes the jobs that have expired, and writes the ends for which there was no room.
    pub(super) async fn tidy(&mut self) {
        let keep = self.shared.config.keep_results;
        let has_expired = |entry: &Entry| {
            entry
                .record
                .ended
                .zip(keep)
                .is_some_and(|(ended, keep)| now().saturating_sub(ended) > keep.as_secs())
        };
        let due = self.entries.values().filter(|entry| has_expired(entry) || entry.unsaved.is_some());
        for job in Vec::from_iter(due.map(|entry| entry.record.fingerprint)) {
            let (shared, entry) = (self.shared.clone(), self.entries.get_mut(&job).expect("it is listed"));
            if has_expired(entry) {
                if blocking(move || shared.store.remove(job)).await.is_ok() {
                    tracing::info!(fingerprint = %job, "an ended job passed --keep-results, and is deleted");
                    self.entries.remove(&job);
                }
                continue;
            }
            let (record, result) = (entry.record.clone(), entry.unsaved.clone().unwrap_or_default());
            let bytes = result.iter().map(|part| part.len() as u64).sum::<u64>() + RECORD_BYTES;
            let is_due = self.next_save <= Instant::now();
            let has_room = move |store: &Store| is_due && store.free().is_none_or(|free| free >= bytes);
            match blocking(move || has_room(&shared.store).then(|| shared.store.end(&record, &result))).await
            {
                Some(Ok(())) => {
                    tracing::info!(fingerprint = %job, "a job's end is now on the disk");
                    entry.end(entry.record.clone(), None);
                }
                Some(Err(_)) => self.next_save = Instant::now() + RETRY,
                None => {}
            }
        }
    }
}
