//! Starting and stopping a hub.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};
use tokio::sync::watch;
use zkv_service::internal::Readiness;
use zkv_service::internal::process::StopSignals;
use zkv_steps::{Error, OperatorPublicKey, Result};

use crate::http::Server;
use crate::hub::{Hub, QUICK_THREADS, SLOW_THREADS};
use crate::work::Workers;
use crate::{Config, metrics};

/// One can answer a status call while the other decrypts an upload's TLS.
const NETWORK_THREADS: usize = 2;
/// Those of the hub's two lanes, and one for files that are being sent and for metrics.
const BLOCKING_THREADS: usize = SLOW_THREADS + QUICK_THREADS + 1;
/// How long a stop waits for calls, and then for other work. Whatever is cut off is safe to repeat.
const GRACE: Duration = Duration::from_secs(5);

/// A hub in this process, on threads of its own. Dropping it stops it. It must not be used from async code.
pub struct Running {
    address: SocketAddr,
    operator: OperatorPublicKey,
    readiness: Readiness,
    /// Each connection holds a receiver until it has ended.
    stop: watch::Sender<()>,
    workers: Workers,
    runtime: Runtime,
}

impl Running {
    /// Returns once it takes calls.
    pub fn start(config: Config) -> Result<Self> {
        let runtime = runtime().map_err(|error| Error::failed(format!("cannot start threads: {error}")))?;
        let server = runtime.block_on(Server::bind(config.listen, config.certificate.as_ref()))?;
        let readiness = runtime.block_on(Readiness::serve(config.health))?;
        let hub = Arc::new(Hub::open(&config)?);
        let workers = Workers::start(&hub, config)?;
        metrics::observe(&hub);

        let address = server.address;
        let operator = hub.operator.clone();
        let (stop, stopping) = watch::channel(());
        runtime.spawn(server.serve(hub, stopping));
        readiness.set(true);
        tracing::info!(%address, %operator, "the hub is ready");
        Ok(Self { address, operator, readiness, stop, workers, runtime })
    }

    /// The address on which it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The key that its markets' terms must name.
    pub fn operator(&self) -> &OperatorPublicKey {
        &self.operator
    }

    /// Serves until SIGTERM or SIGINT. `ready` is called once those are caught.
    pub fn until_signalled(self, ready: impl FnOnce(&Self)) -> Result<()> {
        let mut signals = self.runtime.block_on(async { StopSignals::listen() })?;
        ready(&self);
        self.runtime.block_on(signals.next());
        Ok(())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.readiness.set(false);
        self.stop.send_replace(());
        let _ = self.runtime.block_on(async { tokio::time::timeout(GRACE, self.stop.closed()).await });
        self.workers.stop(GRACE);
        tracing::info!("the hub has stopped");
    }
}

fn runtime() -> std::io::Result<Runtime> {
    Builder::new_multi_thread()
        .worker_threads(NETWORK_THREADS)
        .max_blocking_threads(BLOCKING_THREADS)
        .enable_all()
        .build()
}

/// Runs a hub until SIGTERM or SIGINT. `listening` is called once it takes calls.
pub fn serve(config: Config, listening: impl FnOnce(&Running)) -> Result<()> {
    Running::start(config)?.until_signalled(listening)
}
