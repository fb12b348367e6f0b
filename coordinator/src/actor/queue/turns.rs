//! Whose turn it is.
//!
//! The oldest jobs that the workers could hold get the running places, so one that fits nowhere blocks no other.
//! Among those that run, the pool keeps a younger job from taking memory that an older one waits for.
//!
//! A job that is still being uploaded runs only while no stored job waits for a place or for memory.

use std::sync::Arc;
use std::time::Instant;

use ractor::{Actor, ActorProcessingErr};
use zkv_kernels::{Job, Plan};
use zkv_net::message::JobState;

use super::entry::{Entry, Running};
use super::{Jobs, QueueMessage};
use crate::actor::links::Inbox;
use crate::actor::run::Run;
use crate::actor::schedule::{self, Need, Ticket};
use crate::actor::store::Inputs;
use zkv_service::internal::process::{blocking, lock};

/// Whether some workers could hold a job, if it were alone.
pub struct Fit {
    /// None if its inputs cannot be read. It is then started, to fail with the reason.
    job: Option<Arc<Job>>,
    /// The ready workers' threads and memory.
    offers: Vec<(u32, u64)>,
    shortfall: Option<String>,
    /// The least memory that it needs in all, and its largest piece.
    least: (u64, u64),
}

impl Entry {
    fn shortfall(&self) -> Option<&String> {
        self.fit.as_ref()?.shortfall.as_ref()
    }

    fn arriving_inputs(&self) -> Option<Arc<Inputs>> {
        self.arriving.as_ref()?.inputs.clone()
    }
}

impl Jobs {
    /// Starts and stops jobs, and tells each of the others why it waits.
    pub(super) async fn take_turns(&mut self) -> Result<(), ActorProcessingErr> {
        let order = Vec::from_iter(self.queued().map(Entry::ticket));
        for &job in &order {
            self.measure(job).await;
        }
        let most = self.shared.config.max_running;
        let (mut running, mut ahead) = (self.table.live().filter(|entry| entry.run.is_some()).count(), 0);
        for job in &order {
            let entry = &self.table[*job];
            match entry.shortfall() {
                _ if entry.run.is_some() => {}
                Some(shortfall) => {
                    if entry.status.borrow().reason.as_ref() != Some(shortfall) {
                        tracing::warn!(fingerprint = %entry.record.fingerprint, reason = shortfall, "a job is waiting");
                    }
                    entry.show(JobState::Waiting, Some(shortfall.clone()));
                }
                None if running < most => {
                    running += 1;
                    self.start(*job).await?;
                }
                None => {
                    ahead += 1;
                    let reason = format!(
                        "the coordinator is at its --max-running of {most}, and this job is number {ahead} in line"
                    );
                    entry.show(JobState::Queued, Some(reason));
                }
            }
        }
        self.start_early(most.saturating_sub(running), ahead).await?;
        self.set_aside(&order, ahead);
        self.count();
        Ok(())
    }

