//! drand and webhooks, against mocks.

use aws_lc_rs::hmac;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use reqwest::Method;
use zkv_hub_api::{Actor, Event, State, Status, code, route};

use super::mock::{Mock, Request};
use super::sale::{ROUND, Sale};
use super::{Answer, Calls, Hub, SERVE};
use crate::beacon::SIGNATURE;
use crate::cluster::process::until;
use crate::support::Sandbox;

pub fn round_json(signature: &str) -> String {
    format!("{{\"round\":657413,\"signature\":\"{signature}\"}}")
}

pub fn give_value(hub: &impl Calls, sale: &Sale, signature: &str) -> Answer {
    hub.call(Method::POST, &sale.path(route::BEACON), &sale.links[0].1.token(), round_json(signature).into())
}

fn false_signature() -> String {
    SIGNATURE.replace("97b", "97c")
}

#[test]
fn a_round_is_fetched_only_when_due_and_until_the_relay_tells_the_truth() {
    let relay = Mock::start(|number| {
        (200, round_json(&if number == 0 { false_signature() } else { SIGNATURE.into() }))
    });
    let hub = Hub::start(&format!("--drand {}/relay/", relay.url));
    let [future, past] = ["drand-quicknet:+1year", ROUND].map(|round| {
        let (sale, joinings) =
            Sale::joined(&hub, &hub.token, |options| options.beacon_name = Some(round.into()));
        let seal = sale.seal_of(&joinings, &[]);
        sale.seal(&hub, &seal).ok();
        (sale, seal)
    });
    past.0.settle(&hub, &past.1);
    past.0.seal(&hub, &past.1).ok();
    assert_eq!(future.0.status(&hub).next, Actor::Beacon);
    let path = "/relay/52db9ba70e0cc0f6eaf7803dd07447a1f5477735fd3f661792ba94600c84e971/public/657413";
    assert_eq!(Vec::from_iter(relay.requests().iter().map(|request| request.path.as_str())), [path; 2]);
}

#[test]
fn a_round_comes_by_hand_and_a_later_pledge_drops_a_provider_under_it() {
    let hub = Hub::start("");
    let (sale, mut joinings) =
        Sale::joined(&hub, &hub.token, |options| options.beacon_name = Some(ROUND.into()));
    joinings[1] = sale.false_joining(1, 2);
    sale.join(&hub, &joinings[1]).ok();
    give_value(&hub, &sale, SIGNATURE).refused(409, code::NOT_WAITING);
    sale.seal(&hub, &sale.seal_of(&joinings, &[])).ok();
    let abandon = || hub.call(Method::DELETE, &sale.path(route::MARKET), &hub.token, Vec::new());
    abandon().refused(409, code::SEALED_ALREADY);
    give_value(&hub, &sale, &false_signature()).refused(422, "bad_beacon_value");
    give_value(&hub, &sale, SIGNATURE).ok();
    sale.reach(&hub, State::Held);
    abandon().refused(409, code::SEALED_ALREADY);
    let repeat: Status = give_value(&hub, &sale, SIGNATURE).json();
    assert_eq!((repeat.state, repeat.problems.len()), (State::Held, 0));

    let seal = sale.seal_of(&joinings, &["south"]);
    sale.put(&hub, route::SEAL, &seal).ok();
    assert!(zkv::verify(&sale.settle(&hub, &seal)).unwrap().statement.checked_round().is_some());
}

#[test]
fn webhooks_are_signed_and_come_in_order_past_a_refusal_and_a_kill() {
    let down = Mock::start(|_| (503, String::new()));
    let mut hub = Hub::start(&format!("--webhook {}/hook?key=sesame", down.url));
    let (sale, joinings) = Sale::joined(&hub, &hub.token, |_| {});
    let seal = sale.seal_of(&joinings, &[]);
    sale.seal(&hub, &seal).ok();
    sale.settle(&hub, &seal);
    hub.process.word_after("a webhook is not delivered");
    assert!(!hub.process.err().contains("sesame"));

    let site = Mock::start(|_| (200, String::new()));
    hub.restart(&format!("--webhook {}", site.url));
    let requests =
        until(|| Some(site.requests()).filter(|requests| requests.len() >= 4), || hub.process.err());
    assert_eq!(requests[0].headers["webhook-id"], down.requests()[0].headers["webhook-id"]);
    let secret = hub.sandbox.text("hub/webhook.secret");
    let key = hmac::Key::new(hmac::HMAC_SHA256, &STANDARD.decode(&secret.trim()["whsec_".len()..]).unwrap());
    let state = |Request { headers, body, .. }: &Request| {
        let signed = format!("{}.{}.{body}", headers["webhook-id"], headers["webhook-timestamp"]);
        let signature = STANDARD.decode(headers["webhook-signature"].strip_prefix("v1,").unwrap()).unwrap();
        hmac::verify(&key, signed.as_bytes(), &signature).unwrap();
        let event: Event = serde_json::from_str(body).unwrap();
        assert_eq!((event.market, event.buyer.as_str()), (sale.id, "acme"));
        event.state
    };
    let states = Vec::from_iter(requests.iter().map(state));
    assert_eq!(states, [State::Open, State::Screening, State::Proving, State::Proved]);
}

#[test]
fn a_url_that_cannot_be_called_is_refused_at_the_start() {
    for flag in ["--drand", "--webhook"] {
        Sandbox::new().fails(2, &format!("{SERVE} {flag} relay"), &[flag, "https://"]);
    }
}
