//! Times one market on a single node and on clusters of real processes on loopback, and from those
//! measurements models larger clusters. It reads `/proc`, so it runs on Linux.

#[allow(dead_code)]
#[path = "../tests/cli/cluster/process.rs"]
mod process;
#[allow(dead_code)]
#[path = "../tests/cli/support.rs"]
mod support;

use std::fs;
use std::time::Instant;

use clap::Parser;
use process::Process;
use support::Sandbox;
use zkv_core::market::{JsonFile, Statement};
use zkv_net::message::{ClusterStatus, Traffic};
use zkv_worker::Job;

/// The unit of CPU times in `/proc`.
const TICKS_PER_SECOND: f64 = 100.0;
/// The model's link to the coordinator: 10 Gbit/s.
const BYTES_PER_SECOND: f64 = 1.25e9;
const PROVIDERS: usize = 4;

#[derive(Parser)]
struct Args {
    /// Training rows
    #[arg(long, default_value_t = 1 << 18)]
    rows: usize,
    /// Features in a row
    #[arg(long, default_value_t = 16)]
    features: usize,
    /// Hash tables
    #[arg(long, default_value_t = 16)]
    tables: usize,
    /// Planes in a table
    #[arg(long, default_value_t = 10)]
    depth: usize,
    /// Runs of each setting, of which the median is shown
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u8).range(1..))]
    runs: u8,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// One `zkv prove`, from its start to its exit. Times are in seconds.
#[derive(Default)]
struct Run {
    wall: f64,
    client_cpu: f64,
    coordinator_cpu: f64,
    workers_cpu: f64,
    coordinator_peak: f64,
    /// The highest of the workers' peaks, in bytes.
    worker_peak: f64,
    traffic: Traffic,
}

impl Run {
    fn bytes(&self) -> f64 {
        (self.traffic.bytes_sent + self.traffic.bytes_received) as f64
    }
}

fn main() {
    let Args { rows, features, tables, depth, runs, .. } = Args::parse();
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("synth --out data --rows {rows} --features {features} --providers {PROVIDERS}"));
    sandbox.ok(&format!(
        "terms data/validation.csv --out m --tables {tables} --depth {depth} --expected-rows {rows}"
    ));
    for number in 1..=PROVIDERS {
        sandbox.ok(&format!(
            "commit data/provider-{number}.csv --terms m/public/terms.json --name site-{number} --out m"
        ));
    }
    sandbox.ok("seal m");
    sandbox.ok("cluster init keys");
    let job = Job::new(Statement::from_json(&sandbox.read("m/public/statement.json")).unwrap());

    // The settings take turns, so that a slow spell of the machine falls on all alike.
    let mut samples: [Vec<Run>; 5] = Default::default();
    for _ in 0..runs {
        let round = [1, 2].map(|threads| prove(&sandbox, &format!("--out alone --threads {threads}")));
        let round = round.into_iter().chain([1, 2, 8].map(|workers| on_cluster(&sandbox, workers)));
        samples.iter_mut().zip(round).for_each(|(sample, run)| sample.push(run));
    }
    let [alone_1, alone_2, one, two, eight] = samples.map(|mut sample| {
        sample.sort_by(|a, b| a.wall.total_cmp(&b.wall));
        sample.swap_remove(sample.len() / 2)
    });

    let shards = job.shards().count();
    println!(
        "{rows} rows of {features} features at {tables} x {depth}, in {shards} shards; median of {runs}\n"
    );
    println!("Single node: {:.2} s on one thread, {:.2} s on two.\n", alone_1.wall, alone_2.wall);
    println!(
        "| One-thread workers | Time | Worker's peak | Coordinator's peak | Coordinator's share of CPU | Bytes a worker | Round trips |"
    );
    println!("|---|---|---|---|---|---|---|");
    for (workers, run) in [(1, &one), (2, &two), (8, &eight)] {
        println!(
            "| {workers} | {:.2} s | {:.0} MB | {:.0} MB | {:.1}% | {:.1} MB | {} |",
            run.wall,
            run.worker_peak / 1e6,
            run.coordinator_peak / 1e6,
            100.0 * run.coordinator_cpu / (run.coordinator_cpu + run.workers_cpu),
            run.bytes() / 1e6 / f64::from(workers),
            run.traffic.round_trips
        );
    }
    println!("\nTwo workers are {:.2} times as fast as one.", one.wall / two.wall);
    println!("They take {:.2} times as long as a single node on two threads.", two.wall / alone_2.wall);
    println!(
        "Each of eight peaks at {:.2} of a lone worker's memory.\n",
        eight.worker_peak / one.worker_peak
    );
    model(&job, &one, &eight);
}

