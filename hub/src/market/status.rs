//! How far a market has come.

use zkv_core::keys::MarketId;
use zkv_hub_api::Status;

use crate::fault::Result;
use crate::store::Records;

/// The whole status, which is for the buyer.
pub fn status(records: &Records, id: MarketId) -> Result<Status> {
    let market = records.market(id)?;
    let providers = records.providers(id)?;
    let next = market.state.actor(&providers, market.due.is_some());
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
