//! What the coordinator's actors and tasks share.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use zkv_net::Connection;

use super::access::Access;
use super::config::Config;
use super::metrics::Metrics;
use super::schedule::{Pool, WorkerId};
use super::store::Store;

pub struct Shared {
    pub config: Config,
    pub access: Arc<Access>,
    pub store: Store,
    pub pool: Arc<Mutex<Pool>>,
    /// The workers' connections, on which jobs open their streams.
    pub connections: Mutex<BTreeMap<WorkerId, Connection>>,
    pub metrics: Metrics,
}

impl Shared {
    pub fn new(config: Config, access: Arc<Access>, store: Store) -> Self {
        let pool = Arc::<Mutex<Pool>>::default();
        Self {
            config,
            store,
            metrics: Metrics::new(pool.clone(), access.clone()),
            access,
            pool,
            connections: Mutex::default(),
        }
    }
}
