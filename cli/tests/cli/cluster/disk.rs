//! What the coordinator keeps, and a disk that is full or has been damaged.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use zkv_core::market::Receipt;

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

    let witness = cluster.witness("reduced");
    let mut oncall = cluster.client("oncall");
    let job = oncall.submit(&witness).unwrap().fingerprint;
    assert_eq!(oncall.fetch(job).unwrap().receipts[0], receipt);

    cluster.restart("--keep-results 1h", |_| {});
    assert_eq!(cluster.status()["jobs"][0]["state"], "done");
    cluster.restart("--keep-results 1s", |_| {});
    until(|| cluster.sandbox.list("state/jobs").is_empty().then_some(()), || cluster.coordinator.err());
    cluster.await_status(|status| status["jobs"][0].is_null());
}

#[test]
fn stored_inputs_are_encrypted_under_a_key_that_is_kept_elsewhere() {
    let mut cluster = Cluster::start("");
    let witness = cluster.witness("reduced");
    let opening = &witness.openings()[0];
    let row = Vec::from_iter(opening.rows.features[..8].iter().flat_map(|value| value.to_le_bytes()));
    for (file, key) in [
        ("store.key", &[7; 32][..]),
        ("other.key", &[8; 4000]),
        ("short.key", &[7; 31]),
        ("state/key", &[7; 32]),
    ] {
        cluster.sandbox.write(file, key);
    }
    for (options, is_plain) in [("", true), ("--store-key store.key", false)] {
        cluster.restart(options, |_| {});
        let job = cluster.exits(0, "prove reduced --detach").out[..64].to_owned();
        let stored = cluster.sandbox.read(&format!("state/jobs/{job}/inputs"));
        for secret in [&row[..], opening.secret.expose()] {
            assert_eq!(stored.windows(secret.len()).any(|window| window == secret), is_plain);
        }
        if is_plain {
            cluster.exits(0, "job cancel reduced");
        }
    }
    cluster.restart("--store-key store.key", |Cluster { sandbox, address, .. }| {
        for (options, problem) in [
            ("", "there is no --store-key"),
            ("--store-key other.key", "under another --store-key"),
            ("--store-key short.key", "has 31 bytes"),
            ("--store-key state/key", "lies in the --state folder"),
            ("--store-key absent.key", "absent.key: cannot use"),
        ] {
            sandbox.fails(2, &coordinator(address, options), &[problem]);
        }
    });
    let _worker = cluster.worker("rack-1", "", "");
    cluster.exits(0, "job fetch reduced");
    cluster.assert_proved("reduced");
}

/// Each deletion is logged, and nobody reads the log, so the deleting stops when the pipe is full.
#[test]
fn calls_are_answered_while_expired_jobs_are_being_deleted() {
    let mut cluster = Cluster::start("");
    let job = cluster.exits(0, "prove reduced --detach").out[..64].to_owned();
    cluster.exits(0, "job cancel reduced");
    cluster.coordinator.kill();
    let mut record: serde_json::Value =
        serde_json::from_slice(&cluster.sandbox.read(&format!("state/jobs/{job}/job.json"))).unwrap();
    record["ended"] = 1.into();
    for number in 0..1500 {
        record["fingerprint"] = format!("{number:064x}").into();
        cluster.sandbox.write(&format!("state/jobs/{number:064x}/job.json"), record.to_string());
    }
    let mut command = cluster.command(&coordinator(&cluster.address, "--keep-results 1h"));
    cluster.coordinator.child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let left = || cluster.sandbox.list("state/jobs").len();
    until(|| (left() <= 1500).then_some(()), String::new);
    assert_eq!(cluster.status()["jobs"].as_array().unwrap().len(), 1);
    assert!(left() > 1);

    let mut log = cluster.coordinator.child.stderr.take().unwrap();
    std::thread::spawn(move || std::io::copy(&mut log, &mut std::io::sink()));
    until(|| (cluster.sandbox.list("state/jobs") == [&*job]).then_some(()), String::new);
}
