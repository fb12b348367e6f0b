//! Starting, watching and stopping a hub.

use std::fs;

use rustls::RootCertStore;
use zkv_hub::{Config, Running};
use zkv_hub_api::{HubInfo, code, route};

use super::sale::Sale;
use super::{Api, Calls, Hub, SERVE};
use crate::cluster::get;
use crate::cluster::process::Process;
use crate::cluster::telemetry::{exporting, receiver, spans};
use crate::support::{Sandbox, assert_says};

#[test]
fn it_serves_tls_from_given_certificates() {
    let sandbox = Sandbox::new();
    let [own, other] = [(); 2].map(|()| rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap());
    sandbox.write("cert.pem", own.cert.pem());
    sandbox.write("key.pem", own.signing_key.serialize_pem());
    sandbox.write("other.pem", other.signing_key.serialize_pem());
    sandbox.fails(2, &format!("{SERVE} --tls-cert cert.pem --tls-key other.pem"), &["does not suit"]);
    sandbox.fails(2, &format!("{SERVE} --tls-cert key.pem --tls-key key.pem"), &["not a certificate"]);

    let hub = Hub::start_in(sandbox, "--tls-cert cert.pem --tls-key key.pem");
    assert!(hub.api.try_call(reqwest::Method::GET, route::HUB, "", "".into()).is_err());
    let mut roots = RootCertStore::empty();
    roots.add(own.cert.der().clone()).unwrap();
    Sale::joined(&Api::at(hub.api.url.replace("http:", "https:"), roots), &hub.token, |_| {});
}

#[test]
fn it_has_health_and_metrics_and_stops_on_a_signal() {
    let mut hub = Hub::start("--health 127.0.0.1:0");
    let health = hub.process.word_after("serving health checks address=");
    hub.sandbox.ok(&format!("cluster health {health}"));
    Sale::joined(&hub, &hub.token, |_| {});
    hub.call(reqwest::Method::POST, route::HUB, "", Vec::new()).refused(405, code::WRONG_CALL);
    let metrics = [
        "zkv_hub_markets{state=\"open\"} 1",
        "zkv_hub_call_duration_seconds_count{route=\"/v1/markets/{id}/entry\",status=\"204\"} 3",
        "zkv_hub_uploaded_bytes_total",
        "zkv_hub_webhooks_waiting 0",
    ];
    assert_says(&get(&health, "/metrics"), &metrics);
    hub.process.signal("TERM");
    hub.process.exits(0);
}

#[test]
fn its_traces_continue_a_caller_s_and_hold_no_secret() {
    const TRACE: &str = "4bf92f3577b34da6a3ce929d0e0e4736";
    let (url, requests) = receiver(None);
    let sandbox = Sandbox::new();
    let token = sandbox.ok("hub token acme --state hub").out.trim().to_owned();
    let mut process = Process::spawn(sandbox.command(SERVE).envs(exporting(&url)));
    let api = Api::of(&process);
    let (sale, joinings) = Sale::joined(&api, &token, |_| {});
    let seal = sale.seal_of(&joinings, &[]);
    sale.seal(&api, &seal).ok();
    sale.settle(&api, &seal);
    let call = api.client.get(format!("{}{}", api.url, route::HUB));
    call.header("traceparent", format!("00-{TRACE}-00f067aa0ba902b7-01")).send().unwrap();
    process.word_after("a market is proved");
    process.signal("TERM");
    process.exits(0);

    let bodies =
        Vec::from_iter(requests.try_iter().filter(|(path, _)| path == "/v1/traces").map(|(_, body)| body));
    let spans = spans(bodies.iter().map(Vec::as_slice));
    assert!(spans.values().all(|(service, _)| service == "zkv-hub"));
    let named =
        |name: &'static str| spans.values().map(|(_, span)| span).filter(move |span| span.name == name);
    assert_eq!(named("call").filter(|span| hex::encode(&span.trace_id) == TRACE).count(), 1);
    let market = named("market").next().unwrap();
    for stage in ["screen", "prove"] {
        assert!(named(stage).any(|span| span.parent_span_id == market.span_id), "{stage}");
    }
    let exported = String::from_utf8_lossy(&bodies.concat()).into_owned();
    assert_says(&exported, &[route::UPLOAD]);
    assert!(!exported.contains(&token) && !exported.contains(&joinings[0].token));
}

#[test]
fn it_refuses_a_lost_key_and_a_store_that_is_later_or_no_store() {
    let mut hub = Hub::start("");
    Sale::open(&hub, &hub.token, |_| {});
    hub.process.signal("TERM");
    hub.process.exits(0);
    let sandbox = &hub.sandbox;
    fs::remove_file(sandbox.path("hub/operator.key")).unwrap();
    sandbox.fails(2, SERVE, &["operator.key", "is missing"]);

    // SQLite keeps `user_version` in bytes 60 to 63 of its header, and `application_id` in 68 to 71.
    for (place, problem) in [(63, "has version 2"), (71, "not a hub's store")] {
        let mut store = sandbox.read("hub/hub.db");
        store[place] += 1;
        sandbox.write("hub/hub.db", &store);
        sandbox.fails(2, SERVE, &[problem]);
        assert!(sandbox.read("hub/hub.db") == store);
    }
    sandbox.write("hub/hub.db", [7; 4096]);
    sandbox.fails(1, SERVE, &["hub.db", "not a database"]);
}

#[test]
fn one_in_this_process_keeps_its_key_and_frees_its_folder() {
    let sandbox = Sandbox::new();
    let keys = [(); 2].map(|()| {
        let hub = Running::start(Config::new(([127, 0, 0, 1], 0).into(), sandbox.path("hub"))).unwrap();
        let api = Api::at(format!("http://{}", hub.address()), RootCertStore::empty());
        assert_eq!(api.get(route::HUB, "").json::<HubInfo>().operator, hub.operator().to_string());
        hub.operator().to_string()
    });
    assert_eq!(keys[0], keys[1]);
}
