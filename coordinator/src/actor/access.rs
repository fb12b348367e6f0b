//! Who is connected, and the end of a connection whose certificate is revoked or has expired.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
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
    /// What was wrong with the lists' files at the last look.
    faults: Vec<String>,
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
        let paths = config.revoked.iter().chain(&config.more_revoked).map(PathBuf::as_path);
        let mut revoked = Revoked::new(credentials, paths);
        revoked.refresh().map_err(|error| Error::Setup(error.to_string()))?;
        let own = credentials.holder().clone();
        if let Some(warning) = own.expiry_warning() {
            tracing::warn!("{warning}");
        }
        let state = State { revoked, peers: BTreeMap::new(), admitted: 0, faults: Vec::new() };
        Ok(Self { own, state: state.into() })
    }

    /// Adds what was revoked before this start. It must come before any peer, with the state folder locked.
    pub fn recall(&self, folder: &Path) -> Result<(), Error> {
        lock(&self.state).revoked.recall(folder).map_err(|error| Error::Setup(error.to_string()))?;
        self.look();
        Ok(())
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

    /// Follows the lists' files for ever.
    pub async fn patrol(self: Arc<Self>) {
        loop {
            tokio::time::sleep(GLANCE).await;
            let access = self.clone();
            blocking(move || access.look()).await;
        }
    }

    fn look(&self) {
        let State { revoked, peers, faults, .. } = &mut *lock(&self.state);
        let refreshed = revoked.refresh();
        let recorded = revoked.record();
        if refreshed == Ok(true) {
            tracing::info!("read a new list of revoked certificates");
        }
        let earlier = std::mem::take(faults);
        let mut is_news = |fault: &String| {
            faults.push(fault.clone());
            !earlier.contains(fault)
        };
        if let Some(error) = refreshed.err().map(|error| error.to_string()).filter(&mut is_news) {
            tracing::error!(error, "keeping the earlier list of revoked certificates");
        }
        if let Some(error) = recorded.err().map(|error| error.to_string()).filter(&mut is_news) {
            tracing::error!("{error}");
        }
        // b10c3cc's credentials have no list.
        if let Some(warning) = revoked.warning().filter(|_| self.own.name.is_some()).filter(is_news) {
            tracing::warn!("{warning}");
        }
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
        if client.is_administrator {
            warnings.extend_from_slice(&state.faults);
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
