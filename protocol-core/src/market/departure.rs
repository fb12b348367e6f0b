//! How a market can differ from what a party saw.

use super::PartyName;
use crate::beacon::Round;

/// A message names at most this many providers.
const NAMED: usize = 8;

/// Why a statement, or a later roster, is not what a [`Sighting`](super::Sighting) saw with providers only removed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Departure {
    /// The terms or their clauses differ.
    #[error("the terms are not those that were seen")]
    OtherTerms,
    /// The buyer's commitment differs.
    #[error("the buyer's commitment is not the one that was seen, so its validation rows may have changed")]
    OtherBuyer,
    /// These providers were not there. They count even if they are dropped, since they move the planes.
    #[error("the roster has gained {}", list(.0))]
    Added(Vec<PartyName>),
    /// These providers have other commitments.
    #[error("the commitment of {} is not the one that was seen", list(.0))]
    Replaced(Vec<PartyName>),
    /// The providers have another order.
    #[error("the providers are not in the order that was seen, which draws other planes")]
    Reordered,
    /// These providers were dropped, and are back.
    #[error("the list of drops lacks {}, whose drop was seen", list(.0))]
    Reinstated(Vec<PartyName>),
    /// Format 3 was seen, and these providers have left the first roster itself.
    #[error(
        "the roster was sealed anew without {}, which draws other planes: in format 3, a drop keeps them",
        list(.0)
    )]
    OtherPlanes(Vec<PartyName>),
    /// The nonce or the beacon's value differs.
    #[error("the seal's nonce or beacon value is not the one that was seen, which draws other planes")]
    OtherEntropy,
    /// The seal is of format 1, and its value is not that of the round that the terms name.
    #[error("the seal's value is not that of {0}, so the buyer may have chosen the planes")]
    BrokenRound(Round),
}

fn list(names: &[PartyName]) -> String {
    let named = Vec::from_iter(names.iter().take(NAMED).map(PartyName::as_str)).join(", ");
    if names.len() > NAMED { format!("{named} and {} more", names.len() - NAMED) } else { named }
}
