//! Everything that crosses the network.
//!
//! A connection's first stream carries [`Version`] and [`Hello`], answered by [`Welcome`]. A client
//! then opens a stream for each [`Call`]. The coordinator opens a stream to a worker for each job, on
//! which a [`Charter`] is followed by the job's plan and then by [`Order`]s, and the worker sends back
//! [`Answers`].

mod blob;
mod client;
mod worker;

pub use blob::{Blob, Cargo};
#[doc(hidden)]
pub use client::Remarks;
pub use client::{Call, ClusterStatus, JobState, JobStatus, Response, Traffic, WorkerState, WorkerStatus};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
pub use worker::{Answer, Answers, Batch, Charter, Digest, Offer, Order, Usage};

use crate::{Role, codec};

/// The longest frame of any kind: a shard's input, a command, a reply, a proof or a receipt.
pub const MAX_FRAME: usize = (1 << 31) - 1;
/// The longest frame of a greeting or a call.
pub const MAX_SMALL_FRAME: usize = 1 << 16;

/// A connection's first frame. Its layout never changes, so that any two releases can compare it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Version {
    /// The version of every other message, the prover's commands and replies included.
    pub wire: u32,
    /// The release, for people to read.
    pub release: String,
}

impl Version {
    /// This build's.
    pub fn current() -> Self {
        Self { wire: 4, release: env!("CARGO_PKG_VERSION").into() }
    }
}

/// What the dialling side wants to be.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Hello {
    /// It will make calls.
    Client,
    /// It will hold shards.
    Worker(Offer),
}

impl Hello {
    /// The role that its certificate must carry.
    pub fn role(&self) -> Role {
        match self {
            Self::Client => Role::Client,
            Self::Worker(_) => Role::Worker,
        }
    }
}

/// The coordinator's answer to a [`Hello`] that it accepts.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Welcome {
    /// The secret that a worker's actor node must show. It is empty for a client.
    pub cookie: Blob,
}

/// Decodes untrusted bytes as every kind of message, and counts the kinds that accept them.
///
/// This is the entry point for fuzzing. It panics only if an accepted message has another encoding.
pub fn decode_all(bytes: &[u8]) -> usize {
    fn accepts<T: Serialize + DeserializeOwned>(bytes: &[u8]) -> bool {
        // Digests travel as hexadecimal text, of either case.
        let same = |message: &T| codec::encode(message).eq_ignore_ascii_case(bytes);
        codec::decode(bytes).inspect(|message| assert!(same(message), "two encodings of a message")).is_ok()
    }
    let kinds = [
        accepts::<Version>,
        accepts::<Hello>,
        accepts::<Welcome>,
        accepts::<Call>,
        accepts::<Response>,
        accepts::<Remarks>,
        accepts::<Charter>,
        accepts::<Order>,
        accepts::<Answers>,
        accepts::<Usage>,
    ];
    kinds.iter().filter(|accepts| accepts(bytes)).count()
}
