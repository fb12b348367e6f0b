//! How far a market has come.

use zkv_core::keys::MarketId;
use zkv_hub_api::{Actor, State, Status};

use crate::fault::Result;
use crate::store::Records;

/// The whole status, which is for the buyer.
pub fn status(records: &Records, id: MarketId) -> Result<Status> {
    let market = records.market(id)?;
    let providers = records.providers(id)?;
    let next = match market.state {
        State::Open if providers.iter().any(|provider| !provider.joined) => Actor::Providers,
        State::Waiting if market.due.is_some() => Actor::Beacon,
        State::Open | State::Waiting | State::Held => Actor::Buyer,
        State::Screening | State::Proving => Actor::Hub,
        State::Failed => Actor::Operator,
        State::Proved => Actor::Nobody,
    };
    Ok(Status {
        market: id,
        state: market.state,
        next,
        providers,
        problems: market.problems,
        failure: market.failure,
    })
}

/// The same with nothing about anybody's rows.
pub fn for_provider(status: Status) -> Status {
    Status { problems: Vec::new(), failure: None, ..status }
}
