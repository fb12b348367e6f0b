//! The bodies of calls, of answers and of webhooks.

use serde::{Deserialize, Serialize};
use zkv_core::keys::MarketId;
use zkv_core::market::{PartyName, Voucher};
use zkv_steps::internal::hub::{Entry, Listing, Release, Seat};

use crate::{File, SealedRoster, State};

/// What a hub says of itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct HubInfo {
    /// The operator's public key, which starts with `age1`. A market's terms must name it.
    pub operator: String,
    /// The release of zkv that serves.
    pub version: String,
    /// What it allows.
    pub limits: Limits,
}

/// What a hub allows. Past a size it answers 413, and past the others 429.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Limits {
    /// The most bytes of one opening. A market's terms may allow fewer.
    pub upload_bytes: u64,
    /// The most bytes of one market's providers' openings together.
    pub market_bytes: u64,
    /// The most markets without a proof that one buyer may have.
    pub markets: u32,
    /// The calls a second of one buyer, of one link, or of one address with no token.
    pub rate: u32,
    /// How long openings are kept after their proof.
    pub keep_openings_seconds: u64,
}

/// A market, as its buyer opens it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct NewMarket {
    /// The `terms`, and the `buyer`'s commitment.
    #[cfg_attr(feature = "schema", schema(value_type = Object))]
    pub listing: Listing,
    /// For each invited provider its `name`, its link's public `key`, and the `token_hash`.
    #[cfg_attr(feature = "schema", schema(value_type = Vec<Object>))]
    pub seats: Vec<Seat>,
}

/// The bytes that the hub has stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Uploaded {
    /// Their BLAKE3 hash, in hexadecimal.
    #[serde(with = "hex")]
    #[cfg_attr(feature = "schema", schema(value_type = String))]
    pub hash: [u8; 32],
    /// Their number.
    pub bytes: u64,
}

/// The entries that are not withdrawn.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Entries {
    /// In order of name.
    #[cfg_attr(feature = "schema", schema(value_type = Vec<Object>))]
    pub entries: Vec<Entry>,
}

/// The buyer's seal. Until proving begins, a later one may drop more providers or add the beacon's value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Seal {
    /// The file of the statement, else of the pledge, else of the roster.
    #[cfg_attr(feature = "schema", schema(value_type = Object))]
    pub roster: SealedRoster,
    /// The keys of that roster's uploads, encrypted to the operator and signed by the buyer.
    #[cfg_attr(feature = "schema", schema(value_type = Object))]
    pub release: Release,
    /// The providers who get a receipt. It replaces an earlier seal's list.
    #[serde(default)]
    #[cfg_attr(feature = "schema", schema(value_type = Vec<String>))]
    pub receipts: Vec<PartyName>,
    /// Prove even if the screen finds suspects. A later seal does not take it back.
    #[serde(default)]
    pub go_on: bool,
}

/// The value of the drand round that the terms name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct BeaconValue {
    /// The round's signature, in hexadecimal. Other fields are passed over, so drand's own JSON will do.
    #[serde(with = "hex")]
    #[cfg_attr(feature = "schema", schema(value_type = String, pattern = "^([0-9a-fA-F]{2})*$"))]
    pub signature: Vec<u8>,
}

/// Every provider's voucher.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Vouchers {
    /// Each one's file, in order of name.
    #[cfg_attr(feature = "schema", schema(value_type = Vec<Object>))]
    pub vouchers: Vec<File<Voucher>>,
}

/// A webhook's body: a market has come to a state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Event {
    /// The market's ID.
    #[cfg_attr(feature = "schema", schema(value_type = String))]
    pub market: MarketId,
    /// The name under which its buyer's token was made.
    pub buyer: String,
    /// Its new state.
    pub state: State,
    /// When it came to that, in seconds since 1970.
    pub time: u64,
}
