//! The API over HTTP: who is calling, how much they may send, and which rule answers.

mod answer;
mod body;
mod buyer;
mod caller;
mod description;
mod gate;
mod page;
mod party;
mod provider;
mod public;
mod server;

use std::sync::Arc;

use axum::Router;
use axum::http::StatusCode;
use axum::middleware::from_fn_with_state;
use axum::routing::get;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;
use zkv_hub_api::code;

pub use self::server::Server;
use crate::fault::Fault;
use crate::hub::Hub;

type Shared = axum::extract::State<Arc<Hub>>;

/// The routes and their description, both from each handler's one declaration.
fn api() -> OpenApiRouter<Arc<Hub>> {
    OpenApiRouter::new()
        .routes(routes!(public::hub))
        .routes(routes!(public::openapi))
        .routes(routes!(public::roster))
        .routes(routes!(public::proof))
        .routes(routes!(buyer::open, party::status, buyer::abandon))
        .routes(routes!(buyer::entries))
        .routes(routes!(buyer::opening))
        .routes(routes!(buyer::seal))
        .routes(routes!(buyer::vouchers))
        .routes(routes!(party::listing))
        .routes(routes!(party::beacon))
        .routes(routes!(provider::upload))
        .routes(routes!(provider::enter, provider::entry))
        .routes(routes!(provider::withdraw))
        .routes(routes!(provider::voucher))
        .routes(routes!(provider::receipt))
}

fn router(hub: Arc<Hub>) -> Router {
    let gate = Arc::new(gate::Gate::new(hub.clone()));
    let wrong_method = async || {
        Fault::refused(StatusCode::METHOD_NOT_ALLOWED, code::WRONG_CALL, "this path has no such method")
    };
    Router::from(api())
        .route("/m/{id}", get(page::show))
        .route("/market.html", get(page::download))
        .method_not_allowed_fallback(wrong_method)
        .fallback(async || Fault::not_found("this hub has no such path"))
        .layer(from_fn_with_state(gate, gate::pass))
        .with_state(hub)
}
