//! One proof on a fresh cluster of one-thread workers. It reads `/proc`, so it runs on Linux.

use std::fs::{self, File};
use std::path::Path;
use std::process::Child;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use zkv_net::message::JobStatus;

use super::site::{Site, output};
use crate::market::Market;
use crate::measure::timed;

/// The unit of CPU times in `/proc`.
const TICKS_PER_SECOND: f64 = 100.0;
/// Only a cluster that will never be ready takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// One `zkv prove`, from its start to its exit. CPU times and memory mean something only on loopback.
#[derive(Default)]
pub struct Run {
    pub seconds: f64,
    /// The CPU seconds of `zkv prove` itself.
    pub client: f64,
    pub coordinator: f64,
    pub workers: Vec<f64>,
    pub coordinator_peak: f64,
    /// Between the coordinator and its workers, both ways.
    pub bytes: f64,
    pub round_trips: u64,
    pub proof: Vec<u8>,
}

impl Run {
    pub fn busiest_worker(&self) -> f64 {
        self.workers.iter().copied().fold(0.0, f64::max)
    }

    pub fn cpu(&self) -> f64 {
        self.client + self.coordinator + self.workers.iter().sum::<f64>()
    }
}

/// A coordinator and its workers. Dropping this ends them.
struct Services<'a> {
    site: &'a Site,
    folder: &'a Path,
    children: Vec<Child>,
}

impl Services<'_> {
    fn start(&mut self, arguments: &str) -> Result<()> {
        let log = File::create(self.folder.join(format!("{}.log", self.children.len())))?;
        let mut command = self.site.command(self.children.len(), self.folder, arguments)?;
        self.children.push(command.stdout(log.try_clone()?).stderr(log).spawn()?);
        Ok(())
    }

    /// Waits until `find` finds something in the coordinator's log.
    fn await_log<T>(&self, find: impl Fn(&str) -> Option<T>) -> Result<T> {
        let start = Instant::now();
        loop {
            let log = fs::read_to_string(self.folder.join("0.log"))?;
            if let Some(found) = find(&log) {
                return Ok(found);
            }
            ensure!(start.elapsed() < PATIENCE, "the cluster did not come up:\n{log}");
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    fn cpu(&self) -> Result<Vec<f64>> {
        self.children.iter().map(|child| cpu(&child.id().to_string(), Whose::Own)).collect()
    }
}

impl Drop for Services<'_> {
    fn drop(&mut self) {
        for (number, child) in self.children.iter_mut().enumerate().rev() {
            self.site.stop(number);
            let _ = (child.kill(), child.wait());
        }
    }
}

/// Proves with no cluster, on this many threads.
pub fn alone(site: &Site, market: &Market, threads: usize) -> Result<Run> {
    eprintln!("proving {market} on {threads} threads");
    let folder = tempfile::tempdir()?;
    market.write(folder.path())?;
    prove(site, 0, folder.path(), &format!("--threads {threads}"))
}

/// Proves on a cluster.
pub fn together(site: &Site, market: &Market, workers: usize) -> Result<Run> {
    eprintln!("proving {market} on {workers} workers");
    let (folder, (listen, host), client) = (tempfile::tempdir()?, site.addresses(), workers + 1);
    let folder = folder.path();
    market.write(folder)?;
    output(&mut site.command(client, folder, &format!("cluster init keys --host {host}"))?)?;

    let mut services = Services { site, folder, children: Vec::new() };
    services.start(&format!("coordinator --listen {listen} --credentials keys/coordinator --state state"))?;
    let port =
        |log: &str| log.split_once("listening on ")?.1.split_once('\n')?.0.rsplit(':').next()?.parse().ok();
    let address = format!("{host}:{}", services.await_log::<u16>(port)?);
    for _ in 0..workers {
        services.start(&format!("worker --coordinator {address} --credentials keys/worker --threads 1"))?;
    }
    services.await_log(|log| (log.matches("a worker joined").count() == workers).then_some(()))?;

    let (remote, before) = (format!("--cluster {address} --credentials keys/client"), services.cpu()?);
    let run = prove(site, client, folder, &remote)?;
    let mut spent = services.cpu()?.into_iter().zip(before).map(|(after, before)| after - before);
    let jobs = output(&mut site.command(client + 1, folder, &format!("job list --json {remote}"))?)?;
    let [JobStatus { traffic, .. }] = serde_json::from_str(&jobs)?;
    Ok(Run {
        coordinator: spent.next().context("the coordinator comes first")?,
        workers: spent.collect(),
        coordinator_peak: peak(services.children[0].id())?,
        bytes: (traffic.bytes_sent + traffic.bytes_received) as f64,
        round_trips: traffic.round_trips,
        ..run
    })
}

fn prove(site: &Site, number: usize, folder: &Path, options: &str) -> Result<Run> {
    let (mut command, before) =
        (site.command(number, folder, &format!("prove . {options}"))?, cpu("self", Whose::Children)?);
    let (seconds, _) = timed(|| output(&mut command))?;
    let (client, proof) =
        (cpu("self", Whose::Children)? - before, fs::read(folder.join("public/proof.zkv"))?);
    Ok(Run { seconds, client, proof, ..Run::default() })
}

/// The first of two fields in `/proc/PID/stat`, counted from after the name.
enum Whose {
    Own = 11,
    /// Those that have ended.
    Children = 13,
}

/// User and system time.
fn cpu(process: &str, whose: Whose) -> Result<f64> {
    let stat = fs::read_to_string(format!("/proc/{process}/stat"))?;
    let fields = stat.rsplit_once(") ").context("a process has a name")?.1.split(' ').skip(whose as usize);
    Ok(fields.take(2).map(str::parse::<f64>).sum::<Result<f64, _>>()? / TICKS_PER_SECOND)
}

/// The most that a process has had resident, in bytes.
fn peak(process: u32) -> Result<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status"))?;
    let kibibytes = status.split_once("VmHWM:").and_then(|(_, rest)| rest.split_whitespace().next());
    Ok(kibibytes.context("the system does not tell a process's peak")?.parse::<f64>()? * 1024.0)
}
