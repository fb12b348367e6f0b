//! Jobs on their way in: slow ones, false ones, damaged ones and corrected ones.

use std::fs;
use std::sync::mpsc;
use std::thread::JoinHandle;

use serde_json::Value;
use zkv_core::keys::Key;
use zkv_core::market::Opening;
use zkv_driver::{Secrets, Witness};
use zkv_kernels::Job;
use zkv_net::message::{JobState, JobStatus};
use zkv_service::Error;
use zkv_service::internal::inputs::{Edition, Feed, Sink, Tail};

use super::Cluster;
use super::process::until;
use crate::support::assert_says;

/// A witness that gives its first block, and the rest only once its gate is dropped.
struct Gated<'a>(&'a Witness, mpsc::Receiver<()>);

impl Feed for Gated<'_> {
    type Error = Error;

    fn job(&self) -> &Job {
        self.0.job()
    }

    fn secrets(&self) -> &Secrets {
        self.0.secrets()
    }

    fn edition(&mut self) -> Result<Edition, Error> {
        self.0.edition()
    }

    fn pour(&mut self, sink: Sink) -> Result<Option<Tail>, Error> {
        self.0.pour(&mut |input, crown| {
            let flow = sink(input, crown);
            let _ = self.1.recv();
            flow
        })
    }
}

struct SlowUpload {
    gate: mpsc::Sender<()>,
    thread: JoinHandle<Result<JobStatus, Error>>,
}

impl SlowUpload {
    fn start(cluster: &Cluster, name: &str, market: &str) -> Self {
        let (mut client, witness) = (cluster.client(name), cluster.witness(market));
        let job = witness.job().statement().fingerprint().to_string();
        let (gate, opened) = mpsc::channel();
        let thread = std::thread::spawn(move || client.submit_feed(&mut Gated(&witness, opened)));
        cluster.await_status(|status| jobs(status).iter().any(|listed| listed["fingerprint"] == job));
        Self { gate, thread }
    }

    fn finish(self) -> Result<JobStatus, Error> {
        drop(self.gate);
        self.thread.join().unwrap()
    }
}

fn jobs(status: &Value) -> &[Value] {
    status["jobs"].as_array().unwrap()
}

fn with_clients(options: &str) -> Cluster {
    let cluster = Cluster::start(options);
    for name in ["billing", "research"] {
        cluster.sandbox.ok(&format!("cluster issue keys {name} --role client"));
    }
    cluster
}

/// What anybody can make of a public statement.
fn forged(witness: &Witness) -> Witness {
    let forge = |opening: &Opening| Opening { secret: Key::new([0; 32]), ..opening.clone() };
    Witness::new(witness.job().statement().clone(), witness.openings().iter().map(forge).collect()).unwrap()
}

#[test]
fn workers_get_the_first_block_while_the_last_is_on_its_way() {
    let cluster = Cluster::start("");
    let worker = cluster.worker("rack-1", "", "");
    let upload = SlowUpload::start(&cluster, "client", "reduced");
    cluster.await_status(|status| status["workers"][0]["shards"] == 1);
    assert!(cluster.sandbox.list("state/jobs").is_empty());
    upload.finish().unwrap();
    cluster.exits(0, "job fetch reduced");
    cluster.assert_proved("reduced");
    assert_eq!(worker.err().matches("took up a job").count(), 1);
}

#[test]
fn one_clients_slow_uploads_are_seen_and_take_nothing_from_a_fetch_or_from_others() {
    let cluster = with_clients("--max-jobs 2 --max-running 1");
    let _worker = cluster.worker("rack-1", "", "");
    cluster.exits_as("billing", 0, "prove binned");
    let [first, second] =
        ["reduced", "euclidean"].map(|market| SlowUpload::start(&cluster, "billing", market));
    assert_eq!(cluster.exits(0, "job list").out.matches("billing is uploading it").count(), 2);
    assert_says(&cluster.exits_as("billing", 1, "prove m").err, &["2 uploads in progress", "--max-jobs"]);
    cluster.exits_as("billing", 0, "prove binned");
    // The first upload has the one running place, and gives it up.
    cluster.await_status(|status| status["workers"][0]["shards"] == 1);
    cluster.exits_as("research", 0, "prove reduced");
    cluster.assert_proved("reduced");

    cluster.exits(0, "job cancel euclidean");
    until(|| (cluster.sandbox.list("state/incoming").len() == 1).then_some(()), || cluster.coordinator.err());
    assert_says(&second.finish().unwrap_err().to_string(), &["cancelled during its upload"]);
    let job = first.finish().unwrap().fingerprint;
    assert_eq!(cluster.client("billing").watch(job, |_| {}).unwrap().state, JobState::Done);
}

