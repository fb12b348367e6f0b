//! The coordinator service.
//!
//! The queue actor owns the job store, and supervises one actor for each running job. Around them, a
//! task for each connection admits workers to the pool or answers a client's calls.

mod access;
mod calls;
mod config;
mod liaison;
mod links;
mod metrics;
mod queue;
mod report;
mod run;
mod schedule;
mod shared;
mod store;
#[cfg(test)]
mod testing;

use std::net::SocketAddr;
use std::sync::Arc;

use ractor::{Actor, ActorRef};
use zkv_net::message::{Blob, Hello, Welcome};
use zkv_net::{Credentials, Knock, Listener, NetError, Role};

use self::access::Access;
pub use self::config::Config;
use self::queue::{Queue, QueueMessage};
use self::shared::Shared;
use self::store::{Store, StoreKey};
use zkv_service::Error;
use zkv_service::internal::Readiness;
use zkv_service::internal::node::Node;
use zkv_service::internal::process::{StopSignals, runtime};

/// For the benchmark. No promise covers anything here.
#[doc(hidden)]
pub mod internal {
    pub use super::schedule::placement;
}

/// A second thread for I/O costs wake-ups, which pay only on a machine that has cores to spare.
const CORES_AN_IO_THREAD: usize = 2;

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
    let runtime = runtime(rayon::current_num_threads() / CORES_AN_IO_THREAD)?;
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
    let access = Arc::new(Access::new(&config, credentials)?);
    let listener = Listener::bind(config.listen, credentials, config.idle_timeout).map_err(|error| {
        Error::Setup(format!("cannot listen on UDP {}: {error}. Choose another --listen", config.listen))
    })?;
    let readiness = Readiness::serve(config.health).await?;
    let key = config.store_key.as_ref().map(|path| {
        StoreKey::read(path, &config.state).map_err(|error| {
            Error::Setup(format!("{}: cannot use this --store-key: {error}", path.display()))
        })
    });
    let (store, records) = Store::open(&config.state, key.transpose()?).map_err(|error| {
        Error::Setup(format!("{}: cannot use this --state folder: {error}", config.state.display()))
    })?;
    access.recall(&config.state)?;
    let cookie = Blob::from(credentials.derive("zkv 1 actor cookie").to_vec());
    let node = Arc::new(Node::start(Role::Coordinator, 0, &cookie).await.map_err(|error| failed(&error))?);
    let shared = Arc::new(Shared::new(config, access.clone(), store));
    tokio::spawn(access.patrol());
    let (queue, mut queue_ended) =
        Actor::spawn(None, Queue(shared.clone()), records).await.map_err(|error| failed(&error))?;

    let address = listener.address().map_err(|error| failed(&error))?;
    tracing::info!(%address, "listening");
    readiness.set(true);
    listening(address);
    let result = loop {
        tokio::select! {
            Some(incoming) = listener.accept() => {
                tokio::spawn(receive(incoming, shared.clone(), queue.clone(), node.clone(), cookie.clone()));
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
    incoming: Knock,
    shared: Arc<Shared>,
    queue: ActorRef<QueueMessage>,
    node: Arc<Node>,
    cookie: Blob,
) {
    let peer = incoming.peer();
    let serve = async {
        let caller = incoming.authenticate().await?;
        let pass = shared.access.admit(&caller.connection)?;
        match caller.hello.clone() {
            Hello::Client => {
                let connection = caller.welcome(&Welcome { cookie: Blob::default() }).await?;
                calls::serve(&shared, &queue, &connection, &pass.holder).await;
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
