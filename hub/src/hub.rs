//! What the calls and the background work share.

use std::sync::Arc;

use tokio::sync::Semaphore;
use zkv_files::{Access, Lock};
use zkv_hub_api::Limits;
use zkv_service::internal::process::blocking;
use zkv_steps::internal::{Document, OperatorKeys};
use zkv_steps::{Error, ErrorCode, OperatorPublicKey};

use crate::Config;
use crate::arrivals::Arrivals;
use crate::fault::Result;
use crate::folder::StateFolder;
use crate::store::{Records, Store};

/// How many threads work for calls at once. Each keeps megabytes of the allocator's, and writes take turns anyway.
pub const SLOW_THREADS: usize = 4;
pub const QUICK_THREADS: usize = 2;

pub struct Hub {
    pub folder: StateFolder,
    pub store: Store,
    pub keys: OperatorKeys,
    pub operator: OperatorPublicKey,
    pub limits: Limits,
    pub arrivals: Arrivals,
    slow_lane: Arc<Semaphore>,
    quick_lane: Arc<Semaphore>,
    _lock: Lock,
}

impl Hub {
    /// Takes the state folder for this process alone, and makes what a first start needs.
    pub fn open(config: &Config) -> Result<Self, Error> {
        let folder = StateFolder(config.state.clone());
        zkv_files::create_folder(&folder.0, Access::Private)?;
        let lock = Lock::alone(&folder.0).map_err(|_| {
            Error::new(ErrorCode::FolderBusy, "another hub is running with this --state").in_file(&folder.0)
        })?;
        let store = Store::open(&folder.store())?.with_events(config.webhook.is_some());
        folder.prepare()?;
        let keys = operator_keys(&folder, &store)?;
        let operator = keys.public();
        Ok(Self {
            folder,
            store,
            keys,
            operator,
            limits: config.limits,
            arrivals: Arrivals::new(config.limits.market_bytes),
            slow_lane: Semaphore::new(SLOW_THREADS).into(),
            quick_lane: Semaphore::new(QUICK_THREADS).into(),
            _lock: lock,
        })
    }

    /// Runs work that writes, waits for the disk or computes, off the network's threads.
    pub async fn run<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.in_lane(&self.slow_lane, work).await
    }

    /// Makes a short read of the store, which never queues behind [other work](Hub::run).
    pub async fn read<T: Send + 'static>(
        self: &Arc<Self>,
        read: impl FnOnce(&Records) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.in_lane(&self.quick_lane, |hub| hub.store.read(read)).await
    }

    async fn in_lane<T: Send + 'static>(
        self: &Arc<Self>,
        lane: &Arc<Semaphore>,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let place = lane.clone().acquire_owned().await;
        let hub = self.clone();
        let span = tracing::Span::current();
        // The place goes with the work, which outlives a caller that hangs up.
        blocking(move || {
            let _place = place;
            span.in_scope(|| work(&hub))
        })
        .await
    }
}

fn operator_keys(folder: &StateFolder, store: &Store) -> Result<OperatorKeys, Error> {
    let path = folder.operator_key();
    if !path.exists() {
        if !store.read(|records| records.count_states())?.is_empty() {
            return Err(Error::new(ErrorCode::BadKey, "the key that this hub's markets name is missing")
                .in_file(&path)
                .remedy("Put it back from a backup."));
        }
        zkv_steps::folder::keygen(&path)?;
    }
    OperatorKeys::read(&Document { bytes: zkv_files::read(&path)?.into(), name: path })
}
