//! A cluster proves an opening under one statement only.
//!
//! These submit through the library, which keeps no record of its own, so each refusal is the coordinator's.

use std::fs;

use zkv_core::keys::Fingerprint;
use zkv_driver::Witness;
use zkv_net::message::JobState;

use super::Cluster;
use super::process::until;
use crate::support::assert_says;

const AT_STAKE: &str = "Two proofs of one opening give its rows to anybody";

fn fingerprint(witness: &Witness) -> Fingerprint {
    witness.job().statement().fingerprint()
}

impl Cluster {
    /// A market as it was first sealed, and as it was sealed again without `south`.
    pub fn two_statements(&self) -> [Witness; 2] {
        let sandbox = &self.sandbox;
        sandbox.ok("synth --out t --rows 40 --providers 2 --validation-rows 20 --features 4 --classes 2");
        sandbox.ok("terms t/validation.csv --tables 4 --depth 3 --out twice");
        sandbox.ok("commit t/provider-1.csv --terms twice/public/terms.json --name north --out twice");
        sandbox.ok("commit t/provider-2.csv --terms twice/public/terms.json --name south --out twice");
        ["seal twice", "seal twice --without south"].map(|seal| {
            sandbox.ok(seal);
            self.witness("twice")
        })
    }

    /// Submits a job, and waits for its end.
    fn outcome(&self, witness: &Witness) -> JobState {
        let mut client = self.client("client");
        client.submit(witness).unwrap();
        client.watch(fingerprint(witness), |_| {}).unwrap().state
    }

    #[track_caller]
    fn refuses_as_proved(&self, witness: &Witness) {
        let refusal = self.client("client").submit(witness).unwrap_err().to_string();
        assert_says(&refusal, &["has proved the openings of north, buyer", AT_STAKE, "new market"]);
    }
}

#[test]
fn a_proof_spends_its_openings_past_removal_expiry_and_restarts() {
    let mut cluster = Cluster::start("");
    let [first, second] = cluster.two_statements();
    let mut worker = cluster.worker("rack-1", "", "");
    assert_eq!(cluster.outcome(&first), JobState::Done);
    let proof = cluster.client("client").fetch_with(&first).unwrap().proof;
    cluster.refuses_as_proved(&second);
    cluster.client("client").remove(fingerprint(&first)).unwrap();
    cluster.refuses_as_proved(&second);

    assert_eq!(cluster.outcome(&first), JobState::Done);
    assert!(cluster.client("client").fetch_with(&first).unwrap().proof == proof);
    worker.kill();
    cluster.restart("--keep-results 1s", |_| {});
    until(|| cluster.sandbox.list("state/jobs").is_empty().then_some(()), || cluster.coordinator.err());
    cluster.restart("", |_| {});
    cluster.refuses_as_proved(&second);

    // To cancel a repeat does not undo the first proof.
    cluster.client("client").submit(&first).unwrap();
    cluster.client("client").cancel(fingerprint(&first)).unwrap();
    cluster.restart("", |_| {});
    cluster.refuses_as_proved(&second);
}

#[test]
fn an_unfinished_job_holds_its_openings_until_it_is_cancelled() {
    let mut cluster = Cluster::start("");
    let [first, second] = cluster.two_statements();
    cluster.sandbox.ok("cluster issue keys billing --role client");
    let job = cluster.client("client").submit(&first).unwrap().fingerprint;
    for _ in 0..2 {
        let refusal = |name| cluster.client(name).submit(&second).unwrap_err().to_string();
        assert_says(&refusal("client"), &["north, buyer", AT_STAKE, &format!("zkv job cancel {job}")]);
        let to_another = refusal("billing");
        assert!(to_another.contains(AT_STAKE) && !to_another.contains(&job.to_string()), "{to_another}");
        cluster.restart("", |_| {});
    }
    cluster.client("client").cancel(job).unwrap();
    let _worker = cluster.worker("rack-1", "", "");
    assert_eq!(cluster.outcome(&second), JobState::Done);
    cluster.refuses_as_proved(&first);
}

#[test]
fn a_failed_job_frees_its_openings() {
    let cluster = Cluster::start("");
    let [first, second] = cluster.two_statements();
    let mut openings = first.openings().to_vec();
    openings[1].rows.labels[0] ^= 1;
    let altered = Witness::new(first.job().statement().clone(), openings).unwrap();
    let _worker = cluster.worker("rack-1", "", "");
    assert_eq!(cluster.outcome(&altered), JobState::Failed);
    assert_eq!(cluster.outcome(&second), JobState::Done);
}

#[test]
fn a_result_that_was_stored_with_no_record_spends_its_openings() {
    let mut cluster = Cluster::start("");
    let [first, second] = cluster.two_statements();
    let _worker = cluster.worker("rack-1", "", "");
    assert_eq!(cluster.outcome(&first), JobState::Done);
    // What is left is the state folder of 0.1.0.
    cluster.restart("", |cluster| fs::remove_dir_all(cluster.sandbox.path("state/proved")).unwrap());
    cluster.client("client").remove(fingerprint(&first)).unwrap();
    cluster.restart("", |_| {});
    cluster.refuses_as_proved(&second);
}
