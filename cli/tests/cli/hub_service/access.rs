//! Who may call what.

use reqwest::Method;
use serde_json::Value;
use zkv_core::market::{Invitation, JsonFile, Receipt, Voucher};
use zkv_hub_api::{Seal, code, route};
use zkv_steps::internal::hub::Listing;

use super::sale::{Sale, name};
use super::{Calls, Hub};
use crate::support::assert_says;

#[test]
fn every_described_route_admits_only_its_own_market_s_roles() {
    let hub = Hub::start("");
    let (sale, joinings) = Sale::joined(&hub, &hub.token, |_| {});
    let seal = Seal { receipts: vec![name("north")], ..sale.seal_of(&joinings, &[]) };
    sale.seal(&hub, &seal).ok();
    sale.settle(&hub, &seal);
    let rival = Sale::open(&hub, &hub.token_of("rival"), |_| {});
    let own = [("buyer", sale.token.clone()), ("link", joinings[0].token.clone())];

    let description: Value = hub.get(route::OPENAPI, "").json();
    let mut public = Vec::new();
    for (route, item) in description["paths"].as_object().unwrap() {
        for (method, operation) in item.as_object().unwrap() {
            let method: Method = method.to_uppercase().parse().unwrap();
            // The one body that a rival could get past the parser. Any other route refuses it unread.
            let body = serde_json::to_vec(&sale.new_market()).unwrap();
            let body = if route == route::MARKET && method == Method::PUT { body } else { Vec::new() };
            let call = |token: &str| hub.call(method.clone(), &sale.path(route), token, body.clone());
            let Some(roles) = operation["security"].as_array() else {
                call("").ok();
                public.push(route.as_str());
                continue;
            };
            let allows = |role: &str| roles.iter().any(|allowed| allowed.get(role).is_some());
            for token in ["", "zkvhub_00", &rival.links[0].1.token()] {
                call(token).refused(401, code::BAD_TOKEN);
            }
            match allows("buyer") {
                true => assert_eq!(
                    call(&rival.token).refused(404, code::NOT_FOUND).error,
                    "this hub has no such market"
                ),
                false => drop(call(&rival.token).refused(403, code::FORBIDDEN)),
            }
            for (role, token) in &own {
                let status = call(token).status.as_u16();
                assert_eq!(
                    [401, 403, 404].contains(&status),
                    !allows(role),
                    "{role} {method} {route}: {status}"
                );
            }
        }
    }
    public.sort_unstable();
    assert_eq!(public, [route::HUB, route::PROOF, route::ROSTER, route::OPENAPI]);
}

#[test]
fn a_link_gets_only_its_own_results_and_the_disk_has_no_secret_in_the_clear() {
    let hub = Hub::start("--log-level trace");
    let (sale, joinings) = Sale::joined(&hub, &hub.token, |_| {});
    let get = |route, place: usize| hub.get(&sale.path(route), &joinings[place].token);
    for route in [route::VOUCHER, route::RECEIPT, route::PROOF, route::ROSTER] {
        get(route, 0).refused(404, code::NOT_FOUND);
    }
    let seal = Seal { receipts: vec![name("north"), name("west")], ..sale.seal_of(&joinings, &["west"]) };
    sale.seal(&hub, &seal).ok();
    sale.settle(&hub, &seal);

    for place in [0, 1] {
        assert_eq!(
            Voucher::from_json(&get(route::VOUCHER, place).ok()).unwrap().name,
            *joinings[place].entry.name()
        );
    }
    for (route, place) in [(route::RECEIPT, 1), (route::RECEIPT, 2), (route::VOUCHER, 2)] {
        get(route, place).refused(404, code::NOT_FOUND);
    }
    let receipt = Receipt::from_bytes(&sale.keys[0].decrypt(&get(route::RECEIPT, 0).ok()).unwrap()).unwrap();
    assert_eq!(receipt.name, name("north"));

    let mut private = hub.sandbox.list(&format!("{}/private", sale.folder()));
    private.retain(|file| !file.ends_with(".proved"));
    assert_eq!(private, ["buyer.opening.age", "north.opening.age", "north.receipt.age", "south.opening.age"]);
    assert!(hub.sandbox.list(&format!("{}/uploads", sale.folder())).is_empty());
    hub.get(&format!("/{}?{}", hub.token, joinings[0].token), &hub.token).refused(404, code::NOT_FOUND);
    let opening = &joinings[0].party.opening.secret;
    for secret in
        [opening.expose(), receipt.score_key.expose(), hub.token.as_bytes(), joinings[0].token.as_bytes()]
    {
        assert!(!hub.holds(secret));
    }
    let log = hub.process.err();
    assert_says(&log, &["answered", "a market is proved"]);
    for secret in [&hub.token, &joinings[0].token, &hex::encode(opening.expose()), "AGE-SECRET"] {
        assert!(!log.contains(secret));
    }
}

#[test]
fn a_revoked_token_is_refused_at_once_and_its_buyer_s_markets_stay() {
    let hub = Hub::start("");
    let sale = Sale::open(&hub, &hub.token, |_| {});
    let status = |token: &str| hub.get(&sale.path(route::MARKET), token).status;
    let second = hub.sandbox.ok("hub token acme --state hub --json").json();
    let secret = second["token"].as_str().unwrap();
    assert_eq!([status(&hub.token), status(secret)], [200, 200]);
    hub.sandbox.ok(&format!("hub revoke {} --state hub", second["id"].as_str().unwrap()));
    assert_eq!([status(&hub.token), status(secret)], [200, 401]);

    let listed = hub.sandbox.ok("hub tokens --state hub --json");
    assert!(!listed.out.contains(secret));
    assert_eq!([0, 1].map(|index| listed.json()["tokens"][index]["revoked"].is_null()), [true, false]);
    hub.sandbox.ok("hub revoke acme --state hub");
    assert_eq!([status(&hub.token), status(&hub.token_of("acme"))], [401, 200]);

    assert_eq!(hub.sandbox.exits(2, "hub revoke nobody --state hub --json").json()["code"], "bad_name");
    hub.sandbox.fails(2, "hub token a/b --state hub", &["letters, digits"]);
    hub.sandbox.fails(2, "hub tokens --state elsewhere", &["no hub here"]);
}

#[test]
fn names_and_titles_stay_text() {
    let hub = Hub::start("");
    let names = ["%2e%2e {id} $(x) &amp;", "=1+1", "x'); DROP TABLE seats; --", "北方"];
    let title = "<script>alert(\"1\")</script>";
    let (sale, joinings) = Sale::joined(&hub, &hub.token, |options| {
        options.title = Some(title.into());
        options.invited = Some(names.map(|text| Invitation::new(name(text), None)).into());
    });
    let seal = Seal { receipts: names.map(name).into(), ..sale.seal_of(&joinings, &[]) };
    sale.seal(&hub, &seal).ok();
    sale.settle(&hub, &seal);
    assert_eq!(
        Vec::from_iter(sale.status(&hub).providers.iter().map(|provider| provider.name.as_str())),
        names
    );
    assert_eq!(hub.get(&sale.path(route::LISTING), &hub.token).json::<Listing>(), sale.listing);

    let roster = hub.get(&sale.path(route::ROSTER), "");
    assert_eq!(roster.headers["content-type"], "application/json");
    assert_eq!(roster.headers["x-content-type-options"], "nosniff");
    let page = hub.get(&format!("/m/{}", sale.id), "");
    assert_eq!(page.headers["content-type"], "text/plain; charset=utf-8");
}