/// Time is the client's and the coordinator's CPU, the busiest worker's share of the workers' CPU, the
/// round trips and the bytes, with no overlap. Costs that grow with the workers follow the line from 1 to 8.
fn model(job: &Job, one: &Run, eight: &Run) {
    let mut work: Vec<u64> = job.shards().map(|shard| job.cost(shard).work).collect();
    work.sort_by(|a, b| b.cmp(a));
    let time = |machines: usize, round_trip: f64| {
        let mut loads = vec![0; machines.min(work.len())];
        work.iter().for_each(|work| *loads.iter_mut().min().unwrap() += work);
        let busiest = *loads.iter().max().unwrap() as f64 / work.iter().sum::<u64>() as f64;
        let grown =
            |of: fn(&Run) -> f64| of(one) + (of(eight) - of(one)).max(0.0) * (loads.len() - 1) as f64 / 7.0;
        let network = one.traffic.round_trips as f64 * round_trip + grown(Run::bytes) / BYTES_PER_SECOND;
        one.client_cpu + grown(|run| run.coordinator_cpu) + busiest * one.workers_cpu + network
    };
    println!("A model, not a measurement: the speed-up over one worker on loopback.\n");
    println!("| Round trip | 8 machines | 32 machines | 128 machines |\n|---|---|---|---|");
    for milliseconds in [0.2, 20.0] {
        let speed_ups =
            [8, 32, 128].map(|machines| format!("{:.2}", time(1, 0.0) / time(machines, milliseconds / 1e3)));
        println!("| {milliseconds} ms | {} |", speed_ups.join(" | "));
    }
}

fn prove(sandbox: &Sandbox, options: &str) -> Run {
    let (before, start) = (cpu("self", true), Instant::now());
    sandbox.ok(&format!("prove m {options}"));
    Run { wall: start.elapsed().as_secs_f64(), client_cpu: cpu("self", true) - before, ..Run::default() }
}

/// Proves on a fresh cluster, and checks that the proof is the single-node one.
fn on_cluster(sandbox: &Sandbox, workers: usize) -> Run {
    let start = |line: &str| Process::spawn(&mut sandbox.command(line));
    let coordinator = start("coordinator --listen 127.0.0.1:0 --credentials keys/coordinator --state state");
    let address = coordinator.word_after("listening on ");
    let worker = format!("worker --coordinator {address} --credentials keys/worker --threads 1");
    let workers: Vec<Process> = (0..workers).map(|_| start(&worker)).collect();
    let remote = format!("--cluster {address} --credentials keys/client");
    let status = || {
        serde_json::from_str::<ClusterStatus>(&sandbox.ok(&format!("status --json {remote}")).out).unwrap()
    };
    process::until(|| (status().workers.len() == workers.len()).then_some(()), || coordinator.err());

    let run = prove(sandbox, &format!("--out together {remote}"));
    assert!(sandbox.read("together/public/proof.zkv") == sandbox.read("alone/public/proof.zkv"));
    let id = |process: &Process| process.child.id().to_string();
    let run = Run {
        coordinator_cpu: cpu(&id(&coordinator), false),
        workers_cpu: workers.iter().map(|worker| cpu(&id(worker), false)).sum(),
        coordinator_peak: peak(&id(&coordinator)),
        worker_peak: workers.iter().map(|worker| peak(&id(worker))).fold(0.0, f64::max),
        traffic: status().jobs[0].traffic,
        ..run
    };
    sandbox.ok(&format!("job remove m {remote}"));
    run
}

/// The user and system time of a process, or of its finished children.
fn cpu(process: &str, children: bool) -> f64 {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    let fields = stat.rsplit_once(") ").unwrap().1.split(' ').skip(if children { 13 } else { 11 });
    fields.take(2).map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() / TICKS_PER_SECOND
}

/// The most that a process has had resident, in bytes.
fn peak(process: &str) -> f64 {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap().parse::<f64>().unwrap() * 1024.0
}
