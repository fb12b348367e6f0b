//! A market as a hub lists it.

use age::x25519::{Identity, Recipient};
use serde::{Deserialize, Serialize};
use zkv_core::internal::signing::subkey;
use zkv_core::keys::MarketId;
use zkv_core::limits;
use zkv_core::market::{BuyerKey, Clauses, Commitment, Contract, Invitation, JsonFile, Lineup, PartyName};

use crate::envelope::{identity_from, sound_recipient};
use crate::{Error, ErrorCode, OperatorPublicKey, Result, names, send};

/// An ID at its longest, with its length.
const ID_BYTES: u64 = *limits::TEXT_BYTES.end() as u64 + 4;
/// A crown at its largest: 4,096 hashes, and their count.
const CROWN_BYTES: u64 = 4096 * 32 + 4;
/// More than an opening's short fields and two age headers take.
const FIXED_BYTES: u64 = 1 << 12;
/// More than the largest sighting takes in the header of the buyer's opening, besides the terms.
const ROSTER_BYTES: u64 = 1 << 22;
/// age adds 16 bytes to each 64 KiB. Twice that is less than one part in this many.
const CIPHER_OVERHEAD: u64 = 1024;

/// The terms and the buyer's commitment: all that is fixed before any provider joins.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Listing {
    /// The terms.
    pub terms: Contract,
    /// The buyer's commitment.
    pub buyer: Commitment,
}

impl Listing {
    /// Checks that the terms are valid and suit a hub, and that the commitment is the buyer's under them.
    pub fn check(&self) -> Result<()> {
        let refuse = |cause: &dyn std::fmt::Display| Error::new(ErrorCode::BadFile, cause);
        self.terms.validate().map_err(|error| refuse(&error))?;
        self.terms.check_commitment(&self.buyer).map_err(|error| refuse(&error))?;
        if !self.buyer.party.name.is_buyer() {
            return Err(refuse(&"the buyer's commitment must be named buyer"));
        }
        if self.invited().is_empty() {
            return Err(refuse(&"a hub's market needs terms that invite its providers"));
        }
        names::check(self.invited().iter().map(|invitation| &invitation.name))?;
        self.operator()?;
        self.wrap_key().map(drop)
    }

    /// The market's ID.
    pub fn id(&self) -> Result<MarketId> {
        Ok(self.clauses()?.id)
    }

    /// The only providers that the roster may hold.
    pub fn invited(&self) -> &[Invitation] {
        self.terms.clauses.as_ref().and_then(|clauses| clauses.invited.as_deref()).unwrap_or_default()
    }

    /// The key to which openings are encrypted.
    pub fn operator(&self) -> Result<OperatorPublicKey> {
        send::operator(&self.terms, None)
    }

    /// Refuses a roster that has other terms, or other rows of the buyer's.
    pub fn admits(&self, lineup: &Lineup) -> Result<()> {
        let departure = if lineup.contract().hash() != self.terms.hash() {
            "it has other terms"
        } else if lineup.first().buyer != self.buyer {
            "the buyer has committed to other rows"
        } else {
            return Ok(());
        };
        Err(Error::new(
            ErrorCode::RosterChanged,
            format!("this is not the market that you joined: {departure}"),
        ))
    }

    /// The most bytes that this party's encrypted opening can have under the terms.
    pub fn most_upload_bytes(&self, name: &PartyName) -> u64 {
        let terms = &self.terms.terms;
        let features = terms.features() as u64;
        let (rows, besides) = if name.is_buyer() {
            let axes = 2 * features * terms.axes.unwrap_or(0) as u64 + CROWN_BYTES;
            (self.buyer.party.rows, axes + ROSTER_BYTES + 2 * self.terms.to_json().len() as u64)
        } else {
            let invitation = self.invited().iter().find(|invitation| invitation.name == *name);
            (invitation.map_or(0, |invitation| invitation.rows.unwrap_or(*limits::TRAINING_ROWS.end())), 0)
        };
        let row_bytes = 2 * (features + 1) + ID_BYTES;
        let plain = rows as u64 * row_bytes + terms.blocks(rows).len() as u64 * CROWN_BYTES + besides;
        plain + plain / CIPHER_OVERHEAD + FIXED_BYTES
    }

    /// The buyer's key to which providers wrap their uploads' keys.
    pub(super) fn wrap_key(&self) -> Result<Recipient> {
        let key = self.clauses()?.wrap_key.as_deref().and_then(sound_recipient);
        key.ok_or_else(not_for_a_hub)
    }

    fn clauses(&self) -> Result<&Clauses> {
        self.terms.clauses.as_ref().ok_or_else(not_for_a_hub)
    }
}

fn not_for_a_hub() -> Error {
    Error::new(ErrorCode::BadFile, "these terms were not made for a hub")
}

/// What names a listing, in a link and in an upload. The buyer's commitment holds the terms' hash.
pub(crate) fn pin(buyer: &Commitment) -> [u8; 32] {
    blake3::derive_key("zkv 3 listing", &super::digest(buyer))
}

/// The secret half of a market's wrap key. It follows from the buyer's key, so the buyer keeps only that.
pub(crate) fn wrap_identity(key: &BuyerKey, market: MarketId) -> Identity {
    identity_from(&subkey(key, "zkv 3 wrap key", &market.0))
}
