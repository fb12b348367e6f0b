//! The rules of a market on a hub. Each function is one call's whole effect, and knows nothing of the network.

pub mod join;
pub mod listing;
pub mod seal;
pub mod status;
pub mod uploads;

use zkv_hub_api::{State, code};

use crate::fault::{Fault, Result};
use crate::hub::Hub;
use crate::store::MarketRecord;

fn ensure_open(market: &MarketRecord) -> Result<()> {
    match market.state {
        State::Open => Ok(()),
        _ => Err(Fault::conflict(
            code::SEALED_ALREADY,
            "the buyer has sealed this market, so no entry can be added, replaced or withdrawn",
        )),
    }
}

/// Whether a proof may exist: the hub's own, or one that its operator made by hand in the market's folder.
pub fn may_be_proved(hub: &Hub, market: &MarketRecord) -> bool {
    market.is_fixed || zkv_steps::folder::internal::ensure_unproved(&hub.folder.market(market.id)).is_err()
}
