//! What only a link's holder may call. No route names a provider: the token does.

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use zkv_hub_api::{Uploaded, route};
use zkv_steps::internal::hub::{Entry, Withdrawal};

use super::caller::Provider;
use super::description::Binary;
use super::{Shared, answer, body};
use crate::fault::{Fault, Result};
use crate::market::{join, uploads};

/// Upload a locked opening
///
/// It replaces any that waits, and counts for nothing until an entry names it.
#[utoipa::path(
    put, path = route::UPLOAD, security(("link" = [])),
    request_body(content = inline(Binary), content_type = "application/octet-stream"),
    responses((status = OK, description = "The hub has it", body = Uploaded))
)]
pub async fn upload(
    State(hub): Shared,
    Provider { id, name }: Provider,
    body: Body,
) -> Result<Json<Uploaded>> {
    let own = name.clone();
    let allowance = hub.run(move |hub| uploads::provider_allowance(hub, id, &own)).await?;
    let (file, uploaded) = body::upload(&hub, id, body, allowance).await?;
    let kept = uploaded.clone();
    hub.run(move |hub| uploads::keep_pending(hub, id, &name, file, &kept)).await?;
    Ok(Json(uploaded))
}

/// Join, or replace an entry
#[utoipa::path(
    put, path = route::ENTRY, security(("link" = [])), request_body = Object,
    responses((status = NO_CONTENT, description = "This is the link's entry"))
)]
pub async fn enter(State(hub): Shared, Provider { id, name }: Provider, body: Body) -> Result<StatusCode> {
    let entry: Entry = body::json(&hub, body, body::ENTRY_JSON_BYTES).await?;
    hub.run(move |hub| join::enter(hub, id, &name, entry)).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// This link's entry
#[utoipa::path(
    get, path = route::ENTRY, security(("link" = [])),
    responses((status = OK, description = "The entry", body = Object))
)]
pub async fn entry(State(hub): Shared, Provider { id, name }: Provider) -> Result<Json<Entry>> {
    let seat = hub.read(move |records| records.seat(id, &name)).await?;
    seat.current_entry().cloned().map(Json).ok_or_else(|| Fault::not_found("this link has no entry"))
}

/// Withdraw an entry, and have its upload deleted
#[utoipa::path(
    post, path = route::WITHDRAWAL, security(("link" = [])), request_body = Object,
    responses((status = NO_CONTENT, description = "It is withdrawn"))
)]
pub async fn withdraw(State(hub): Shared, Provider { id, name }: Provider, body: Body) -> Result<StatusCode> {
    let withdrawal: Withdrawal = body::json(&hub, body, body::SHORT_JSON_BYTES).await?;
    hub.run(move |hub| join::withdraw(hub, id, &name, &withdrawal)).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// This provider's voucher
#[utoipa::path(
    get, path = route::VOUCHER, security(("link" = [])),
    responses((status = OK, description = "Its file", body = Object))
)]
pub async fn voucher(State(hub): Shared, Provider { id, name }: Provider) -> Result<Response> {
    let seat = hub.read(move |records| records.seat(id, &name)).await?;
    let missing = || Fault::not_found("this market is not proved yet, or you are not on its roster");
    seat.voucher.map(answer::json_text).ok_or_else(missing)
}

/// This provider's receipt, if the buyer named it
#[utoipa::path(
    get, path = route::RECEIPT, security(("link" = [])),
    responses((
        status = OK, description = "The receipt, encrypted to the provider's own key", body = inline(Binary),
        content_type = "application/octet-stream"
    ))
)]
pub async fn receipt(State(hub): Shared, Provider { id, name }: Provider) -> Result<Response> {
    let path = hub.run(move |hub| {
        let is_proved = hub.store.read(|records| records.seat(id, &name))?.voucher.is_some();
        Ok(Some(hub.folder.encrypted_receipt(id, &name)).filter(|path| is_proved && path.exists()))
    });
    let missing = || Fault::not_found("this market is not proved yet, or its buyer gives you no receipt");
    answer::file(&path.await?.ok_or_else(missing)?).await
}
