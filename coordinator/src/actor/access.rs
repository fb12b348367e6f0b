//! Who is connected, and the end of a connection whose certificate is revoked or has expired.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use zkv_net::{Connection, Credentials, Holder, NetError, Revoked, Role};

use super::Config;
use zkv_service::Error;
use zkv_service::internal::process::{blocking, lock};

/// How soon a new list of revoked certificates takes effect.
const GLANCE: Duration = Duration::from_millis(500);

pub struct Access {
    own: Holder,
    state: Mutex<State>,
}

struct State {
    revoked: Revoked,
    peers: BTreeMap<u64, (Arc<Holder>, Connection)>,
    admitted: u64,
    /// Why the list's file cannot be used, while that is so.
    fault: Option<String>,
}

/// A peer's place among the connected.
pub struct Pass<'a> {
    pub holder: Arc<Holder>,
    access: &'a Access,
    number: u64,
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        lock(&self.access.state).peers.remove(&self.number);
    }
}

impl Access {
    /// A list that cannot be read stops the start, since it may name somebody.
    pub fn new(config: &Config, credentials: &Credentials) -> Result<Self, Error> {
        let mut revoked = Revoked::new(credentials, config.revoked.as_deref());
        if !revoked.refresh().map_err(|error| Error::Setup(error.to_string()))? {
            tracing::warn!("no certificate is revoked, as there is no {}", revoked.path().display());
        }
        let own = credentials.holder().clone();
        own.expiry_warning().inspect(|warning| tracing::warn!("{warning}"));
        Ok(Self { own, state: State { revoked, peers: BTreeMap::new(), admitted: 0, fault: None }.into() })
    }

    /// Lets in a peer that has passed the handshake, or tells it why not.
    pub fn admit(&self, connection: &Connection) -> Result<Pass<'_>, NetError> {
        let (holder, mut state) =
            (Arc::new(connection.holder().ok_or(NetError::Malformed)?), lock(&self.state));
        if let Some(objection) = state.revoked.objection(&holder) {
            connection.refuse(&objection);
            return Err(NetError::Refused(objection));
        }
        state.admitted += 1;
        let number = state.admitted;
        state.peers.insert(number, (holder.clone(), connection.clone()));
        Ok(Pass { holder, access: self, number })
    }

    /// Follows the list's file for ever.
    pub async fn patrol(self: Arc<Self>) {
        loop {
            tokio::time::sleep(GLANCE).await;
            let access = self.clone();
            blocking(move || access.look()).await;
        }
    }

    fn look(&self) {
        let State { revoked, peers, fault, .. } = &mut *lock(&self.state);
        let refreshed = revoked.refresh().map_err(|error| error.to_string());
        match &refreshed {
            Ok(true) => tracing::info!("read a new list of revoked certificates"),
            Err(error) if fault.as_ref() != Some(error) => {
                tracing::error!(error, "keeping the earlier list of revoked certificates")
            }
            _ => {}
        }
        *fault = refreshed.err();
        peers.retain(|_, (holder, connection)| {
            let Some(reason) = revoked.objection(holder) else { return true };
            tracing::warn!(peer = %connection.peer(), reason, "ended a connection");
            connection.refuse(&reason);
            false
        });
    }

    /// What this client should hear: of its own certificate and the coordinator's, and for an administrator, of all.
    pub fn warnings(&self, client: &Holder) -> Vec<String> {
        let state = lock(&self.state);
        let others = state.peers.values().map(|(holder, _)| &**holder).filter(|_| client.is_administrator);
        let mut warnings =
            Vec::from_iter(others.chain([client, &self.own]).filter_map(Holder::expiry_warning));
        warnings.extend(state.fault.clone().filter(|_| client.is_administrator));
        // b10c3cc's credentials have no list.
        if client.is_administrator && self.own.name.is_some() && !state.revoked.path().exists() {
            let path = state.revoked.path().display();
            warnings.push(format!("the coordinator has no {path}, so it may accept a revoked certificate. Copy the authority's there"));
        }
        warnings.sort();
        warnings.dedup();
        warnings
    }

    /// When the first of the services' certificates ends, in seconds since 1970.
    pub fn first_expiry(&self) -> u64 {
        let state = lock(&self.state);
        let workers = state.peers.values().filter(|(holder, _)| holder.role == Role::Worker);
        workers.map(|(holder, _)| holder.expires).fold(self.own.expires, u64::min)
    }
}
