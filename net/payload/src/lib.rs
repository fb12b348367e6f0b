//! The prover's inputs, commands and replies, as the bytes inside the cluster's messages.
//!
//! A proof moves megabytes of field elements. Their encoders are instantiated in this small crate, so
//! that dev builds can optimise them without optimising the services around them.

#[doc(hidden)]
pub mod merge;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use zkv_core::field::{EXT_BYTES, Ext, ext_bytes, read_exts};
use zkv_core::keys::Key;
use zkv_core::merkle::Crown;
use zkv_core::valuation::Rows;
use zkv_kernels::{Command, Job, Reply, Shard, ShardError, ShardId, ShardInput};
use zkv_net::codec;

/// Why a shard has no reply. This too is deterministic, and is logged and replayed like a reply.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Breakdown {
    /// The shard refused its input or a command.
    Refused(ShardError),
    /// Its input or a command could not be decoded.
    Unreadable,
    /// It panicked.
    Panicked,
}

/// What a shard makes of a command.
pub type Response = Result<Reply, Breakdown>;

/// A value that travels as a blob.
pub trait Payload: Sized {
    /// Its encoding, which is the same on every machine.
    fn to_bytes(&self) -> Vec<u8>;

    /// Reads untrusted bytes.
    fn from_bytes(bytes: &[u8]) -> Option<Self>;
}

macro_rules! payload {
    ($($name:ty),*) => {$(
        impl Payload for $name {
            #[inline(never)]
            fn to_bytes(&self) -> Vec<u8> {
                codec::encode(self)
            }

            #[inline(never)]
            fn from_bytes(bytes: &[u8]) -> Option<Self> {
                codec::decode(bytes).ok()
            }
        }
    )*};
}
payload!(ShardInput, Command);

/// What a shard starts from: its input, and then the crown of its rows if their party kept one.
#[doc(hidden)]
pub struct Parcel(pub ShardInput, pub Option<Crown>);

impl Parcel {
    /// An encoded parcel with zeros for its keys, for a worker that only borrows the rows. With a block's keys, the
    /// proof would show something of its scores. The rows are not decoded.
    pub fn without_keys(mut bytes: Vec<u8>) -> Vec<u8> {
        // The keys come first, after their number.
        if let Some((count, rest)) = bytes.split_first_chunk_mut() {
            let count = usize::try_from(u64::from_le_bytes(*count)).unwrap_or(usize::MAX);
            rest.chunks_mut(size_of::<Key>()).take(count).for_each(|key| key.fill(0));
        }
        bytes
    }

    /// The shard.
    pub fn start(self, job: Arc<Job>, id: ShardId) -> Result<Shard, ShardError> {
        let mut shard = Shard::new(job, id, self.0)?;
        self.1.inspect(|crown| shard.recall(crown));
        Ok(shard)
    }
}

/// The encoding of the input and then of any crown. Rows are most of it, and serde would take them a value at a time.
impl Payload for Parcel {
    fn to_bytes(&self) -> Vec<u8> {
        let Self(ShardInput { keys, rows, basis }, crown) = self;
        let mut end = codec::encode(basis);
        end.extend(crown.iter().flat_map(codec::encode));
        let mut bytes = codec::encode(&(keys, rows.as_ref().map(|rows| (rows.width, rows.features.len()))));
        if let Some(Rows { features, labels, .. }) = rows {
            bytes.reserve_exact(2 * (features.len() + labels.len()) + size_of::<u64>() + end.len());
            bytes.extend(features.iter().flat_map(|value| value.to_le_bytes()));
            bytes.extend((labels.len() as u64).to_le_bytes());
            bytes.extend(labels.iter().flat_map(|label| label.to_le_bytes()));
        }
        bytes.extend(end);
        bytes
    }

    fn from_bytes(mut bytes: &[u8]) -> Option<Self> {
        fn count(bytes: &mut &[u8]) -> Option<usize> {
            u64::from_le_bytes(bytes.split_off(..size_of::<u64>())?.try_into().ok()?).try_into().ok()
        }
        fn list<const N: usize, T>(bytes: &mut &[u8], read: impl Fn([u8; N]) -> T) -> Option<Vec<T>> {
            let length = count(bytes)?.checked_mul(N)?;
            Some(bytes.split_off(..length)?.as_chunks().0.iter().copied().map(read).collect())
        }
        let keys = list(&mut bytes, Key::new)?;
        let rows = match bytes.split_off_first()? {
            0 => None,
            1 => Some(Rows {
                width: count(&mut bytes)?,
                features: list(&mut bytes, i16::from_le_bytes)?,
                labels: list(&mut bytes, u16::from_le_bytes)?,
            }),
            _ => return None,
        };
        let crowned = codec::decode(bytes).ok().map(|(basis, crown)| (basis, Some(crown)));
        let (basis, crown) = crowned.or_else(|| Some((codec::decode(bytes).ok()?, None)))?;
        Some(Self(ShardInput { keys, rows, basis }, crown))
    }
}

