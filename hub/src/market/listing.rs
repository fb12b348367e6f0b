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

/// Forgets a market, and has its files deleted. A buyer who dislikes a round's planes cannot get out this way.
pub fn abandon(hub: &Hub, id: MarketId) -> Result<()> {
    hub.store.write(|records| {
        let market = records.market(id)?;
        let is_at_rest = match market.state {
            State::Open | State::Held | State::Failed => true,
            State::Waiting => market.due.is_none(),
            State::Screening | State::Proving | State::Proved => false,
        };
        if !is_at_rest || may_be_proved(hub, &market) {
            let cause = "this market is proved, or is on its way to a proof";
            return Err(Fault::conflict(code::SEALED_ALREADY, cause));
        }
        records.abandon_market(id)
    })?;
    tracing::info!(market = %id, "a market is abandoned");
    Ok(())
}
