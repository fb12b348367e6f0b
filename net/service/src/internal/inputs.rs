//! A job's inputs, as the parts that travel from a client to the coordinator's store.
//!
//! They are the statement, the driver's secrets, each standing shard's [`Parcel`], and a tail: the result's
//! [wrapped](wrap) key, the providers' labels, and the client's notes. Releases up to 0.1.0 stored less of the tail.

use std::ops::ControlFlow;

use zkv_core::keys::Key;
use zkv_core::merkle::Crown;
use zkv_driver::{Secrets, Witness};
use zkv_kernels::{Job, ShardInput};
use zkv_net::message::Blob;
use zkv_payload::{Parcel, Payload};

use super::result::wrap;
use crate::Error;

/// The parts that come before the shards' inputs.
pub const HEAD: usize = 2;
/// The most that a client's notes may take.
pub const NOTES_BYTES: usize = 1 << 20;

/// Tells one version of a job's inputs from another, without their being sent.
pub type Edition = [u8; 32];

/// Takes a shard's input, with the crown of its rows or axes. It breaks when no more are wanted.
pub type Sink<'a> = &'a mut dyn FnMut(ShardInput, Option<Crown>) -> ControlFlow<()>;

/// A witness that need not be in memory all at once.
pub trait Feed {
    type Error: From<Error>;

    fn job(&self) -> &Job;

    fn secrets(&self) -> &Secrets;

    fn edition(&mut self) -> Result<Edition, Self::Error>;

    /// Gives `sink` each standing shard's input, from the first. There is no tail if it breaks.
    fn pour(&mut self, sink: Sink) -> Result<Option<Tail>, Self::Error>;
}

/// What is known only once all rows have been read.
pub struct Tail {
    /// The class of each of the providers' rows.
    pub labels: Vec<u16>,
    /// What the client wants back with the result. The coordinator does not read it.
    pub notes: Vec<u8>,
}

/// Gives `send` every part after the head, until it breaks. `client` is the secret that wraps the result's key.
pub fn pour<F: Feed>(
    feed: &mut F,
    client: &Key,
    mut send: impl FnMut(Blob) -> ControlFlow<()>,
) -> Result<(), F::Error> {
    let tail = feed.pour(&mut |input, crown| {
        let part = Parcel(input, crown).to_bytes();
        send(part.into())
    })?;
    if let Some(Tail { labels, notes }) = tail {
        let key = wrap(*feed.secrets().result_key().expose(), client, feed.job().statement().fingerprint());
        let labels = Vec::from_iter(labels.into_iter().map(u16::to_le_bytes)).into_flattened();
        let _ = [key.to_vec(), labels, notes].into_iter().map(Blob::from).try_for_each(send);
    }
    Ok(())
}

impl Feed for &Witness {
    type Error = Error;

    fn job(&self) -> &Job {
        Witness::job(self)
    }

    fn secrets(&self) -> &Secrets {
        Witness::secrets(self)
    }

    fn edition(&mut self) -> Result<Edition, Error> {
        let mut hasher = blake3::Hasher::new_derive_key("zkv 3 edition of a witness");
        for shard in Witness::job(self).standing_shards() {
            hasher.update(&Parcel(self.input(shard), None).to_bytes());
        }
        Ok(hasher.finalize().into())
    }

    fn pour(&mut self, sink: Sink) -> Result<Option<Tail>, Error> {
        let job = Witness::job(self);
        let poured =
            job.standing_shards().try_for_each(|shard| sink(self.input(shard), self.crown(shard).cloned()));
        let providers = &self.openings()[..job.layout().providers];
        let labels = providers.iter().flat_map(|opening| &opening.rows.labels).copied().collect();
        Ok(poured.is_continue().then_some(Tail { labels, notes: Vec::new() }))
    }
}
