//! What only a buyer may call.

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use zkv_hub_api::{Entries, NewMarket, Seal, Status, Vouchers, route};

use super::caller::{AnyBuyer, Owner};
use super::description::Binary;
use super::{Shared, body};
use crate::fault::{Fault, Result};
use crate::market::{self, uploads};

/// Open a market
#[utoipa::path(
    put, path = route::MARKET, security(("buyer" = [])), request_body = NewMarket,
    responses((status = OK, description = "The hub has it", body = Status))
)]
pub async fn open(State(hub): Shared, AnyBuyer { id, name }: AnyBuyer, body: Body) -> Result<Json<Status>> {
    let new: NewMarket = body::json(&hub, body, body::BUYER_JSON_BYTES).await?;
    hub.run(move |hub| {
        market::listing::open(hub, &name, id, new)?;
        hub.store.read(|records| market::status::status(records, id)).map(Json)
    })
    .await
}

/// Abandon a market that is not on its way to a proof, and delete its openings
///
/// One with a drand round cannot be abandoned once it is sealed.
#[utoipa::path(
    delete, path = route::MARKET, security(("buyer" = [])),
    responses((status = NO_CONTENT, description = "It is gone, and its ID cannot be used again"))
)]
pub async fn abandon(State(hub): Shared, AnyBuyer { id, name }: AnyBuyer) -> Result<StatusCode> {
    hub.run(move |hub| market::listing::abandon(hub, &name, id)).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// The providers' entries
#[utoipa::path(
    get, path = route::ENTRIES, security(("buyer" = [])),
    responses((status = OK, description = "Those that are not withdrawn", body = Entries))
)]
pub async fn entries(State(hub): Shared, Owner(id): Owner) -> Result<Json<Entries>> {
    let entries = hub.run(move |hub| hub.store.read(|records| records.entries(id))).await?;
    Ok(Json(Entries { entries: entries.into_values().collect() }))
}

/// Upload the buyer's opening, encrypted to the operator
///
/// It comes before the first seal. After that, the hub takes another only in place of one that it has found bad.
#[utoipa::path(
    put, path = route::BUYER_OPENING, security(("buyer" = [])),
    request_body(content = inline(Binary), content_type = "application/octet-stream"),
    responses((status = NO_CONTENT, description = "The hub has it"))
)]
pub async fn opening(State(hub): Shared, Owner(id): Owner, body: Body) -> Result<StatusCode> {
    let allowance = hub.run(move |hub| uploads::buyer_allowance(hub, id)).await?;
    let (file, _) = body::upload(&hub, id, body, allowance).await?;
    hub.run(move |hub| uploads::keep_buyers(hub, id, file)).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Seal a market, drop providers from it, or say to go on
#[utoipa::path(
    put, path = route::SEAL, security(("buyer" = [])), request_body = Seal,
    responses((status = OK, description = "The hub has the seal", body = Status))
)]
pub async fn seal(State(hub): Shared, Owner(id): Owner, body: Body) -> Result<Json<Status>> {
    let seal: Seal = body::json(&hub, body, body::BUYER_JSON_BYTES).await?;
    hub.run(move |hub| {
        market::seal::seal(hub, id, seal)?;
        hub.store.read(|records| market::status::status(records, id)).map(Json)
    })
    .await
}

/// Every provider's voucher
#[utoipa::path(
    get, path = route::VOUCHERS, security(("buyer" = [])),
    responses((status = OK, description = "The vouchers", body = Vouchers))
)]
pub async fn vouchers(State(hub): Shared, Owner(id): Owner) -> Result<Json<Vouchers>> {
    let vouchers = hub.run(move |hub| hub.store.read(|records| records.vouchers(id))).await?;
    if vouchers.is_empty() {
        return Err(Fault::not_found("this market is not proved yet"));
    }
    Ok(Json(Vouchers { vouchers }))
}
