//! What the coordinator keeps, and a disk that is full or has been damaged.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use zkv_core::market::{JsonFile, Opening, Receipt, Statement};
use zkv_driver::Witness;

use super::process::{Process, until};
use super::{Cluster, coordinator};
use crate::support::assert_says;

/// A cluster whose state folder is a small file system, in a mount namespace of the coordinator's own.
struct Cramped {
    cluster: Cluster,
    state: PathBuf,
}

impl Cramped {
    fn start() -> Self {
        let mut cluster = Cluster::start("");
        cluster.coordinator.kill();
        let mounted = |then: &str| {
            let mut command = Command::new("unshare");
            let script = format!("mount -t tmpfs -o size=8m tmpfs state && {then}");
            command.args(["--map-root-user", "--mount", "sh", "-c", &script, env!("CARGO_BIN_EXE_zkv")]);
            command.current_dir(cluster.sandbox.path(""));
            command
        };
        let process =
            Process::spawn(&mut mounted(&format!("exec \"$0\" {}", coordinator(&cluster.address, ""))));
        process.word_after("listening on ");
        cluster.coordinator = process;
        Self { state: format!("/proc/{}/cwd/state", cluster.coordinator.child.id()).into(), cluster }
    }

    fn fill(&self) {
        let mut filler = File::options().append(true).create(true).open(self.state.join("filler")).unwrap();
        while filler.write_all(&[1; 4096]).is_ok() {}
    }

    /// One of the files of the one job.
    fn stored(&self, name: &str) -> PathBuf {
        fs::read_dir(self.state.join("jobs")).unwrap().next().unwrap().unwrap().path().join(name)
    }
}

#[test]
#[ignore = "needs a system that lets a process mount a file system of its own"]
fn on_a_full_disk_an_upload_is_refused_and_a_job_is_cancelled_and_removed() {
    let cramped = Cramped::start();
    let cluster = &cramped.cluster;
    cluster.exits(0, "prove reduced --detach");
    // A second name keeps the inputs' room taken, as another writer would.
    fs::hard_link(cramped.stored("inputs"), cramped.state.join("taken")).unwrap();
    cramped.fill();
    assert_says(
        &cluster.exits(1, "prove binned").err,
        &["of the coordinator's disk, which has 0 B to spare"],
    );
    cluster.exits(0, "job cancel reduced");
    assert!(!cramped.stored("inputs").exists());
    cluster.exits(0, "job remove reduced");
    assert_eq!(fs::read_dir(cramped.state.join("jobs")).unwrap().count(), 0);
}

#[test]
#[ignore = "needs a system that lets a process mount a file system of its own"]
fn a_proof_that_ends_on_a_full_disk_is_served_and_written_later() {
    let cramped = Cramped::start();
    let cluster = &cramped.cluster;
    cluster.exits(0, "prove reduced --detach");
    cramped.fill();
    let _worker = cluster.worker("rack-1", "", "");
    assert_says(&cluster.exits(0, "job fetch reduced").err, &["only in the coordinator's memory"]);
    cluster.assert_proved("reduced");
    assert!(cramped.stored("inputs").exists() && !cramped.stored("result").exists());

    fs::remove_file(cramped.state.join("filler")).unwrap();
    cluster.await_status(|status| status["jobs"][0]["reason"].is_null());
    assert!(!cramped.stored("inputs").exists());
    cluster.proves("reduced");
}

#[test]
fn a_job_whose_record_is_cut_or_gone_is_listed_as_failed_without_its_rows() {
    let mut cluster = Cluster::start("");
    cluster.sandbox.ok("cluster issue keys billing --role client");
    for length in [Some(40), None] {
        let job = cluster.exits_as("billing", 0, "prove reduced --detach").out[..64].to_owned();
        cluster.restart("", |Cluster { sandbox, .. }| {
            let path = format!("state/jobs/{job}/job.json");
            match length {
                Some(length) => sandbox.write(&path, &sandbox.read(&path)[..length]),
                None => fs::remove_file(sandbox.path(&path)).unwrap(),
            }
        });
        assert_says(&cluster.exits_as("billing", 0, "job list").out, &[&job[..16], "failed", "was damaged"]);
        assert!(!cluster.stored().contains(&"inputs".into()));
    }
    let _worker = cluster.worker("rack-1", "", "");
    cluster.proves("reduced");
}

#[test]
fn a_stored_result_shows_no_secret_or_score_and_can_expire() {
    let mut cluster = Cluster::start("");
    let _worker = cluster.worker("rack-1", "", "");
    cluster.proves("reduced");
    let receipt = Receipt::from_bytes(&cluster.sandbox.read("reduced/private/site-0.receipt")).unwrap();
    let stored = cluster.sandbox.read(&format!("state/jobs/{}/result", receipt.fingerprint));
    let score = receipt.scores.iter().max().unwrap().to_le_bytes();
    for secret in [&receipt.secret.expose()[..], receipt.score_key.expose(), &score] {
        assert!(!stored.windows(secret.len()).any(|window| window == secret));
    }
    // A program needs only the fingerprint, if it has the credentials that submitted the job.
    assert_eq!(cluster.client("client").fetch(receipt.fingerprint).unwrap().receipts[0], receipt);
    cluster.sandbox.ok("cluster issue keys oncall --role admin");
    let refusal = cluster.client("oncall").fetch(receipt.fingerprint).unwrap_err();
    assert_says(&refusal.to_string(), &["other credentials"]);

    let statement = Statement::from_json(&cluster.sandbox.read("reduced/public/statement.json")).unwrap();
    let opening = |name| {
        Opening::from_bytes(&cluster.sandbox.read(&format!("reduced/private/{name}.opening"))).unwrap()
    };
    let witness = Witness::new(statement, ["site-0", "site-1", "buyer"].map(opening).into()).unwrap();
    let mut oncall = cluster.client("oncall");
    let job = oncall.submit(&witness).unwrap().fingerprint;
    assert_eq!(oncall.fetch(job).unwrap().receipts[0], receipt);

    cluster.restart("--keep-results 1h", |_| {});
    assert_eq!(cluster.status()["jobs"][0]["state"], "done");
    cluster.restart("--keep-results 1s", |_| {});
    until(|| cluster.sandbox.list("state/jobs").is_empty().then_some(()), || cluster.coordinator.err());
    cluster.await_status(|status| status["jobs"][0].is_null());
}
