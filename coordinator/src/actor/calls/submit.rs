//! Taking a job from a client: its statement, its secrets, and then its rows. Each may be the last that is needed.

use std::sync::Arc;

use opentelemetry::KeyValue;
use zkv_core::market::Statement;
use zkv_driver::Secrets;
use zkv_kernels::Job;
use zkv_net::message::{Blob, JobStatus, Response};
use zkv_service::Size;
use zkv_service::internal::inputs::Edition;
use zkv_service::internal::process::{blocking, lock};

use super::{CallHandler, Refusal};
use crate::actor::queue::{Admission, Arrival, Proposal, Request, unwritable};
use crate::actor::schedule;
use crate::actor::shared::Shared;
use crate::actor::store::{Claim, Footprint, Upload};

/// More than the largest statement, or the largest secrets, within the market's limits.
const MAX_HEAD: usize = 64 << 20;

impl CallHandler {
    /// Returns no status to a client that only asked whether its statement would be taken.
    pub(super) async fn submit(&mut self, trace: Option<String>) -> Result<Option<JobStatus>, Refusal> {
        let statement: Blob = self.receive(MAX_HEAD).await?;
        let shared = self.shared.clone();
        let (job, proposal) = blocking(move || size_up(&shared, &statement)).await?;
        let asked = proposal.clone();
        if let Some(known) = self.ask(|port| Request::Consider(asked, port)).await? {
            return Ok(Some(known));
        }
        self.sender.send(&Response::Proceed).await?;

        let Some((secrets, edition)) = self.receive::<Option<(Secrets, Edition)>>(MAX_HEAD).await? else {
            return Ok(None);
        };
        if !secrets.belong_to(job.statement()) {
            return Err("the secrets belong to another statement".to_owned().into());
        }
        let claim = Arc::new(Claim::of(job.statement()).held_by(job.statement(), &secrets));
        let proposal = Proposal { claim, edition: Some(blake3::Hash::from(edition).to_string()), ..proposal };
        let footprint = proposal.footprint.clone();
        let mut arrival = match self.ask(|port| Request::Admit(proposal, trace, port)).await? {
            Admission::Known(known) => return Ok(Some(known)),
            Admission::Upload(arrival) => arrival,
        };
        let stored = self.store(job, secrets, &footprint, &mut arrival).await;
        if stored.is_err() {
            // By the time that the client hears, its upload is not listed.
            self.ask(|port| Request::Abandon(arrival.job, port)).await?;
        }
        stored.map(Some)
    }

    async fn store(
        &mut self,
        job: Arc<Job>,
        secrets: Secrets,
        footprint: &Footprint,
        arrival: &mut Arrival,
    ) -> Result<JobStatus, Refusal> {
        let shared = self.shared.clone();
        let begun = blocking(move || shared.store.begin_upload(job, secrets)).await;
        let (mut upload, inputs) = begun.map_err(unwritable)?;
        self.ask(|port| Request::Begin(arrival.job, inputs.into(), port)).await?;
        self.sender.send(&Response::Proceed).await?;
        for &limit in &footprint.limits {
            upload = self.store_part(upload, limit, arrival).await?;
        }
        let uploaded = blocking(move || upload.finish()).await.map_err(unwritable)?;
        self.ask(|port| Request::Accept(arrival.job, uploaded, port)).await
    }

    async fn store_part(
        &mut self,
        mut upload: Upload,
        limit: usize,
        arrival: &mut Arrival,
    ) -> Result<Upload, Refusal> {
        let mut part = tokio::select! {
            part = Self::in_time(&self.shared, self.receiver.receive_bytes(limit)) => part?,
            cancelled = arrival.cancelled() => return Err(cancelled.into()),
        };
        self.shared.metrics.bytes.add(part.len() as u64, &[KeyValue::new("direction", "uploaded")]);
        let most = self.shared.config.max_upload;
        if Size(arrival.count(part.len() as u64)) > most {
            return Err(format!("the job's inputs pass the coordinator's --max-upload of {most}").into());
        }
        // The part comes back, since the allocator is slow to reuse what another thread frees.
        let stored = blocking(move || upload.append(&mut part).map(|()| (upload, part))).await;
        Ok(stored.map_err(unwritable)?.0)
    }
}

/// All that can be told from a statement.
fn size_up(shared: &Shared, statement: &[u8]) -> Result<(Arc<Job>, Proposal), String> {
    let statement =
        Statement::from_bytes(statement).map_err(|error| format!("the statement is unusable: {error}"))?;
    zkv_driver::internal::check_size(&statement).map_err(|error| error.to_string())?;
    let job = Job::new(statement);
    let footprint = Footprint::of(&job);
    let (size, most) = (Size(footprint.upload), shared.config.max_upload);
    let pool = lock(&shared.pool).clone();
    let objection = if size > most {
        Some(format!("the job's inputs of {size} pass the coordinator's --max-upload of {most}"))
    } else {
        // With no worker at all, there is nothing to judge by, and the job waits for some.
        let shortfall = schedule::plan(&job, &pool).err().filter(|_| !pool.ready_threads().is_empty());
        shortfall.map(|shortfall| format!("{shortfall}. Add workers, or raise their --memory"))
    };
    let claim = Claim::of(job.statement()).into();
    Ok((job.into(), Proposal { claim, footprint: footprint.into(), objection, edition: None }))
}
