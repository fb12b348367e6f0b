//! The worker service.
//!
//! A worker dials its coordinator, and dials again whenever the connection ends. For each connection
//! it starts a worker actor, which supervises one task actor for each job. Nothing touches the disk.

#[cfg(debug_assertions)]
mod fault;
mod task;

use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use ractor::{Actor, ActorProcessingErr, ActorRef, SupervisionEvent};
use tokio::sync::watch;
use zkv_net::message::{Hello, Offer, Usage, Welcome};
use zkv_net::{Address, Connection, Credentials, NetError, Role, codec};

use self::task::Task;
use zkv_service::internal::node::{Control, Node, WORKERS};
use zkv_service::internal::process::{StopSignals, runtime};
use zkv_service::internal::{Readiness, check_offer};
use zkv_service::{Error, Size};

/// The wait before dialling again. A dial that nothing answers takes some seconds by itself.
const REDIAL: Duration = Duration::from_millis(250);
/// The longest wait after a refusal. Each is twice the last.
const SLOWEST_REDIAL: Duration = Duration::from_secs(8);

/// A worker's settings. It proves on rayon's global pool, and offers that pool's threads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// Where the coordinator is.
    pub coordinator: Address,
    /// The worker's name in logs and reports.
    pub name: String,
    /// What it may give to shards.
    pub memory: Size,
    /// The TCP address of the health checks.
    pub health: Option<SocketAddr>,
    /// How long after SIGTERM it waits for its shards to be moved or finished.
    pub drain_timeout: Duration,
    /// Whether lasting refusals end it, for a supervisor that hands it fresh credentials only at a start.
    pub exits_when_refused: bool,
    /// Runs on every proving thread when a job's shards have been dropped, to hand pages back to the system.
    pub after_job: fn(),
}

impl Config {
    /// The default of `drain_timeout`: within the 30 seconds that Kubernetes allows.
    pub const DRAIN_TIMEOUT: Duration = Duration::from_secs(25);

    /// The defaults: a name from the host and the process, and four fifths of the memory in reach.
    pub fn new(coordinator: Address) -> Self {
        let name = format!("{}-{}", zkv_system::host_name(), std::process::id());
        let memory = Size(zkv_system::memory() / 5 * 4);
        Self {
            coordinator,
            name,
            memory,
            health: None,
            drain_timeout: Self::DRAIN_TIMEOUT,
            exits_when_refused: false,
            after_job: || {},
        }
    }
}

/// Works until SIGTERM or SIGINT, then drains. A second signal ends it at once.
pub fn serve(config: &Config, credentials: &Credentials) -> Result<(), Error> {
    let offer = Offer {
        name: config.name.clone(),
        instance: RandomState::new().hash_one(std::process::id()),
        threads: rayon::current_num_threads() as u32,
        memory: config.memory.0,
    };
    check_offer(&offer).map_err(|problem| Error::Setup(problem.into()))?;
    if credentials.role() != Role::Worker {
        let role = credentials.role();
        return Err(Error::Setup(format!(
            "a {role} certificate cannot act as a worker. Give --credentials the worker folder"
        )));
    }
    credentials.holder().expiry_warning().inspect(|warning| tracing::warn!("{warning}"));
    runtime(1)?.block_on(async {
        let mut signals = StopSignals::listen()?;
        let readiness = Readiness::serve(config.health).await?;
        let worker = Worker { config, credentials, offer, readiness, draining: watch::Sender::new(false) };
        let stop = async {
            signals.next().await;
            tracing::info!("draining");
            worker.draining.send_replace(true);
            let _ = tokio::time::timeout(config.drain_timeout, signals.next()).await;
            tracing::warn!("stopping with shards that the coordinator will have to rebuild");
        };
        let result = tokio::select! {
            result = worker.run() => result,
            () = stop => Ok(()),
        };
        // Gives the connection's end a moment to reach the coordinator.
        tokio::time::sleep(Duration::from_millis(20)).await;
        result
    })
}

struct Worker<'a> {
    config: &'a Config,
    credentials: &'a Credentials,
    offer: Offer,
    readiness: Readiness,
    draining: watch::Sender<bool>,
}

