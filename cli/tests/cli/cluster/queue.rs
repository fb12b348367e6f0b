//! Whose turn it is, when jobs and workers differ in size.

use serde_json::Value;

use super::Cluster;
use crate::support::assert_says;

impl Cluster {
    /// Seals the market `wide`, whose one block needs several times the memory of any other market.
    fn add_wide_market(&self) {
        self.sandbox
            .ok("synth --out w --rows 8000 --providers 1 --validation-rows 20 --features 4 --classes 2");
        self.sandbox.ok("terms w/validation.csv --tables 128 --depth 8 --out wide");
        self.sandbox.ok("commit w/provider-1.csv --terms wide/public/terms.json --name north --out wide");
        self.sandbox.ok("seal wide");
    }
}

fn states(status: &Value) -> Vec<&str> {
    status["jobs"].as_array().unwrap().iter().map(|job| job["state"].as_str().unwrap()).collect()
}

const SMALL: &str = "--memory 48MB";

#[test]
fn a_job_that_fits_no_worker_blocks_no_other_and_runs_when_one_comes() {
    let cluster = Cluster::start("--max-running 1");
    cluster.add_wide_market();
    let mut wide = cluster.spawn("prove wide");
    wide.word_after("no worker is ready");
    let _small = cluster.worker("small", "", SMALL);
    cluster.proves("binned");
    wide.word_after("the one ready worker offers");
    assert_eq!(states(&cluster.status()), ["waiting", "done"]);
    let _large = cluster.worker("large", "", "");
    wide.exits(0);
}

#[test]
fn a_queued_client_hears_why_and_a_job_that_lost_its_worker_gives_up_its_place() {
    let cluster = Cluster::start("--max-running 1");
    cluster.add_wide_market();
    let mut large = cluster.worker("large", "hold:hashing", "");
    cluster.exits(0, "prove wide --detach");
    large.word_after("holding");
    let _small = cluster.worker("small", "", SMALL);
    let mut client = cluster.spawn("prove binned");
    client.word_after("waiting:");
    assert_says(&client.err(), &["--max-running of 1", "number 1 in line"]);

    large.kill();
    client.exits(0);
    cluster.assert_proved("binned");
    assert_eq!(states(&cluster.status()), ["waiting", "done"]);
    let _again = cluster.worker("again", "", "");
    cluster.exits(0, "job watch wide");
}

#[test]
fn a_small_job_does_not_pass_a_large_one_that_waits_for_memory() {
    let cluster = Cluster::start("--max-running 3");
    cluster.add_wide_market();
    // What the large job reserves when memory is ample, a worker then offers exactly.
    let mut probe = cluster.worker("probe", "hold:hashing", "");
    cluster.exits(0, "prove wide --detach");
    probe.word_after("holding");
    let needed = cluster.status()["workers"][0]["reserved"].clone();
    cluster.exits(0, "job cancel wide");
    cluster.exits(0, "job remove wide");
    probe.kill();
    cluster.await_status(|status| status["workers"][0].is_null());

    let mut worker = cluster.worker("rack-1", "hold:hashing", &format!("--memory {needed}"));
    cluster.exits(0, "prove binned --detach");
    worker.word_after("holding");
    cluster.exits(0, "prove wide --detach");
    cluster.await_status(|status| states(status) == ["running", "waiting"]);
    let mut last = cluster.spawn("prove euclidean");
    last.word_after("have waited longer");
    worker.child.stdin.take();
    last.exits(0);
    assert_eq!(states(&cluster.status()), ["done"; 3]);
}
