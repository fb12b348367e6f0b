//! One worker's membership of the pool, from its greeting to its departure.

use std::time::Duration;

use ractor::ActorRef;
use ractor::rpc::CallResult;
use zkv_net::message::{Blob, Offer, Welcome};
use zkv_net::{Caller, NetError, codec};

use super::schedule::WorkerId;
use super::shared::Shared;
use zkv_service::internal::check_offer;
use zkv_service::internal::node::{Control, Node, Session};
use zkv_service::internal::process::lock;

/// The longest that a drain, or a link that a job has lost, goes unnoticed.
const GLANCE_INTERVAL: Duration = Duration::from_millis(250);
/// A probe crosses the network, so it goes with only one of this many glances.
const GLANCES_A_PROBE: usize = 4;

/// Admits a worker, and returns when it has left.
pub async fn serve(
    shared: &Shared,
    node: &Node,
    caller: Caller,
    offer: Offer,
    cookie: Blob,
) -> Result<(), NetError> {
    if let Err(problem) = check_offer(&offer) {
        caller.connection.refuse(problem);
        return Err(NetError::Refused(problem.into()));
    }
    let connection = caller.welcome(&Welcome { cookie }).await?;
    let session = node.attach(connection.accept().await?, true).await?;
    let actor = session.worker().ok_or(NetError::Lost("it has no worker actor".into()))?;

    let Offer { name, threads, memory, .. } = offer.clone();
    let id = {
        // A job that sees the new member must find its connection.
        let mut connections = lock(&shared.connections);
        let id = lock(&shared.pool).join(offer);
        connections.insert(id, connection.clone());
        id
    };
    tracing::info!(worker = name, peer = %connection.peer(), threads, memory, "a worker joined");
    let reason = tokio::select! {
        biased;
        error = connection.closed() => error.to_string(),
        reason = probe(shared, id, &session, &actor) => reason.into(),
    };
    lock(&shared.pool).leave(id);
    lock(&shared.connections).remove(&id);
    connection.close(&reason);
    tracing::info!(worker = name, reason, "a worker left");
    Ok(())
}

/// Keeps the pool's view of a worker fresh. Returns why the worker must be dropped.
async fn probe(shared: &Shared, id: WorkerId, session: &Session, actor: &ActorRef<Control>) -> &'static str {
    // QUIC notices a silent peer first. This deadline is for one whose actor alone has stopped.
    let deadline = shared.config.idle_timeout * 3;
    loop {
        let Ok(CallResult::Success(usage)) = actor.call(Control::Probe, Some(deadline)).await else {
            return "it does not answer probes";
        };
        let Ok(usage) = codec::decode(&usage) else { return "its answer to a probe is malformed" };
        for _ in 0..GLANCES_A_PROBE {
            if !lock(&shared.pool).report(id, usage) {
                return "a job lost its link to it";
            }
            if session.worker().is_none() && lock(&shared.pool).drain(id) {
                let _ = actor.cast(Control::Dismiss);
            }
            tokio::time::sleep(GLANCE_INTERVAL).await;
        }
    }
}
