//! What anyone may call.

use axum::Json;
use axum::extract::State;
use axum::response::Response;
use zkv_hub_api::{HubInfo, route};

use super::caller::Anyone;
use super::description::{Binary, DESCRIPTION};
use super::{Shared, answer};
use crate::fault::{Fault, Result};

/// The operator's key, and the limits
#[utoipa::path(get, path = route::HUB, responses((status = OK, description = "The hub", body = HubInfo)))]
pub async fn hub(State(hub): Shared) -> Json<HubInfo> {
    let version = env!("CARGO_PKG_VERSION").into();
    Json(HubInfo { operator: hub.operator.to_string(), version, limits: hub.limits })
}

/// This description
#[utoipa::path(get, path = route::OPENAPI, responses((status = OK, description = "OpenAPI 3.1", body = Object)))]
pub async fn openapi() -> Response {
    answer::json_text(DESCRIPTION.clone())
}

/// The statement, else the pledge, else the roster
#[utoipa::path(get, path = route::ROSTER, responses((status = OK, description = "Its file", body = Object)))]
pub async fn roster(State(hub): Shared, Anyone(id): Anyone) -> Result<Response> {
    let text = hub.read(move |records| records.roster_text(id)).await?;
    text.map(answer::json_text).ok_or_else(|| Fault::not_found("this hub has no roster of such a market"))
}

/// The proof
#[utoipa::path(
    get, path = route::PROOF,
    responses((status = OK, description = "proof.zkv", body = inline(Binary), content_type = "application/octet-stream"))
)]
pub async fn proof(State(hub): Shared, Anyone(id): Anyone) -> Result<Response> {
    match hub.read(move |records| records.market(id)).await {
        Ok(market) if market.state == zkv_hub_api::State::Proved => {
            answer::file(&hub.folder.market(id).proof()).await
        }
        Ok(_) | Err(Fault::Refused(..)) => Err(Fault::not_found("this hub has no proof of such a market")),
        Err(fault) => Err(fault),
    }
}
