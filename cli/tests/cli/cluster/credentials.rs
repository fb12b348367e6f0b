//! Named clients and workers, and the end of their certificates.

use std::fs;

use serde_json::{Value, json};
use zkv_net::{Authority, Credentials, Listener, Rights};

use super::Cluster;
use super::process::Process;
use crate::support::assert_says;

impl Cluster {
    fn worker_as(&self, name: &str) -> Process {
        let line =
            self.worker_line(&format!("--name {name}")).replace("keys/worker", &format!("keys/{name}"));
        Process::spawn(&mut self.command(&line))
    }

    fn owners_seen_by(&self, name: &str) -> Value {
        let jobs: Vec<Value> = serde_json::from_str(&self.exits_as(name, 0, "job list --json").out).unwrap();
        jobs.iter().map(|job| job["owner"].clone()).collect()
    }

    fn copy(&self, from: &str, to: &str) {
        for name in ["ca.pem", "cert.pem", "key.pem"] {
            self.sandbox.write(&format!("{to}/{name}"), self.sandbox.read(&format!("{from}/{name}")));
        }
    }

    fn put_the_credentials_of_b10c3cc(&self) {
        for role in ["coordinator", "worker", "client"] {
            self.copy(
                &format!("{}/../net/fixtures/credentials-1/{role}", env!("CARGO_MANIFEST_DIR")),
                &format!("keys/{role}"),
            );
        }
        fs::remove_file(self.sandbox.path("keys/coordinator/revoked.pem")).unwrap();
    }
}

#[test]
fn a_named_client_has_only_its_own_jobs() {
    let mut cluster = Cluster::start("");
    for (name, role) in [("billing", "client"), ("research", "client"), ("oncall", "admin")] {
        cluster.sandbox.ok(&format!("cluster issue keys {name} --role {role}"));
    }
    let job = cluster.exits_as("billing", 0, "prove reduced --detach").out[..64].parse().unwrap();
    cluster.exits_as("research", 0, "prove binned --detach");
    let mut research = cluster.client("research");
    assert!(research.cancel(job).unwrap_err().to_string().contains("there is no job"));
    drop(research);
    cluster.exits_as("research", 0, "job cancel binned");
    let _worker = cluster.worker("rack-1", "", "");
    cluster.exits_as("billing", 0, "job watch reduced");
    cluster.restart("", |_| {});

    let mut research = cluster.client("research");
    for refused in
        [research.fetch(job).map(drop), research.remove(job).map(drop), research.watch(job, |_| {}).map(drop)]
    {
        assert!(refused.unwrap_err().to_string().contains("there is no job"));
    }
    assert_eq!(cluster.owners_seen_by("research"), json!(["research"]));
    assert_eq!(cluster.owners_seen_by("oncall"), json!(["billing", "research"]));
    cluster.exits_as("oncall", 0, "job fetch reduced");
    cluster.assert_proved("reduced");
    cluster.exits_as("oncall", 0, "job remove reduced");
}

#[test]
fn revoking_ends_connections_and_a_renewed_worker_comes_back() {
    let mut cluster = Cluster::start("");
    cluster.sandbox.ok("cluster issue keys billing --role client");
    cluster.sandbox.ok("cluster issue keys/authority rack-1 --role worker");
    let unrevoked = cluster.sandbox.read("keys/coordinator/revoked.pem");
    let mut client =
        Process::spawn(&mut cluster.command(&cluster.line("prove reduced").replace("/client", "/billing")));
    client.word_after("no worker is ready");
    cluster.sandbox.ok("cluster revoke keys billing");
    client.exits(1);
    assert_says(&client.err(), &["certificate of billing is revoked"]);

    let worker = cluster.worker_as("rack-1");
    worker.word_after("joined");
    cluster.sandbox.ok("cluster revoke keys rack-1");
    worker.word_after("certificate of rack-1 is revoked");
    cluster.await_status(|status| status["workers"] == json!([]));
    cluster.restart("", |_| {});
    assert_says(&cluster.exits_as("billing", 2, "status").err, &["revoked"]);
    assert_says(
        &cluster.sandbox.ok("cluster list keys").out,
        &["billing", "revoked on", "admin", "valid until"],
    );

    cluster.sandbox.write("keys/coordinator/revoked.pem", unrevoked);
    cluster.coordinator.word_after("is list 1, which is older than list 3");
    cluster.restart("", |_| {});
    assert_says(&cluster.exits_as("billing", 2, "status").err, &["revoked"]);
    assert_says(&cluster.exits(0, "status").err, &["older than list 3"]);
    cluster.sandbox.write("keys/coordinator/revoked.pem", "-----BEGIN X509 CRL-----\nMIIB");
    cluster.coordinator.word_after("keeping the earlier list");
    assert_says(&cluster.exits_as("billing", 2, "status").err, &["revoked"]);
    assert_says(&cluster.exits(0, "status").err, &["revoked.pem: it is damaged"]);
    cluster.sandbox.fails(2, &super::coordinator("127.0.0.1:0", ""), &["revoked.pem: it is damaged"]);

    fs::remove_file(cluster.sandbox.path("keys/coordinator/revoked.pem")).unwrap();
    cluster.coordinator.word_after("may accept a revoked certificate");
    assert_says(&cluster.exits(0, "status").err, &["may accept a revoked certificate"]);

    for name in ["rack-1", "billing"] {
        cluster.sandbox.ok(&format!("cluster renew keys {name}"));
    }
    cluster.await_status(|status| status["workers"][0]["name"] == "rack-1");
    cluster.exits_as("billing", 0, "job fetch reduced");
    cluster.assert_proved("reduced");
}

