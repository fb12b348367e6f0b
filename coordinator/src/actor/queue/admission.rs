//! Which jobs are taken.
//!
//! A statement is public, and nothing short of a proof shows that a client has its openings. So each client has a job
//! of its own for a market, and another's job stands in its way only if that one has the same secrets.

use std::sync::Arc;

use zkv_net::message::{JobState, JobStatus};
use zkv_net::{Holder, now};
use zkv_service::Size;

use super::Jobs;
use super::entry::Entry;
use super::uploads::{Arrival, Arriving, CANCELLED};
use crate::actor::schedule::Ticket;
use crate::actor::store::{Claim, Footprint, Inputs, Record, Uploaded};

/// What is known of a job before its rows.
#[derive(Clone)]
pub struct Proposal {
    pub claim: Arc<Claim>,
    pub footprint: Arc<Footprint>,
    /// Why it could not be taken even by an empty queue.
    pub objection: Option<String>,
    /// Of its inputs, once the client has looked at its openings.
    pub edition: Option<String>,
}

pub enum Admission {
    /// There is no need to upload it.
    Known(JobStatus),
    Upload(Arrival),
}

impl Jobs {
    /// Refuses a job that cannot be uploaded now. A status means that there is no need.
    pub(super) fn consider(&self, client: &Holder, proposal: &Proposal) -> Result<Option<JobStatus>, String> {
        if let Some(known) = self.known(client, proposal) {
            return Ok(Some(known));
        }
        // Until its edition is told, it may be the job that the client has here already.
        let earlier = self.earlier(client, proposal);
        if proposal.edition.is_none() && earlier.is_some_and(|entry| !entry.has_ended()) {
            return Ok(None);
        }
        self.check_queue(client, proposal)?;
        proposal.objection.clone().map_or(Ok(()), Err)?;
        self.check_uploads(client, &proposal.footprint).map(|()| None)
    }

    pub(super) fn admit(
        &mut self,
        client: &Holder,
        proposal: Proposal,
        trace: Option<String>,
    ) -> Result<Admission, String> {
        if let Some(known) = self.consider(client, &proposal)? {
            return Ok(Admission::Known(known));
        }
        let record = Record {
            trace,
            owner: client.name.clone(),
            edition: proposal.edition.clone(),
            ..Record::new(proposal.claim.fingerprint, self.next_sequence, now())
        };
        self.next_sequence = self.next_sequence.saturating_add(1);
        let mut entry = Entry::new(record, Some(proposal.claim.clone()));
        let (arriving, arrival) = Arriving::new(entry.ticket(), proposal);
        entry.arriving = Some(arriving);
        self.table.insert(entry);
        Ok(Admission::Upload(arrival))
    }

    /// Lets an upload's job begin on the inputs that have come.
    pub(super) fn begin(&mut self, job: Ticket, inputs: Arc<Inputs>) -> Result<(), String> {
        self.arriving(job).map(|arriving| arriving.inputs = Some(inputs))
    }

    pub(super) fn abandon(&mut self, job: Ticket) {
        if self.arriving(job).is_ok() {
            self.table.remove(job);
        }
    }

    /// Puts a whole upload in the queue, in the place of the client's earlier job for its market.
    pub(super) async fn accept(
        &mut self,
        client: &Holder,
        job: Ticket,
        upload: Uploaded,
    ) -> Result<JobStatus, String> {
        let proposal = self.arriving(job)?.proposal.clone();
        if let Some(known) = self.known(client, &proposal) {
            self.abandon(job);
            return Ok(known);
        }
        self.check_queue(client, &proposal)?;
        let (earlier, home) =
            self.earlier(client, &proposal).map(|entry| (entry.ticket(), entry.record.home())).unzip();
        let record = Record { submitted: now(), ..self.table[job].record.clone() };
        let record = self.write(move |store| store.accept(upload, record, &proposal.claim, home)).await?;
        tracing::info!(fingerprint = %record.fingerprint, name = client.name, "accepted a job");
        if let Some(earlier) = earlier {
            self.table.remove(earlier);
        }
        let entry = &mut self.table[job];
        entry.status.send_modify(|status| status.submitted = record.submitted);
        entry.record = record;
        entry.arriving = None;
        Ok(entry.status())
    }