#[test]
fn a_client_with_only_the_statement_blocks_nobody() {
    let mut cluster = with_clients("");
    let [first, second] = cluster.two_statements();
    // One false job is for the same statement, and one is for another with the same commitments.
    cluster.client("research").submit(&forged(&cluster.witness("reduced"))).unwrap();
    cluster.client("research").submit(&forged(&first)).unwrap();
    cluster.exits_as("billing", 0, "prove reduced --detach");
    let job = cluster.client("billing").submit(&second).unwrap().fingerprint;
    cluster.restart("", |_| {});
    let _worker = cluster.worker("rack-1", "", "");
    assert_eq!(cluster.client("billing").watch(job, |_| {}).unwrap().state, JobState::Done);
    cluster.exits_as("billing", 0, "job fetch reduced");
    cluster.assert_proved("reduced");
    cluster.exits_as("research", 1, "job watch reduced");

    // Nor does one that has failed, and an administrator is given the job that is done.
    cluster.exits_as("billing", 0, "job remove reduced");
    cluster.exits_as("billing", 0, "prove reduced");
    cluster.exits(0, "job fetch reduced");
}

#[test]
fn an_administrator_cancels_and_removes_its_own_job_before_anothers() {
    let cluster = with_clients("");
    cluster.exits_as("billing", 0, "prove reduced --detach");
    cluster.exits(0, "prove reduced --detach");
    let cancelled = || Vec::from_iter(jobs(&cluster.status()).iter().map(|job| job["state"] == "cancelled"));
    for _ in 0..2 {
        cluster.exits(0, "job cancel reduced");
        assert_eq!(cancelled(), [false, true]);
    }
    cluster.exits(0, "prove reduced --detach");
    cluster.exits_as("billing", 0, "job cancel reduced");
    assert_says(&cluster.exits(1, "job remove reduced").err, &["has not ended"]);
    assert_eq!(cancelled(), [true, false]);
}

#[test]
fn a_corrected_opening_takes_the_place_of_its_queued_job() {
    let cluster = Cluster::start("--max-jobs 1");
    let (sandbox, path) = (&cluster.sandbox, "reduced/private/site-1.opening");
    let right = sandbox.read(path);
    let (mut opening, crowns) = Opening::from_bytes_with_crowns(&right).unwrap();
    opening.rows.labels[0] = u16::from(opening.rows.labels[0] == 0);
    sandbox.write(path, &*opening.to_bytes_with_crowns(&crowns));
    let accepted = || cluster.coordinator.err().matches("accepted a job").count();
    cluster.exits(0, "prove reduced --detach");
    let mut waiting = cluster.spawn("prove reduced");
    waiting.word_after("no worker is ready");
    assert_eq!(accepted(), 1, "the same openings are not sent again");

    sandbox.write(path, right);
    cluster.exits(0, "prove reduced --detach");
    assert_eq!((accepted(), jobs(&cluster.status()).len()), (2, 1));
    let _worker = cluster.worker("rack-1", "", "");
    waiting.exits(0);
    cluster.assert_proved("reduced");
}

#[test]
fn damage_that_is_met_midway_leaves_no_job_and_holds_no_opening() {
    let cluster = Cluster::start("");
    let _worker = cluster.worker("rack-1", "", "");
    let records = || cluster.sandbox.list("m/private").into_iter().filter(|name| name.ends_with(".proved"));
    records().for_each(|name| cluster.sandbox.remove(&format!("m/private/{name}")));
    for name in ["site-1", "site-6"] {
        let path = format!("m/private/{name}.opening");
        let mut bytes = cluster.sandbox.read(&path);
        bytes[200] ^= 1;
        cluster.sandbox.write(&path, bytes);
    }
    assert_says(&cluster.exits(2, "prove m").err, &["site-1 is unusable", "site-6 is unusable", "checksum"]);
    assert!(jobs(&cluster.status()).is_empty() && cluster.sandbox.list("state/incoming").is_empty());
    assert_eq!(records().count(), 0);
    cluster.await_status(|status| status["workers"][0]["reserved"] == 0);
}

#[test]
fn a_job_is_refused_before_any_opening_is_read() {
    let cluster = Cluster::start("--max-upload 100KiB");
    for market in ["m", "reduced"] {
        fs::remove_dir_all(cluster.sandbox.path(&format!("{market}/private"))).unwrap();
    }
    assert_says(&cluster.exits(1, "prove m").err, &["--max-upload of 100.0 KiB"]);
    assert_says(&cluster.exits(2, "prove reduced").err, &["the opening of site-0 is missing"]);
    let _small = cluster.worker("small", "", "--memory 1KiB");
    assert_says(&cluster.exits(1, "prove reduced").err, &["of workers' memory"]);
}
