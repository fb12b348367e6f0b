//! A job's result, as the parts that travel from the coordinator's store to a client.
//!
//! They are the proof, a summary, the wrapped key, the totals, and each receipt. The last two kinds are encrypted,
//! under a key that follows from the openings' secrets, which go with the inputs. So what stays can be read only by a
//! holder of every secret, or of the credentials that submitted the job.
//!
//! A job that b10c3cc queued has an empty key, and stays plain for that client's sake. A result that 0.1.0 stored has
//! empty totals.

use std::time::Duration;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;
use zkv_core::keys::{Fingerprint, Key};
use zkv_core::market::Receipt;
use zkv_driver::Outcome;
use zkv_kernels::Module;
use zkv_net::codec;
use zkv_net::message::Blob;

use crate::Delivery;

/// The parts that come before the receipts.
pub const HEAD: usize = 4;
/// The places of the wrapped key and the totals among them.
pub const KEY: usize = 2;
pub const TOTALS: usize = 3;
/// The length of a wrapped key. No receipt is so short.
pub const KEY_BYTES: usize = 32;

/// The pool, the largest bucket, and the time in each module by its name.
type Summary = (u64, usize, Vec<(String, Duration)>);

/// What the operator is told of the scores, when it is told no row's.
#[derive(Serialize, Deserialize)]
pub struct Totals {
    /// In the roster's order.
    pub providers: Vec<i64>,
    /// Up to the last class that has rows. There are none for a job that 0.1.0 queued.
    pub classes: Vec<ClassTotal>,
    /// Those that the client sent with the inputs.
    pub notes: Vec<u8>,
}

/// The providers' rows of one class.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct ClassTotal {
    pub rows: usize,
    /// The rows whose score is negative.
    pub negative: usize,
    pub total: i128,
}

impl Totals {
    /// `labels` has one for each of the receipts' rows, or is empty.
    pub fn new(receipts: &[Receipt], labels: impl Iterator<Item = u16>, notes: Vec<u8>) -> Self {
        let mut classes = Vec::<ClassTotal>::new();
        for (&score, label) in
            receipts.iter().flat_map(|receipt| &receipt.scores).zip(labels.map(usize::from))
        {
            if label >= classes.len() {
                classes.resize(label + 1, ClassTotal::default());
            }
            let class = &mut classes[label];
            class.rows += 1;
            class.negative += usize::from(score < 0);
            class.total += i128::from(score);
        }
        Self { providers: receipts.iter().map(Receipt::total).collect(), classes, notes }
    }
}

/// The parts of a result. `keys` is the result's key, and the same as its client wrapped it.
pub fn parts(outcome: Outcome, totals: &Totals, keys: Option<(Key, Vec<u8>)>) -> Vec<Blob> {
    let times = outcome.times.iter().map(|(module, time)| (module.name().into(), *time)).collect();
    let summary: Summary = (outcome.pool, outcome.largest_bucket, times);
    let (key, wrapped_key) = keys.unzip();
    let totals = seal_totals(codec::encode(totals), key.as_ref());
    let head = [outcome.proof, codec::encode(&summary), wrapped_key.unwrap_or_default(), totals];
    let encrypt = |(index, receipt): (usize, Receipt)| {
        let mut bytes = std::mem::take(&mut *receipt.to_bytes());
        cipher(&mut bytes, key.as_ref(), "receipt", index);
        bytes
    };
    let receipts: Vec<_> = outcome.receipts.into_par_iter().enumerate().map(encrypt).collect();
    head.into_iter().chain(receipts).map(Blob::from).collect()
}

/// Wraps or unwraps a result's key under a secret of the client's.
pub fn wrap(key: [u8; KEY_BYTES], client: &Key, job: Fingerprint) -> [u8; KEY_BYTES] {
    let pad = client.derive(&job.to_string(), 0);
    std::array::from_fn(|index| key[index] ^ pad.expose()[index])
}

