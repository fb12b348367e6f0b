//! Between a client and the coordinator.

use std::fmt;

use serde::{Deserialize, Serialize};
use zkv_core::keys::Fingerprint;

/// The first frame of a client's stream.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Call {
    /// Queue a job. The statement follows as a blob. Then come the driver's secrets with a hash of the inputs, or
    /// none to end the call. Each of the two is answered by [`Response::Job`] if the job is known, or else by
    /// [`Response::Proceed`]. Then each further part of the inputs has a frame, and the last is answered by the job.
    Submit {
        /// The W3C `traceparent` of the client's span.
        trace: Option<String>,
    },
    /// Send a [`Response::Job`] now and at every change, until the job ends.
    Watch(Fingerprint),
    /// A list follows of the providers whose receipts are wanted, or none for all. Send [`Response::Parts`], and then
    /// each part of the result in a frame, after a [`Response::Proceed`].
    Fetch(Fingerprint),
    /// Stop a job, and delete its inputs.
    Cancel(Fingerprint),
    /// Delete all that is kept of a job that has ended.
    Remove(Fingerprint),
    /// A market follows, or none, to be counted among [`Remarks::held`] if it is. Send [`Response::Status`], and then
    /// the remarks on it.
    Status,
}

/// The coordinator's answer to a call.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Response {
    /// The call is turned down, for this reason.
    Refused(String),
    /// The call goes on.
    Proceed,
    /// Where the job stands.
    Job(JobStatus),
    /// This many parts follow.
    Parts(u32),
    /// Where everything stands.
    Status(ClusterStatus),
}

/// The workers and the jobs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClusterStatus {
    /// The connected workers, in order of joining.
    pub workers: Vec<WorkerStatus>,
    /// The jobs, in order of submission.
    pub jobs: Vec<JobStatus>,
}

/// What follows a [`ClusterStatus`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Remarks {
    /// The client that submitted each job, if it has a name.
    pub owners: Vec<Option<String>>,
    /// The markets of the jobs that gave no proof, if another job for the same one has given it or still may.
    pub held: Vec<Fingerprint>,
    /// What the user should see to, such as certificates that are about to expire.
    pub warnings: Vec<String>,
}

/// One connected worker.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WorkerStatus {
    /// Its name.
    pub name: String,
    /// Whether it is given work.
    pub state: WorkerState,
    /// Its threads.
    pub threads: u32,
    /// The bytes that it offers.
    pub memory: u64,
    /// The bytes set aside for the shards placed on it.
    pub reserved: u64,
    /// The shards in its memory, when it was last asked.
    pub shards: u64,
    /// The resident bytes of its process, when it was last asked.
    pub resident: Option<u64>,
}

/// Whether a worker is given work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum WorkerState {
    /// It is.
    Ready,
    /// It is leaving, and keeps only the shards that fit nowhere else.
    Draining,
    /// It answered wrongly, and is not used again until its process restarts.
    Faulty,
}

/// One job.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct JobStatus {
    /// The fingerprint of its statement.
    pub fingerprint: Fingerprint,
    /// Where it is in its life.
    pub state: JobState,
    /// When it was accepted, in seconds since 1970.
    pub submitted: u64,
    /// The module that is being proved.
    pub module: Option<String>,
    /// The share of the proof that is done, from 0 to 1.
    pub progress: f64,
    /// Why it waits, or why it failed.
    pub reason: Option<String>,
    /// The workers that were found to answer wrongly.
    pub faulty_workers: Vec<String>,
    /// What it has cost.
    pub traffic: Traffic,
}

/// Where a job is in its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum JobState {
    /// It is being uploaded, or is stored and waits its turn.
    Queued,
    /// The connected workers have no room for it.
    Waiting,
    /// It is being proved.
    Running,
    /// Its proof and receipts can be fetched.
    Done,
    /// It cannot be proved.
    Failed,
    /// A client stopped it.
    Cancelled,
}

impl JobState {
    /// Whether nothing more will happen to the job.
    pub fn has_ended(self) -> bool {
        matches!(self, Self::Done | Self::Failed | Self::Cancelled)
    }
}

impl fmt::Display for JobState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl fmt::Display for WorkerState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A job's traffic between the coordinator and its workers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Traffic {
    /// Times that the coordinator sent orders and waited for the answers.
    pub round_trips: u64,
    /// Bytes to workers.
    pub bytes_sent: u64,
    /// Bytes from workers.
    pub bytes_received: u64,
    /// Shards that were rebuilt on another worker.
    pub replayed_shards: u64,
}