    fn arriving(&mut self, job: Ticket) -> Result<&mut Arriving, String> {
        self.table.get_mut(job).and_then(|entry| entry.arriving.as_mut()).ok_or_else(|| CANCELLED.into())
    }

    /// A job that has given this market's proof, or the client's own that is about to from the same inputs.
    fn known(&self, client: &Holder, proposal: &Proposal) -> Option<JobStatus> {
        let mut jobs = self.visible(client, proposal.claim.fingerprint);
        let is_same = |entry: &&Entry| {
            !entry.has_ended() && proposal.edition.is_some() && entry.record.edition == proposal.edition
        };
        let done = jobs.find(|entry| entry.record.state == JobState::Done);
        done.or_else(|| self.earlier(client, proposal).filter(is_same)).map(Entry::status)
    }

    /// The stored job that this one would replace: the client's own, or one that was nobody's and gave no proof.
    fn earlier(&self, client: &Holder, proposal: &Proposal) -> Option<&Entry> {
        let stored =
            || self.table.of_market(proposal.claim.fingerprint).filter(|entry| entry.arriving.is_none());
        let own = stored().filter(|entry| entry.is_of(client)).last();
        own.or_else(|| stored().find(|entry| entry.record.owner.is_none() && entry.gave_no_proof()))
    }

    fn check_queue(&self, client: &Holder, proposal: &Proposal) -> Result<(), String> {
        let claim = &proposal.claim;
        if let Some(conflict) = self.shared.store.conflict(claim) {
            tracing::warn!(fingerprint = %claim.fingerprint, proved = %conflict.other, "a statement has spent openings");
            return Err(conflict.with_proof());
        }
        for entry in self.queued() {
            let Some(other) = &entry.claim else { continue };
            let conflict =
                if entry.is_of(client) { claim.conflict_with(other) } else { claim.held_with(other) };
            conflict.map_or(Ok(()), |conflict| Err(conflict.with_job(entry.is_open_to(client))))?;
        }
        // A result that waits for the disk holds memory, so it counts.
        let earlier = self.earlier(client, proposal).map(Entry::ticket);
        let held =
            self.table.live().filter(|entry| entry.arriving.is_none() && Some(entry.ticket()) != earlier);
        let most = self.shared.config.max_jobs;
        if held.count() >= most {
            return Err(format!(
                "the queue is full, at the coordinator's --max-jobs of {most}. Try again later"
            ));
        }
        Ok(())
    }

    /// Uploads are counted for each client apart, and a slow one is promised little of the disk.
    fn check_uploads(&self, client: &Holder, footprint: &Footprint) -> Result<(), String> {
        let config = &self.shared.config;
        let own = self.table.live().filter(|entry| entry.arriving.is_some() && entry.is_of(client)).count();
        if own >= config.max_jobs {
            return Err(format!(
                "this client has {own} uploads in progress, which is the coordinator's --max-jobs. `zkv job list` shows them"
            ));
        }
        let uploads = self.table.live().filter_map(|entry| entry.arriving.as_ref());
        let promised =
            uploads.map(|upload| upload.promised(config.idle_timeout)).fold(0, u64::saturating_add);
        let spare = self.shared.store.free().map_or(u64::MAX, |free| free.saturating_sub(promised));
        if spare < footprint.disk {
            return Err(format!(
                "the job needs {} of the coordinator's disk, which has {} to spare. `zkv job remove` frees some",
                Size(footprint.disk),
                Size(spare)
            ));
        }
        Ok(())
    }
}