/// Encrypts or decrypts. A key, a purpose and an index must only ever have one plain text. A receipt's do, since a
/// market always proves to the same bytes.
fn cipher(bytes: &mut [u8], key: Option<&Key>, purpose: &str, index: usize) {
    let Some(mut stream) = key.map(|key| key.stream(purpose, index)) else { return };
    let mut pad = Zeroizing::new([0; 1 << 12]);
    for chunk in bytes.chunks_mut(pad.len()) {
        stream.fill(&mut *pad);
        let (words, rest) = chunk.as_chunks_mut::<16>();
        for (word, pad) in words.iter_mut().zip(pad.as_chunks().0) {
            *word = (u128::from_ne_bytes(*word) ^ u128::from_ne_bytes(*pad)).to_ne_bytes();
        }
        rest.iter_mut().zip(&pad[size_of_val(words)..]).for_each(|(byte, pad)| *byte ^= pad);
    }
}

/// Notes differ from one submission to the next, so the totals end with a keyed hash of theirs, which picks their pad.
fn seal_totals(mut bytes: Vec<u8>, key: Option<&Key>) -> Vec<u8> {
    let tag = tag_of(&bytes, key);
    cipher(&mut bytes, key, &format!("totals {tag}"), 0);
    [&bytes[..], tag.as_bytes()].concat()
}

fn open_totals(sealed: &[u8], key: Option<&Key>) -> Option<Totals> {
    let (bytes, &tag) = sealed.split_last_chunk()?;
    let (mut bytes, tag) = (bytes.to_vec(), blake3::Hash::from(tag));
    cipher(&mut bytes, key, &format!("totals {tag}"), 0);
    (tag_of(&bytes, key) == tag).then(|| codec::decode(&bytes).ok())?
}

fn tag_of(totals: &[u8], key: Option<&Key>) -> blake3::Hash {
    key.map_or_else(
        || blake3::hash(totals),
        |key| blake3::keyed_hash(key.derive("totals", 0).expose(), totals),
    )
}

/// A result as a client reads it.
pub struct Fetched {
    /// It has only the receipts that were wanted.
    pub delivery: Delivery,
    pub totals: Totals,
}

impl Fetched {
    /// Reads the head, and the receipts of the `wanted` providers or else of all. Where the totals are empty, every
    /// receipt comes. `unwrap` is given the wrapped key, if there is one.
    pub fn read(
        mut parts: Vec<Vec<u8>>,
        wanted: Option<&[u32]>,
        unwrap: impl FnOnce([u8; KEY_BYTES]) -> Key,
    ) -> Option<Self> {
        let receipts = parts.split_off(HEAD.min(parts.len()));
        let [proof, summary, wrapped_key, totals] = parts.try_into().ok()?;
        let key = wrapped_key.try_into().ok().map(unwrap);
        let (pool, largest_bucket, times): Summary = codec::decode(&summary).ok()?;
        let module = |name: &str| Module::ALL.into_iter().find(|module| module.name() == name);
        let times = times.iter().filter_map(|(name, time)| Some((module(name)?, *time))).collect();

        let sent = wanted.filter(|_| !totals.is_empty());
        let decrypt = |(place, bytes): (usize, Vec<u8>)| {
            let provider = sent.map_or(Some(place as u32), |sent| sent.get(place).copied())?;
            let mut bytes = Zeroizing::new(bytes);
            cipher(&mut bytes, key.as_ref(), "receipt", provider as usize);
            Receipt::from_bytes(&bytes).ok()
        };
        let mut receipts: Vec<_> =
            receipts.into_par_iter().enumerate().map(decrypt).collect::<Option<_>>()?;
        let totals = match totals.is_empty() {
            true => Totals::new(&receipts, [].into_iter(), Vec::new()),
            false => open_totals(&totals, key.as_ref())?,
        };
        if let (Some(wanted), None) = (wanted, sent) {
            let mut providers = 0..;
            receipts.retain(|_| providers.next().is_some_and(|provider| wanted.contains(&provider)));
        }
        Some(Self { delivery: Delivery { proof, receipts, pool, largest_bucket, times }, totals })
    }
}
