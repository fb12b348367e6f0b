//! A provider enters a market, replaces its entry, or withdraws it.

use zkv_core::keys::MarketId;
use zkv_core::market::PartyName;
use zkv_hub_api::code;
use zkv_steps::internal::hub::{Entry, Withdrawal};

use super::{ensure_open, uploads};
use crate::fault::{Fault, Result};
use crate::hub::Hub;

pub fn enter(hub: &Hub, id: MarketId, name: &PartyName, entry: Entry) -> Result<()> {
    let (listing, seat) =
        hub.store.read(|records| Ok((records.listing(id)?, records.seat(id, name)?.seat)))?;
    entry.check(&listing, &seat).map_err(Fault::of_step)?;
    let displaced = hub.store.write(|records| {
        let mut seat = records.seat(id, name)?;
        if seat.current_entry() == Some(&entry) {
            return Ok(None);
        }
        ensure_open(&records.market(id)?)?;
        if seat.entry.as_ref() == Some(&entry) {
            return Err(Fault::conflict(code::ENTRY_EXISTS, "this entry is withdrawn. Join with a new one"));
        }
        if let Some(earlier) = &seat.entry {
            entry.check_replaces(earlier).map_err(|error| Fault::conflict(code::ENTRY_EXISTS, error))?;
        }
        let hash = entry.upload_hash;
        let is_own = [seat.pending, seat.upload].contains(&Some(hash));
        let stored = hub.folder.upload(id, name, &hash).metadata();
        if !is_own || !stored.is_ok_and(|file| file.len() == entry.upload_bytes) {
            let cause = "the hub does not have the upload that this entry names. Upload it first";
            return Err(Fault::conflict(code::NO_UPLOAD, cause));
        }
        seat.pending.take_if(|pending| *pending == hash);
        let displaced = seat.upload.replace(hash);
        seat.entry = Some(entry);
        records.update_seat(id, &seat).map(|()| displaced)
    })?;
    if displaced.is_some() {
        uploads::sweep(hub, id);
    }
    tracing::info!(market = %id, provider = name.as_str(), "a provider has joined");
    Ok(())
}

pub fn withdraw(hub: &Hub, id: MarketId, name: &PartyName, withdrawal: &Withdrawal) -> Result<()> {
    hub.store.write(|records| {
        let mut seat = records.seat(id, name)?;
        let entry = seat.entry.as_ref().ok_or_else(|| Fault::not_found("this link has no entry"))?;
        withdrawal.check(entry).map_err(Fault::of_step)?;
        if seat.upload.is_none() {
            return Ok(());
        }
        ensure_open(&records.market(id)?)?;
        seat.upload = None;
        seat.pending = None;
        records.update_seat(id, &seat)
    })?;
    uploads::sweep(hub, id);
    tracing::info!(market = %id, provider = name.as_str(), "a provider has withdrawn");
    Ok(())
}
