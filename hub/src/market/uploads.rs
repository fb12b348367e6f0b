//! Openings on their way in, and the removal of those that will never be proved.

use std::collections::HashSet;
use std::fs;

use zkv_core::keys::MarketId;
use zkv_core::market::PartyName;
use zkv_hub_api::State;

use super::{ensure_open, seal};
use crate::fault::Result;
use crate::folder::{Finished, remove_file};
use crate::hub::Hub;

/// The most bytes that this provider may upload. A sealed market is refused before any is read.
pub fn provider_allowance(hub: &Hub, id: MarketId, name: &PartyName) -> Result<u64> {
    hub.store.read(|records| {
        ensure_open(&records.market(id)?)?;
        Ok(records.seat(id, name)?.most_bytes)
    })
}

pub fn buyer_allowance(hub: &Hub, id: MarketId) -> Result<u64> {
    Ok(hub.store.read(|records| records.listing(id))?.most_upload_bytes(&PartyName::buyer()))
}

/// Keeps an upload until an entry names it, in place of any other that waits.
pub fn keep_pending(hub: &Hub, id: MarketId, name: &PartyName, file: Finished, hash: [u8; 32]) -> Result<()> {
    let displaced = hub.store.write(|records| {
        ensure_open(&records.market(id)?)?;
        let mut seat = records.seat(id, name)?;
        file.place(&hub.folder.upload(id, name, &hash))?;
        let displaced = seat.pending.replace(hash);
        records.update_seat(id, &seat).map(|()| displaced)
    });
    if !matches!(displaced, Ok(None)) {
        sweep(hub, id);
    }
    displaced.map(drop)
}

/// Keeps the buyer's opening. Once proving has begun, the hub has one that fits the commitment, and keeps that.
pub fn keep_buyers(hub: &Hub, id: MarketId, file: Finished) -> Result<()> {
    hub.store.write(|records| {
        let market = records.market(id)?;
        if market.is_fixed {
            return Ok(());
        }
        file.place(&hub.folder.market(id).encrypted_opening(&PartyName::buyer()))?;
        match market.state {
            State::Open | State::Waiting => Ok(()),
            _ => records.update_market(&seal::revised(market, State::Screening)),
        }
    })
}

/// Removes the uploads that were replaced, withdrawn or left off the roster. If it fails, a later one makes up.
pub fn sweep(hub: &Hub, id: MarketId) {
    let swept = hub.store.write(|records| {
        let needed = records.needed_uploads(id)?;
        let needed: HashSet<_> =
            needed.iter().map(|(name, hash)| hub.folder.upload(id, name, hash)).collect();
        for file in fs::read_dir(hub.folder.uploads(id)).into_iter().flatten().flatten() {
            if !needed.contains(&file.path()) {
                remove_file(&file.path())?;
            }
        }
        Ok(())
    });
    if let Err(error) = swept {
        tracing::warn!(market = %id, %error, "cannot remove unused uploads");
    }
}
