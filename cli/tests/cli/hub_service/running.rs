//! Starting, watching and stopping a hub.

use std::fs;

use rustls::RootCertStore;
use zkv_hub::{Config, Running};
use zkv_hub_api::{HubInfo, code, route};

use super::sale::Sale;
use super::{Api, Calls, Hub, SERVE};
use crate::cluster::get;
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
