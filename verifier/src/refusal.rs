//! Why a proof, or something given with it, is not accepted.

use zkv_core::keys::Fingerprint;
use zkv_core::market::{Departure, PartyName};
use zkv_core::proof::{BadVoucher, Rejection};

/// A message names this many providers, and counts the rest.
const LISTED_NAMES: usize = 10;

/// A check that failed.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Refusal {
    /// The proof is false or damaged.
    #[error(transparent)]
    Proof(#[from] Rejection),
    /// The proof is valid, but has another fingerprint.
    #[error("this is another market's proof: its fingerprint is {found}, not {expected}")]
    OtherMarket {
        /// The proof's fingerprint.
        found: Fingerprint,
        /// The one that was asked for.
        expected: Fingerprint,
    },
    /// The proof is valid, but departs from the roster that a party saw.
    #[error("the proof departs from this roster: {0}")]
    Roster(#[from] Departure),
    /// A voucher is false, damaged or another market's.
    #[error(transparent)]
    Voucher(#[from] BadVoucher),
    /// Somebody who is owed a part of the pool has no voucher here.
    #[error(
        "the vouchers do not account for the whole pool: {unaccounted} of it is missing. There is none for {}",
        some_of(absent)
    )]
    Incomplete {
        /// The part of the pool that no voucher shows.
        unaccounted: u64,
        /// The providers with no voucher.
        absent: Vec<PartyName>,
    },
}

impl Refusal {
    /// A name for programs, which stays the same when the words change. `zkv` has the same ones for its errors.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Proof(_) => "invalid_proof",
            Self::OtherMarket { .. } => "other_market",
            Self::Roster(_) => "roster_changed",
            Self::Voucher(_) => "bad_voucher",
            Self::Incomplete { .. } => "vouchers_missing",
        }
    }

    /// What to do about it.
    pub fn remedy(&self) -> &'static str {
        match self {
            Self::Proof(_) | Self::OtherMarket { .. } => {
                "Do not rely on it: ask the operator for the market's proof."
            }
            Self::Roster(_) => "Accept no payout from it, and tell the other parties.",
            Self::Voucher(_) => "Pay nothing on it: ask the operator for the true voucher.",
            Self::Incomplete { .. } => "Ask the operator for the rest.",
        }
    }
}

fn some_of(names: &[PartyName]) -> String {
    let listed: Vec<&str> = names.iter().take(LISTED_NAMES).map(PartyName::as_str).collect();
    match names.len() - listed.len() {
        0 => listed.join(", "),
        rest => format!("{} and {rest} more", listed.join(", ")),
    }
}
