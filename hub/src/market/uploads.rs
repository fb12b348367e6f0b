//! Openings on their way in, and the removal of those that will never be proved.

use std::collections::HashSet;
use std::fs;

use axum::http::StatusCode;
use zkv_core::keys::MarketId;
use zkv_core::market::PartyName;
use zkv_hub_api::{State, Uploaded, code};

use super::{ensure_open, seal};
use crate::fault::{Fault, Result};
use crate::folder::{Finished, remove_file};
use crate::hub::Hub;
use crate::store::SeatRecord;

/// The most bytes that this provider may upload. A sealed market is refused before any is read.
pub fn provider_allowance(hub: &Hub, id: MarketId, name: &PartyName) -> Result<u64> {
    hub.store.read(|records| {
        ensure_open(&records.market(id)?)?;
        let seat = records.seat(id, name)?;
        Ok(seat.most_bytes.min(room(hub, id, &seat)))
    })
}

pub fn buyer_allowance(hub: &Hub, id: MarketId) -> Result<u64> {
    let listing = hub.store.read(|records| records.listing(id))?;
    Ok(listing.most_upload_bytes(&PartyName::buyer()).min(hub.limits.market_bytes))
}

/// What the other providers' uploads leave of a market's limit. This one's own are about to be replaced.
fn room(hub: &Hub, id: MarketId, seat: &SeatRecord) -> u64 {
    let own = [seat.pending, seat.upload].map(|hash| Some(hub.folder.upload(id, &seat.seat.name, &hash?)));
    let files = fs::read_dir(hub.folder.uploads(id)).into_iter().flatten().flatten();
    let others = files.filter(|file| !own.contains(&Some(file.path())));
    let taken = others.filter_map(|file| file.metadata().ok()).map(|file| file.len()).sum();
    hub.limits.market_bytes.saturating_sub(taken)
}

/// The refusal of a body that is longer than this.
pub fn too_large(most_bytes: u64) -> Fault {
    let cause =
        format!("this is more than the {most_bytes} bytes that the terms and the hub's limits leave for it");
    Fault::refused(StatusCode::PAYLOAD_TOO_LARGE, code::TOO_LARGE, cause)
}

/// Keeps an upload until an entry names it, in place of any other that waits.
pub fn keep_pending(
    hub: &Hub,
    id: MarketId,
    name: &PartyName,
    file: Finished,
    upload: &Uploaded,
) -> Result<()> {
    let displaced = hub.store.write(|records| {
        ensure_open(&records.market(id)?)?;
        let mut seat = records.seat(id, name)?;
        // Others may have arrived meanwhile.
        let room = room(hub, id, &seat);
        if upload.bytes > room {
            return Err(too_large(room));
        }
        file.place(&hub.folder.upload(id, name, &upload.hash))?;
        let displaced = seat.pending.replace(upload.hash);
        records.update_seat(id, &seat).map(|()| displaced)
    });
    if !matches!(displaced, Ok(None)) {
        sweep(hub, id);
    }
    displaced.map(drop)
}

/// Keeps the buyer's opening. After the seal it only replaces one that was found bad, so a buyer who dislikes the
/// planes cannot spoil a good one.
pub fn keep_buyers(hub: &Hub, id: MarketId, file: Finished) -> Result<()> {
    hub.store.write(|records| {
        let market = records.market(id)?;
        let was_bad = market.problems.iter().any(|problem| problem.name.is_buyer());
        if market.state == State::Open || was_bad {
            file.place(&hub.folder.market(id).encrypted_opening(&PartyName::buyer()))?;
        }
        if was_bad {
            records.update_market(&seal::revised(market, State::Screening))?;
        }
        Ok(())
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
