//! The OpenAPI description: the handlers' declarations, and what holds for all of them.

use std::sync::LazyLock;

use serde_json::{Value, json};
use utoipa::openapi::schema::{KnownFormat, ObjectBuilder, SchemaFormat, Type};
use utoipa::openapi::security::{HttpAuthScheme, HttpBuilder, SecurityScheme};
use utoipa::openapi::{RefOr, Schema};
use utoipa::{Modify, OpenApi, PartialSchema, ToSchema};
use zkv_hub_api::{Event, Refusal};

pub static DESCRIPTION: LazyLock<String> = LazyLock::new(describe);

#[derive(OpenApi)]
#[openapi(
    info(
        title = "zkv hub",
        description = "Carries a data market from its terms to its proof. Every call is safe to repeat, and what it \
                       changed is on the disk before it is answered. A client must check all that it gets. \
                       docs/formats.md has the objects that are left open here."
    ),
    components(schemas(Refusal, Event)),
    modifiers(&Tokens)
)]
struct Frame;

struct Tokens;

impl Modify for Tokens {
    fn modify(&self, api: &mut utoipa::openapi::OpenApi) {
        let tokens =
            [("buyer", "A token from zkv hub token."), ("link", "The token that follows from a link.")];
        for (name, description) in tokens {
            let scheme = HttpBuilder::new().scheme(HttpAuthScheme::Bearer).description(Some(description));
            api.components
                .get_or_insert_default()
                .add_security_scheme(name, SecurityScheme::Http(scheme.build()));
        }
    }
}

/// A body of raw bytes.
pub struct Binary;

impl PartialSchema for Binary {
    fn schema() -> RefOr<Schema> {
        let format = SchemaFormat::KnownFormat(KnownFormat::Binary);
        ObjectBuilder::new().schema_type(Type::String).format(Some(format)).min_length(Some(1)).into()
    }
}

impl ToSchema for Binary {}

fn describe() -> String {
    let api = Frame::openapi().merge_from(super::api().into_openapi());
    let mut api = serde_json::to_value(api).expect("a description has only string keys");
    api["info"]["license"] = json!({ "name": env!("CARGO_PKG_LICENSE") });
    for (path, item) in api["paths"].as_object_mut().into_iter().flatten() {
        for (method, operation) in item.as_object_mut().into_iter().flatten() {
            complete(path, method, operation);
        }
    }
    api["webhooks"] = json!({ "state": { "post": {
        "summary": "A market has come to a state",
        "description": "It is signed as Standard Webhooks are, and sent again until it is answered with a 2xx.",
        "requestBody": { "required": true, "content": content("Event") },
        "responses": { "2XX": { "description": "It is delivered" } },
    } } });
    format!("{api:#}\n")
}

/// Adds the parameter and the refusals that follow from an operation's shape.
fn complete(path: &str, method: &str, operation: &mut Value) {
    let has_market = path.contains("{id}");
    let has_token = operation.get("security").is_some();
    let has_body = operation.get("requestBody").is_some();
    let is_write = method != "get";
    if has_market {
        operation["parameters"] = json!([{
            "name": "id", "in": "path", "required": true, "description": "The market's ID",
            "schema": { "type": "string", "pattern": "^[0-9a-fA-F]{32}$" },
        }]);
    }
    let refusals = [
        ("400", has_body, "The body cannot be read"),
        ("401", has_token, "The token is missing, unknown or revoked"),
        ("403", has_token, "The token is another role's"),
        ("404", has_market, "There is no such thing yet, or the market is another buyer's"),
        ("408", has_body, "The body has stalled"),
        ("409", is_write, "The market's state does not allow it"),
        ("413", has_body, "The body is larger than the hub or the terms allow"),
        ("422", has_body, "The body breaks one of the market's rules"),
        ("429", true, "Too many calls, or too many markets"),
        ("500", true, "The hub has failed"),
        ("507", is_write, "The hub's disk is full"),
    ];
    for (status, _, description) in refusals.into_iter().filter(|&(_, applies, _)| applies) {
        operation["responses"][status] = json!({ "description": description, "content": content("Refusal") });
    }
}

fn content(schema: &str) -> Value {
    json!({ "application/json": { "schema": { "$ref": format!("#/components/schemas/{schema}") } } })
}
