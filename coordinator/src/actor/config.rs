//! What an operator can set.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use zkv_service::Size;

/// A coordinator's settings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The UDP address on which workers and clients reach it.
    pub listen: SocketAddr,
    /// The folder of the job queue.
    pub state: PathBuf,
    /// A file of 32 or more random bytes, outside that folder, under which jobs' inputs are encrypted there.
    pub store_key: Option<PathBuf>,
    /// The TCP address of the health checks.
    pub health: Option<SocketAddr>,
    /// The most jobs that may be unfinished at once, and the most uploads that one client may have in progress.
    pub max_jobs: usize,
    /// The most jobs that may be proved at once.
    pub max_running: usize,
    /// The most that one job's inputs may take.
    pub max_upload: Size,
    /// How long a job is kept after it has ended. By default, until it is removed.
    pub keep_results: Option<Duration>,
    /// The list of revoked certificates. By default, `revoked.pem` in the credentials' folder.
    pub revoked: Option<PathBuf>,
    /// Further such files. A certificate is revoked if any names it.
    pub more_revoked: Vec<PathBuf>,
    /// How long a peer may be silent before it counts as gone.
    pub idle_timeout: Duration,
    /// How long a connected peer may take over one order, or over one part of an upload.
    pub task_timeout: Duration,
}

impl Config {
    /// The default of `max_jobs`. With `max_upload`, it bounds the inputs on the disk.
    pub const MAX_JOBS: usize = 64;
    /// The default of `max_running`: a small job need not wait for a large one.
    pub const MAX_RUNNING: usize = 2;
    /// The default of `max_upload`: 2^24 rows of about a thousand features.
    pub const MAX_UPLOAD: Size = Size(32 << 30);
    /// The default of `idle_timeout`: ten keep-alives.
    pub const IDLE_TIMEOUT: Duration = Duration::from_secs(10);
    /// The default of `task_timeout`. One order can be much of a large proof's work.
    pub const TASK_TIMEOUT: Duration = Duration::from_secs(1800);

    /// The defaults, with no health checks.
    pub fn new(listen: SocketAddr, state: PathBuf) -> Self {
        Self {
            listen,
            state,
            store_key: None,
            health: None,
            max_jobs: Self::MAX_JOBS,
            max_running: Self::MAX_RUNNING,
            max_upload: Self::MAX_UPLOAD,
            keep_results: None,
            revoked: None,
            more_revoked: Vec::new(),
            idle_timeout: Self::IDLE_TIMEOUT,
            task_timeout: Self::TASK_TIMEOUT,
        }
    }
}
