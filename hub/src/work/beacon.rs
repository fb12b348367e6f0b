//! Fetching a drand round's value when it is due. The relay is not believed: the value is a signature.

use std::io::Read;
use std::time::Duration;

use reqwest::Url;
use zkv_core::keys::MarketId;
use zkv_core::market::Terms;
use zkv_hub_api::{BeaconValue, State};
use zkv_steps::Error;
use zkv_steps::internal::round_url;

use super::outbound::{Endpoint, send};
use super::{Found, Worker, retry_time};
use crate::fault::{Fault, Result};
use crate::hub::Hub;
use crate::market::seal::add_round;
use crate::store::MarketRecord;

/// Far more than a round's JSON.
const MOST_ANSWER_BYTES: u64 = 4096;
const LONGEST_WAIT: Duration = Duration::from_secs(60);

pub struct Fetcher(Endpoint);

impl Fetcher {
    pub fn new(relay: &str) -> Result<Self, Error> {
        Endpoint::new("--drand", relay).map(Self)
    }

    /// Every relay has a round at the same path as drand's own.
    fn url(&self, terms: &Terms) -> Option<Url> {
        let public = Url::parse(&round_url(terms)?).ok()?;
        let mut url = self.0.url.clone();
        url.path_segments_mut().ok()?.pop_if_empty().extend(public.path_segments()?);
        Some(url)
    }

    fn fetch(&self, hub: &Hub, id: MarketId) -> Result<()> {
        let listing = hub.store.read(|records| records.listing(id))?;
        let url =
            self.url(&listing.terms.terms).ok_or_else(|| Fault::Internal("there is no round".into()))?;
        let answer = send(self.0.client.get(url)).map_err(Fault::Internal)?;
        let value: BeaconValue = serde_json::from_reader(answer.take(MOST_ANSWER_BYTES))
            .map_err(|_| Fault::Internal("its answer is not a round's JSON".into()))?;
        add_round(hub, id, &value.signature)
    }
}

impl Worker for Fetcher {
    fn step(&mut self, hub: &Hub) -> Result<Found> {
        let Some(MarketRecord { id, .. }) = hub.store.read(|records| records.next_due_round())? else {
            return Ok(Found::Nothing);
        };
        let Err(error) = self.fetch(hub, id) else { return Ok(Found::Work) };
        tracing::warn!(market = %id, %error, "cannot get the round's value from --drand");
        hub.store.write(|records| {
            let market = records.market(id)?;
            if market.state == State::Waiting {
                let due = Some(retry_time(market.attempts, LONGEST_WAIT));
                records.update_market(&MarketRecord { due, attempts: market.attempts + 1, ..market })?;
            }
            Ok(Found::Work)
        })
    }
}