    /// Gives the free places to uploads, or takes theirs back if stored jobs wait. One that was set aside waits until
    /// it is stored.
    async fn start_early(&mut self, mut free: usize, wanting: usize) -> Result<(), ActorProcessingErr> {
        let lacks_memory = |entry: &Entry| {
            entry.run.is_some()
                && entry.shortfall().is_none()
                && entry.status.borrow().state == JobState::Waiting
        };
        let must_yield = wanting > 0 || self.queued().any(lacks_memory);
        let uploads = self.table.live().filter(|entry| entry.arriving_inputs().is_some());
        for job in Vec::from_iter(uploads.map(Entry::ticket)) {
            let entry = &mut self.table[job];
            match &mut entry.run {
                Some(run) if must_yield => run.go_on = None,
                None if !must_yield && free > 0 && entry.setbacks == 0 => {
                    self.measure(job).await;
                    if self.table[job].shortfall().is_none() {
                        free -= 1;
                        self.start(job).await?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Brings a job's [`Fit`] up to date with the workers.
    async fn measure(&mut self, job: Ticket) {
        let (shared, entry) = (self.shared.clone(), &mut self.table[job]);
        let offers = lock(&shared.pool).offers();
        if entry.fit.as_ref().is_some_and(|fit| fit.offers == offers) {
            return;
        }
        let known = entry
            .fit
            .take()
            .and_then(|fit| fit.job)
            .or(entry.arriving_inputs().map(|inputs| inputs.job.clone()));
        let home = entry.record.home();
        let fit = blocking(move || {
            let job = known.or_else(|| shared.store.inputs(home).ok().map(|inputs| inputs.job));
            let pool = lock(&shared.pool).clone();
            let least = job
                .as_ref()
                .map_or((0, 0), |job| Need::least(&Need::of(&job.with_thrift(Plan::MOST_THRIFT))));
            let shortfall = job.as_ref().and_then(|job| schedule::plan(job, &pool).err());
            Fit { job, offers: pool.offers(), shortfall, least }
        });
        entry.fit = Some(fit.await);
    }

    async fn start(&mut self, job: Ticket) -> Result<(), ActorProcessingErr> {
        let (entry, queue) = (&mut self.table[job], self.myself.clone());
        entry.show(JobState::Queued, None);
        let tell = Box::new(move |ended| drop(queue.cast(QueueMessage::Ended(ended))));
        let run = Run {
            shared: self.shared.clone(),
            tell,
            record: entry.record.clone(),
            arriving: entry.arriving_inputs(),
            status: entry.status.clone(),
        };
        let (inbox, go_on) = Inbox::new();
        let actor = Actor::spawn_linked(None, run, inbox, self.myself.get_cell()).await?.0.get_cell();
        entry.run = Some(Running { actor, go_on: Some(go_on), stranded: None });
        Ok(())
    }

    /// A running job that has lost too many workers keeps its work for a while, in case they come back. Then it
    /// gives that up, and its place, if another job wants the place or if it could start again in less memory.
    fn set_aside(&mut self, order: &[Ticket], wanting: usize) {
        let leaving =
            self.table.live().filter(|entry| entry.run.as_ref().is_some_and(|run| run.go_on.is_none()));
        let mut wanting = wanting.saturating_sub(leaving.count());
        for job in order.iter().rev() {
            let entry = &mut self.table[*job];
            let (fits, ticket) = (entry.shortfall().is_none(), entry.ticket());
            let waits = entry.status.borrow().state == JobState::Waiting;
            let Some(run) = entry.run.as_mut().filter(|run| run.go_on.is_some()) else { continue };
            let is_stranded = waits && (!fits || lock(&self.shared.pool).is_stranded(ticket));
            run.stranded = is_stranded.then(|| run.stranded.unwrap_or_else(Instant::now));
            let is_overdue =
                run.stranded.is_some_and(|since| since.elapsed() > self.shared.config.idle_timeout);
            if is_overdue && (wanting > 0 || fits) {
                tracing::warn!(fingerprint = %entry.record.fingerprint, "a job has too few workers left, and goes back to the queue");
                (run.go_on, wanting) = (None, wanting.saturating_sub(1));
            }
        }
    }

    fn count(&self) {
        let in_state = |state| self.queued().filter(move |entry| entry.status.borrow().state == state);
        // Free memory may be in pieces that are too small, so a job that waits lacks at least its largest.
        let lack = |entry: &Entry| {
            let (all, largest) = entry.fit.as_ref().map_or((0, 0), |fit| fit.least);
            all.saturating_sub(lock(&self.shared.pool).free_for(entry.ticket())).max(largest)
        };
        let metrics = &self.shared.metrics;
        metrics.jobs_unfinished.record(self.queued().count() as u64, &[]);
        metrics.jobs_waiting.record(in_state(JobState::Waiting).count() as u64, &[]);
        metrics.jobs_queued.record(in_state(JobState::Queued).count() as u64, &[]);
        metrics.memory_lacking.record(in_state(JobState::Waiting).map(lack).max().unwrap_or(0), &[]);
    }
}