/// A response starts with one of these. Lists of field elements are most of the traffic, and serde
/// would take them a byte at a time, so they have encodings of their own.
const OTHER: u8 = 0;
const ELEMENTS: u8 = 1;
const SUMS: u8 = 2;
/// Not a response, but the sum of several.
const MERGED: u8 = 3;
/// An index, then an element.
const SUM_BYTES: usize = 4 + EXT_BYTES;

impl Payload for Response {
    fn to_bytes(&self) -> Vec<u8> {
        match self {
            Ok(Reply::Elements(elements)) => [&[ELEMENTS][..], &ext_bytes(elements)].concat(),
            Ok(Reply::Sums(sums)) => {
                let elements = ext_bytes(&Vec::from_iter(sums.iter().map(|&(_, sum)| sum)));
                let mut bytes = Vec::with_capacity(1 + sums.len() * SUM_BYTES);
                bytes.push(SUMS);
                for ((index, _), element) in sums.iter().zip(elements.chunks_exact(EXT_BYTES)) {
                    bytes.extend_from_slice(&index.to_le_bytes());
                    bytes.extend_from_slice(element);
                }
                bytes
            }
            other => codec::encode(&(OTHER, other)),
        }
    }

    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        match bytes.split_first()? {
            (&OTHER, rest) => codec::decode(rest).ok(),
            (&ELEMENTS, rest) => read_exts(rest).map(Reply::Elements).map(Ok),
            (&SUMS, rest) => read_sums(rest).map(Reply::Sums).map(Ok),
            _ => None,
        }
    }
}

fn read_sums(bytes: &[u8]) -> Option<Vec<(u32, Ext)>> {
    let (items, []) = bytes.as_chunks::<SUM_BYTES>() else { return None };
    let indices = items.iter().map(|&[a, b, c, d, ..]| u32::from_le_bytes([a, b, c, d]));
    let elements = Vec::from_iter(items.iter().map(|&[_, _, _, _, element @ ..]| element));
    Some(indices.zip(read_exts(elements.as_flattened())?).collect())
}

#[cfg(test)]
mod tests {
    use zkv_core::field::{self, Base};

    use super::*;

    #[test]
    fn a_parcel_without_keys_is_the_same_but_for_them() {
        let rows = Rows { width: 1, features: vec![7, -7], labels: vec![1, 0] };
        let parcel = |byte| {
            let input =
                ShardInput { keys: vec![Key::new([byte; 32]); 3], rows: Some(rows.clone()), basis: None };
            Parcel(input, Some(Crown::new(vec![[5; 32]]))).to_bytes()
        };
        assert_eq!(Parcel::without_keys(parcel(9)), parcel(0));
    }

    #[test]
    fn a_parcel_is_encoded_as_serde_would() {
        let rows = Rows { width: 1, features: vec![7, -7], labels: vec![1, 0] };
        let basis = zkv_core::market::Basis { width: 1, entries: vec![1024] };
        for (rows, basis) in
            [(Some(rows.clone()), None), (None, Some(basis.clone())), (Some(rows), Some(basis))]
        {
            let input = ShardInput { keys: vec![Key::new([4; 32]); 2], rows, basis };
            let crown = Crown::new(vec![[5; 32]]);
            for (expected, crown) in
                [(codec::encode(&input), None), (codec::encode(&(&input, &crown)), Some(crown))]
            {
                assert_eq!(Parcel(input.clone(), crown).to_bytes(), expected);
                assert_eq!(Parcel::from_bytes(&expected).unwrap().to_bytes(), expected);
                assert!(Parcel::from_bytes(&expected[..expected.len() - 1]).is_none());
            }
        }
    }

    #[test]
    fn replies_survive_and_damaged_ones_are_refused() {
        let x = field::join(Base::new(5), -Base::new(1));
        for reply in
            [Reply::Elements(vec![x, -x]), Reply::Sums(vec![(7, x), (9, -x)]), Reply::Scores(vec![-3])]
        {
            let bytes = Response::Ok(reply.clone()).to_bytes();
            assert_eq!(Response::from_bytes(&bytes).unwrap().unwrap(), reply);
            assert!(Response::from_bytes(&bytes[..bytes.len() - 1]).is_none());
        }
        let too_large = [&[ELEMENTS][..], &[0xff; EXT_BYTES]].concat();
        assert!([&too_large[..], &[], &[3]].iter().all(|bytes| Response::from_bytes(bytes).is_none()));
    }
}
