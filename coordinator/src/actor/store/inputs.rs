//! A job's [inputs](zkv_service::internal::inputs), as they arrive and once they are stored.

use std::io;
use std::sync::Arc;

use tempfile::TempDir;
use tokio::sync::watch;
use zkv_core::market::Statement;
use zkv_driver::{Outcome, Secrets};
use zkv_kernels::Job;
use zkv_net::codec;
use zkv_net::message::Blob;
use zkv_service::internal::inputs::HEAD;
use zkv_service::internal::process::computing;
use zkv_service::internal::result::{self, KEY_BYTES, Totals};

use super::bundle::BundleWriter;
use super::{Bundle, Home, INPUTS, Store, invalid};

/// The count of parts that have arrived, once the job is in the queue.
const STORED: usize = usize::MAX;
/// The parts after the shards': the result's key, the labels and the notes.
const TAIL: usize = 3;

/// What a job is proved from. Its shards' inputs may still be on their way.
pub struct Inputs {
    pub job: Arc<Job>,
    pub secrets: Secrets,
    bundle: Arc<Bundle>,
    arrived: watch::Receiver<usize>,
}

impl Inputs {
    /// A shard's input, once it has arrived. There is none if the upload is given up.
    pub async fn await_shard(&self, shard: u32) -> Option<io::Result<Vec<u8>>> {
        let part = HEAD + shard as usize;
        self.arrived.clone().wait_for(|&parts| parts > part).await.ok()?;
        // The I/O threads will free it. The allocator is slow to reuse what another thread took.
        let (bundle, buffer) = (self.bundle.clone(), self.bundle.buffer(part));
        Some(computing(move || bundle.read_into(part, buffer)).await)
    }

    /// Whether they are whole, on the disk and in the queue.
    pub fn are_stored(&self) -> bool {
        *self.arrived.borrow() == STORED
    }

    pub fn shard(&self, shard: u32) -> io::Result<Vec<u8>> {
        self.bundle.read(HEAD + shard as usize)
    }

    /// The parts of this job's result. The inputs must be [stored](Self::are_stored).
    pub fn result(&self, outcome: Outcome) -> io::Result<Vec<Blob>> {
        let mut tail =
            (HEAD + self.job.standing_shards().len()..self.bundle.parts()).map(|part| self.bundle.read(part));
        let wrapped_key = tail.next().transpose()?;
        if wrapped_key.as_ref().is_some_and(|key| key.len() != KEY_BYTES) {
            return Err(invalid("the result's key is malformed"));
        }
        let labels = tail.next().transpose()?.unwrap_or_default();
        let notes = tail.next().transpose()?.unwrap_or_default();
        let totals = Totals::new(
            &outcome.receipts,
            labels.as_chunks().0.iter().copied().map(u16::from_le_bytes),
            notes,
        );
        Ok(result::parts(outcome, &totals, wrapped_key.map(|wrapped| (self.secrets.result_key(), wrapped))))
    }
}

/// A job's inputs as they arrive. Dropping it deletes them.
pub struct Upload {
    folder: TempDir,
    bundle: BundleWriter,
    arrived: watch::Sender<usize>,
}

impl Upload {
    pub fn append(&mut self, part: &mut [u8]) -> io::Result<()> {
        self.bundle.append_in_place(part).map(|()| self.arrived.send_modify(|parts| *parts += 1))
    }

    /// Waits until the inputs are on the disk.
    pub fn finish(self) -> io::Result<Uploaded> {
        self.bundle.finish().map(|()| Uploaded { folder: self.folder, arrived: self.arrived })
    }
}

/// A job's whole inputs, not yet in the queue. Dropping it deletes them.
pub struct Uploaded {
    pub(super) folder: TempDir,
    arrived: watch::Sender<usize>,
}

impl Uploaded {
    /// Their folder has been moved into the queue.
    pub(super) fn mark_stored(self) {
        self.arrived.send_replace(STORED);
    }
}

impl Store {
    /// Writes a job's head. What is appended to the upload can be read from the inputs at once.
    pub fn begin_upload(&self, job: Arc<Job>, secrets: Secrets) -> io::Result<(Upload, Inputs)> {
        let folder = self.aside()?;
        let mut bundle = BundleWriter::create(&folder.path().join(INPUTS), self.key.as_ref())?;
        bundle.append(&job.statement().to_bytes())?;
        bundle.append_in_place(&mut codec::encode(&secrets))?;
        let (sender, arrived) = watch::channel(HEAD);
        let inputs = Inputs { job, secrets, bundle: bundle.written(), arrived };
        Ok((Upload { folder, bundle, arrived: sender }, inputs))
    }

    pub fn inputs(&self, home: Home) -> io::Result<Inputs> {
        let bundle = Bundle::open(&self.path(home).join(INPUTS), self.key.as_ref())?;
        let job = Arc::new(Job::new(Statement::from_bytes(&bundle.read(0)?).map_err(invalid)?));
        // No tag covers the number of parts. With its tail cut off, a job would pass for one whose result stays plain.
        if bundle.is_encrypted() && bundle.parts() != HEAD + job.standing_shards().len() + TAIL {
            return Err(invalid("a part is missing"));
        }
        Ok(Inputs {
            job,
            secrets: codec::decode(&bundle.read(1)?).map_err(invalid)?,
            bundle: bundle.into(),
            arrived: watch::channel(STORED).1,
        })
    }
}
