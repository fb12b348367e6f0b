//! A job's stored inputs.

use std::io;
use std::sync::Arc;

use zkv_core::market::Statement;
use zkv_driver::{Outcome, Secrets};
use zkv_kernels::Job;
use zkv_net::codec;
use zkv_net::message::Blob;
use zkv_service::internal::parts::{self, HEAD, KEY_BYTES};

use super::{Bundle, invalid};

/// The [parts](parts::of_inputs) that a client sent. Before version 3 of a bundle there was no wrapped key.
pub struct Inputs {
    pub job: Arc<Job>,
    pub secrets: Secrets,
    wrapped_key: Option<Vec<u8>>,
    bundle: Bundle,
}

impl Inputs {
    pub(super) fn new(bundle: Bundle) -> io::Result<Self> {
        let job = Arc::new(Job::new(Statement::from_bytes(&bundle.read(0)?).map_err(invalid)?));
        let last = HEAD + job.standing_shards().len();
        let wrapped_key = (bundle.parts() > last).then(|| bundle.read(last)).transpose()?;
        if wrapped_key.as_ref().is_some_and(|key| key.len() != KEY_BYTES) {
            return Err(invalid("the result's key is malformed"));
        }
        Ok(Self { job, secrets: codec::decode(&bundle.read(1)?).map_err(invalid)?, wrapped_key, bundle })
    }

    pub fn shard(&self, shard: u32) -> io::Result<Blob> {
        self.bundle.read(HEAD + shard as usize).map(Blob::from)
    }

    /// The parts of this job's result.
    pub fn result(&self, outcome: Outcome) -> Vec<Blob> {
        parts::of_result(outcome, &self.secrets, self.wrapped_key.as_deref())
    }
}
