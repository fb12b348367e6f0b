//! Having a cluster make the proof.

use zkv_cluster::client::Client;
use zkv_core::keys::Fingerprint;
use zkv_core::market::PartyName;
use zkv_net::message::JobState;
use zkv_steps::folder::internal::Delegated;
use zkv_steps::internal::Results;
use zkv_steps::{Error, Result};

use crate::Cluster;

impl Cluster {
    pub(super) fn connect(&self) -> Result<Client> {
        Ok(Client::connect(self.address.clone(), self.credentials.clone())?)
    }
}

/// A job that the cluster has already, from before the hub was stopped, is only waited for. Only the `receipts` of
/// these providers are fetched.
pub fn prove(client: &mut Client, market: &mut Delegated, receipts: &[PartyName]) -> Result<Results> {
    let job = client.submit_feed(market)?.fingerprint;
    let last = client.watch(job, |_| zkv_system::stop::checkpoint())?;
    if last.state != JobState::Done {
        let reason = last.reason.unwrap_or_else(|| last.state.to_string());
        return Err(Error::failed(format!("the cluster's job has ended with no proof: {reason}")));
    }
    market.collect(
        |name| receipts.contains(name),
        |secrets, wanted| Ok(client.fetch_some(job, secrets, Some(wanted))?),
    )
}

/// Deletes a job whose results the hub has stored.
pub fn forget(client: &mut Client, job: Fingerprint) {
    if let Err(error) = client.remove(job) {
        tracing::warn!(%job, %error, "cannot remove a finished job from the cluster");
    }
}
