//! The paths. Each says who may call it: the market's buyer, one of its links, or anyone.

use zkv_core::keys::MarketId;

/// Anyone: GET gives a [`HubInfo`](crate::HubInfo).
pub const HUB: &str = "/v1/hub";
/// Anyone: GET gives the OpenAPI description.
pub const OPENAPI: &str = "/v1/openapi.json";
/// Buyer: PUT takes a [`NewMarket`](crate::NewMarket) and gives a [`Status`](crate::Status), and DELETE abandons
/// the market. Buyer or link: GET gives the status.
pub const MARKET: &str = "/v1/markets/{id}";
/// Buyer or link: GET gives the `Listing`.
pub const LISTING: &str = "/v1/markets/{id}/listing";
/// Link: PUT takes bytes and gives [`Uploaded`](crate::Uploaded). They wait for an entry that names them.
pub const UPLOAD: &str = "/v1/markets/{id}/upload";
/// Link: PUT takes an `Entry` and gives 204. GET gives it back, or 404 if there is none or it is withdrawn.
pub const ENTRY: &str = "/v1/markets/{id}/entry";
/// Link: POST takes a `Withdrawal` and gives 204.
pub const WITHDRAWAL: &str = "/v1/markets/{id}/withdrawal";
/// Buyer: GET gives [`Entries`](crate::Entries).
pub const ENTRIES: &str = "/v1/markets/{id}/entries";
/// Buyer: PUT takes the bytes of `buyer.opening.age` and gives 204. It comes before the first seal.
pub const BUYER_OPENING: &str = "/v1/markets/{id}/buyer-opening";
/// Buyer: PUT takes a [`Seal`](crate::Seal) and gives the status.
pub const SEAL: &str = "/v1/markets/{id}/seal";
/// Buyer or link: POST takes a [`BeaconValue`](crate::BeaconValue) and gives the status.
pub const BEACON: &str = "/v1/markets/{id}/beacon";
/// Anyone: GET gives a [`SealedRoster`](crate::SealedRoster), or 404 before the seal.
pub const ROSTER: &str = "/v1/markets/{id}/roster";
/// Anyone: GET gives the bytes of `proof.zkv`, or 404 before the proof.
pub const PROOF: &str = "/v1/markets/{id}/proof";
/// Buyer: GET gives [`Vouchers`](crate::Vouchers), or 404 before the proof.
pub const VOUCHERS: &str = "/v1/markets/{id}/vouchers";
/// Link: GET gives its own voucher's file, or 404.
pub const VOUCHER: &str = "/v1/markets/{id}/voucher";
/// Link: GET gives its own receipt, encrypted to its own key, or 404 unless the buyer named it.
pub const RECEIPT: &str = "/v1/markets/{id}/receipt";

/// One of the paths above, for this market.
pub fn of(route: &str, market: MarketId) -> String {
    route.replace("{id}", &market.to_string())
}
