//! The prover's inputs, commands and replies, as the bytes inside the cluster's messages.
//!
//! A proof moves megabytes of field elements. Their encoders are instantiated in this small crate, so
//! that dev builds can optimise them without optimising the services around them.

use serde::{Deserialize, Serialize};
use zkv_core::field::{self, Base, EXT_BYTES, Ext};
use zkv_net::codec;
use zkv_worker::{Command, Reply, ShardError, ShardInput};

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

/// A response starts with one of these. Lists of field elements are most of the traffic, and serde
/// would take them a byte at a time, so they have encodings of their own.
const OTHER: u8 = 0;
const ELEMENTS: u8 = 1;
const SUMS: u8 = 2;
/// An index, then an element.
const SUM_BYTES: usize = 4 + EXT_BYTES;

impl Payload for Response {
    fn to_bytes(&self) -> Vec<u8> {
        let start = |tag: u8, room: usize| {
            let mut bytes = Vec::with_capacity(1 + room);
            bytes.push(tag);
            bytes
        };
        let element = |x: Ext| field::split(x).map(field::base_bytes);
        match self {
            Ok(Reply::Elements(elements)) => {
                let mut bytes = start(ELEMENTS, elements.len() * EXT_BYTES);
                elements.iter().for_each(|&x| bytes.extend_from_slice(element(x).as_flattened()));
                bytes
            }
            Ok(Reply::Sums(sums)) => {
                let mut bytes = start(SUMS, sums.len() * SUM_BYTES);
                for &(index, sum) in sums {
                    bytes.extend_from_slice(&index.to_le_bytes());
                    bytes.extend_from_slice(element(sum).as_flattened());
                }
                bytes
            }
            other => codec::encode(&(OTHER, other)),
        }
    }

    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        match bytes.split_first()? {
            (&OTHER, rest) => codec::decode(rest).ok(),
            (&ELEMENTS, rest) => read_list::<_, EXT_BYTES>(rest, read_element).map(Reply::Elements).map(Ok),
            (&SUMS, rest) => {
                let read_sum = |item: &[u8]| {
                    let (index, sum) = item.split_first_chunk()?;
                    Some((u32::from_le_bytes(*index), read_element(sum)?))
                };
                read_list::<_, SUM_BYTES>(rest, read_sum).map(Reply::Sums).map(Ok)
            }
            _ => None,
        }
    }
}

fn read_list<T, const SIZE: usize>(bytes: &[u8], read: impl Fn(&[u8]) -> Option<T>) -> Option<Vec<T>> {
    let (items, []) = bytes.as_chunks::<SIZE>() else { return None };
    let mut list = Vec::with_capacity(items.len());
    for item in items {
        list.push(read(item)?);
    }
    Some(list)
}

/// Accepts least residues only.
fn read_element(bytes: &[u8]) -> Option<Ext> {
    let (&[low, high], []) = bytes.as_chunks() else { return None };
    let half = |word| Some(Base::new(u64::from_le_bytes(word))).filter(|&x| field::base_bytes(x) == word);
    Some(field::join(half(low)?, half(high)?))
}

#[cfg(test)]
mod tests {
    use super::*;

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
