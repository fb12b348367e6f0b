//! `ractor_cluster` on a QUIC stream, and the messages that it carries.
//!
//! It logs whole messages and queues them without bound, so none of these is secret or large.

use std::collections::HashMap;
use std::net::Ipv4Addr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ractor::{Actor, ActorCell, ActorId, ActorRef, RpcReplyPort};
use ractor_cluster::node::{NodeConnectionMode, NodeServerSessionInformation as SessionInformation};
use ractor_cluster::{
    BoxRead, BoxWrite, ClusterBidiStream, NodeEventSubscription, NodeServer, NodeServerMessage,
    RactorClusterMessage,
};
use tokio::sync::oneshot;
use zkv_net::message::MAX_SMALL_FRAME;
use zkv_net::{NetError, Receiver, Role, Sender};

use crate::internal::process::lock;

/// The process group of the worker actors that take new shards. A worker drains by leaving it.
pub const WORKERS: &str = "zkv workers";
/// How long two nodes may take to authenticate and to exchange their groups.
const SESSION_TIMEOUT: Duration = Duration::from_secs(10);

/// What the coordinator says to a worker actor.
#[derive(RactorClusterMessage)]
pub enum Control {
    /// Asks for an encoded [`zkv_net::message::Usage`].
    #[rpc]
    Probe(RpcReplyPort<Vec<u8>>),
    /// Tells a draining worker that no job needs it any more.
    Dismiss,
}

/// This process's end of the actor network. Dropping it ends every session.
pub struct Node {
    server: ActorRef<NodeServerMessage>,
    expected: Expected,
    next_label: AtomicU64,
}

impl Node {
    /// Starts a node. `instance` tells it from others of the same role.
    pub async fn start(role: Role, instance: u64, cookie: &[u8]) -> Result<Self, NetError> {
        let cookie = blake3::hash(cookie).to_string();
        let mode = Some(NodeConnectionMode::Isolated);
        // The library always listens on TCP. That socket gets a free loopback port, and `Expected`
        // ends every session that arrives on it.
        let server = NodeServer::new(0, cookie, instance.to_string(), role.to_string(), None, mode)
            .with_listen_addr(Ipv4Addr::LOCALHOST.into())
            .with_max_inbound_frame_size(MAX_SMALL_FRAME as u64);
        let (server, _) = Actor::spawn(None, server, ()).await.map_err(failure)?;
        let expected = Expected::default();
        let subscription = Box::new(expected.clone());
        server
            .cast(NodeServerMessage::SubscribeToEvents { id: "zkv".into(), subscription })
            .map_err(failure)?;
        Ok(Self { server, expected, next_label: AtomicU64::new(0) })
    }

    /// Runs a session on a stream, and waits until the peer's actors are known.
    pub async fn attach(&self, stream: (Sender, Receiver), is_server: bool) -> Result<Session, NetError> {
        let label = format!("quic {}", self.next_label.fetch_add(1, Ordering::Relaxed));
        let (ready, session) = oneshot::channel();
        lock(&self.expected.0).insert(label.clone(), ready);
        let stream = Box::new(Stream { halves: stream, label: label.clone() });
        let _ = self.server.cast(NodeServerMessage::ConnectionOpenedExternal { stream, is_server });
        let session = tokio::time::timeout(SESSION_TIMEOUT, session).await;
        lock(&self.expected.0).remove(&label);
        session.map_err(failure)?.map_err(failure)
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.server.stop(None);
    }
}

fn failure(error: impl std::fmt::Display) -> NetError {
    NetError::Lost(format!("the actor session did not start: {error}"))
}

/// A link to one other node. Dropping it ends the link.
pub struct Session {
    actor: ActorCell,
    node: u64,
}

impl Session {
    /// The peer's worker actor, as long as it is in [`WORKERS`].
    pub fn worker(&self) -> Option<ActorRef<Control>> {
        let is_peers = |id| matches!(id, ActorId::Remote { node_id, .. } if node_id == self.node);
        ractor::pg::get_members(&WORKERS.into())
            .into_iter()
            .find(|cell| is_peers(cell.get_id()))
            .map(Into::into)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.actor.stop(None);
    }
}

/// The sessions that were handed a QUIC stream and are not ready yet, by label.
#[derive(Clone, Default)]
struct Expected(Arc<Mutex<HashMap<String, oneshot::Sender<Session>>>>);

impl NodeEventSubscription for Expected {
    fn node_session_opened(&self, session: SessionInformation) {
        if !lock(&self.0).contains_key(&session.peer_addr) {
            session.actor.stop(Some("it did not arrive over QUIC".into()));
        }
    }

    fn node_session_authenticated(&self, _: SessionInformation) {}

    fn node_session_ready(&self, session: SessionInformation) {
        let ready = Session { actor: session.actor.get_cell(), node: session.node_id };
        if let Some(waiting) = lock(&self.0).remove(&session.peer_addr) {
            let _ = waiting.send(ready);
        }
    }

    fn node_session_disconnected(&self, session: SessionInformation) {
        lock(&self.0).remove(&session.peer_addr);
    }
}

struct Stream {
    halves: (Sender, Receiver),
    label: String,
}

impl ClusterBidiStream for Stream {
    fn split(self: Box<Self>) -> (BoxRead, BoxWrite) {
        (Box::new(self.halves.1.into_inner()), Box::new(self.halves.0.into_inner()))
    }

    fn peer_label(&self) -> Option<String> {
        Some(self.label.clone())
    }
}

#[cfg(test)]
mod tests {
    use ractor_cluster::NetworkStream;
    use tokio::io::AsyncReadExt;
    use tokio::net::{TcpListener, TcpStream};

    use super::*;

    #[tokio::test]
    async fn a_session_over_tcp_is_ended_at_once() {
        let node = Node::start(Role::Coordinator, 0, b"cookie").await.unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let local_addr = listener.local_addr().unwrap();
        let mut peer = TcpStream::connect(local_addr).await.unwrap();
        let (stream, peer_addr) = listener.accept().await.unwrap();
        let stream = Box::new(NetworkStream::Raw { peer_addr, local_addr, stream });
        node.server.cast(NodeServerMessage::ConnectionOpened { stream, is_server: true }).unwrap();
        let end = tokio::time::timeout(Duration::from_secs(30), peer.read(&mut [0])).await;
        assert_eq!(end.unwrap().unwrap(), 0);
    }
}