#[test]
fn a_near_expiry_is_warned_of_and_the_replaced_certificate_can_be_revoked() {
    let cluster = Cluster::start("");
    cluster.sandbox.ok("cluster issue keys billing --role client --days 9");
    cluster.sandbox.ok("cluster issue keys rack-1 --role worker --days 29");
    assert_eq!(cluster.exits(0, "status").err, "");
    let _worker = cluster.worker_as("rack-1");
    cluster.await_status(|status| status["workers"][0]["name"] == "rack-1");
    assert_says(&cluster.exits(0, "status").err, &["warning: the worker certificate of rack-1 expires on"]);
    assert_says(&cluster.exits_as("billing", 0, "status").err, &["zkv cluster renew DIR billing"]);

    cluster.sandbox.ok("cluster renew keys billing --out keys/newer");
    cluster.exits_as("billing", 0, "status");
    cluster.sandbox.ok("cluster revoke keys billing --replaced");
    cluster.coordinator.word_after("read a new list");
    cluster.exits_as("billing", 2, "status");
    assert_eq!(cluster.exits_as("newer", 0, "status").err, "");

    Authority::open(&cluster.sandbox.path("keys")).unwrap().issue("brief", Rights::Worker, 0, None).unwrap();
    cluster.worker_as("brief").word_after("expired");
}

#[test]
fn the_credentials_of_b10c3cc_keep_their_rights_beside_a_new_authority() {
    let mut cluster = Cluster::start("");
    cluster.sandbox.ok("cluster issue keys billing --role client");
    cluster.restart("", |cluster| {
        let new = cluster.sandbox.text("keys/authority/ca.pem");
        cluster.put_the_credentials_of_b10c3cc();
        let both = cluster.sandbox.text("keys/client/ca.pem") + &new;
        ["coordinator", "billing"]
            .iter()
            .for_each(|name| cluster.sandbox.write(&format!("keys/{name}/ca.pem"), &both));
    });
    let _worker = cluster.worker("rack-1", "", "");
    cluster.exits_as("billing", 0, "prove reduced --detach");
    cluster.proves("binned");
    assert_eq!(cluster.owners_seen_by("client"), json!(["billing", null]));
    assert_eq!(cluster.owners_seen_by("billing"), json!(["billing"]));
    cluster.exits(0, "job fetch reduced");
    cluster.assert_proved("reduced");

    assert_says(&cluster.sandbox.ok("cluster revoke keys billing").out, &["only once you copy"]);
    cluster.sandbox.write("keys/coordinator/revoked.pem", cluster.sandbox.read("keys/authority/revoked.pem"));
    cluster.coordinator.word_after("read a new list");
    cluster.exits_as("billing", 2, "status");
    cluster.exits(0, "job remove reduced");
}

#[test]
fn a_worker_that_is_refused_for_its_version_keeps_dialling() {
    let (mut cluster, mut worker) = (Cluster::start(""), None);
    cluster.restart("", |cluster| {
        let credentials = Credentials::load(&cluster.sandbox.path("keys/coordinator")).unwrap();
        tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
            let timeout = std::time::Duration::from_secs(2);
            let listener = Listener::bind(cluster.address.parse().unwrap(), &credentials, timeout).unwrap();
            let worker = worker.insert(cluster.worker_as("worker"));
            while !worker.err().contains("another wire version") {
                if let Ok(caller) = listener.accept().await.unwrap().authenticate().await {
                    caller.connection.refuse("this coordinator has another wire version");
                }
            }
        });
    });
    cluster.proves("reduced");
}

#[test]
fn a_refused_worker_has_systemd_start_it_again_with_fresh_credentials() {
    let cluster = Cluster::start("");
    cluster.sandbox.ok("cluster revoke keys worker");
    cluster.coordinator.word_after("read a new list");
    Process::spawn(cluster.command(&cluster.worker_line("")).env("CREDENTIALS_DIRECTORY", "keys/worker"))
        .exits(1);
    let unit = include_str!("../../../../deploy/systemd/zkv-worker.service");
    assert!(unit.contains("\nRestart=always\n") && !unit.contains("RestartPreventExitStatus"));
}

#[test]
fn files_that_passed_through_windows_are_read() {
    let mut cluster = Cluster::start("");
    cluster.restart("", |Cluster { sandbox, .. }| {
        for (folder, is_wide) in
            [("coordinator", false), ("authority", false), ("worker", false), ("client", true)]
        {
            for path in
                sandbox.list(&format!("keys/{folder}")).iter().map(|name| format!("keys/{folder}/{name}"))
            {
                let text = format!("\u{feff}{}", sandbox.text(&path).replace('\n', "\r\n"));
                let wide = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
                sandbox.write(&path, if is_wide { wide } else { text.into() });
            }
        }
    });
    cluster.sandbox.ok("cluster issue keys billing --role client");
    let _worker = cluster.worker("rack-1", "", "");
    cluster.exits_as("billing", 0, "status");
}
