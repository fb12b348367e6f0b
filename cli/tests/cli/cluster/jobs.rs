//! Jobs when nothing goes wrong.

use super::process::{Process, until};
use super::{Cluster, Sandbox, coordinator};
use crate::support::{assert_says, finish};

#[test]
fn any_number_of_workers_gives_the_single_node_proof() {
    let (cluster, mut workers) = (Cluster::start(""), Vec::new());
    for count in [1, 2, 3, 8] {
        workers
            .extend((workers.len()..count).map(|number| cluster.worker(&format!("rack-{number}"), "", "")));
        cluster.proves("m");
        cluster.exits(0, "job remove m");
    }
    assert!(workers.iter().all(|worker| worker.err().contains("took up a job")));
}

#[test]
fn two_jobs_at_once_both_finish_and_one_has_a_projection() {
    let cluster = Cluster::start("");
    let clients = ["m", "reduced"].map(|market| (market, cluster.spawn(&format!("prove {market}"))));
    cluster.await_status(|status| [0, 1].iter().all(|&job| status["jobs"][job]["state"] == "waiting"));
    let _workers = ["rack-1", "rack-2"].map(|name| cluster.worker(name, "", ""));
    for (market, mut client) in clients {
        client.exits(0);
        cluster.assert_proved(market);
    }
}

#[test]
fn euclidean_distance_and_bins_give_the_single_node_proof() {
    let cluster = Cluster::start("");
    let _workers = ["rack-1", "rack-2"].map(|name| cluster.worker(name, "", ""));
    for market in ["euclidean", "binned"] {
        cluster.proves(market);
    }
}

#[test]
fn a_job_that_b10c3cc_queued_is_proved() {
    const JOB: &str = "530b02aa1f6b5afdda862dad28f4f8d4ee5186a8ff8ea0a0361d010cf41c6581";
    let mut cluster = Cluster::start("");
    cluster.coordinator.kill();
    for name in ["job.json", "inputs"] {
        let stored =
            format!("{}/../coordinator/fixtures/state-1/jobs/{JOB}/{name}", env!("CARGO_MANIFEST_DIR"));
        cluster.sandbox.write(&format!("state/jobs/{JOB}/{name}"), std::fs::read(stored).unwrap());
    }
    cluster.coordinator = Process::spawn(&mut cluster.command(&coordinator(&cluster.address, "--threads 4")));
    let _workers = ["rack-1", "rack-2"].map(|name| cluster.worker(name, "", ""));
    assert_eq!(cluster.exits(0, &format!("job watch {JOB}")).out, format!("{JOB} done\n"));
}

#[test]
fn a_detached_job_is_listed_watched_fetched_and_removed() {
    let cluster = Cluster::start("");
    assert_says(&cluster.exits(0, "status").out, &["no workers", "no jobs"]);
    let submitted = cluster.exits(0, "prove reduced --detach").out;
    let job = submitted.split(' ').next().unwrap();
    assert_says(&cluster.exits(0, "prove reduced --detach").out, &[job]);
    cluster.await_status(|status| status["jobs"][0]["state"] == "waiting");
    assert_says(&cluster.exits(0, "job list").out, &[&job[..16], "no worker is ready"]);
    assert_says(&cluster.exits(1, "job remove reduced").err, &["has not ended"]);
    assert_eq!(cluster.stored(), ["claim", "inputs", "job.json", "owner"]);

    let worker = cluster.worker("rack-1", "", "");
    assert_eq!(cluster.exits(0, &format!("job watch {}", &job[..6])).out, format!("{job} done\n"));
    assert_eq!(cluster.stored(), ["job.json", "owner", "result"]);
    cluster.exits(0, "job fetch reduced");
    cluster.assert_proved("reduced");
    cluster.proves("reduced");
    assert_eq!(worker.err().matches("took up a job").count(), 1, "a known job is not proved again");

    assert_says(&cluster.exits(1, "job cancel reduced").err, &["already ended"]);
    cluster.exits(0, &format!("job remove {job}"));
    assert_eq!(cluster.exits(0, "job list --json").out, "[]\n");
    assert_says(&cluster.exits(2, "job watch reduced").err, &["no job"]);
}

#[test]
fn health_checks_follow_the_connection() {
    let mut cluster = Cluster::start("--health 127.0.0.1:0");
    let mut worker = cluster.worker("rack-1", "", "--health 127.0.0.1:0");
    let address = |service: &Process| service.word_after("serving health checks address=");
    let answers = |path: &str, status: &str| {
        let get = || super::get(&address(&worker), path);
        until(|| get().contains(status).then_some(()), get);
    };
    cluster.sandbox.ok(&format!("cluster health {}", address(&cluster.coordinator)));
    answers("/readyz", "200");
    answers("/other", "404");

    cluster.coordinator.signal("TERM");
    cluster.coordinator.exits(0);
    answers("/readyz", "503");
    answers("/healthz", "200");
    cluster.sandbox.fails(1, &format!("cluster health {}", address(&worker)), &["not ready"]);
    worker.signal("TERM");
    worker.exits(0);
}

#[test]
fn two_variables_stand_in_for_the_flags() {
    let cluster = Cluster::start("");
    let _worker = cluster.worker("rack-1", "", "");
    let run = |status, line: &str, address: &str| {
        let variables = [("ZKV_CLUSTER", address), ("ZKV_CREDENTIALS", "keys/client")];
        finish(status, cluster.command(line).envs(variables))
    };
    run(0, "prove euclidean", "");
    run(0, "prove binned --memory 2GB", &cluster.address);
    assert_eq!(run(0, "job list --json", &cluster.address).out, "[]\n", "both were proved here");
    assert_says(&run(0, "prove reduced", &cluster.address).err, &["which ZKV_CLUSTER names"]);
    assert_says(&run(0, &cluster.line("status"), "nonsense").out, &["done"]);
    assert_says(&run(2, "status", "nonsense").err, &["ZKV_CLUSTER: expected HOST:PORT"]);
    assert_says(&run(2, "prove reduced --detach", "").err, &["--cluster is missing", "ZKV_CLUSTER"]);
}

#[test]
fn wrong_settings_exit_with_2() {
    let sandbox = Sandbox::new();
    sandbox.ok("cluster init keys --host prover.internal");
    sandbox.fails(2, "cluster init keys", &["already holds"]);
    sandbox.fails(2, "prove m --cluster localhost:7400", &["--credentials"]);
    sandbox.fails(2, "status --cluster localhost --credentials keys/client", &["HOST:PORT"]);
    sandbox.fails(2, "status --cluster localhost:7400 --credentials keys", &["cert.pem", "zkv cluster init"]);
    sandbox.fails(
        2,
        "worker --coordinator localhost:7400 --credentials keys/worker --memory lots",
        &["8GiB"],
    );
    let coordinator = "coordinator --listen 127.0.0.1:0 --credentials";
    sandbox.fails(2, &format!("{coordinator} keys/worker --state s"), &["cannot act as a coordinator"]);
    sandbox.fails(2, &format!("{coordinator} keys/coordinator --state keys/client/ca.pem"), &["--state"]);
}
