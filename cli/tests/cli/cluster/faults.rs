//! Jobs when workers or the coordinator fail. A fault hook holds a worker at the chosen step.

use super::process::{Process, until};
use super::{Cluster, coordinator};
use crate::support::assert_says;

/// A cluster whose job has come to a module, where one of its two workers is held.
struct Held {
    client: Process,
    victim: Process,
    other: Process,
    cluster: Cluster,
}

impl Held {
    fn at(module: &str, options: &str) -> Self {
        let cluster = Cluster::start(options);
        // Either worker may be the one that has this module's shards.
        let mut workers =
            ["rack-1", "rack-2"].map(|name| cluster.worker(name, &format!("hold:{module}"), ""));
        let client = cluster.spawn("prove reduced");
        let first =
            until(|| workers.iter().position(|worker| worker.err().contains("holding")), || client.err());
        workers.swap(0, first);
        let [victim, mut other] = workers;
        release(&mut other);
        Self { client, victim, other, cluster }
    }

    /// Expects the single-node proof, and returns the number of shards that were replayed.
    #[track_caller]
    fn finishes(&mut self) -> u64 {
        self.client.exits(0);
        self.cluster.assert_proved("reduced");
        self.cluster.status()["jobs"][0]["traffic"]["replayed_shards"].as_u64().unwrap()
    }
}

fn release(worker: &mut Process) {
    worker.child.stdin.take();
}

macro_rules! killed_in {
    ($($module:ident),*) => {
        mod a_worker_is_killed_in {$(
            #[test]
            fn $module() {
                let mut held = super::Held::at(stringify!($module), "");
                held.victim.kill();
                assert!(held.finishes() > 0);
            }
        )*}
    };
}
killed_in!(hashing, histogram, lookup, weight, reconstruction, opening);

#[test]
fn a_stopped_worker_is_dropped_and_rejoins_when_it_wakes() {
    let mut held = Held::at("lookup", "");
    held.victim.signal("STOP");
    assert!(held.finishes() > 0);
    assert_eq!(held.cluster.status()["workers"].as_array().unwrap().len(), 1);
    release(&mut held.victim);
    held.victim.signal("CONT");
    held.cluster.await_status(|status| status["workers"][1]["state"] == "ready");
}

#[test]
fn a_worker_that_hangs_but_stays_connected_passes_its_deadline() {
    let cluster = Cluster::start("--task-timeout 2");
    let mut worker = cluster.worker("rack-1", "hold:lookup", "");
    let mut client = cluster.spawn("prove reduced");
    cluster.coordinator.word_after("passed --task-timeout");
    release(&mut worker);
    client.exits(0);
    cluster.assert_proved("reduced");
}

#[test]
fn a_worker_hands_over_its_shards_on_sigterm() {
    let mut held = Held::at("lookup", "");
    held.victim.signal("TERM");
    held.cluster.await_status(|status| status["workers"].to_string().contains("draining"));
    release(&mut held.victim);
    assert!(held.finishes() > 0);
    held.victim.exits(0);
    assert_says(&held.victim.err(), &["drained"]);
}

#[test]
fn all_workers_die_and_a_new_one_comes() {
    let mut held = Held::at("weight", "");
    held.victim.kill();
    held.other.kill();
    held.client.word_after("no worker is ready");
    let _new = held.cluster.worker("rack-3", "", "");
    assert!(held.finishes() > 0);
}

#[test]
fn the_coordinator_is_killed_and_everyone_reconnects() {
    let mut held = Held::at("hashing", "");
    held.cluster.coordinator.kill();
    release(&mut held.victim);
    held.cluster.coordinator =
        Process::spawn(&mut held.cluster.command(&coordinator(&held.cluster.address, "")));
    held.finishes();
    held.cluster.await_status(|status| status["workers"][1]["state"] == "ready");
}

#[test]
fn a_worker_that_answers_wrongly_is_named_and_dropped() {
    names_the_liar("lie:hashing", "reduced");
}

/// Each worker has several of this market's blocks, and adds up their slices.
#[test]
fn a_worker_that_lies_in_a_sum_is_named_and_dropped() {
    names_the_liar("lie:reconstruction", "m");
}

fn names_the_liar(fault: &str, market: &str) {
    let cluster = Cluster::start("");
    let _workers = [("honest", ""), ("broken", fault)].map(|(name, fault)| cluster.worker(name, fault, ""));
    assert_says(&cluster.proves(market).err, &["worker broken answered wrongly"]);
    let status = cluster.status();
    assert_eq!(status["jobs"][0]["faulty_workers"], serde_json::json!(["broken"]));
    assert_eq!([0, 1].map(|worker| &status["workers"][worker]["state"]), ["ready", "faulty"]);
}

#[test]
fn cancelling_frees_the_workers_and_the_disk() {
    let mut held = Held::at("hashing", "");
    let all = |status: &serde_json::Value, holds: fn(u64) -> bool| {
        let figures =
            [0, 1].map(|worker| ["shards", "reserved"].map(|name| status["workers"][worker][name].as_u64()));
        figures.as_flattened().iter().all(|figure| figure.is_some_and(holds))
    };
    held.cluster.await_status(|status| all(status, |figure| figure > 0));
    held.cluster.exits(0, "job cancel reduced");
    held.client.exits(1);
    assert_says(&held.client.err(), &["was cancelled"]);
    release(&mut held.victim);
    held.cluster.await_status(|status| all(status, |figure| figure == 0));
    assert_eq!(held.cluster.stored(), ["job.json", "owner"]);
    held.cluster.proves("reduced");
}
