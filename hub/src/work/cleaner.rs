//! Deleting openings that are past their use. Proofs, vouchers, receipts and the record of proved openings stay.

use zkv_core::keys::MarketId;
use zkv_core::market::PartyName;
use zkv_hub_api::State;

use super::{Found, Worker};
use crate::fault::Result;
use crate::folder::{remove_file, remove_folder};
use crate::hub::Hub;
use crate::market::uploads::sweep;
use crate::store::now;

#[derive(Default)]
pub struct Cleaner {
    /// Whether the uploads are gone that a killed hub had yet to remove.
    has_swept: bool,
}

impl Worker for Cleaner {
    fn step(&mut self, hub: &Hub) -> Result<Found> {
        if !self.has_swept {
            for state in [State::Open, State::Waiting] {
                for market in hub.store.read(|records| records.markets_in(state))? {
                    sweep(hub, market.id);
                }
            }
            self.has_swept = true;
        }
        for id in hub.store.read(|records| records.abandoned_uncleared())? {
            remove_folder(hub.folder.market(id).root())?;
            hub.store.write(|records| records.mark_cleared(id))?;
        }
        let proved_by = now().saturating_sub(hub.limits.keep_openings_seconds);
        for id in hub.store.read(|records| records.proved_uncleared(proved_by))? {
            delete_openings(hub, id)?;
            hub.store.write(|records| records.mark_cleared(id))?;
            tracing::info!(market = %id, "a proved market's openings are deleted");
        }
        Ok(Found::Nothing)
    }
}

fn delete_openings(hub: &Hub, id: MarketId) -> Result<()> {
    let providers = hub.store.read(|records| records.providers(id))?;
    for name in providers.into_iter().map(|provider| provider.name).chain([PartyName::buyer()]) {
        remove_file(&hub.folder.market(id).encrypted_opening(&name))?;
    }
    Ok(remove_folder(&hub.folder.uploads(id))?)
}
