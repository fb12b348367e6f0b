//! A buyer opens a market, or abandons it.

use std::collections::HashSet;

use axum::http::StatusCode;
use zkv_core::keys::MarketId;
use zkv_hub_api::{NewMarket, State, code};
use zkv_steps::ErrorCode;

use super::may_be_proved;
use crate::fault::{Fault, Result};
use crate::hub::Hub;

pub fn open(hub: &Hub, buyer: &str, id: MarketId, mut market: NewMarket) -> Result<()> {
    market.seats.sort_unstable_by(|one, other| one.name.cmp(&other.name));
    check(hub, id, &market)?;
    let NewMarket { listing, seats } = market;
    hub.store.write(|records| {
        match records.owner(id)? {
            None => {}
            Some(owner) if owner != buyer => return Err(Fault::no_market()),
            Some(_) if records.seats(id)? == seats && records.listing(id)? == listing => return Ok(()),
            Some(_) => {
                let cause = "you have had another market with this ID. Make new terms";
                return Err(Fault::conflict(code::MARKET_EXISTS, cause));
            }
        }
        if records.count_unproved(buyer)? >= hub.limits.markets {
            let cause = format!(
                "this hub allows a buyer {} markets without a proof. Finish or abandon one, or ask its operator",
                hub.limits.markets
            );
            return Err(Fault::refused(StatusCode::TOO_MANY_REQUESTS, code::TOO_MANY_MARKETS, cause));
        }
        hub.folder.create_market(id)?;
        records.add_market(id, buyer, &listing)?;
        seats.iter().try_for_each(|seat| records.add_seat(id, seat, listing.most_upload_bytes(&seat.name)))?;
        tracing::info!(market = %id, buyer, invited = seats.len(), "a market is open");
        Ok(())
    })
}

/// The seats must be in order of name.
fn check(hub: &Hub, id: MarketId, NewMarket { listing, seats }: &NewMarket) -> Result<()> {
    listing.check().map_err(Fault::of_step)?;
    if listing.id().map_err(Fault::of_step)? != id {
        return Err(Fault::invalid(ErrorCode::OtherMarket, "the terms have another ID than the path"));
    }
    if listing.operator().map_err(Fault::of_step)?.to_string() != hub.operator.to_string() {
        return Err(Fault::invalid(
            ErrorCode::BadKey,
            "the terms name another operator's key than this hub's",
        ));
    }
    let mut invited = Vec::from_iter(listing.invited().iter().map(|invitation| &invitation.name));
    invited.sort_unstable();
    let tokens: HashSet<_> = seats.iter().map(|seat| seat.token_hash).collect();
    if !seats.iter().map(|seat| &seat.name).eq(invited) || tokens.len() != seats.len() {
        let cause = "each invited provider needs one seat, with a token of its own";
        return Err(Fault::invalid(ErrorCode::BadName, cause));
    }
    Ok(())
}

/// Forgets a market, and has its files deleted.
///
/// A market with a drand round stays from its seal on. A buyer who disliked the planes could otherwise have it held,
/// by spoiling an opening, and then wipe out the pledge.
pub fn abandon(hub: &Hub, buyer: &str, id: MarketId) -> Result<()> {
    hub.store.write(|records| {
        if records.owner(id)?.as_deref() != Some(buyer) {
            return Err(Fault::no_market());
        }
        let Some(market) = records.any_market(id)? else { return Ok(()) };
        let refuse = |cause| Err(Fault::conflict(code::SEALED_ALREADY, cause));
        if matches!(market.state, State::Screening | State::Proving | State::Proved)
            || may_be_proved(hub, &market)
        {
            return refuse("this market is proved, or is on its way to a proof");
        }
        if market.state != State::Open && records.listing(id)?.terms.terms.round().is_some() {
            return refuse("this market is pledged to a drand round, so it can only go on to its proof");
        }
        records.abandon_market(id)
    })?;
    tracing::info!(market = %id, "a market is abandoned");
    Ok(())
}
