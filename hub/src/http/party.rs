//! What a market's buyer and its providers may all call.

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::response::Response;
use zkv_hub_api::{BeaconValue, Status, route};

use super::caller::Party;
use super::{Shared, answer, body};
use crate::fault::Result;
use crate::market;

/// How far a market has come, and who must act next
#[utoipa::path(
    get, path = route::MARKET, security(("buyer" = []), ("link" = [])),
    responses((status = OK, description = "Its status", body = Status))
)]
pub async fn status(State(hub): Shared, Party { id, is_buyer }: Party) -> Result<Json<Status>> {
    let status = hub.read(move |records| market::status::status(records, id)).await?;
    Ok(Json(if is_buyer { status } else { market::status::for_provider(status) }))
}

/// The terms and the buyer's commitment, which a link pins
#[utoipa::path(
    get, path = route::LISTING, security(("buyer" = []), ("link" = [])),
    responses((status = OK, description = "`terms` and `buyer`", body = Object))
)]
pub async fn listing(State(hub): Shared, Party { id, .. }: Party) -> Result<Response> {
    hub.read(move |records| records.listing_text(id)).await.map(answer::json_text)
}

/// Give the value of the drand round for which a market waits
#[utoipa::path(
    post, path = route::BEACON, security(("buyer" = []), ("link" = [])), request_body = BeaconValue,
    responses((status = OK, description = "The statement has this value", body = Status))
)]
pub async fn beacon(State(hub): Shared, party: Party, body: Body) -> Result<Json<Status>> {
    let value: BeaconValue = body::json(&hub, body, body::SHORT_JSON_BYTES).await?;
    let id = party.id;
    hub.run(move |hub| market::seal::add_round(hub, id, &value.signature)).await?;
    status(State(hub), party).await
}
