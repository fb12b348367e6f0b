//! `status`, and the table of jobs.

use serde::Serialize;
use zkv_cluster::Size;
use zkv_net::message::{JobState, JobStatus, WorkerStatus};

use super::Remote;
use crate::{Result, console};

/// Hexadecimal digits of a fingerprint in a table. Any unique prefix names a job.
const SHORT_DIGITS: usize = 16;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    remote: Remote,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

/// A job, and the name of the client that submitted it.
#[derive(Serialize)]
struct Owned {
    #[serde(flatten)]
    job: JobStatus,
    owner: Option<String>,
}

#[derive(Serialize)]
struct Status {
    workers: Vec<WorkerStatus>,
    jobs: Vec<Owned>,
    /// What needs an administrator, such as a slow worker.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

fn ask(remote: Remote) -> Result<Status> {
    let (status, remarks) = remote.with(|client| Ok(client.status_with_remarks(None)?))?;
    remarks.warnings.iter().for_each(console::warn);
    let jobs = status.jobs.into_iter().zip(remarks.owners).map(|(job, owner)| Owned { job, owner });
    Ok(Status { workers: status.workers, jobs: jobs.collect(), warnings: remarks.warnings })
}

pub fn run(Args { remote, json }: Args) -> Result<()> {
    let status = ask(remote)?;
    if json {
        print_json(&status)
    } else {
        console::print(format!("{}\n\n{}", workers(&status.workers), jobs(&status.jobs)))
    }
}

/// `job list`.
pub fn list(Args { remote, json }: Args) -> Result<()> {
    let list = ask(remote)?.jobs;
    if json { print_json(&list) } else { console::print(jobs(&list)) }
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    console::stream(|out| {
        serde_json::to_writer_pretty(&mut *out, value).map_err(Into::into).and_then(|()| writeln!(out))
    })
}

fn workers(workers: &[WorkerStatus]) -> String {
    let row = |WorkerStatus { name, state, threads, memory, reserved, shards, .. }: &WorkerStatus| {
        let (memory, reserved) = (Size(*memory).to_string(), Size(*reserved).to_string());
        vec![name.clone(), state.to_string(), threads.to_string(), memory, reserved, shards.to_string()]
    };
    table(
        &["worker", "state", "threads", "memory", "reserved", "shards"],
        workers.iter().map(row).collect(),
        2,
    )
}

fn jobs(jobs: &[Owned]) -> String {
    let are_mixed = jobs.windows(2).any(|pair| pair[0].owner != pair[1].owner);
    let row = |Owned { job, owner }: &Owned| {
        let progress = job.module.as_ref().filter(|_| job.state == JobState::Running);
        let mut detail =
            Vec::from_iter(progress.map(|module| format!("{:.0}%, in {module}", 100.0 * job.progress)));
        detail.extend(job.reason.clone());
        detail.extend(job.faulty_workers.iter().map(|worker| format!("{worker} answered wrongly")));
        detail.extend(owner.iter().filter(|_| are_mixed).map(|owner| format!("from {owner}")));
        vec![job.fingerprint.to_string()[..SHORT_DIGITS].into(), job.state.to_string(), detail.join("; ")]
    };
    table(&["job", "state", "detail"], jobs.iter().map(row).collect(), 3)
}

fn table(header: &[&str], mut rows: Vec<Vec<String>>, left: usize) -> String {
    if rows.is_empty() {
        return format!("no {}s", header[0]);
    }
    rows.insert(0, header.iter().map(|&title| title.into()).collect());
    console::table(&rows, left)
}
