//! The prover's inputs, commands and replies, as the bytes inside the cluster's messages.
//!
//! A proof moves megabytes of field elements. Their encoders are instantiated in this small crate, so
//! that dev builds can optimise them without optimising the services around them.

use serde::{Deserialize, Serialize};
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
payload!(ShardInput, Command, Response);
