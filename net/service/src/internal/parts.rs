//! A job's inputs and its result, as the parts that travel between a client and the coordinator's store.

use std::time::Duration;

use zeroize::Zeroizing;
use zkv_core::keys::{Fingerprint, Key};
use zkv_core::market::Receipt;
use zkv_driver::{Outcome, Secrets, Witness};
use zkv_kernels::Module;
use zkv_net::codec;
use zkv_net::message::Blob;
use zkv_payload::{Parcel, Payload};

use crate::Delivery;

/// The parts that come before the shards' inputs.
pub const HEAD: usize = 2;
/// The length of a wrapped key. No receipt is so short.
pub const KEY_BYTES: usize = 32;

/// The statement, the driver's secrets, each shard's [`Parcel`], and the result's key, [wrapped](wrap) by the
/// client. Each is encoded only when it is asked for.
pub fn of_inputs<'a>(witness: &'a Witness, client: &Key) -> impl Iterator<Item = Blob> + use<'a> {
    let statement = witness.job().statement();
    let key = wrap(*witness.secrets().result_key().expose(), client, statement.fingerprint());
    let head = [statement.to_bytes(), codec::encode(witness.secrets())];
    let parcel = |shard| Parcel(witness.input(shard), witness.crown(shard).cloned()).to_bytes();
    head.into_iter().chain(witness.job().standing_shards().map(parcel)).chain([key.to_vec()]).map(Blob::from)
}

/// The proof, a summary, the wrapped key, then each receipt under that key.
///
/// The key follows from the openings' secrets, which go with the inputs. So what stays can be read only by
/// a holder of every opening, or of the key of the client that submitted it. A job that b10c3cc queued has
/// no wrapped key, and its receipts stay plain for that client's sake.
pub fn of_result(outcome: Outcome, secrets: &Secrets, wrapped_key: Option<&[u8]>) -> Vec<Blob> {
    let times = outcome.times.iter().map(|(module, time)| (module.name().into(), *time)).collect();
    let summary: Summary = (outcome.pool, outcome.largest_bucket, times);
    let key = wrapped_key.map(|_| secrets.result_key());
    let encrypt =
        |(index, receipt): (usize, &Receipt)| cipher(&receipt.to_bytes(), key.as_ref(), index).to_vec();
    let head = [outcome.proof, codec::encode(&summary)].into_iter().chain(wrapped_key.map(Vec::from));
    head.chain(outcome.receipts.iter().enumerate().map(encrypt)).map(Blob::from).collect()
}

/// Wraps or unwraps a result's key under a secret of the client's.
pub fn wrap(key: [u8; KEY_BYTES], client: &Key, job: Fingerprint) -> [u8; KEY_BYTES] {
    let pad = client.derive(&job.to_string(), 0);
    std::array::from_fn(|index| key[index] ^ pad.expose()[index])
}

/// Encrypts or decrypts a receipt, which has its own checksum. Each key and index only ever has one receipt,
/// since a market always proves to the same bytes.
fn cipher(receipt: &[u8], key: Option<&Key>, index: usize) -> Zeroizing<Vec<u8>> {
    let mut bytes = Zeroizing::new(vec![0; receipt.len()]);
    if let Some(key) = key {
        key.stream("receipt", index).fill(&mut bytes);
    }
    bytes.iter_mut().zip(receipt).for_each(|(byte, given)| *byte ^= given);
    bytes
}

/// The pool, the largest bucket, and the time in each module by its name.
type Summary = (u64, usize, Vec<(String, Duration)>);

/// The inverse of [`of_result`]. `unwrap` is given the wrapped key, if there is one.
pub fn read_result(parts: &[Blob], unwrap: impl FnOnce([u8; KEY_BYTES]) -> Key) -> Option<Delivery> {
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
