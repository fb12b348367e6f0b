//! The coordinator service.
//!
//! The queue actor owns the job store, and supervises one actor for each running job. Around them, a
//! task for each connection admits workers to the pool or answers a client's calls.

mod desk;
mod liaison;
mod links;
mod metrics;
mod queue;
mod run;
mod schedule;
pub(crate) mod store;
#[cfg(test)]
mod testing;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ractor::{Actor, ActorRef};
use tokio::sync::Semaphore;
use zkv_net::message::{Blob, Hello, Welcome};
use zkv_net::{Credentials, Knock, Listener, NetError, Role};

use self::metrics::Metrics;
use self::queue::{Queue, QueueMessage};
use self::schedule::Pool;
use self::store::Store;
use crate::health::Readiness;
use crate::node::Node;
use crate::service::{StopSignals, runtime};
use crate::{Error, Size};

/// A coordinator's settings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The UDP address on which workers and clients reach it.
    pub listen: SocketAddr,
    /// The folder of the job queue.
    pub state: PathBuf,
    /// The TCP address of the health checks.
    pub health: Option<SocketAddr>,
    /// The most jobs that may be unfinished at once.
    pub max_jobs: usize,
    /// The most jobs that may be proved at once.
    pub max_running: usize,
    /// The most that one job's inputs may take.
    pub max_upload: Size,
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
            health: None,
            max_jobs: Self::MAX_JOBS,
            max_running: Self::MAX_RUNNING,
            max_upload: Self::MAX_UPLOAD,
            idle_timeout: Self::IDLE_TIMEOUT,
            task_timeout: Self::TASK_TIMEOUT,
        }
    }
}

/// What the coordinator's actors and tasks share.
struct Shared {
    config: Config,
    store: Store,
    pool: Arc<Mutex<Pool>>,
    /// The workers' connections, on which jobs open their streams.
    connections: liaison::Connections,
    /// Bounds the uploads in progress.
    uploads: Semaphore,
    metrics: Metrics,
}

/// Serves until SIGTERM or SIGINT. `listening` is told the bound address once calls are taken.
///
/// Jobs that are unfinished then, or at a crash, start again with the next coordinator on this state.
pub fn serve(
    config: Config,
    credentials: &Credentials,
    listening: impl FnOnce(SocketAddr),
) -> Result<(), Error> {
    if credentials.role() != Role::Coordinator {
        let role = credentials.role();
        return Err(Error::Setup(format!(
            "a {role} certificate cannot act as a coordinator. Give --credentials the coordinator folder"
        )));
    }
    let runtime = runtime()?;
    let result = runtime.block_on(run(config, credentials, listening));
    runtime.shutdown_background();
    result
}

async fn run(
    config: Config,
    credentials: &Credentials,
    listening: impl FnOnce(SocketAddr),
) -> Result<(), Error> {
    let failed =
        |error: &dyn std::error::Error| Error::Failed(format!("cannot start the coordinator: {error}"));
    let mut signals = StopSignals::listen()?;
    let listener = Listener::bind(config.listen, credentials, config.idle_timeout).map_err(|error| {
        Error::Setup(format!("cannot listen on UDP {}: {error}. Choose another --listen", config.listen))
    })?;
    let readiness = Readiness::serve(config.health).await?;
    let (store, records) = Store::open(&config.state).map_err(|error| {
        Error::Setup(format!("{}: cannot use this --state folder: {error}", config.state.display()))
    })?;
    let cookie = Blob::from(credentials.derive("zkv 1 actor cookie").to_vec());
    let node = Arc::new(Node::start(Role::Coordinator, 0, &cookie).await.map_err(|error| failed(&error))?);
    let pool = Arc::<Mutex<Pool>>::default();
    let uploads = Semaphore::new(config.max_jobs.min(Semaphore::MAX_PERMITS));
    let metrics = Metrics::new(pool.clone());
    let shared = Arc::new(Shared { config, store, pool, connections: Mutex::default(), uploads, metrics });
    let (queue, mut queue_ended) =
        Actor::spawn(None, Queue(shared.clone()), records).await.map_err(|error| failed(&error))?;

    let address = listener.address().map_err(|error| failed(&error))?;
    tracing::info!(%address, "listening");
    readiness.set(true);
    listening(address);
    let result = loop {
        tokio::select! {
            Some(knock) = listener.accept() => {
                tokio::spawn(receive(knock, shared.clone(), queue.clone(), node.clone(), cookie.clone()));
            }
            () = signals.next() => break Ok(()),
            _ = &mut queue_ended => break Err(Error::Failed("the job queue failed. Start the coordinator again".into())),
        }
    };
    tracing::info!("stopping");
    readiness.set(false);
    let _ = queue.stop_and_wait(None, None).await;
    listener.close().await;
    result
}

/// Serves one connection, from its handshake to its end.
async fn receive(
    knock: Knock,
    shared: Arc<Shared>,
    queue: ActorRef<QueueMessage>,
    node: Arc<Node>,
    cookie: Blob,
) {
    let peer = knock.peer();
    let serve = async {
        let caller = knock.authenticate().await?;
        match caller.hello.clone() {
            Hello::Client => {
                let connection = caller.welcome(&Welcome { cookie: Blob::default() }).await?;
                desk::serve(&shared, &queue, &connection).await;
            }
            Hello::Worker(offer) => liaison::serve(&shared, &node, caller, offer, cookie).await?,
        }
        Ok::<_, NetError>(())
    };
    match serve.await {
        Ok(()) => {}
        Err(error) if error.is_transient() => {
            tracing::debug!(%peer, %error, "a peer left during its greeting")
        }
        Err(error) => tracing::warn!(%peer, %error, "turned a peer away"),
    }
}
