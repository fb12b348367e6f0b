//! What the parts of a job's two bundles are.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use zeroize::Zeroizing;
use zkv_coordinator::{Outcome, Secrets, Witness};
use zkv_core::keys::{Fingerprint, Key};
use zkv_core::market::{Receipt, Statement};
use zkv_net::codec;
use zkv_net::message::Blob;
use zkv_payload::{Parcel, Payload};
use zkv_worker::{Job, Module};

use super::{Bundle, invalid};

/// A job's stored inputs: the statement, the driver's secrets, each shard's [`Parcel`], and since
/// version 3 the result's key, [wrapped](wrap) by the client.
pub struct Inputs {
    pub job: Arc<Job>,
    pub secrets: Secrets,
    wrapped_key: Option<Vec<u8>>,
    bundle: Bundle,
}

impl Inputs {
    /// The parts that come before the shards' inputs.
    pub const HEAD: usize = 2;
    /// The length of a wrapped key. No receipt is so short.
    pub const KEY_BYTES: usize = 32;

    /// The parts of a witness, each encoded only when it is asked for.
    pub fn parts<'a>(witness: &'a Witness, client: &Key) -> impl Iterator<Item = Blob> + use<'a> {
        let key =
            wrap(*witness.secrets().result_key().expose(), client, witness.job().statement().fingerprint());
        let head = [witness.job().statement().to_bytes(), codec::encode(witness.secrets())];
        let shards = witness
            .job()
            .shards()
            .map(|shard| Parcel(witness.input(shard), witness.crown(shard).cloned()).to_bytes());
        head.into_iter().chain(shards).chain([key.to_vec()]).map(Blob::from)
    }

    pub(super) fn new(bundle: Bundle) -> io::Result<Self> {
        let job = Arc::new(Job::new(Statement::from_bytes(&bundle.read(0)?).map_err(invalid)?));
        let last = Self::HEAD + job.shards().len();
        let wrapped_key = (bundle.parts() > last).then(|| bundle.read(last)).transpose()?;
        if wrapped_key.as_ref().is_some_and(|key| key.len() != Self::KEY_BYTES) {
            return Err(invalid("the result's key is malformed"));
        }
        Ok(Self { job, secrets: codec::decode(&bundle.read(1)?).map_err(invalid)?, wrapped_key, bundle })
    }

    pub fn shard(&self, shard: u32) -> io::Result<Blob> {
        self.bundle.read(Self::HEAD + shard as usize).map(Blob::from)
    }

    /// The parts of a result: the proof, a summary, the wrapped key, then each receipt under that key.
    ///
    /// The key follows from the openings' secrets, which go with the inputs. So what stays can be read only by
    /// a holder of every opening, or of the key of the client that submitted it. A job that an earlier release
    /// queued has no wrapped key, and its receipts stay plain for that client's sake.
    pub fn result(&self, outcome: Outcome) -> Vec<Blob> {
        let times = outcome.times.iter().map(|(module, time)| (module.name().into(), *time)).collect();
        let summary: Summary = (outcome.pool, outcome.largest_bucket, times);
        let key = self.wrapped_key.as_ref().map(|_| self.secrets.result_key());
        let receipts = outcome
            .receipts
            .iter()
            .enumerate()
            .map(|(index, receipt)| cipher(&receipt.to_bytes(), key.as_ref(), index).to_vec());
        let head = [outcome.proof, codec::encode(&summary)].into_iter().chain(self.wrapped_key.clone());
        head.chain(receipts).map(Blob::from).collect()
    }
}

/// Wraps or unwraps a result's key under a secret of the client's.
pub fn wrap(key: [u8; Inputs::KEY_BYTES], client: &Key, job: Fingerprint) -> [u8; Inputs::KEY_BYTES] {
    let pad = client.derive(&job.to_string(), 0);
    std::array::from_fn(|index| key[index] ^ pad.expose()[index])
}

/// Encrypts or decrypts a receipt, which has its own checksum. Each key and index only ever has one receipt,
/// since a market always proves to the same bytes.
fn cipher(receipt: &[u8], key: Option<&Key>, index: usize) -> Zeroizing<Vec<u8>> {
    let mut bytes = Zeroizing::new(vec![0; receipt.len()]);
    key.inspect(|key| key.stream("receipt", index).fill(&mut bytes));
    bytes.iter_mut().zip(receipt).for_each(|(byte, given)| *byte ^= given);
    bytes
}

/// The pool, the largest bucket, and the time in each module by its name.
type Summary = (u64, usize, Vec<(String, Duration)>);

/// The fields of an [`Outcome`], whether it was made in this process or fetched from a cluster.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Delivery {
    /// The bytes of `proof.zkv`.
    pub proof: Vec<u8>,
    /// Each provider's receipt, in the roster's order.
    pub receipts: Vec<Receipt>,
    /// The sum of the providers' non-negative totals.
    pub pool: u64,
    /// The most training rows in one bucket.
    pub largest_bucket: usize,
    /// The time spent in each module that ran.
    pub times: Vec<(Module, Duration)>,
}

impl From<Outcome> for Delivery {
    fn from(Outcome { proof, receipts, pool, largest_bucket, times, .. }: Outcome) -> Self {
        Self { proof, receipts, pool, largest_bucket, times }
    }
}

impl From<Delivery> for Outcome {
    fn from(Delivery { proof, receipts, pool, largest_bucket, times }: Delivery) -> Self {
        Self::delivered(proof, receipts, pool, largest_bucket, times)
    }
}

/// The inverse of [`Inputs::result`]. `unwrap` is given the wrapped key, if there is one.
pub fn read_result(parts: &[Blob], unwrap: impl FnOnce([u8; Inputs::KEY_BYTES]) -> Key) -> Option<Delivery> {
    let [proof, summary, rest @ ..] = parts else { return None };
    let key = rest.first()?[..].try_into().ok().map(unwrap);
    let receipts = rest[usize::from(key.is_some())..].iter().enumerate();
    let (pool, largest_bucket, times): Summary = codec::decode(summary).ok()?;
    let module = |name: &str| Module::ALL.into_iter().find(|module| module.name() == name);
    let times = times.iter().filter_map(|(name, time)| Some((module(name)?, *time))).collect();
    let receipts = receipts
        .map(|(index, bytes)| Receipt::from_bytes(&cipher(bytes, key.as_ref(), index)).ok())
        .collect::<Option<_>>()?;
    Some(Delivery { proof: proof.to_vec(), receipts, pool, largest_bucket, times })
}
