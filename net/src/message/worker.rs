//! Between the coordinator and a worker.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Blob, Cargo};

/// What a worker brings.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Offer {
    /// Its name in logs and reports.
    pub name: String,
    /// Drawn when its process starts, so that a reconnection can be told from a restart.
    pub instance: u64,
    /// The threads on which it proves.
    pub threads: u32,
    /// The bytes that it can give to shards.
    pub memory: u64,
}

/// What a worker holds now, by its own account.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Usage {
    /// Shards in its memory, over all jobs.
    pub shards: u64,
    /// The resident bytes of its process, where the system tells.
    pub resident: Option<u64>,
}

/// The first frame of a job's stream. The worker forgets the job when the stream ends.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Charter {
    /// The statement, in its canonical encoding.
    pub statement: Blob,
    /// The W3C `traceparent` of the job's span.
    pub trace: Option<String>,
}

/// One command, and the shards that are to apply it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Batch {
    /// The shards.
    pub shards: Arc<[u32]>,
    /// The encoded command, with whether the replies may be added up.
    pub command: Blob,
}

/// What a worker is to do next for a job. Orders are obeyed one at a time, in sequence.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Order {
    /// Build a shard afresh.
    Load {
        /// Which.
        shard: u32,
        /// Its encoded input.
        input: Blob,
    },
    /// Apply these commands, and send every reply. No shard is named twice.
    Apply(Vec<Batch>),
    /// Apply a command that was answered before, and keep only the digests of the replies.
    Replay(Batch),
    /// Send the digest of each of these shards' replayed replies.
    Attest(Vec<u32>),
    /// Forget these shards.
    Evict(Vec<u32>),
}

impl Cargo for Order {
    fn blobs(&mut self) -> impl Iterator<Item = &mut Blob> {
        let (input, batches) = match self {
            Self::Load { input, .. } => (Some(input), &mut [][..]),
            Self::Apply(batches) => (None, &mut batches[..]),
            Self::Replay(batch) => (None, std::slice::from_mut(batch)),
            Self::Attest(_) | Self::Evict(_) => (None, &mut [][..]),
        };
        input.into_iter().chain(batches.iter_mut().map(|batch| &mut batch.command))
    }
}

/// A running hash of all of one shard's replies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest(Opaque);

/// Replies are unmasked, so even their hash stays out of logs.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Opaque([u8; 32]);

impl std::fmt::Debug for Opaque {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("..")
    }
}

impl Digest {
    /// The digest after one more reply.
    #[must_use]
    pub fn then(self, reply: &[u8]) -> Self {
        Self(Opaque(blake3::keyed_hash(&self.0.0, reply).into()))
    }
}

/// What one shard says.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer {
    /// Its encoded reply to [`Order::Apply`], or the sum of its own and some other shards'.
    Reply(Blob),
    /// Its digest, for [`Order::Attest`].
    Attested(Digest),
}

/// Some of the answers to the oldest unfinished order.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Answers {
    /// Each with its shard.
    pub answers: Vec<(u32, Answer)>,
    /// Whether the order is now finished.
    pub last: bool,
}

impl Cargo for Answers {
    fn blobs(&mut self) -> impl Iterator<Item = &mut Blob> {
        self.answers.iter_mut().filter_map(|(_, answer)| match answer {
            Answer::Reply(reply) => Some(reply),
            Answer::Attested(_) => None,
        })
    }
}
