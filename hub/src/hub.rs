//! What the calls and the background work share.

use std::sync::Arc;

use zkv_files::{Access, Lock};
use zkv_hub_api::Limits;
use zkv_service::internal::process::blocking;
use zkv_steps::internal::{Document, OperatorKeys};
use zkv_steps::{Error, ErrorCode, OperatorPublicKey};

use crate::Config;
use crate::fault::Result;
use crate::folder::StateFolder;
use crate::store::Store;

pub struct Hub {
    pub folder: StateFolder,
    pub store: Store,
    pub keys: OperatorKeys,
    pub operator: OperatorPublicKey,
    pub limits: Limits,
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
        Ok(Self { folder, store, keys, operator, limits: config.limits, _lock: lock })
    }

    /// Runs work that waits for the disk off the network's threads, within the current span.
    pub async fn run<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let hub = self.clone();
        let span = tracing::Span::current();
        blocking(move || span.in_scope(|| work(&hub))).await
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