impl Worker<'_> {
    /// A refusal is not the end: the coordinator may be upgraded, or this worker's credentials replaced.
    async fn run(&self) -> Result<(), Error> {
        let (coordinator, hello) = (&self.config.coordinator, Hello::Worker(self.offer.clone()));
        let (mut credentials, mut last_error, mut pause) = (self.credentials.clone(), None, REDIAL);
        while !*self.draining.borrow() {
            let dialled = tokio::select! {
                dialled = zkv_net::dial(coordinator, &credentials, &hello) => dialled,
                () = self.drain_begins() => break,
            };
            let error = match dialled {
                Ok((connection, welcome)) => {
                    last_error = None;
                    let Err(error) = self.work(&connection, &welcome).await else { break };
                    error
                }
                Err(error) => error,
            };
            self.readiness.set(false);
            pause = if error.is_transient() { REDIAL } else { (2 * pause).min(SLOWEST_REDIAL) };
            if pause == SLOWEST_REDIAL && self.config.exits_when_refused {
                return Err(Error::Failed(format!("{coordinator}: {error}")));
            }
            // The refusal of an expired certificate tells the time, which is no news.
            let gist = error.to_string().replace(|letter: char| letter.is_ascii_digit(), "");
            if last_error.replace(gist.clone()) != Some(gist) {
                tracing::warn!(%coordinator, %error, "no connection: dialling until there is one");
            }
            let _ = tokio::time::timeout(pause, self.drain_begins()).await;
            credentials = credentials.reloaded();
        }
        tracing::info!("drained");
        Ok(())
    }

    async fn drain_begins(&self) {
        let _ = self.draining.subscribe().wait_for(|&draining| draining).await;
    }

    /// Serves one connection, until it ends or the coordinator dismisses this worker.
    async fn work(&self, connection: &Connection, welcome: &Welcome) -> Result<(), NetError> {
        let failed = |error: ractor::SpawnErr| NetError::Lost(format!("an actor did not start: {error}"));
        let shards = Arc::<AtomicU64>::default();
        let (actor, mut dismissed) =
            Actor::spawn(None, WorkerActor(shards.clone()), ()).await.map_err(failed)?;
        let _guard = ConnectionGuard { actor: actor.clone(), connection };
        ractor::pg::join(WORKERS.into(), vec![actor.get_cell()]);
        let node = Node::start(Role::Worker, self.offer.instance, &welcome.cookie).await?;
        let _session = node.attach(connection.open().await?, false).await?;
        let Offer { name, threads, memory, .. } = &self.offer;
        tracing::info!(coordinator = %connection.peer(), name, threads, memory, "joined");
        self.readiness.set(true);

        let mut is_draining = false;
        loop {
            tokio::select! {
                stream = connection.accept() => {
                    let task = Task { worker: name.clone(), shards: shards.clone(), after_job: self.config.after_job };
                    Actor::spawn_linked(None, task, stream?, actor.get_cell()).await.map_err(failed)?;
                }
                () = self.drain_begins(), if !is_draining => {
                    is_draining = true;
                    self.readiness.set(false);
                    ractor::pg::leave(WORKERS.into(), vec![actor.get_cell()]);
                }
                _ = &mut dismissed => {
                    return if is_draining { Ok(()) } else { Err(NetError::Lost("the worker actor stopped".into())) };
                }
            }
        }
    }
}

/// Ends a connection, and the actors and shards that belong to it.
struct ConnectionGuard<'a> {
    actor: ActorRef<Control>,
    connection: &'a Connection,
}

impl Drop for ConnectionGuard<'_> {
    fn drop(&mut self) {
        self.actor.kill();
        self.connection.close("the worker is leaving");
    }
}

/// The actor that the coordinator sees. It holds the count of its tasks' shards.
struct WorkerActor(Arc<AtomicU64>);

impl Actor for WorkerActor {
    type Msg = Control;
    type State = ();
    type Arguments = ();

    async fn pre_start(&self, _: ActorRef<Control>, (): ()) -> Result<(), ActorProcessingErr> {
        Ok(())
    }

    async fn handle(
        &self,
        myself: ActorRef<Control>,
        message: Control,
        (): &mut (),
    ) -> Result<(), ActorProcessingErr> {
        match message {
            Control::Probe(port) => {
                let usage =
                    Usage { shards: self.0.load(Ordering::Relaxed), resident: zkv_system::resident() };
                let _ = port.send(codec::encode(&usage));
            }
            Control::Dismiss => myself.stop(None),
        }
        Ok(())
    }

    /// A failed task takes its stream with it, which tells the coordinator. The other tasks go on.
    async fn handle_supervisor_evt(
        &self,
        _: ActorRef<Control>,
        event: SupervisionEvent,
        (): &mut (),
    ) -> Result<(), ActorProcessingErr> {
        if matches!(event, SupervisionEvent::ActorFailed(..)) {
            tracing::error!("a job's task crashed");
        }
        Ok(())
    }
}
